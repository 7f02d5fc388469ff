/* SPDX-License-Identifier: GPL-2.0 */
/* The steps that load and reload share. */
#ifndef BC_LOADING_H
#define BC_LOADING_H

#include "bloomctl.h"

#define LOADING_GROUPS (FOR_SIZE | FOR_MAKING | FOR_KIND | FOR_LISTS | FOR_FILTERING | FOR_LOAD)

/* The set that is about to be replaced. All is 0 if there is none. */
struct before {
	bool damaged;
	u32 type, key;
	u64 entries;
};

/* The keys of each file for an offset set, and otherwise those of all. NULL for none. */
struct sources {
	struct bloomset_keys *keys[BLOOMSET_OFFSET_SOURCES];
	char names[BLOOMSET_OFFSET_SOURCES][BLOOMSET_SOURCE_SIZE];
	const char *name_list[BLOOMSET_OFFSET_SOURCES];
	size_t count;
};

struct loading {
	const struct args *args;
	struct bloomset *set;
	struct bloomset_opts opts;
	struct before before;
	struct gathering gathering;
	struct sources sources;
};

int loading_start(struct loading *loading, const struct args *args, struct bloomset *set);
int loading_read(struct loading *loading);
int loading_read_allowed(struct loading *loading);
int loading_lists(struct loading *loading, struct bloomset_lists *lists);
int loading_end(struct loading *loading, int status);

#endif /* BC_LOADING_H */
