// SPDX-License-Identifier: GPL-2.0
/* An exact set's keys, and an array's labels. */
#include "kernel/core/set/lookup.h"
#include "set.h"
#include "text.h"

struct listing {
	const struct bs_contents *data;
	int (*visit)(void *context, const char *text, size_t len, bool revoked);
	void *context;
	char text[BS_TEXT_MAX];
};

static int list_prefixes(struct listing *listing, u32 size, struct bs_range range)
{
	bool more;
	int err;

	do {
		struct bs_addr first = range.first;
		u32 host_bits;

		more = bs_range_take_prefix(&range, &host_bits);
		err = listing->visit(listing->context, listing->text,
				     bs_format_prefix(listing->text, size, first, host_bits),
				     false);
	} while (more && !err);
	return err;
}

/* Lists the keys of @layer for which the set's verdict is @wanted. */
static int list_layer(struct listing *listing, const struct bs_layer *layer,
		      enum bs_verdict wanted)
{
	const struct bs_contents *data = listing->data;
	struct bs_cursor cursor = {};
	struct bs_key key;
	int err = 0;

	while (!err && !bs_layer_is_filter(layer) && layer->ops->next(layer, &cursor, &key))
		if (bs_class_is_range(layer->class))
			err = list_prefixes(listing, bs_key_addr_size(&key), bs_range_of(&key));
		else if (bs_lookup(data, &key) == wanted)
			err = listing->visit(listing->context, listing->text,
					     bs_format_key(listing->text, data->params.key, &key),
					     wanted == BS_REVOKED);
	return err;
}

/* Ranges are listed as what their revocations leave of them. */
static int punch_holes(struct bs_contents *data, const struct bs_layer *revoked, u32 family)
{
	struct bs_layer *holes;
	struct bs_cursor cursor = {};
	struct bs_key key;
	int err;

	if (!data->ranges[family] || bs_layer_is_filter(revoked))
		return 0;
	err = bs_ranges_new(&holes, data->ranges[family]->class, bs_layer_entries(revoked));
	if (err)
		return err;
	while (!err && revoked->ops->next(revoked, &cursor, &key))
		if (bs_range_class(bs_key_addr_size(&key)) == holes->class)
			err = bs_layer_insert(holes, &key, 0, false);
	err = err ?: holes->ops->seal(holes) ?: bs_ranges_drop(&data->ranges[family], holes);
	bs_layer_put(holes);
	return err;
}

static int list_labels(struct listing *listing, const struct bs_array *array)
{
	int err = 0;
	u32 block;

	for (block = 0; !err && block < array->nr_blocks; block++) {
		const struct bloomset_image_entry *record = bs_record(array, block);

		if (record->label_len)
			err = listing->visit(listing->context,
					     (char *)bs_record_label(array, record),
					     le16_to_cpu(record->label_len), false);
	}
	return err;
}

/* Lists those entries of @side, which may be NULL, that make a name answer no. */
static int list_exceptions(struct listing *listing, const struct bs_contents *side)
{
	const struct bs_layer *layer;
	int err = 0;
	u32 i;

	for (i = 0; !err && side && (layer = bs_contents_layer(side, i)); i++)
		err = list_layer(listing, layer, BS_REVOKED);
	return err;
}

static int list_members(struct listing *listing, struct bs_contents *data)
{
	bool names = data->params.key == BLOOMSET_KEY_DOMAIN;
	const struct bs_layer *layer;
	int err = 0;
	u32 i;

	listing->data = data;
	for (i = 0; data->revoked && (layer = bs_contents_layer(data->revoked, i)); i++)
		if (punch_holes(data, layer, 0) || punch_holes(data, layer, 1))
			return bs_no_memory();
	for (i = 0; !err && (layer = bs_contents_layer(data, i)); i++)
		err = layer->layout == BLOOMSET_LAYOUT_ARRAY ?
			      list_labels(listing, bs_array_of(layer)) :
			      list_layer(listing, layer, BS_MATCHED);
	if (err || !names)
		return err;
	return list_exceptions(listing, data->revoked) ?: list_exceptions(listing, data->yielding);
}

/* Contents of one's own, in which a key of several generations comes once. */
static int flatten(struct bs_contents **flat, const struct bs_contents *data)
{
	struct bs_merge merge = {};
	int err = bs_contents_clone(flat, data);

	for (data = data->older; !err && data; data = data->older)
		err = bs_merge_layers(&merge, *flat, data);
	return err;
}

int bloomset_members(struct bloomset *set,
		     int (*visit)(void *context, const char *text, size_t len, bool revoked),
		     void *context)
{
	struct listing listing = { .visit = visit, .context = context };
	struct bs_contents *data, *clone = NULL;
	int err;

	err = set->place->fetch(set, &data);
	if (err)
		return err;
	if (data->delta)
		err = bs_fail(-EINVAL, "%s: " BS_IS_A_DELTA, set->name);
	else if (data->params.type != BLOOMSET_TYPE_EXACT &&
		 data->params.type != BLOOMSET_TYPE_ARRAY)
		err = bs_fail(-EOPNOTSUPP, "%s: only an exact set holds its keys, and an array its labels",
			      set->name);
	else
		err = flatten(&clone, data) ? bs_no_memory() : list_members(&listing, clone);
	bs_contents_put(clone);
	bs_contents_put(data);
	return err;
}
