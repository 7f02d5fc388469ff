// SPDX-License-Identifier: GPL-2.0
/* Counting a set's users, and checking that users and contents fit each other. */
#include "users.h"

/* Returns the bits that a cell needs to hold the user's count, or 0 if it asks for no count. */
static u32 bits_needed(const struct bs_use *use)
{
	return use->min_count > 1 ? fls(use->min_count) : 0;
}

/* Returns the width of the narrowest cells that a count may go into; 0 if the set has no cells. */
static u32 narrowest_cells(const struct bs_contents *contents)
{
	struct bs_layer *const *slot;
	u8 bits = bs_params_of(contents)->cells.bits;

	bs_for_each_layer(slot, &contents->present)
		bits = min(bits, (*slot)->cells.bits);
	return bits;
}

/* Returns 0 if @contents can serve a new user that needs @use, or else an error with @why. */
int bs_use_check(const struct bs_use *use, const struct bs_contents *contents, const char **why)
{
	if (bs_params_of(contents)->key != use->kind)
		return bs_refuse(why, -EPROTOTYPE,
				 "src and dst need a set of ip keys, dns and sni one of domain keys, and packet an array of rules");
	if (use->adds && !bs_type_of(contents)->takes_packets)
		return bs_refuse(why, -EOPNOTSUPP, "packets cannot add to a set of this type");
	if (bits_needed(use) && !narrowest_cells(contents))
		return bs_refuse(why, -EOPNOTSUPP, "--min-count needs a counting set");
	if (bits_needed(use) > narrowest_cells(contents))
		return bs_refuse(why, -ERANGE,
				 "the set's cells cannot count up to --min-count; make it with more --cell-bits");
	return 0;
}

/* Returns 0 if @contents can serve all of @users, or else -EBUSY with @why. Needs bs_lock. */
int bs_users_check(const struct bs_users *users, const struct bs_contents *contents,
		   const char **why)
{
	u32 most_bits = BS_COUNT_BITS;

	while (most_bits && !users->counting[most_bits])
		most_bits--;

	if (users->count && users->kind != bs_params_of(contents)->key)
		return bs_refuse(why, -EBUSY, "the set is in use, so its key kind cannot change");
	if (users->writers && !bs_type_of(contents)->takes_packets)
		return bs_refuse(why, -EBUSY,
				 "a rule adds to the set, which this type does not allow");
	if (most_bits && !narrowest_cells(contents))
		return bs_refuse(why, -EBUSY,
				 "the set is in use with --min-count, so it has to stay a counting set");
	if (most_bits > narrowest_cells(contents))
		return bs_refuse(why, -EBUSY,
				 "the set is in use with a --min-count that these cells cannot reach; give them more --cell-bits");
	return 0;
}

/* Counts a new user, whose @use has passed bs_use_check(). Needs bs_lock. */
void bs_users_add(struct bs_users *users, const struct bs_use *use)
{
	users->count++;
	users->kind = use->kind;
	users->counting[bits_needed(use)]++;
	WRITE_ONCE(users->writers, users->writers + use->adds);
}

/* Stops counting a user. @use must equal the one that bs_users_add() got. Needs bs_lock. */
void bs_users_remove(struct bs_users *users, const struct bs_use *use)
{
	users->count--;
	users->counting[bits_needed(use)]--;
	WRITE_ONCE(users->writers, users->writers - use->adds);
}
