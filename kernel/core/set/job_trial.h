/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeping the rate of an offset set's filters, which their number of keys does not tell.
 *
 * A key of many sources crowds its few lines, and each further source is one more that a lookup
 * may name wrongly. So a filter can pass its rate long before it has its capacity of keys. An add
 * therefore tries its keys on copies of the filters, and measures those. A filter that would
 * pass its rate is closed: its capacity becomes the number of keys that it has. The store then
 * grows as any full one does. For example, when source after source brings the same 2,000 keys:
 *
 *   sources   layers, as keys of capacity
 *     15       30,000 of 128,000
 *     16       30,000 of  30,000, and 2,000 in a new layer
 */
#ifndef BS_JOB_TRIAL_H
#define BS_JOB_TRIAL_H

#include "job.h"

int bs_job_keep_rates(struct bs_job *job);

#endif /* BS_JOB_TRIAL_H */
