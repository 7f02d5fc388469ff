// SPDX-License-Identifier: GPL-2.0
/*
 * Reading the chunks that make a layer: LAYER, then DATA or GAPS, and then any HITS.
 *
 * Any bits make a valid filter. Tables and ranges come as lists of keys, and are built
 * anew, so no offset or index in memory is ever taken from an image.
 */
#include "kernel/core/layouts/rules.h"
#include "kernel/core/set/promises.h"
#include "read.h"

/* A gap comes seven bits to a byte, the lowest first. The top bit says that more follow. */
#define GAP_BITS	7
#define GAP_MORE	0x80
/* Seven such bytes are more than any filter needs. */
#define GAP_MAX_SHIFT	(7 * GAP_BITS)

/* Where the ranges of @class go. After a source's name, they are that source's. */
static struct bs_layer **ranges_slot(struct bs_store *store, u8 class)
{
	if (store->sources)
		return &store->sources[store->nr_sources - 1].ranges[bs_family(class)];
	return &store->ranges[bs_family(class)];
}

/* Whether the store that is being read can take @layer next. */
static bool belongs(const struct bs_reader *reader, const struct bs_layer *layer)
{
	bool mixed = reader->side_part == BLOOMSET_PART_REVOKED ||
		     reader->side_part == BLOOMSET_PART_BY_HAND;
	struct bs_store *store = reader->store;

	if (!bs_promises_may_hold(store, layer, mixed))
		return false;
	if (bs_class_is_range(layer->class))
		return !*ranges_slot(store, layer->class);
	if (store->nr_layers == BLOOMSET_MAX_LAYERS || store->sources)
		return false;
	return bs_layer_is_filter(layer) || !bs_store_table(store, layer->class);
}

/* Whether @in leaves those fields 0 that only other sorts of layers have. */
static bool has_only_own_fields(const struct bs_reader *reader,
				const struct bloomset_image_layer *in)
{
	if (in->base && !reader->root->exchange.is_delta)
		return false;
	if (in->sources && in->layout != BLOOMSET_LAYOUT_OFFSET)
		return false;
	if (in->history && !bs_layer_counts(reader->layer))
		return false;
	if (in->depths && in->key_class != BLOOMSET_CLASS_WILDCARD)
		return false;
	return true;
}

/* Gives the layer that is being read its place in the outbox. False if it can have none such. */
static bool take_outbox_flags(struct bs_reader *reader, u8 flags)
{
	const u8 known = BLOOMSET_OUTBOX_UNSENT | BLOOMSET_OUTBOX_SEALED | BLOOMSET_OUTBOX_PACKETS;
	struct bs_layer *layer = reader->layer;

	if (!flags)
		return true;
	if (flags & ~known || !(flags & BLOOMSET_OUTBOX_UNSENT) || reader->version < 2 ||
	    reader->root->exchange.is_delta || !bs_layer_is_filter(layer))
		return false;
	layer->unsent = true;
	layer->for_packets = flags & BLOOMSET_OUTBOX_PACKETS;
	if (flags & BLOOMSET_OUTBOX_SEALED) {
		layer->seal = 1;
		reader->store->seal = 1;
	}
	return !layer->for_packets || bs_layer_counts(layer);
}

/* Takes a LAYER chunk, and makes the empty layer that it describes. */
int bs_read_layer(struct bs_reader *reader, const struct bloomset_image_layer *in)
{
	struct bs_shape shape = {
		.layout = in->layout,
		.class = in->key_class,
		.kind = reader->store->params.key,
		.hashes = in->hashes,
		.bits = le64_to_cpu(in->bits),
		.capacity = le64_to_cpu(in->capacity),
		.error = le64_to_cpu(in->error),
		.key_bytes = le64_to_cpu(in->key_bytes),
		.cells = in->cells,
	};
	u64 entries = le64_to_cpu(in->entries);
	int err;

	memcpy(shape.seed, in->seed, sizeof(shape.seed));
	err = bs_layer_new(&reader->layer, &shape);
	if (err && err != -EINVAL)
		return err;
	if (err || !has_only_own_fields(reader, in) || !take_outbox_flags(reader, in->outbox) ||
	    !belongs(reader, reader->layer))
		return bs_damaged(reader, "the image has an impossible layer");

	/* A table or a layer of ranges works these out as its keys come. */
	if (bs_layer_is_filter(reader->layer)) {
		reader->layer->depths = le32_to_cpu(in->depths);
		reader->layer->sources = le64_to_cpu(in->sources);
		reader->layer->base = le64_to_cpu(in->base);
		reader->layer->history = le32_to_cpu(in->history);
		atomic64_set(&reader->layer->entries, min(entries, BLOOMSET_MAX_CAPACITY));
	}
	return 0;
}

