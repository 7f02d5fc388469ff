// SPDX-License-Identifier: GPL-2.0
/* What callers learn about a set: its figures, and an exact set's members. */
#include "kernel/core/lookup.h"
#include "set.h"
#include "text.h"

const struct bloomset_info *bs_present(struct bs_description *description, const char *name,
				       bool in_kernel)
{
	const struct bs_stats *stats = &description->stats;
	u32 i;

	for (i = 0; i < stats->nr_layers; i++) {
		const struct bs_layer_stats *layer = &stats->layers[i];

		description->layers[i] = (struct bloomset_layer_info){
			.layout = layer->layout,
			.key_class = layer->class,
			.hashes = layer->hashes,
			.bits = layer->bits,
			.capacity = layer->capacity,
			.entries = layer->entries,
			.bytes = layer->bytes,
			.ones = layer->ones,
			.current_error = layer->current_error * 0x1p-64,
		};
		description->layer_list[i] = &description->layers[i];
	}
	for (i = 0; i < stats->nr_sources; i++)
		description->source_list[i] = stats->sources[i];
	description->info = (struct bloomset_info){
		.name = name,
		.type = description->params.type,
		.key = description->params.key,
		.revocation = description->params.revocation,
		.references = description->references,
		.nr_layers = stats->nr_layers,
		.entries = stats->entries,
		.bytes = stats->bytes,
		.revoked = stats->revoked,
		.error = stats->error * 0x1p-64,
		.current_error = stats->current_error * 0x1p-64,
		.false_negatives = stats->false_negatives * 0x1p-64,
		.layers = description->layer_list,
		.counters = in_kernel ? &description->counters : NULL,
		.query_size = description->params.query_size,
		.nr_sources = stats->nr_sources,
		.sources = description->source_list,
		.term_bytes = stats->term_bytes,
	};
	return &description->info;
}

int bloomset_info(struct bloomset *set, const struct bloomset_info **info)
{
	int err = set->place->describe(set);

	if (!err)
		*info = bs_present(&set->description, set->name, set->place == &bs_in_kernel);
	return err;
}

int bloomset_kind(struct bloomset *set, enum bloomset_type *type, enum bloomset_key *key)
{
	int err = set->place->kind(set);

	if (!err) {
		*type = set->description.params.type;
		*key = set->description.params.key;
	}
	return err;
}

struct listing {
	const struct bs_data *data;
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
				     bs_format_prefix(listing->text, size, first, host_bits), false);
	} while (more && !err);
	return err;
}

/* Lists the keys of @layer for which the set's verdict is @wanted. */
static int list_layer(struct listing *listing, const struct bs_layer *layer,
		      enum bs_verdict wanted)
{
	const struct bs_data *data = listing->data;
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
static int punch_holes(struct bs_data *data, const struct bs_layer *revoked, u32 family)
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
			err = listing->visit(listing->context, (char *)bs_record_label(array, record),
					     le16_to_cpu(record->label_len), false);
	}
	return err;
}

static int list_members(struct listing *listing, struct bs_data *data)
{
	bool names = data->params.key == BLOOMSET_KEY_DOMAIN;
	const struct bs_layer *layer;
	int err = 0;
	u32 i;

	listing->data = data;
	for (i = 0; data->revoked && (layer = bs_data_layer(data->revoked, i)); i++)
		if (punch_holes(data, layer, 0) || punch_holes(data, layer, 1))
			return bs_no_memory();
	for (i = 0; !err && (layer = bs_data_layer(data, i)); i++)
		err = layer->layout == BLOOMSET_LAYOUT_ARRAY ? list_labels(listing, bs_array_of(layer)) :
							       list_layer(listing, layer, BS_MATCHED);
	for (i = 0; !err && names && data->revoked && (layer = bs_data_layer(data->revoked, i)); i++)
		err = list_layer(listing, layer, BS_REVOKED);
	return err;
}

int bloomset_members(struct bloomset *set,
		     int (*visit)(void *context, const char *text, size_t len, bool revoked),
		     void *context)
{
	struct listing listing = { .visit = visit, .context = context };
	struct bs_data *data, *clone = NULL;
	int err;

	err = set->place->fetch(set, &data);
	if (err)
		return err;
	if (data->params.type != BLOOMSET_TYPE_EXACT && data->params.type != BLOOMSET_TYPE_ARRAY)
		err = bs_fail(-EOPNOTSUPP, "%s: only an exact set holds its keys, and an array its labels",
			      set->name);
	else
		err = bs_data_clone(&clone, data) ? bs_no_memory() : list_members(&listing, clone);
	bs_data_put(clone);
	bs_data_put(data);
	return err;
}
