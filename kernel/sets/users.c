// SPDX-License-Identifier: GPL-2.0
#include "users.h"

static u32 bits_needed(const struct bs_use *use)
{
	return use->min_count > 1 ? fls(use->min_count) : 0;
}

/* The width of the narrowest cells that a new count may go into; 0 if the set does not count. */
static u32 cell_bits_of(const struct bs_contents *data)
{
	struct bs_layer *const *slot;
	u8 bits = data->params.cells.bits;

	bs_for_each_layer(slot, data)
		bits = min(bits, (*slot)->cells.bits);
	return bits;
}

/* Refuses a new user that @data cannot serve. */
int bs_use_check(const struct bs_use *use, const struct bs_contents *data, const char **why)
{
	if (data->params.key != use->kind)
		return bs_refuse(why, -EPROTOTYPE,
				 "src and dst need a set of ip keys, dns and sni one of domain keys, and packet an array of rules");
	if (use->adds && !bs_type_of(data->params.type)->fed)
		return bs_refuse(why, -EOPNOTSUPP, "packets cannot add to a set of this type");
	if (bits_needed(use) && !cell_bits_of(data))
		return bs_refuse(why, -EOPNOTSUPP, "--min-count needs a counting set");
	if (bits_needed(use) > cell_bits_of(data))
		return bs_refuse(why, -ERANGE,
				 "the set's cells cannot count up to --min-count; make it with more --cell-bits");
	return 0;
}

/* Refuses new contents that cannot serve the present users. */
int bs_users_check(const struct bs_users *users, const struct bs_contents *data, const char **why)
{
	u32 bits = BS_COUNT_BITS;

	while (bits && !users->counting[bits])
		bits--;

	if (users->count && users->kind != data->params.key)
		return bs_refuse(why, -EBUSY, "the set is in use, so its key kind cannot change");
	if (users->writers && !bs_type_of(data->params.type)->fed)
		return bs_refuse(why, -EBUSY, "a rule adds to the set, which this type does not allow");
	if (bits && !cell_bits_of(data))
		return bs_refuse(why, -EBUSY,
				 "the set is in use with --min-count, so it has to stay a counting set");
	if (bits > cell_bits_of(data))
		return bs_refuse(why, -EBUSY,
				 "the set is in use with a --min-count that these cells cannot reach; give them more --cell-bits");
	return 0;
}

void bs_users_add(struct bs_users *users, const struct bs_use *use)
{
	users->count++;
	users->kind = use->kind;
	users->counting[bits_needed(use)]++;
	WRITE_ONCE(users->writers, users->writers + use->adds);
}

void bs_users_remove(struct bs_users *users, const struct bs_use *use)
{
	users->count--;
	users->counting[bits_needed(use)]--;
	WRITE_ONCE(users->writers, users->writers - use->adds);
}
