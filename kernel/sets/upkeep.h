/* SPDX-License-Identifier: GPL-2.0 */
/* The task of every set's worker. The registry hands it to each set that it makes. */
#ifndef BS_UPKEEP_H
#define BS_UPKEEP_H

#include <linux/workqueue.h>

void bs_upkeep(struct work_struct *work);

#endif /* BS_UPKEEP_H */
