// SPDX-License-Identifier: GPL-2.0
/* Reading the files of DCSO's "bloom" tool: a header, the bits, and remarks that are dropped. */
#include <math.h>

#include "kernel/core/set/promises.h"
#include "set.h"

/**
 * struct header - the start of a DCSO filter's file
 * @version: of the format; always 1
 * @capacity: the keys that the filter was sized for
 * @error: the error rate at that capacity, as the bits of a double
 * @hashes: the bits that each key sets
 * @bits: the size of the filter, which follows the header
 * @entries: the keys that were added
 */
struct header {
	__le64 version;
	__le64 capacity;
	__le64 error;
	__le64 hashes;
	__le64 bits;
	__le64 entries;
};

/* Reads @size bytes from @stream to @to. It is a failure if the stream ends before that. */
static int read_exactly(const char *name, struct bs_stream stream, void *to, u64 size)
{
	u8 *at = to;

	while (size) {
		ssize_t got = stream.read(stream.context, at, min_t(u64, size, 1 << 20));

		if (got < 0)
			return bs_fail(got, "%s: cannot read: %s", name, strerror(-got));
		if (!got)
			return bs_fail(-EBADMSG, "%s: the DCSO filter is cut short", name);
		at += got;
		size -= got;
	}
	return 0;
}

/* Checks @header, and fills in the shape of the layer that it describes. */
static int shape_from(struct bs_shape *shape, const char *name, const struct header *header)
{
	union {
		u64 bits;
		double rate;
	} error = { .bits = le64_to_cpu(header->error) };

	shape->layout = BLOOMSET_LAYOUT_DCSO;
	shape->capacity = le64_to_cpu(header->capacity);
	shape->hashes = min_t(u64, le64_to_cpu(header->hashes), U32_MAX);
	shape->bits = le64_to_cpu(header->bits);
	if (le64_to_cpu(header->version) != 1 || !(error.rate > 0 && error.rate < 1) ||
	    !shape->hashes || !shape->bits)
		return bs_fail(-EBADMSG, "%s: this is not a DCSO filter of version 1", name);
	if (shape->hashes > BLOOMSET_MAX_HASHES || shape->bits > BLOOMSET_MAX_BITS ||
	    shape->capacity > BLOOMSET_MAX_CAPACITY)
		return bs_fail(-E2BIG, "%s: a filter has at most 2^36 keys, 2^41 bits and 64 hashes",
			       name);
	shape->error = ldexp(error.rate, 64);
	return 0;
}

/* Reads the filter from @stream, and makes it the one layer of the contents of @set. */
static int read_filter(struct bloomset *set, struct bs_stream stream, struct bs_params *params)
{
	struct bs_shape shape = { .kind = params->key };
	struct bs_layer *layer;
	struct header header;
	const char *why = NULL;
	int err;

	err = read_exactly(set->name, stream, &header, sizeof(header));
	if (err)
		return err;
	err = shape_from(&shape, set->name, &header);
	if (err)
		return err;
	params->error = clamp(shape.error, BLOOMSET_MIN_ERROR, BLOOMSET_MAX_ERROR);
	err = bs_contents_new(&set->contents, params);
	if (err)
		return bs_report(set, err, &why);
	err = bs_layer_new(&layer, &shape);
	if (err)
		return bs_report(set, err, &why);
	err = bs_store_append(&set->contents->present, layer, &why);
	if (err)
		return bs_report(set, err, &why);

	/* The set's rate is the filter's, and the usual reserve for layers that it may grow. */
	set->contents->present.error = bs_rate_add(shape.error, params->error / 8);
	atomic64_set(&layer->entries, min(le64_to_cpu(header.entries), BLOOMSET_MAX_CAPACITY));
	err = read_exactly(set->name, stream, layer->bits.words, bs_bits_bytes(&layer->bits));
	if (err)
		return err;
	return bs_report(set, bs_promises_check(set->contents, &why), &why);
}

int bloomset_open_dcso(struct bloomset **set, const char *name, enum bloomset_key kind,
		       ssize_t (*read)(void *context, void *to, size_t size), void *context)
{
	const struct bloomset_opts opts = {
		.size = sizeof(opts),
		.key = kind ?: BLOOMSET_KEY_STRING,
	};
	struct bs_params params;
	int err;

	err = bs_params_from(&params, &opts);
	if (err)
		return err;
	err = bloomset_open(set, name, BLOOMSET_OPEN_FILE);
	if (err)
		return err;
	err = read_filter(*set, (struct bs_stream){ .read = read, .context = context }, &params);
	if (err) {
		bloomset_close(*set);
		*set = NULL;
	}
	return err;
}
