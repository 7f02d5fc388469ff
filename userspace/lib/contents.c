// SPDX-License-Identifier: GPL-2.0
/*
 * Contents in memory, for programs that carry sets between machines. These are the core's
 * contents behind an opaque handle. libbloomset.h describes each function.
 */
#include "kernel/core/image/delta.h"
#include "kernel/core/image/rebase.h"
#include "kernel/core/image/source.h"
#include "kernel/core/set/age.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/outbox.h"
#include "kernel/core/set/promises.h"
#include "set.h"

/**
 * struct bloomset_contents - contents that a caller holds
 * @core: a reference to the core's contents, which nobody changes
 * @refs: the number of the caller's references
 * @info: what bloomset_contents_info() returns
 */
struct bloomset_contents {
	struct bs_contents *core;
	refcount_t refs;
	struct bloomset_contents_info info;
};

static bool has_keys(const struct bs_contents *contents)
{
	const struct bs_store *store;
	u32 place;

	bs_for_each_store(store, place, contents)
		if (!bs_store_is_empty(store))
			return true;
	return false;
}

static void describe(struct bloomset_contents_info *info, const struct bs_contents *contents)
{
	const struct bs_params *params = bs_params_of(contents);

	*info = (struct bloomset_contents_info){
		.type = params->type,
		.key = params->key,
		.expire = params->expire,
		.cells = params->cells,
		.stamp = contents->exchange.stamp,
		.shareable = params->ops->has_deltas,
		.delta = contents->exchange.is_delta,
		.empty_delta = contents->exchange.is_delta && bs_delta_is_empty(contents),
		.unsent = bs_outbox_has_keys(contents),
		.unsent_deletions = bs_outbox_has_deletions(contents),
		.has_keys = has_keys(contents),
		.repaired = params->repaired,
		.time = contents->exchange.time,
	};
	memcpy(info->seed, params->seed, sizeof(info->seed));
	if (params->expire)
		info->generation_start = contents->generations.closes - bs_period(params);
}

/* Gives a handle for @contents. Takes over the reference to them, also when it fails. */
static int wrap(struct bloomset_contents **handle, struct bs_contents *contents)
{
	struct bloomset_contents *wrapper = malloc(sizeof(*wrapper));

	if (!wrapper) {
		bs_contents_put(contents);
		return bs_no_memory();
	}
	wrapper->core = contents;
	refcount_set(&wrapper->refs, 1);
	describe(&wrapper->info, contents);
	*handle = wrapper;
	return 0;
}

const struct bloomset_contents_info *
bloomset_contents_info(const struct bloomset_contents *contents)
{
	return &contents->info;
}

struct bloomset_contents *bloomset_contents_get(struct bloomset_contents *contents)
{
	refcount_inc(&contents->refs);
	return contents;
}

void bloomset_contents_put(struct bloomset_contents *contents)
{
	if (!contents || !refcount_dec_and_test(&contents->refs))
		return;
	bs_contents_put(contents->core);
	free(contents);
}

int bloomset_contents_fetch(struct bloomset_contents **handle, struct bloomset *set)
{
	struct bs_contents *contents;
	const char *why;
	int err;

	err = set->place->fetch(set, &contents);
	if (err)
		return err;
	if (bs_origins_drop_note(&contents, &why)) {
		bs_contents_put(contents);
		return bs_no_memory();
	}
	return wrap(handle, contents);
}

int bloomset_open_contents(struct bloomset **set, const char *name,
			   const struct bloomset_contents *contents)
{
	int err;

	/* To all operations, this is a file that has been read already. */
	err = bloomset_open(set, name, BLOOMSET_OPEN_FILE);
	if (err)
		return err;
	(*set)->contents = bs_contents_get(contents->core);
	(*set)->in_memory = true;
	return 0;
}

int bloomset_contents_read(struct bloomset_contents **handle,
			   ssize_t (*read)(void *context, void *to, size_t size), void *context)
{
	const struct bs_stream stream = { .read = read, .context = context };
	struct bs_contents *contents;
	int err;

	err = bs_read_stream(NULL, stream, &contents);
	if (err)
		return err;
	return wrap(handle, contents);
}

int bloomset_contents_write(const struct bloomset_contents *contents,
			    int (*write)(void *context, const void *bytes, size_t size),
			    void *context)
{
	return bs_write_pieces(contents->core, write, context, NULL);
}

static int discard_piece(void *context, const void *bytes, size_t size)
{
	return 0;
}

int bloomset_contents_digest(const struct bloomset_contents *contents, uint64_t *digest)
{
	u64 checksum;
	int err;

	err = bs_write_pieces(contents->core, discard_piece, NULL, &checksum);
	if (err)
		return err;
	*digest = checksum;
	return 0;
}

int bloomset_contents_new(struct bloomset_contents **handle, const struct bloomset_contents *like,
			  uint64_t stream)
{
	struct bs_params params = *bs_params_of(like->core);
	struct bs_contents *contents, *draft;
	const char *why;
	int err;

	/* Without a capacity, each copy would size its first layer for the keys at hand. */
	if (!params.capacity && !params.bits)
		params.capacity = BS_DEFAULT_CAPACITY;
	if (bs_contents_new(&draft, &params))
		return bs_no_memory();
	draft->exchange.stamp.stream = cpu_to_le64(stream);
	err = bs_draft_finish(&contents, draft, 0, &why);
	if (err)
		return bs_fail_plain(err, why);
	return wrap(handle, contents);
}

