// SPDX-License-Identifier: GPL-2.0
/*
 * Changing arrays. New entries become a layer, and a layer is joined to the one
 * before it when it reaches half its size. So there are few layers, and an entry
 * is copied only a few times. With sizes in KiB:
 *
 *   layers     100  30
 *   add 10     100  30  10      10 is less than half of 30
 *   add 6      100  46          6 joins 10, and these 16 join 30
 *
 * Deleting replaces each layer that has one of the labels with a copy without them.
 *
 * No layer is ever written to in place. So the plan of a change does all of its work in
 * the draft, and lists no jobs.
 */
#include "array.h"
#include "kernel/core/set/job.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/stats.h"
#include "kernel/core/set/tables.h"
#include "kernel/core/types/types.h"

#define DEFAULT_QUERY_SIZE	16
#define DEFAULT_PACKET_SIZE	64
#define MAX_PACKET_SIZE		512

/* Fills in the defaults of @params, and refuses what an array cannot have. */
static int array_settle(struct bs_params *params, const char **why)
{
	bool packets = params->key == BLOOMSET_KEY_PACKET;

	if (!params->key || params->key == BLOOMSET_KEY_STRING)
		params->key = BLOOMSET_KEY_ELEMENT;
	if (!bs_kind_is_array(params->key))
		return bs_refuse(why, -EINVAL, "an array has string, word or packet keys");
	if (!params->query_size)
		params->query_size = packets ? DEFAULT_PACKET_SIZE : DEFAULT_QUERY_SIZE;
	if (params->query_size > (packets ? MAX_PACKET_SIZE : BLOOMSET_MAX_QUERY_SIZE))
		return bs_refuse(why, -EINVAL, "the query size is at most 65536, and 512 for packets");
	if (params->bits < params->hashes ||
	    params->bits > (packets ? BS_RULE_WIDTH : BS_MAX_WIDTH))
		return bs_refuse(why, -EINVAL,
				 "an entry has a bit for each hash, and at most 2^28; a rule 32768");
	return 0;
}

static u64 words_of(const struct bs_layer *layer)
{
	return layer->bits.count / 64;
}

/* Makes an unsealed layer of so many @words, with the head and term table of @model. */
static int new_like(struct bs_layer **layer, const struct bs_array *model, u64 words)
{
	struct bs_shape shape = { .kind = model->kind };
	int err;

	bs_layer_shape(&model->layer, &shape);
	shape.bits = 64 * words;
	err = bs_layer_new(layer, &shape);
	if (err)
		return err;
	bs_copy_words((*layer)->bits.words, model->layer.bits.words, model->records);
	return 0;
}

/* Seals @layer, and puts it in the place of the one at @slot. If that fails, frees @layer. */
static int replace(struct bs_layer **slot, struct bs_layer *layer)
{
	int err = bs_layer_seal(layer);

	if (err) {
		bs_layer_put(layer);
		return err;
	}
	bs_layer_put(*slot);
	*slot = layer;
	return 0;
}

/* Whether the records of both layers mean the same, and fit in one. */
static bool can_join(const struct bs_array *a, const struct bs_array *b)
{
	if (a->nr_terms || b->nr_terms)
		return false;
	if (!bs_hasher_same(&a->layer.hasher, &b->layer.hasher) ||
	    a->layer.bits.hashes != b->layer.bits.hashes)
		return false;
	if (a->width != b->width || a->query_size != b->query_size)
		return false;
	return words_of(&a->layer) + words_of(&b->layer) <= U32_MAX;
}

/* Replaces the layer at @slot with one that has its records, and then those of @b. */
static int join(struct bs_layer **slot, const struct bs_array *b)
{
	const struct bs_array *a = bs_array_of(*slot);
	u64 own = words_of(*slot), more = words_of(&b->layer) - b->records;
	struct bloomset_image_array *head;
	struct bs_layer *both;
	int err, i;

	err = new_like(&both, a, own + more);
	if (err)
		return err;
	head = (void *)both->bits.words;
	for (i = 0; i < BLOOMSET_SHAPE_WORDS; i++)
		head->shapes[i] |= cpu_to_le64(b->shapes[i]);
	bs_copy_words(both->bits.words + a->records, a->layer.bits.words + a->records,
		      own - a->records);
	bs_copy_words(both->bits.words + own, b->layer.bits.words + b->records, more);
	return replace(slot, both);
}

/*
 * Puts @layer at the end of @store, joined to as many of the last layers as are due.
 * Takes over the reference to @layer, also when it fails.
 */
static int append(struct bs_store *store, struct bs_layer *layer, const char **why)
{
	while (store->nr_layers) {
		struct bs_layer **last = store->layers + store->nr_layers - 1;
		int err;

		if (!can_join(bs_array_of(*last), bs_array_of(layer)))
			break;
		/* A small layer stays apart, if the set has a place for it. */
		if (2 * words_of(layer) < words_of(*last) && store->nr_layers < BLOOMSET_MAX_LAYERS)
			break;
		err = join(last, bs_array_of(layer));
		bs_layer_put(layer);
		if (err)
			return err;
		layer = *last;
		bs_store_remove(store, last);
	}
	return bs_store_append(store, layer, why);
}

/* Whether the label of @record is in the table @labels. */
static bool is_listed(const struct bs_array *array, const struct bloomset_image_entry *record,
		      const struct bs_layer *labels)
{
	const struct bs_key label = {
		.bytes = bs_record_label(array, record),
		.len = le16_to_cpu(record->label_len),
	};

	return bs_layer_has(labels, &label);
}

/*
 * Returns the size, in 64-bit words, of the records whose entries are not among @labels.
 * Unless @to is NULL, also copies them there.
 */
