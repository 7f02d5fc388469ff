/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BL_LOCAL_H
#define BL_LOCAL_H

#include "lists.h"

/* Warns of very wide ranges, and of local addresses; @remedy is what would keep those out. */
int bl_check_addresses(const struct bloomset_lists *lists, const char *remedy,
		       void (*warn)(const char *line));

#endif /* BL_LOCAL_H */
