/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Counting the keys of a change that some other entry overrules, so that the user can be told.
 *
 * A deleted key is overruled if it still matches. An added one is overruled if it still answers
 * no, or if a part of what it stands for does:
 *
 *   the set has                        change               why it is overruled
 *   *.a.example                        del x.a.example      the wildcard still covers it
 *   *.a.example, revoked               add x.a.example      the revocation still covers it
 *   x.a.example, revoked               add *.a.example      a name beneath it stays revoked
 *   192.0.2.1, revoked in a filter     add 192.0.2.0/24     a filter cannot forget
 *
 * A filter of revocations cannot list its keys. So it is not searched for names beneath a
 * wildcard, nor for more than the first 65,536 addresses of a range.
 */
#ifndef BS_OVERRULED_H
#define BS_OVERRULED_H

#include "job.h"

/**
 * struct bs_overruled - a count of overruled keys
 * @job: the first job of the change
 * @wildcards: a table with the names of the added wildcards that have not been counted; or NULL
 */
struct bs_overruled {
	struct bs_job *job;
	struct bs_layer *wildcards;
};

int bs_overruled_prepare(struct bs_overruled *count, struct bs_job *job);
int bs_overruled_count(struct bs_overruled *count);
void bs_overruled_release(struct bs_overruled *count);

#endif /* BS_OVERRULED_H */
