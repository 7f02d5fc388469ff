// SPDX-License-Identifier: GPL-2.0
/* The table of hashes and counts that tally.h describes. */
#include "tally.h"

#define SLOT_WORDS	2
#define SLOT_BITS	(SLOT_WORDS * 64)
/* No run of taken slots gets so long by chance. An image cannot make a lookup take longer. */
#define MOST_PROBES	1024

static u64 slots_of(const struct bs_layer *tally)
{
	return tally->bits.count / SLOT_BITS;
}

static __le64 *slot_at(const struct bs_layer *tally, u64 number)
{
	return tally->bits.words + number * SLOT_WORDS;
}

static struct bs_tallied read_slot(const __le64 *slot)
{
	return (struct bs_tallied){ .hash = bs_word(slot), .count = (u32)bs_word(slot + 1) };
}

/* Returns the slot that has @hash, or else the free one that it would get, or else NULL. */
static __le64 *slot_for(const struct bs_layer *tally, u64 hash)
{
	u64 slots = slots_of(tally), number = 1 + bs_scale(hash, slots - 1);
	u32 probes;

	if (!hash)
		return slot_at(tally, 0);
	for (probes = 0; probes < MOST_PROBES; probes++) {
		u64 held = bs_word(slot_at(tally, number));

		if (held == hash || !held)
			return slot_at(tally, number);
		if (++number == slots)
			number = 1;
	}
	return NULL;
}

/* Whether @tally has a slot for @hash. If so, @key gets what is in it. Takes no lock. */
bool bs_tally_find(const struct bs_layer *tally, u64 hash, struct bs_tallied *key)
{
	const __le64 *slot = slot_for(tally, hash);

	if (!slot)
		return false;
	*key = read_slot(slot);
	return key->hash == hash && (hash || key->count);
}

/* Returns the slot that has @hash, after taking a free one if need be; NULL if there is none. */
static __le64 *take_slot(struct bs_layer *tally, u64 hash)
{
	for (;;) {
		__le64 *slot = slot_for(tally, hash);
		u64 wanted = (__force u64)cpu_to_le64(hash), held;

		if (!slot)
			return NULL;
		/* Another writer may be faster, with this hash or with another. */
		held = cmpxchg64((__force u64 *)slot, 0, wanted);
		if (!held || held == wanted || !hash)
			return slot;
	}
}

/*
 * Stores @key, in place of what @tally has for its hash. Writers may run side by side if they
 * all store the same count. Returns 0, or -ENOSPC if the hash is new and the tally is full.
 */
int bs_tally_put(struct bs_layer *tally, const struct bs_tallied *key)
{
	struct bs_tallied before;
	__le64 *slot;

	if (!bs_tally_find(tally, key->hash, &before) && bs_layer_count_in(tally, true))
		return -ENOSPC;
	slot = take_slot(tally, key->hash);
	if (!slot)
		return -ENOSPC;
	WRITE_ONCE(slot[1], cpu_to_le64((u32)key->count));
	return 0;
}

/*
 * Gives the next @key whose count is not 0, and moves @at on, which starts as 0. Returns false
 * after the last. May sleep.
 */
bool bs_tally_next(const struct bs_layer *tally, u64 *at, struct bs_tallied *key)
{
	while (*at < slots_of(tally)) {
		bs_pause(*at);
		*key = read_slot(slot_at(tally, (*at)++));
		if (key->count)
			return true;
	}
	return false;
}

/* Makes @shape, which has its capacity, that of a tally. */
void bs_tally_size(struct bs_shape *shape)
{
	shape->layout = BLOOMSET_LAYOUT_TALLY;
	shape->bits = (shape->capacity + shape->capacity / 2 + 2) * SLOT_BITS;
	shape->hashes = 1;
}

/* Any bits are a valid tally, so those of an image need no check. */
static int tally_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	if (shape->bits % SLOT_BITS || shape->bits < 2 * SLOT_BITS || shape->hashes != 1)
		return -EINVAL;
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

static bool tally_test(const struct bs_layer *layer, const struct bs_key *key, u64 hash)
{
	struct bs_tallied found;

	return bs_tally_find(layer, hash, &found) && found.count > 0;
}

static int tally_insert(struct bs_layer *layer, const struct bs_key *key, u64 hash, bool concurrent)
{
	const struct bs_tallied once = { .hash = hash, .count = 1 };

	return bs_tally_put(layer, &once);
}

/* An absent key matches only if all 64 bits of its hash do, so the rate counts as 0. */
const struct bs_layer_ops bs_tally_ops = {
	.size		= sizeof(struct bs_layer),
	.can_hold	= bs_holds_singles_or_wildcards,
	.init		= tally_init,
	.release	= bs_nothing_to_release,
	.room		= bs_filter_room,
	.test		= tally_test,
	.insert		= tally_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= bs_is_never_wrong,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
