/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contents of a set: all that a lookup needs, behind one pointer.
 *
 * The keys are in stores; see store.h. The contents put those together, in parts
 * that each have a file of their own:
 *
 *   struct bs_contents
 *     plan          the shortest way to an answer            plan.h
 *     live          spare stores for packets that add        live.h
 *     generations   the stores of earlier periods            generations.h
 *     present       the store that takes new keys            store.h
 *     revocations   stores of keys that answer no after all  revocations.h
 *     exchange      what it is to other machines             image/delta.h, image/replica.h
 *     lineage       which deltas it comes of                 image/lineage.h
 *
 * Lookups take no lock, so contents that they can see are never rearranged. A change
 * works on a draft: a clone that has lists of its own, but shares the layers. For
 * example, an add that needs a second filter goes like this:
 *
 *   contents  present: [A]          lookups use these throughout
 *   draft     present: [A]          bs_contents_draft()
 *   draft     present: [A] [B]      the change makes room
 *   result    present: [A] [B]      bs_promises_check() has passed it
 *
 * The host then replaces its pointer, and puts the old contents once their readers have
 * left. If a step fails, the draft is put instead, and nobody has seen any of it.
 */
#ifndef BS_CONTENTS_H
#define BS_CONTENTS_H

#include "generations.h"
#include "plan.h"
#include "revocations.h"
#include "spares.h"

#define BS_IS_A_DELTA "this is a delta, which can only be merged into a set that exists"

/**
 * struct bs_lineage - which deltas contents come of; image/lineage.h gives it meaning
 * @refs: counts the contents that have it. It never changes once there are several.
 * @size: the bytes of @chunk
 * @chunk: the payload of a LINEAGE chunk
 */
struct bs_lineage {
	refcount_t refs;
	u32 size;
	__le64 chunk[];
};

/**
 * struct bs_exchange - what contents are to other machines; the image floor gives it meaning
 * @is_delta: they are no set, but the difference between two
 * @stamp: the place of a replica in its stream; of a delta, the stamp that it gives.
 *	It is all zeros if the set is not shared.
 * @follows: of a stamped delta, the stamp that a replica must have to take it
 * @time: the time in the note that goes with @stamp; 0 if there is none, and so no outbox
 * @steps: of a stamped delta, the BLOOMSET_NOTE_* that say what else it does to a replica
 */
struct bs_exchange {
	bool is_delta;
	struct bloomset_stamp stamp;
	struct bloomset_stamp follows;
	u64 time;
	u8 steps;
};

/**
 * struct bs_contents - the contents of a set
 * @plan: what bs_promises_check() has worked out for lookups
 * @live: the spares. These two come first, since a packet may need no other cache line.
 * @generations: the stores of keys by age, and when the present period ends
 * @present: the store that takes new keys. Its parameters are those of the set.
 * @revocations: the keys that answer no although they match
 * @exchange: whether this is a delta or a replica
 * @lineage: where a delta comes from, or which deltas a set has had; NULL if that is unknown
 * @joined: how many keys of the loaded lists have no entry, because a range took them in
 * @checked: bs_promises_check() has passed these contents; false in a draft
 * @refs: counts the holders; see bs_contents_put()
 * @rcu: for the host, which puts contents after their readers have left
 */
struct bs_contents {
	struct bs_plan plan;
	struct bs_live live;
	struct bs_generations generations;
	struct bs_store present;
	struct bs_revocations revocations;
	struct bs_exchange exchange;
	struct bs_lineage *lineage;
	u32 joined;
	bool checked;
	refcount_t refs;
	struct rcu_head rcu;
};

/* The parameters that the set was made with. */
static __always_inline const struct bs_params *bs_params_of(const struct bs_contents *contents)
{
	return &contents->present.params;
}

/* The table of the set's type. */
static __always_inline const struct bs_type *bs_type_of(const struct bs_contents *contents)
{
	return contents->present.params.ops;
}

/* Whether the set is an empty array that is to get its kind of keys from its first entries. */
static inline bool bs_kind_is_open(const struct bs_contents *contents)
{
	return bs_params_of(contents)->kind_open && !contents->present.nr_layers;
}

/* Whether a change to the set can have keys of @kind. */
static inline bool bs_contents_take(const struct bs_contents *contents, u8 kind)
{
	return bs_params_of(contents)->key == kind ||
	       (kind == BLOOMSET_KEY_PACKET && bs_kind_is_open(contents));
}

/* Whether other machines have copies of the set, which have to stay alike. */
static inline bool bs_contents_is_replica(const struct bs_contents *contents)
{
	return contents->exchange.stamp.stream;
}

/* The stores of contents have places: first the generations by age, and then the sides. */
#define BS_PLACES (BS_GENERATIONS + BS_SIDES)

/* The store at @place, or NULL if there is none. Only a draft's may be edited. */
static inline struct bs_store *bs_store_at(const struct bs_contents *contents, u32 place)
{
	if (place < BS_GENERATIONS)
		return contents->generations.by_age[place];
	return contents->revocations.sides[place - BS_GENERATIONS];
}

/* Raises @place to the first one that has a store, and returns that store; NULL if none has. */
static inline struct bs_store *bs_find_store(const struct bs_contents *contents, u32 *place)
{
	for (; *place < BS_PLACES; ++*place)
		if (bs_store_at(contents, *place))
			return bs_store_at(contents, *place);
	return NULL;
}

/* Sets @store and @place to each generation and side store of @contents in turn. */
#define bs_for_each_store(store, place, contents) \
	for (place = 0; (store = bs_find_store(contents, &(place))); place++)

static inline struct bs_contents *bs_contents_get(struct bs_contents *contents)
{
	refcount_inc(&contents->refs);
	return contents;
}

int bs_contents_new(struct bs_contents **draft, const struct bs_params *params);
int bs_contents_draft(struct bs_contents **draft, const struct bs_contents *contents);
void bs_contents_share_spares(struct bs_contents *draft, const struct bs_contents *from);
bool bs_contents_same(const struct bs_contents *a, const struct bs_contents *b);
int bs_lineage_new(struct bs_lineage **lineage, u32 size);
void bs_contents_set_lineage(struct bs_contents *draft, struct bs_lineage *lineage);
void bs_contents_put(struct bs_contents *contents);

#endif /* BS_CONTENTS_H */
