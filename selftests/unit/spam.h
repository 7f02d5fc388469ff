/* SPDX-License-Identifier: GPL-2.0 */
/* The simulations of Yan and Cho's section 5, on counting sets. */
#ifndef SPAM_H
#define SPAM_H

#include "unit.h"

#define SPAM_KEYS 10000

/* One round of experiment 1 to 8: the share of insertions whose key has a wrong count. */
double spam_round(int experiment, u64 cells, u8 hashes, u8 update, u64 seed);

#endif /* SPAM_H */
