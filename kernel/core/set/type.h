/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the code on this floor asks of a type of set.
 *
 * Each type fills in one struct bs_type, in its file on the floor above. Every
 * operation is there in every table, so a caller never tests for NULL. Where code has
 * to treat types differently, it asks for a property, and never for the type's number.
 */
#ifndef BS_TYPE_H
#define BS_TYPE_H

#include "kernel/core/base/key.h"

struct bs_layer;
struct bs_layer_stats;
struct bs_merge;
struct bs_need;
struct bs_params;
struct bs_shape;
struct bs_stats;
struct bs_store;
struct bs_work;

/* What add_for_packet() returns if it has stored a new key, and so has used up some room. */
#define BS_TOOK_ROOM 1

/**
 * struct bs_type - the properties and operations of one type of set
 * @name: what users call the type
 * @number: its enum bloomset_type
 * @layout: the enum bloomset_layout of its new layers, unless @settle picks another
 *
 * @exact: it keeps its keys in a table, so its answers are never wrong
 * @counts: it counts single keys in cells, and takes no prefixes or wildcards
 * @has_sources: each key belongs to one or more named sources
 * @has_values: a match has a count or a list of sources, and is not only a yes
 * @has_entries: it holds labelled entries, which are searched and not looked up
 * @takes_packets: packets can add keys to it
 * @grows_for_packets: it is given more room when packets have filled it
 * @expires: its keys can have a lifetime
 * @has_deltas: the difference between two of its sets can be sent as a delta
 *
 * @settle: checks the parameters that matter to the type, and fills in its defaults
 * @may_hold: says whether a store of the type can have a layer of that layout
 * @size_filter: fills in the bits and hashes of @shape, a new filter for @store. The
 *	shape has its class, capacity and error rate, and the bits and hashes that the user
 *	chose, if any. With @tight, the filter needs no room for sources that come later.
 * @grow: gives a draft's @store room for the keys of @need
 * @value: gives the answer of one store for a key: its count, a bit for each of its
 *	sources, or else 1 for yes. It is 0 for no, and revocations are not considered.
 * @plan_add: refuses an add that the type cannot do, or lists its jobs; see job.h
 * @plan_del: refuses a del that the type cannot do, or lists its jobs
 * @plan_revoke: refuses a revoke that the type cannot do, or lists its jobs
 * @add_for_packet: adds a single key beside other writers, without sleeping. With
 *	@summable, a count has to be fit for adding to those of other copies of the set.
 *	Returns 0, BS_TOOK_ROOM, or -ENOSPC if the store has no room for the key.
 * @merge: adds the keys of @source, a store of the same type, to a draft's @store
 * @add_up: adds the figures @own of one @layer to those of its set, and may correct them
 */
struct bs_type {
	const char *name;
	u8 number;
	u8 layout;

	bool exact;
	bool counts;
	bool has_sources;
	bool has_values;
	bool has_entries;
	bool takes_packets;
	bool grows_for_packets;
	bool expires;
	bool has_deltas;

	int (*settle)(struct bs_params *params, const char **why);
	bool (*may_hold)(u8 layout);
	int (*size_filter)(struct bs_shape *shape, const struct bs_store *store, bool tight,
			   const char **why);
	int (*grow)(struct bs_store *store, const struct bs_need *need, const char **why);
	u64 (*value)(const struct bs_store *store, const struct bs_key *key);
	int (*plan_add)(struct bs_work *work);
	int (*plan_del)(struct bs_work *work);
	int (*plan_revoke)(struct bs_work *work);
	int (*add_for_packet)(const struct bs_store *store, const struct bs_key *key,
			      bool summable);
	int (*merge)(struct bs_merge *merge, struct bs_store *store, const struct bs_store *source);
	void (*add_up)(struct bs_stats *stats, struct bs_layer_stats *own,
		       const struct bs_layer *layer);
};

/* The @size_filter of a type that has no filters of keys. */
static inline int bs_has_no_filters(struct bs_shape *shape, const struct bs_store *store,
				    bool tight, const char **why)
{
	return bs_refuse(why, -EOPNOTSUPP, "a set of this type has no filters of keys");
}

/* The @add_for_packet of a type that takes no keys from packets. */
static inline int bs_has_no_room_for_packets(const struct bs_store *store,
					     const struct bs_key *key, bool summable)
{
	return -ENOSPC;
}

#endif /* BS_TYPE_H */
