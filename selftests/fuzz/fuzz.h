/* SPDX-License-Identifier: GPL-2.0 */
#ifndef FUZZ_H
#define FUZZ_H

#include <linux/types.h>

int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size);

#endif /* FUZZ_H */
