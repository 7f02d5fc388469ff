// SPDX-License-Identifier: GPL-2.0
/* Adding one source to a merge, whatever it is; see source.h. */
#include "delta.h"
#include "kernel/core/set/outbox.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/types/offset.h"
#include "lineage.h"
#include "rebase.h"
#include "replica.h"
#include "source.h"

/* Refuses a @source that cannot go into @dest, which is NULL if there is no such set yet. */
static int check_source(const struct bs_contents *dest, const struct bs_contents *source,
			const char **why)
{
	const struct bs_contents *first = dest ? dest : source;

	if (first->exchange.is_delta)
		return bs_refuse(why, -EINVAL, BS_IS_A_DELTA);
	if (bs_type_of(first) != bs_type_of(source))
		return bs_refuse(why, -EINVAL, "the sets are of different types");
	if (bs_params_of(first)->key != bs_params_of(source)->key)
		return bs_refuse(why, -EINVAL, "the sets hold different kinds of keys");
	return 0;
}

static bool is_stamped_delta(const struct bs_contents *source)
{
	return source->exchange.is_delta && bs_contents_is_replica(source);
}

/* Makes the draft that @source is to be merged into. */
static int start_draft(struct bs_merge *merge, struct bs_contents **draft,
		       const struct bs_contents *source)
{
	if (!merge->result)
		return bs_contents_new(draft, bs_params_of(source));
	if (is_stamped_delta(source))
		return bs_replica_draft(merge, draft, merge->result, source);
	return bs_contents_draft(draft, merge->result);
}

static int merge_by_rules(struct bs_merge *merge, struct bs_contents *draft,
			  const struct bs_contents *source)
{
	int err;

	merge->source = source;
	if (is_stamped_delta(source))
		return bs_replica_advance(merge, draft, source);
	/* The other copies would not know that this one has had it, and could take it again. */
	if (bs_contents_is_replica(draft) && source->exchange.is_delta && source->lineage)
		return bs_refuse(&merge->why, -EINVAL,
				 "a shared set takes deltas only from its stream; merge a whole set, or add the keys");
	if (bs_contents_is_replica(draft))
		return bs_replica_merge(merge, draft, source);

	err = bs_lineage_admit(draft, source, &merge->why);
	if (err)
		return err;
	merge->rules = source->exchange.is_delta ? &bs_delta_rules : &bs_union_rules;
	return bs_merge_contents(merge, draft, source);
}

static int add_source(struct bs_merge *merge, const struct bs_contents *source)
{
	struct bs_contents *before = merge->result, *draft;
	int err;

	err = check_source(before, source, &merge->why);
	if (err)
		return err;
	err = start_draft(merge, &draft, source);
	if (err)
		return err;

	err = merge_by_rules(merge, draft, source);
	err = bs_draft_finish(&merge->result, draft, err, &merge->why);
	if (!err)
		bs_contents_put(before);
	return err;
}

/* Adds @source, as the source @name of an offset set unless that is NULL. */
static int add_named(struct bs_merge *merge, const struct bs_contents *source, const char *name)
{
	struct bs_contents *offset;
	int err;

	if (!name || bs_type_of(source)->has_sources)
		return add_source(merge, source);
	err = bs_offset_from(&offset, source, name, &merge->why);
	if (err)
		return err;
	err = add_source(merge, offset);
	bs_contents_put(offset);
	return err;
}

/**
 * bs_merge_add() - add one source to a merge
 * @merge: its result is replaced by the union, or stays as it was if that fails
 * @source: a set or a delta. Keys that it gains meanwhile may or may not be taken.
 * @name: makes @source one source of an offset set, unless it is such a set itself;
 *	NULL for an ordinary merge
 *
 * Nothing may be written to the destination meanwhile; set/handover.h tells what to do if
 * packets add to it.
 *
 * Return: 0, or a negative errno with the reason in @merge. -EALREADY says that the set has had
 * the delta @source before; the merge can go on without it.
 */
int bs_merge_add(struct bs_merge *merge, const struct bs_contents *source, const char *name)
{
	struct bs_contents *poured;
	int err;

	if (!bs_outbox_has_layers(source))
		return add_named(merge, source, name);
	err = bs_contents_pour(&poured, source, &merge->why);
	if (err)
		return err;
	err = add_named(merge, poured, name);
	bs_contents_put(poured);
	return err;
}
