/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contents of a set: a short list of layers, and the revocations.
 *
 * Keys are added to the layers in place, but the list itself never changes. A
 * change that needs another layer makes a new struct bs_contents, which shares the
 * layers that it keeps. So the host has one pointer to replace, and a reader
 * needs nothing but that pointer.
 */
#ifndef BS_CONTENTS_H
#define BS_CONTENTS_H

#include "kernel/core/layouts/layouts.h"
#include "kernel/core/layouts/ranges.h"
#include "params.h"

/* The filter and the secrets of a set of addresses that has only that one layer. */
struct bs_shortcut {
	const __le64 *words;
	u64 lines;
	u64 secret[3];
};

struct bs_source {
	char name[BLOOMSET_SOURCE_SIZE];
	struct bs_layer *ranges[2];
};

/* The side sets, in the order in which an image has them; see revoke.h. */
enum bs_side {
	BS_SIDE_REVOKED,
	BS_SIDE_YIELDING,
	BS_SIDE_OVERRIDES,
	BS_SIDE_BY_HAND,
	BS_SIDES
};

/**
 * struct bs_contents - a set's contents
 * @shortcut: see bs_lookup_fast(); its words are NULL if there is none
 * @next_layer: the spare that takes keys when the filters are full, or NULL; see live.h
 * @next_generation: the spare that takes keys when the period is over, or NULL
 * @ranges: of IPv4 and of IPv6, or NULL
 * @older: the generation before this one, or NULL; has no revocations
 * @value: the type's
 * @nr_layers: in @layers
 * @layers: the filters and tables, oldest first
 * @nr_sources: in @sources
 * @sources: an offset set's, or NULL
 * @revoked: keys that answer no, or NULL
 * @yielding: names that answer no unless an override is longer, or NULL
 * @overrides: keys that beat a shorter one of @yielding, or NULL
 * @by_hand: the note of those in @revoked that no list has brought, or NULL; see origins.h
 * @sides: the last four, by enum bs_side
 * @params: as at creation
 * @error: the promised rate: that of the layers, and a reserve for growth
 * @closes: when the present generation ends, in seconds since 1970
 * @joined: keys of the lists that have no entry of their own, since a range took them in
 * @origins: of a set of revocations; see origins.h
 * @age: of an older one, in periods
 * @live: packets add to it, so all writers share its layers, and only bs_live_renew() ages it
 * @used: of a spare: it may have keys
 * @low_water: with less room than this, live contents have to be renewed
 * @delta: see delta.h
 * @removed: what a delta takes away, or NULL
 * @stamp: of a shared set; a delta gives it to the set. See delta.h.
 * @follows: the stamp that the set must have for that
 * @refs: see bs_contents_put()
 * @rcu: for the host
 */
struct bs_contents {
	struct bs_shortcut shortcut;
	struct bs_contents *next_layer, *next_generation;
	struct bs_layer *ranges[2];
	struct bs_contents *older;
	u64 (*value)(const struct bs_contents *data, const struct bs_key *key);
	u32 nr_layers;
	struct bs_layer *layers[BLOOMSET_MAX_LAYERS];
	u32 nr_sources;
	struct bs_source *sources;
	union {
		struct {
			struct bs_contents *revoked, *yielding, *overrides, *by_hand;
		};
		struct bs_contents *sides[BS_SIDES];
	};
	struct bs_params params;
	u64 error;
	s64 closes;
	u32 joined;
	u8 origins;
	u8 age;
	bool live, used;
	struct bs_room low_water;
	bool delta;
	struct bs_contents *removed;
	struct bloomset_stamp stamp, follows;
	refcount_t refs;
	struct rcu_head rcu;
};

#define BS_SET_IS_FULL \
	"the set is full: it has its limit of 32 layers; load it again from its lists"
#define BS_IS_A_DELTA "this is a delta, which can only be merged into a set that exists"

#define bs_for_each_layer(slot, data) \
	for (slot = (data)->layers; slot < (data)->layers + (data)->nr_layers; slot++)

static inline u32 bs_family(u8 class)
{
	return class - BLOOMSET_CLASS_RANGE4;
}

static inline bool bs_contents_is_replica(const struct bs_contents *data)
{
	return data->stamp.stream;
}

/* @spare may be NULL. */
static __always_inline bool bs_spare_is_used(const struct bs_contents *spare)
{
	return unlikely(spare) && READ_ONCE(spare->used);
}

static __always_inline bool bs_contents_uses_spares(const struct bs_contents *data)
{
	return bs_spare_is_used(data->next_layer) || bs_spare_is_used(data->next_generation);
}

static inline struct bs_contents *bs_contents_get(struct bs_contents *data)
{
	refcount_inc(&data->refs);
	return data;
}

int bs_contents_new(struct bs_contents **data, const struct bs_params *params);
int bs_contents_clone(struct bs_contents **clone, const struct bs_contents *data);
void bs_contents_share_live(struct bs_contents *to, const struct bs_contents *from);
void bs_contents_allow_for(struct bs_contents *data, const struct bs_layer *layer);
bool bs_contents_same(const struct bs_contents *a, const struct bs_contents *b);
struct bs_layer *bs_contents_layer(const struct bs_contents *data, u32 index);
struct bs_layer **bs_contents_table(const struct bs_contents *data, u8 class);
u64 bs_contents_reserve(const struct bs_contents *data);
int bs_contents_append(struct bs_contents *data, struct bs_layer *layer, const char **why);
void bs_contents_remove(struct bs_contents *data, struct bs_layer **slot);
void bs_contents_put(struct bs_contents *data);

#endif /* BS_CONTENTS_H */