static u64 keep_records(const struct bs_array *array, const struct bs_layer *labels, __le64 *to)
{
	bool listed = false;
	u64 kept = 0;
	u32 block;

	for (block = 0; block < array->nr_blocks; block++) {
		const struct bloomset_image_entry *record = bs_record(array, block);
		u32 words = bs_record_words(array, record->scale, le16_to_cpu(record->label_len));

		bs_pause(block);
		/* A block without a label goes or stays with the one before it. */
		if (record->label_len)
			listed = is_listed(array, record, labels);
		if (listed)
			continue;
		if (to)
			memcpy(to + kept, record, 8 * words);
		kept += words;
	}
	return kept;
}

/* Takes the entries with @labels out of the layer at @slot, and adds their number to @deleted. */
static int delete_from(struct bs_store *store, struct bs_layer **slot,
		       const struct bs_layer *labels, u64 *deleted)
{
	const struct bs_array *array = bs_array_of(*slot);
	u64 words = array->records + keep_records(array, labels, NULL);
	struct bs_layer *rest;
	int err;

	if (words == words_of(*slot))
		return bs_yield();
	*deleted += bs_layer_entries(*slot);
	if (words == array->records) {
		bs_layer_put(*slot);
		bs_store_remove(store, slot);
		return 0;
	}
	err = new_like(&rest, array, words);
	if (err)
		return err;
	keep_records(array, labels, rest->bits.words + array->records);
	err = replace(slot, rest);
	*deleted -= bs_layer_entries(*slot);
	return err;
}

/**
 * struct labels - the labels that a change deletes
 * @census: how many they are, and how long
 * @table: the labels themselves; NULL while they are being counted
 * @why: gets the reason for a refusal
 */
struct labels {
	struct bs_census census;
	struct bs_layer *table;
	const char **why;
};

/* Counts the labels of @batch or, once there is a table, stores them. */
static int take_labels(void *context, struct bs_batch batch)
{
	struct labels *labels = context;
	struct bs_entry entry;
	int err;

	err = bs_entries_check(batch, labels->why);
	if (err)
		return err;
	while (bs_entry_next(&batch, &entry)) {
		if (labels->table)
			err = bs_table_take(labels->table, &entry.label);
		else
			bs_census_count(&labels->census, &entry.label);
		if (err)
			return err;
	}
	return bs_yield();
}

/* Deletes every entry that has one of the change's labels, and so leaves no job to do. */
static int array_plan_del(struct bs_work *work)
{
	struct bs_store *store = &work->draft->present;
	struct bs_change *change = work->change;
	struct labels labels = { .why = &change->why };
	u32 i = store->nr_layers;
	int err;

	err = bs_change_each(change, take_labels, &labels);
	if (err)
		return err;
	err = bs_table_of_size(&labels.table, &store->params, bs_room_for(&labels.census),
			       &change->why);
	if (err)
		return err;

	err = bs_change_each(change, take_labels, &labels);
	/* From the last layer to the first, since one that becomes empty leaves the list. */
	while (!err && i--)
		err = delete_from(store, store->layers + i, labels.table, &change->changed);
	bs_layer_put(labels.table);
	return err;
}

/* Appends the change's entries as a new layer, and so leaves no job to do. */
static int array_plan_add(struct bs_work *work)
{
	struct bs_store *store = &work->draft->present;
	struct bs_change *change = work->change;
	struct bs_layer *layer;
	int err;

	err = bs_array_build(&layer, &store->params, change);
	if (err || !layer)
		return err;
	change->changed = bs_layer_entries(layer);
	return append(store, layer, &change->why);
}

static int array_plan_revoke(struct bs_work *work)
{
	return bs_refuse(&work->change->why, -EOPNOTSUPP,
			 "an array has no revocations; del removes entries");
}

/* Appends the entries of @source. Its layers never change, so both sets can use them. */
static int array_merge(struct bs_merge *merge, struct bs_store *store,
		       const struct bs_store *source)
{
	int err = 0;
	u32 i;

	store->error = max(store->error, source->error);
	for (i = 0; !err && i < source->nr_layers; i++)
		err = append(store, bs_layer_get(source->layers[i]), &merge->why);
	return err;
}

static bool array_may_hold(u8 layout)
{
	return layout == BLOOMSET_LAYOUT_ARRAY;
}

/* An array needs no room in advance: each layer is made to measure for its entries. */
static int array_grow(struct bs_store *store, const struct bs_need *need, const char **why)
{
	return 0;
}

/* An array has entries and no keys, so no key is ever found in it. search.c answers for it. */
static u64 array_value(const struct bs_store *store, const struct bs_key *key)
{
	return 0;
}

/* An array's error rate is that of one entry, which is in one layer; so the highest counts. */
static void array_add_up(struct bs_stats *stats, struct bs_layer_stats *own,
			 const struct bs_layer *layer)
{
	const struct bs_array *array = bs_array_of(layer);

	own->bits = array->width;
	stats->term_bytes += 8ULL * array->records - sizeof(struct bloomset_image_array);
	stats->current_error = max(stats->current_error, own->current_error);
}

const struct bs_type bs_array_type = {
	.name			= "array",
	.number			= BLOOMSET_TYPE_ARRAY,
	.layout			= BLOOMSET_LAYOUT_ARRAY,

	.has_entries		= true,

	.settle			= array_settle,
	.may_hold		= array_may_hold,
	.size_filter		= bs_has_no_filters,
	.grow			= array_grow,
	.value			= array_value,
	.plan_add		= array_plan_add,
	.plan_del		= array_plan_del,
	.plan_revoke		= array_plan_revoke,
	.add_for_packet		= bs_has_no_room_for_packets,
	.merge			= array_merge,
	.add_up			= array_add_up,
};
