/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The steps that load and reload share. They call loading_start() and loading_read(); then, unless
 * the file was an image, loading_read_allowed() and loading_lists(); and at last loading_end().
 */
#ifndef BC_LOADING_H
#define BC_LOADING_H

#include "bloomctl.h"

#define LOADING_GROUPS (FOR_SIZE | FOR_MAKING | FOR_KIND | FOR_LISTS | FOR_FILTERING | FOR_LOAD)

/*
 * The set that is about to be replaced. All members are 0 if there is none, and @key is 0 if
 * its kind is open.
 */
struct before {
	bool damaged, shared;
	u32 type, key;
	u64 entries;
};

/**
 * struct sources - the keys that were read. In an offset set, each file is a source. Any other set
 *	has one source, with the keys of all files.
 * @keys: each source's keys, or NULL if it has none
 * @names: each source's name
 * @name_list: pointers to @names, as the library takes them
 * @count: the number of sources
 */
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
