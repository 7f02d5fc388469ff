// SPDX-License-Identifier: GPL-2.0
/*
 * Reading the chunks that say what the stores of an image are: SET, SOURCE, LINEAGE and
 * STAMP. The main store comes first, then older generations by age, then the side stores in
 * their order. In a delta, each may be followed by the store of what is removed from it.
 */
#include "kernel/core/set/origins.h"
#include "kernel/core/types/types.h"
#include "lineage.h"
#include "read.h"

static int misfit(struct bs_reader *reader)
{
	return bs_damaged(reader, "the image has a part that does not fit its set");
}

static bool is_like(const struct bs_params *a, const struct bs_params *b)
{
	return a->type == b->type && a->key == b->key && a->expire == b->expire;
}

/* Whether a period of a set with @params can end at @closes. */
static bool can_close_at(const struct bs_params *params, u64 closes)
{
	if (!params->expire)
		return !closes;
	return closes < BIT_ULL(48) && bs_period_end(params, closes - 1) == (s64)closes;
}

static int start_main(struct bs_reader *reader, const struct bloomset_image_set *in,
		      const struct bs_params *params)
{
	int err;

	if ((in->delta && !params->ops->has_deltas) ||
	    !can_close_at(params, le64_to_cpu(in->closes)))
		return misfit(reader);
	err = bs_contents_new(&reader->root, params);
	if (err)
		return err;
	reader->root->generations.closes = le64_to_cpu(in->closes);
	reader->root->exchange.is_delta = in->delta;
	reader->root->joined = le32_to_cpu(in->joined);
	reader->owner = &reader->root->present;
	reader->store = reader->owner;
	return 0;
}

static int start_older(struct bs_reader *reader, u8 age, const struct bs_params *params)
{
	struct bs_generations *generations = &reader->root->generations;
	int err;

	if (!params->expire || !is_like(params, bs_params_of(reader->root)) || reader->side_part)
		return misfit(reader);
	if (age <= generations->oldest || bs_too_old(params, age))
		return misfit(reader);
	err = bs_generations_add(generations, age, params);
	if (err)
		return err;
	reader->owner = generations->by_age[age];
	reader->store = reader->owner;
	return 0;
}

static int start_removed(struct bs_reader *reader, const struct bs_params *params)
{
	struct bs_store *owner = reader->owner;
	int err;

	if (!reader->root->exchange.is_delta || !is_like(params, &owner->params) || owner->removed)
		return misfit(reader);
	err = bs_store_new(&owner->removed, params);
	if (err)
		return err;
	reader->store = owner->removed;
	return 0;
}

static bool can_have_side(const struct bs_reader *reader, enum bs_side side)
{
	const struct bs_contents *root = reader->root;

	if (side == BS_SIDE_REVOKED)
		return true;
	if (reader->version < 2)
		return false;
	if (side == BS_SIDE_BY_HAND)
		return !root->exchange.is_delta && root->revocations.origins & BS_LOADED;
	return bs_params_of(root)->key == BLOOMSET_KEY_DOMAIN;
}

static int start_side(struct bs_reader *reader, const struct bloomset_image_set *in,
		      const struct bs_params *params)
{
	const struct bs_params *of_set = bs_params_of(reader->root);
	struct bs_revocations *revocations = &reader->root->revocations;
	int side = 0, err;

	while (side < BS_SIDES && bs_part_of_side(side) != in->part)
		side++;
	if (side == BS_SIDES || in->part <= reader->side_part || !can_have_side(reader, side))
		return misfit(reader);
	if (params->key != of_set->key || params->ops != bs_side_type(of_set, side) ||
	    params->bits || params->expire)
		return misfit(reader);

	err = bs_store_new(&revocations->sides[side], params);
	if (err)
		return err;
	if (side == BS_SIDE_REVOKED)
		revocations->origins = in->flags & BS_ORIGINS;
	reader->side_part = in->part;
	reader->owner = revocations->sides[side];
	reader->store = reader->owner;
	return 0;
}

/* Makes the store that @in announces, if it fits those before it. */
static int start_store(struct bs_reader *reader, const struct bloomset_image_set *in,
		       const struct bs_params *params)
{
	bool is_main = in->part == BLOOMSET_PART_MAIN, is_older = in->part == BLOOMSET_PART_OLDER;
	bool is_first = !reader->root, has_age = in->age;

	if (in->delta > 1 || has_age != is_older || is_first != is_main)
		return misfit(reader);
	if (is_main)
		return start_main(reader, in, params);

	if (in->delta != reader->root->exchange.is_delta)
		return misfit(reader);
	if (is_older)
		return start_older(reader, in->age, params);
	if (in->part == BLOOMSET_PART_REMOVED)
		return start_removed(reader, params);
	return start_side(reader, in, params);
}