int bloomset_contents_merge(struct bloomset_contents **merged,
			    const struct bloomset_contents *base,
			    const struct bloomset_contents *source)
{
	struct bs_merge merge = { .result = bs_contents_get(base->core) };
	int err;

	err = bs_merge_add(&merge, source->core, NULL);
	if (err) {
		bs_contents_put(merge.result);
		return bs_fail_plain(err, bs_explain(err, merge.why));
	}
	return wrap(merged, merge.result);
}

/* Gives the delta from @old to @fresh, without stamps. */
static int make_delta(struct bs_contents **delta, const struct bloomset_contents *fresh,
		      const struct bloomset_contents *old)
{
	const char *why = NULL;
	int err;

	/* A delta that only moves the stamp need not compare any filter with itself. */
	if (fresh == old && fresh->info.shareable && !fresh->info.delta) {
		if (bs_contents_new(delta, bs_params_of(fresh->core)))
			return bs_no_memory();
		(*delta)->exchange.is_delta = true;
		return 0;
	}
	err = bs_contents_catch_up(delta, fresh->core, old->core, &why);
	if (err)
		return bs_fail_plain(err, bs_explain(err, why));
	return 0;
}

int bloomset_contents_catch_up(struct bloomset_contents **handle,
			       const struct bloomset_contents *fresh,
			       const struct bloomset_contents *old,
			       const struct bloomset_stamp *follows,
			       const struct bloomset_stamp *stamp)
{
	struct bs_contents *delta;
	int err;

	err = make_delta(&delta, fresh, old);
	if (err)
		return err;
	if (follows)
		delta->exchange.follows = *follows;
	if (stamp)
		delta->exchange.stamp = *stamp;
	return wrap(handle, delta);
}

int bloomset_contents_rebase(struct bloomset_contents **handle, struct bloomset_rebase *given)
{
	struct bs_rebase rebase = {};
	struct bs_contents *delta;
	int err;

	if (given->size < sizeof(*given))
		return bs_fail_plain(-EINVAL, "the structure's size is too small");
	if (given->flags & ~(BLOOMSET_REBASE_DELETIONS | BLOOMSET_REBASE_RESTORE))
		return bs_fail_plain(-EINVAL, "unknown flags");
	rebase.deletions = given->flags & BLOOMSET_REBASE_DELETIONS;
	rebase.pour.restores = given->flags & BLOOMSET_REBASE_RESTORE;
	rebase.local = given->local->core;
	rebase.base = given->base->core;
	rebase.common = given->common->core;
	err = bs_rebase_delta(&delta, &rebase);
	given->has_strays = rebase.has_strays;
	given->has_widened = rebase.pour.has_widened;
	if (err == -EOVERFLOW)
		return bs_fail(err, "it has a filter with the error rate %.2g, which was made for %.2g",
			       rebase.pour.measured * 0x1p-64, rebase.pour.promised * 0x1p-64);
	if (err)
		return bs_fail_plain(err, bs_explain(err, rebase.pour.why));
	return wrap(handle, delta);
}

int bloomset_contents_combine(struct bloomset_contents **handle,
			      const struct bloomset_contents *keys,
			      const struct bloomset_contents *revocations,
			      const struct bloomset_contents *filters, uint64_t stream)
{
	const struct bs_parts parts = {
		.keys = keys->core,
		.revocations = revocations->core,
		.filters = filters ? filters->core : NULL,
	};
	struct bs_contents *combined;
	const char *why = NULL;
	int err;

	err = bs_common_of_parts(&combined, &parts, stream, &why);
	if (err)
		return bs_fail_plain(err, bs_explain(err, why));
	return wrap(handle, combined);
}

int bloomset_contents_advance(struct bloomset_contents **handle,
			      const struct bloomset_advance *given)
{
	const u32 known = BLOOMSET_NOTE_JOIN | BLOOMSET_NOTE_SEAL | BLOOMSET_NOTE_SENT |
			  BLOOMSET_NOTE_REPLACE;
	struct bloomset_advance step;
	struct bs_advance advance;
	struct bs_contents *delta;
	const char *why = NULL;
	int err;

	err = bs_copy_opts(&step, sizeof(step), given);
	if (err)
		return err;
	if (step.steps & ~known || !step.time || !step.stamp.stream)
		return bs_fail_plain(-EINVAL, "a step needs a stream and a time, and has known flags");
	advance = (struct bs_advance){
		.base = step.base->core,
		.tables = step.tables->core,
		.filters = step.filters->core,
		.whole = step.steps & BLOOMSET_NOTE_REPLACE,
	};
	err = bs_advance_delta(&delta, &advance, &why);
	if (err)
		return bs_fail_plain(err, bs_explain(err, why));
	delta->exchange.follows = step.follows;
	delta->exchange.stamp = step.stamp;
	delta->exchange.time = step.time;
	delta->exchange.steps = step.steps;
	return wrap(handle, delta);
}