/* The size of the next chunk, if that has to be one of a filter's bits; or else 0. */
size_t bs_read_bits_due(const struct bs_reader *reader)
{
	if (!reader->layer || !bs_layer_is_filter(reader->layer) || reader->gaps)
		return 0;
	return min_t(u64, bs_bits_bytes(&reader->layer->bits) - reader->filled, BLOOMSET_CHUNK_MAX);
}

/* Takes a GAPS chunk: for each one in a filter, the number of zeros before it. */
int bs_read_gaps(struct bs_reader *reader, const u8 *in, size_t size)
{
	const struct bs_bits *bits = &reader->layer->bits;
	u32 shift = 0;

	for (; size && shift < GAP_MAX_SHIFT; size--, in++) {
		reader->gaps += (u64)(*in & ~GAP_MORE) << shift;
		if (reader->gaps >= 8 * bs_bits_bytes(bits))
			break;
		if (*in & GAP_MORE) {
			shift += GAP_BITS;
			continue;
		}
		bs_word_set(bits->words + reader->gaps / 64, reader->gaps % 64, false);
		reader->gaps++;
		shift = 0;
	}
	if (size || shift)
		return bs_damaged(reader, "a filter in the image has bits past its end");
	return 0;
}

/* The bits are in their place already; see payload_of() in read.c. */
static int take_bits(struct bs_reader *reader, size_t size)
{
	if (size != bs_read_bits_due(reader))
		return bs_damaged(reader, "a filter in the image has the wrong number of bits");
	reader->filled += size;
	return 0;
}

/* Ranges have to come in their order, so that no image can make the kernel sort for long. */
static bool take_range(struct bs_layer *layer, const struct bs_key *key)
{
	return bs_range_class(bs_key_addr_size(key)) == layer->class &&
	       !bs_layer_insert(layer, key, 0, false) && !bs_ranges_of(layer)->unsorted;
}

/* Whether @key fits. It may come twice, if it was deleted and added while the image was written. */
static bool take_key(struct bs_layer *layer, const struct bs_key *key)
{
	if (bs_class_is_range(layer->class))
		return take_range(layer, key);
	return key->class == layer->class && !bs_table_take(layer, key);
}

static int take_keys(struct bs_reader *reader, const void *in, size_t size)
{
	struct bs_batch batch = bs_batch_of(reader->store->params.key, in, size);
	struct bs_census census = {};
	struct bs_key key;
	const char *why;
	bool fits;

	fits = !bs_batch_check(batch, &census, &why);
	while (fits && bs_batch_next(&batch, &key)) {
		fits = take_key(reader->layer, &key);
		cond_resched();
	}
	if (!fits)
		return bs_damaged(reader, "the image has a key that does not fit its layer");
	return 0;
}

/* Takes a DATA chunk: the next bits of a filter, or a batch of keys for any other layer. */
int bs_read_data(struct bs_reader *reader, const void *in, size_t size)
{
	if (bs_layer_is_filter(reader->layer))
		return take_bits(reader, size);
	return take_keys(reader, in, size);
}

/* Gives the layer that was being filled, if any, to its store. */
int bs_read_close_layer(struct bs_reader *reader)
{
	struct bs_layer *layer = reader->layer;
	int err;

	if (!layer)
		return 0;
	if (bs_layer_is_filter(layer) && !reader->gaps &&
	    reader->filled != bs_bits_bytes(&layer->bits))
		return bs_damaged(reader, "a filter in the image lacks some of its bits");
	err = bs_layer_seal(layer);
	if (err == -EINVAL)
		return bs_damaged(reader, "the image has an impossible entry");
	if (err)
		return err;

	reader->layer = NULL;
	reader->filled = 0;
	reader->gaps = 0;
	reader->next_rule = 0;
	if (!bs_class_is_range(layer->class))
		return bs_store_append(reader->store, layer, &reader->why);
	if (bs_layer_entries(layer))
		*ranges_slot(reader->store, layer->class) = layer;
	else
		bs_layer_put(layer);
	return 0;
}

/* Takes a HITS chunk: the counters of the next @count rules of the layer before it. */
int bs_read_hits(struct bs_reader *reader, const struct bloomset_image_hits *in, size_t count)
{
	const struct bs_store *store = reader->store;
	const struct bs_layer *layer = NULL;

	if (store->nr_layers)
		layer = store->layers[store->nr_layers - 1];
	if (!layer || !bs_layer_hits(layer) || reader->next_rule + count > bs_layer_entries(layer))
		return bs_damaged(reader, "the image has counters that belong to no rule");
	for (; count--; in++) {
		struct bs_hits *hits = bs_layer_hits(layer)[reader->next_rule++];

		atomic64_set(&hits->packets, le64_to_cpu(in->packets));
		atomic64_set(&hits->bytes, le64_to_cpu(in->bytes));
	}
	return 0;
}
