/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the entries of a list whose labels have come before. */
#ifndef BS_LIB_LABELS_H
#define BS_LIB_LABELS_H

#include "keys.h"

int bs_split_repeated_labels(struct bloomset_keys *entries, struct bloomset_keys **firsts,
			     struct bloomset_keys **repeats);

#endif /* BS_LIB_LABELS_H */
