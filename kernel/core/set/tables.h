/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Building the tables of a store anew, to make room, to unite two or to take keys out.
 *
 * A table has its keys, so it can always be replaced by one of another size. The old one
 * is only read, and lookups go on using it until the draft is published. A store of any
 * type may need a table: revocations that were exact can be merged into a bloom side.
 *
 * To rebuild a table for each source of a merge would copy the first source's keys a hundred
 * times for a hundred sources. So while more are to come, a merge gathers the keys in a table
 * with room to spare. Nobody else sees that one, so it is written in place, and at the end it
 * is trimmed. With sources of 1,000 keys each:
 *
 *   sources    1      2      3      4      5      6      end
 *   capacity   1,000  4,000  4,000  4,000  10,000 10,000 6,000
 */
#ifndef BS_TABLES_H
#define BS_TABLES_H

#include "store.h"

/* These make a table of single keys that belongs to no store yet. */
int bs_table_of_size(struct bs_layer **table, const struct bs_params *params, struct bs_room size,
		     const char **why);
int bs_table_copy(struct bs_layer **copy, const struct bs_params *params,
		  const struct bs_layer *from, struct bs_room size, const char **why);

/* These edit the store of a draft. */
int bs_store_put_table(struct bs_store *store, struct bs_layer *table, const char **why);
int bs_store_rebuild_table(struct bs_store *store, u8 class, struct bs_room size,
			   const struct bs_layer *other, const char **why);
int bs_store_unite_table(struct bs_store *store, const struct bs_layer *other, bool gather,
			 const char **why);
int bs_store_trim_tables(struct bs_store *store, const char **why);
int bs_store_add_table_of(struct bs_store *store, const struct bs_layer *from,
			  const struct bs_layer *unless, const char **why);
int bs_store_subtract(struct bs_store *store, const struct bs_store *gone, const char **why);

#endif /* BS_TABLES_H */
