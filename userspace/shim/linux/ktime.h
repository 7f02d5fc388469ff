/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_KTIME_H
#define SHIM_KTIME_H

#include <linux/types.h>
#include <time.h>

/* Tests set this to the time that they want it to be. */
s64 bs_test_time __attribute__((__weak__));

#define ktime_get_real_seconds() (bs_test_time ?: (s64)time(NULL))

#endif /* SHIM_KTIME_H */
