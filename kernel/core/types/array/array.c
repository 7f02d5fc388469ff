// SPDX-License-Identifier: GPL-2.0
/*
 * Changing arrays. New entries become a layer, and a layer is joined to the one
 * before it when it reaches half its size. So there are few layers, and an entry
 * is copied only a few times. Deleting copies the layers that have the labels.
 */
#include "array.h"
#include "kernel/core/set/change.h"
#include "kernel/core/set/merge.h"

#define DEFAULT_QUERY_SIZE	16
#define DEFAULT_PACKET_SIZE	64
#define MAX_PACKET_SIZE		512

static int array_settle(struct bs_params *params, const char **why)
{
	bool packets = params->key == BLOOMSET_KEY_PACKET;

	if (!params->key || params->key == BLOOMSET_KEY_STRING)
		params->key = BLOOMSET_KEY_ELEMENT;
	if (!bs_kind_is_array(params->key))
		return bs_refuse(why, -EINVAL, "an array has string, word or packet keys");
	params->query_size = params->query_size ?: packets ? DEFAULT_PACKET_SIZE :
							     DEFAULT_QUERY_SIZE;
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

/* A layer with the head and terms of @model, and room for records up to @words. */
static int new_like(struct bs_layer **layer, const struct bs_array *model, u64 words)
{
	struct bs_shape shape = { .kind = model->kind };
	int err;

	bs_layer_shape(&model->layer, &shape);
	shape.bits = 64 * words;
	err = bs_layer_new(layer, &shape);
	if (!err)
		bs_copy_words((*layer)->bits.words, model->layer.bits.words, model->records);
	return err;
}

/* Seals @layer, and puts it in the place of the one at @slot. */
static int replace(struct bs_layer **slot, struct bs_layer *layer)
{
	int err = layer->ops->seal(layer);

	bs_layer_put(err ? layer : *slot);
	if (!err)
		*slot = layer;
	return err;
}

static bool can_join(const struct bs_array *a, const struct bs_array *b)
{
	return bs_hasher_same(&a->layer.hasher, &b->layer.hasher) && a->width == b->width &&
	       a->layer.bits.hashes == b->layer.bits.hashes && a->query_size == b->query_size &&
	       !a->nr_terms && !b->nr_terms && words_of(&a->layer) + words_of(&b->layer) <= U32_MAX;
}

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

/* Takes over the reference to @layer, also when it fails. */
static int append(struct bs_contents *data, struct bs_layer *layer, const char **why)
{
	while (data->nr_layers) {
		struct bs_layer **last = data->layers + data->nr_layers - 1;
		int err;

		if (!can_join(bs_array_of(*last), bs_array_of(layer)) ||
		    (2 * words_of(layer) < words_of(*last) &&
		     data->nr_layers < BLOOMSET_MAX_LAYERS))
			break;
		err = join(last, bs_array_of(layer));
		bs_layer_put(layer);
		if (err)
			return err;
		layer = *last;
		bs_contents_remove(data, last);
	}
	return bs_contents_append(data, layer, why);
}

static bool is_doomed(const struct bs_array *array, u32 block, const struct bs_layer *labels,
		      bool before)
{
	const struct bloomset_image_entry *record = bs_record(array, block);
	struct bs_key label = { bs_record_label(array, record), le16_to_cpu(record->label_len) };

	bs_pause(block);
	return label.len ? bs_layer_has(labels, &label) : before;
}

/* Copies the records that stay to @to, if that is not NULL. Returns their size. */
static u64 keep_records(const struct bs_array *array, const struct bs_layer *labels, __le64 *to)
{
	bool doomed = false;
	u64 kept = 0;
	u32 block;

	for (block = 0; block < array->nr_blocks; block++) {
		const struct bloomset_image_entry *record = bs_record(array, block);
		u32 words = bs_record_words(array, record->scale, le16_to_cpu(record->label_len));

		doomed = is_doomed(array, block, labels, doomed);
		if (doomed)
			continue;
		if (to)
			memcpy(to + kept, record, 8 * words);
		kept += words;
	}
	return kept;
}

static int delete_from(struct bs_contents *data, struct bs_layer **slot, const struct bs_layer *labels,
		       u64 *deleted)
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
		bs_contents_remove(data, slot);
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

struct doomed {
	struct bs_census census;
	struct bs_layer *table;
	const char **why;
};

static int take_labels(void *context, struct bs_batch batch)
{
	struct doomed *doomed = context;
	struct bs_entry entry;
	int err = bs_entries_check(batch, doomed->why);

	while (!err && bs_entry_next(&batch, &entry)) {
		if (doomed->table)
			err = bs_table_take(doomed->table, &entry.label);
		else
			bs_census_count(&doomed->census, &entry.label);
	}
	return err ?: bs_yield();
}

static int delete_labels(struct bs_contents *data, struct bs_change *change)
{
	struct doomed doomed = { .why = &change->why };
	u32 i = data->nr_layers;
	int err;

	err = bs_change_each(change, take_labels, &doomed) ?:
	      bs_table_of_size(&doomed.table, &data->params, bs_room_for(&doomed.census),
			       &change->why) ?:
	      bs_change_each(change, take_labels, &doomed);
	while (!err && i--)
		err = delete_from(data, data->layers + i, doomed.table, &change->changed);
	bs_layer_put(doomed.table);
	return err;
}

static int array_change(struct bs_contents *data, struct bs_change *change)
{
	struct bs_layer *layer;
	int err;

	if (change->op == BS_REVOKE)
		return bs_refuse(&change->why, -EOPNOTSUPP,
				 "an array has no revocations; del removes entries");
	if (change->op == BS_DEL)
		return delete_labels(data, change);
	err = bs_array_build(&layer, &data->params, change);
	if (err || !layer)
		return err;
	change->changed = bs_layer_entries(layer);
	return append(data, layer, &change->why);
}

/* The source's entries follow the others. Its layers never change, and can be shared. */
static int array_merge(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source)
{
	int err = 0;
	u32 i;

	data->error = max(data->error, source->error);
	for (i = 0; !err && i < source->nr_layers; i++)
		err = append(data, bs_layer_get(source->layers[i]), &merge->why);
	return err;
}

const struct bs_type bs_array_type = {
	.layout		= BLOOMSET_LAYOUT_ARRAY,
	.settle		= array_settle,
	.change		= array_change,
	.merge		= array_merge,
};