/* Takes a SET chunk, which starts a store. */
int bs_read_set(struct bs_reader *reader, const struct bloomset_image_set *in)
{
	struct bs_params params = {
		.type = in->type,
		.key = in->key,
		.revocation = in->revocation,
		.hashes = in->hashes,
		.capacity_given = in->flags & BLOOMSET_SET_CAPACITY_GIVEN,
		.keeps_entries = in->flags & BLOOMSET_SET_EXACT,
		.rule_counters = in->flags & BLOOMSET_SET_RULE_COUNTERS,
		.kind_open = in->flags & BLOOMSET_SET_KIND_OPEN,
		.sparse = in->flags & BLOOMSET_SET_SPARSE,
		.query_size = le32_to_cpu(in->query_size),
		.cells = in->cells,
		.expire = le32_to_cpu(in->expire),
		.error = le64_to_cpu(in->target_error),
		.capacity = le64_to_cpu(in->capacity),
		.bits = le64_to_cpu(in->bits),
	};
	const char *why;
	int err;

	/* An image names its type and key kind, and does not leave them to the defaults. */
	memcpy(params.seed, in->seed, sizeof(params.seed));
	if (!in->type || bs_params_settle(&params, &why) || params.key != in->key)
		return bs_damaged(reader, "the image has impossible parameters");

	err = start_store(reader, in, &params);
	if (err)
		return err;
	reader->store->error = le64_to_cpu(in->error);
	return 0;
}

/* Takes a SOURCE chunk, which names the next source of an offset set. */
int bs_read_source(struct bs_reader *reader, const char *name)
{
	int number = -EINVAL;
	const char *why;

	if (reader->store->params.ops->has_sources)
		number = bs_store_add_source(reader->store, name, &why);
	if (number == -ENOMEM)
		return -ENOMEM;
	if (number < 0)
		return bs_damaged(reader, "the image has an impossible source");
	return 0;
}

/* Whether the bases and states of @contents' lineage fill it, and each sample fits its base. */
static bool is_whole_lineage(const struct bs_contents *contents)
{
	const struct bs_lineage *lineage = contents->lineage;
	u64 i, bases = bs_nr_bases(lineage), start = bs_lineage_size(bases, 0);

	if (start > lineage->size || (lineage->size - (u32)start) % BS_STATE_SIZE)
		return false;
	if (bases && !contents->exchange.is_delta)
		return false;
	for (i = 0; i < bases; i++)
		if (bs_bases(lineage)[i].sample_size > BLOOMSET_SAMPLE_SIZE)
			return false;
	return true;
}

/* Takes a LINEAGE chunk. Those who use the numbers in it check them against the layers. */
int bs_read_lineage(struct bs_reader *reader, const void *in, size_t size)
{
	struct bs_lineage *lineage;
	int err;

	if (size < bs_lineage_size(0, 0) || !bs_type_of(reader->root)->has_deltas)
		return bs_damaged(reader, "the image has an impossible lineage");
	err = bs_lineage_new(&lineage, size);
	if (err)
		return err;
	memcpy(lineage->chunk, in, size);
	bs_contents_set_lineage(reader->root, lineage);
	if (!is_whole_lineage(reader->root))
		return bs_damaged(reader, "the image has an impossible lineage");
	return 0;
}

/* Takes the note of a stamp. One that a program without notes has left behind is passed over. */
static void take_note(struct bs_reader *reader, const struct bloomset_stamp_note *note)
{
	struct bs_exchange *exchange = &reader->root->exchange;
	u64 flags = le64_to_cpu(note->flags);

	if (!note->time || note->check != (exchange->stamp.stream ^ exchange->stamp.sequence))
		return;
	exchange->time = le64_to_cpu(note->time);
	if (exchange->is_delta)
		exchange->steps = flags;
	else
		reader->was_repaired = flags & BLOOMSET_NOTE_REPAIRED;
}

/*
 * Takes a STAMP chunk of so many @parts. The first is the stamp itself. In a delta, the stamp that
 * it follows comes next. Any further part is the note.
 */
int bs_read_stamps(struct bs_reader *reader, const struct bloomset_stamp *in, size_t parts)
{
	struct bs_exchange *exchange = &reader->root->exchange;
	size_t stamps = exchange->is_delta ? 2 : 1;

	if (!in[0].stream || !bs_type_of(reader->root)->has_deltas)
		return bs_damaged(reader, "the image has an impossible stamp");
	exchange->stamp = in[0];
	if (exchange->is_delta)
		exchange->follows = in[1];
	if (parts > stamps)
		take_note(reader, (const void *)(in + stamps));
	return 0;
}
