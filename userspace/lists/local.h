/* SPDX-License-Identifier: GPL-2.0 */
/* The warnings about a list's addresses, which commands give before they change a set. */
#ifndef BL_LOCAL_H
#define BL_LOCAL_H

#include "lists.h"

/*
 * Hands @warn a line about very wide ranges in @lists, and about local addresses. @remedy is
 * the option or command that would keep local ones out. Returns 0 or a negative errno.
 */
int bl_check_addresses(const struct bloomset_lists *lists, const char *remedy,
		       void (*warn)(const char *line));

#endif /* BL_LOCAL_H */
