// SPDX-License-Identifier: GPL-2.0
/*
 * Listing what a set holds: the keys of an exact set, or the labels of an array. Filters keep
 * no keys, so other types cannot be listed. Each function passes on a nonzero result of the
 * caller's visitor at once.
 */
#include "kernel/core/set/lookup.h"
#include "set.h"
#include "text.h"

/**
 * struct listing - one call of bloomset_members()
 * @contents: the set, with all its generations in one
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 * @text: room for one key as text
 */
struct listing {
	const struct bs_contents *contents;
	int (*visit)(void *context, const char *text, size_t len, bool revoked);
	void *context;
	char text[BS_TEXT_MAX];
};

/* Lists the prefixes that make up @range, whose addresses have @size bytes. */
static int list_prefixes(struct listing *listing, u32 size, struct bs_range range)
{
	bool more;

	do {
		struct bs_addr first = range.first;
		u32 host_bits;
		size_t len;
		int err;

		more = bs_range_take_prefix(&range, &host_bits);
		len = bs_format_prefix(listing->text, size, first, host_bits);
		err = listing->visit(listing->context, listing->text, len, false);
		if (err)
			return err;
	} while (more);
	return 0;
}

/* Lists @key if the set's verdict on it is @wanted. */
static int list_key(struct listing *listing, struct bs_key *key, enum bs_verdict wanted)
{
	size_t len;

	if (bs_lookup(listing->contents, key) != wanted)
		return 0;
	len = bs_format_key(listing->text, bs_params_of(listing->contents)->key, key);
	return listing->visit(listing->context, listing->text, len, wanted == BS_REVOKED);
}

/* Lists all ranges of @layer, or those of its keys on which the set's verdict is @wanted. */
static int list_layer(struct listing *listing, const struct bs_layer *layer,
		      enum bs_verdict wanted)
{
	struct bs_cursor cursor = {};
	struct bs_key key;
	int err;

	if (bs_layer_is_filter(layer))
		return 0;
	while (bs_layer_next(layer, &cursor, &key)) {
		if (bs_class_is_range(layer->class))
			err = list_prefixes(listing, bs_key_addr_size(&key), bs_range_of(&key));
		else
			err = list_key(listing, &key, wanted);
		if (err)
			return err;
	}
	return 0;
}

/* Puts those keys of @revoked into the ranges @holes that are of their family, and seals them. */
static int gather_holes(struct bs_layer *holes, const struct bs_layer *revoked)
{
	struct bs_cursor cursor = {};
	struct bs_key key;
	int err;

	while (bs_layer_next(revoked, &cursor, &key)) {
		if (bs_range_class(bs_key_addr_size(&key)) != holes->class)
			continue;
		err = bs_layer_insert(holes, &key, 0, false);
		if (err)
			return err;
	}
	return bs_layer_seal(holes);
}

/*
 * Takes the addresses of the layer @revoked out of the ranges of one @family in the @store
 * of a draft, since ranges are listed as what their revocations leave of them.
 */
static int punch_holes(struct bs_store *store, const struct bs_layer *revoked, u32 family)
{
	struct bs_layer *holes;
	int err;

	if (!store->ranges[family] || bs_layer_is_filter(revoked))
		return 0;
	err = bs_ranges_new(&holes, store->ranges[family]->class, bs_layer_entries(revoked));
	if (err)
		return err;
	err = gather_holes(holes, revoked);
	if (!err)
		err = bs_ranges_drop(&store->ranges[family], holes);
	bs_layer_put(holes);
	return err;
}

/* Lists those entries of @side, which may be NULL, that make a name answer no. */
static int list_exceptions(struct listing *listing, const struct bs_store *side)
{
	const struct bs_layer *layer;
	int err;
	u32 i;

	for (i = 0; side && (layer = bs_store_layer(side, i)); i++) {
		err = list_layer(listing, layer, BS_REVOKED);
		if (err)
			return err;
	}
	return 0;
}

/* Lists all of the draft @contents, whose ranges it edits. */
static int list_members(struct listing *listing, struct bs_contents *contents)
{
	const struct bs_store *revoked = contents->revocations.sides[BS_SIDE_REVOKED];
	struct bs_store *store = &contents->present;
	const struct bs_layer *layer;
	int err;
	u32 i;

	listing->contents = contents;
	for (i = 0; revoked && (layer = bs_store_layer(revoked, i)); i++)
		if (punch_holes(store, layer, 0) || punch_holes(store, layer, 1))
			return bs_no_memory();

	for (i = 0; (layer = bs_store_layer(store, i)); i++) {
		err = list_layer(listing, layer, BS_MATCHED);
		if (err)
			return err;
	}

	/* A wildcard cannot be cut up as a range can, so its exceptions are listed beside it. */
	if (bs_params_of(contents)->key != BLOOMSET_KEY_DOMAIN)
		return 0;
	err = list_exceptions(listing, revoked);
	if (err)
		return err;
	return list_exceptions(listing, contents->revocations.sides[BS_SIDE_YIELDING]);
}

/*
 * Gives a draft of @contents whose present generation has the keys of all, so that a key of
 * several generations comes once. The caller puts @flat, which starts as NULL, either way.
 */
static int flatten(struct bs_contents **flat, const struct bs_contents *contents)
{
	struct bs_merge merge = { .rules = &bs_union_rules };
	const struct bs_store *closed;
	u32 age;
	int err;

	err = bs_contents_draft(flat, contents);
	if (err)
		return err;
	bs_for_each_closed_generation(closed, age, &contents->generations) {
		err = bs_merge_store(&merge, &(*flat)->present, closed);
		if (err)
			return err;
	}
	return 0;
}

static int list_label(void *context, const struct bloomset_entry *entry)
{
	const struct listing *listing = context;

	return listing->visit(listing->context, entry->label, entry->label_len, false);
}

static int list_set(struct listing *listing, const char *name, const struct bs_contents *contents)
{
	struct bs_contents *flat = NULL;
	int err;

	if (contents->exchange.is_delta)
		return bs_fail(-EINVAL, "%s: " BS_IS_A_DELTA, name);
	if (bs_type_of(contents)->has_entries)
		return bs_list_entries(contents, list_label, listing);
	if (!bs_type_of(contents)->exact)
		return bs_fail(-EOPNOTSUPP, "%s: only an exact set holds its keys, and an array its labels",
			       name);
	if (flatten(&flat, contents))
		err = bs_no_memory();
	else
		err = list_members(listing, flat);
	bs_contents_put(flat);
	return err;
}

int bloomset_members(struct bloomset *set,
		     int (*visit)(void *context, const char *text, size_t len, bool revoked),
		     void *context)
{
	struct listing listing = { .visit = visit, .context = context };
	struct bs_contents *contents;
	int err;

	err = set->place->fetch(set, &contents);
	if (err)
		return err;
	err = list_set(&listing, set->name, contents);
	bs_contents_put(contents);
	return err;
}
