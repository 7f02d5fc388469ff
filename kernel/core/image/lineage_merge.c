// SPDX-License-Identifier: GPL-2.0
/* Deciding whether a set may take a delta, and noting what it takes. lineage.h has an example. */
#include "delta.h"
#include "evidence.h"
#include "image.h"
#include "kernel/core/set/age.h"
#include "lineage.h"

#define LACKS_BASE "the set lacks some of what the delta was made from; merge the deltas before it"

/**
 * struct admission - a delta that is being held against a set
 * @draft: the set, aged, with an open record
 * @known: the record that it has had before; NULL if it had none
 * @delta: the delta
 * @branched: the delta's old set has had the same last delta, so it may be a copy of this set
 *	with adds that no record names
 * @closed: @known names each base that the set can have
 * @has_other_keys: the set may have keys that the delta's old set had not
 * @why: the reason for a refusal
 */
struct admission {
	struct bs_contents *draft;
	const struct bs_lineage *known;
	const struct bs_contents *delta;
	bool branched;
	bool closed;
	bool has_other_keys;
	const char **why;
};

static int lacks_base(const struct admission *admission)
{
	if (bs_type_of(admission->draft)->counts)
		return bs_refuse(admission->why, -ESTALE,
				 LACKS_BASE " first, or make the set anew from whole sets");
	return bs_refuse(admission->why, -ESTALE, LACKS_BASE " first, or the whole set");
}

static bool is_base(const struct bs_lineage *lineage, const struct bloomset_image_base *layer)
{
	const struct bloomset_image_base *base;

	bs_for_each_base(base, lineage)
		if (bs_name_of(base) == bs_name_of(layer))
			return true;
	return false;
}

/* For a set's first delta. The record starts closed if the set has nothing but the delta's base. */
static int start_record(struct admission *admission)
{
	struct bs_survey *own;
	bool closed = true;
	int err;
	u32 i;

	err = bs_survey_make(&own, admission->draft, NULL);
	if (err)
		return err;
	admission->has_other_keys = false;
	for (i = 0; i < own->count; i++) {
		if (is_base(admission->delta->lineage, &own->layers[i]))
			continue;
		closed = false;
		admission->has_other_keys |= !own->layers[i].part;
	}
	kvfree(own);
	if (closed)
		bs_head(admission->draft->lineage)->flags = cpu_to_le32(BLOOMSET_LINEAGE_CLOSED);
	return 0;
}

/* No base tells of a layer that a missing delta has removed, but the name of the whole set does. */
static int check_whole(const struct admission *admission)
{
	__le64 before = bs_head(admission->delta->lineage)->before, whole;
	struct bs_survey *own;
	int err;

	if (!admission->closed || !before || bs_record_find(admission->known, before))
		return 0;
	err = bs_survey_make(&own, admission->draft, NULL);
	if (err)
		return err;
	whole = own->whole;
	kvfree(own);
	return whole == before ? 0 : lacks_base(admission);
}

/*
 * Gives the @store of the set in which @base has to be; NULL if it has none. Returns 1, or 0 if
 * the set need not have @base since such keys have expired, or an error.
 */
static int find_store(const struct admission *admission, const struct bloomset_image_base *base,
		      struct bs_store **store)
{
	struct bs_contents *draft = admission->draft;
	s64 closes = le64_to_cpu(base->closes) & S64_MAX;
	int side, err;

	*store = NULL;
	for (side = 0; side < BS_SIDES; side++)
		if (bs_part_of_side(side) == base->part)
			*store = draft->revocations.sides[side];
	if (base->part)
		return 1;

	/* Keys of a set that does not expire were new here once, and may be gone by now. */
	if (!closes && bs_params_of(draft)->expire && !base->risen && !base->fallen)
		return 0;
	err = bs_generations_find(&draft->generations, closes ?: S64_MAX, store);
	if (err)
		return err;
	return !!*store;
}

/* Whether the deltas of other series can have taken out of a table what it lacks of @base. */
static bool may_have_lost(const struct admission *admission, const struct bloomset_image_base *base,
			  const struct bs_likeness *likeness)
{
	const struct bloomset_image_lineage *head = bs_head(admission->draft->lineage);
	u64 lost = min(le64_to_cpu(head->lost), BLOOMSET_MAX_CAPACITY);
	u64 keys = le64_to_cpu(base->weight[0]) ?: 1;

	if (base->flags & (BLOOMSET_BASE_ONLY_GAINS | BLOOMSET_BASE_COUNTS))
		return false;
	if (bs_class_is_range(base->key_class))
		return le32_to_cpu(head->flags) & BLOOMSET_LINEAGE_LOST_RANGES;
	if (likeness->missing > lost || likeness->weight + lost <= keys)
		return false;
	/* Twice the share of the sample that such a loss explains, and a few more for chance. */
	return likeness->missing <= 2 * div64_u64(likeness->sampled * lost, keys) + 3;
}

/*
 * Looks for @base among the layers of @store, which may be NULL. Returns how many times over
 * they seem to have it, and sets @same if one of them is that very layer.
 */
static u32 count_copies(const struct admission *admission, const struct bs_store *store,
			const struct bloomset_image_base *base, bool *same)
{
	const struct bs_layer *layer;
	struct bs_likeness likeness;
	u32 i, copies = 0;

	for (i = 0; store && (layer = bs_store_layer(store, i)); i++) {
		if (bs_evidence_shape(layer) != le64_to_cpu(base->shape))
			continue;
		likeness = bs_evidence_compare(base, layer, store->params.key);
		*same |= likeness.same;
		if (likeness.same || (likeness.heavier && !likeness.missing))
			copies += min(likeness.copies, 0xffffU);
		else if (may_have_lost(admission, base, &likeness))
			copies++;
	}
	return copies;
}

/*
 * Returns how many times over the set has @base, which is in no record, or else refuses. An add
 * takes its key out of the revocations, so those prove nothing in a set that has other keys.
 */
static int check_unknown(const struct admission *admission, const struct bs_store *store,
			 const struct bloomset_image_base *base)
{
	bool same = false;
	u32 copies = count_copies(admission, store, base, &same);

	if (same)
		return copies;
	if (admission->closed)
		return lacks_base(admission);
	if (!admission->branched && bs_record_has_relative(admission->known, base->signature))
		return lacks_base(admission);
	if (base->part && admission->has_other_keys && !(base->flags & BLOOMSET_BASE_ONLY_GAINS))
		return 1;
	if (!copies)
		return lacks_base(admission);
	return copies;
}

/* Refuses the delta unless the set still has @base, whose @state is known, and may leave it. */
static int check_known(const struct admission *admission, const struct bs_store *store,
		       const struct bloomset_image_base *base,
		       const struct bloomset_image_state *state)
{
	bool fell = base->fallen && le16_to_cpu(state->flags) & BLOOMSET_STATE_FELL;
	bool leans = base->risen && base->flags & BLOOMSET_BASE_CONSERVATIVE;
	bool only_gains = base->flags & BLOOMSET_BASE_ONLY_GAINS;
	bool same = false;
	u32 copies;

	if (!only_gains && (state->copies || !fell))
		return 0;
	/* A filter may have gone to another generation, and a patch is of no use without it. */
	copies = count_copies(admission, store, base, &same);
	if (only_gains && !copies)
		return lacks_base(admission);
	if (state->copies || same || !(fell || leans))
		return 0;
	return bs_refuse(admission->why, -EINVAL, fell ? BS_DELETES_TWICE : BS_NOT_ITS_BASE);
}

/* Refuses the delta unless the set has @base, and notes what the delta does to that. */
static int admit_base(const struct admission *admission, const struct bloomset_image_base *base)
{
	struct bs_lineage *record = admission->draft->lineage;
	struct bloomset_image_state *state = bs_record_find(admission->known, bs_name_of(base));
	struct bs_store *store;
	int needed, copies;

	needed = find_store(admission, base, &store);
	if (needed <= 0)
		return needed;
	if (state)
		copies = check_known(admission, store, base, state);
	else
		copies = check_unknown(admission, store, base);
	if (copies < 0)
		return copies;

	state = bs_record_touch(record, bs_name_of(base), base->signature);
	bs_record_add_copies(state, copies - !!(base->flags & BLOOMSET_BASE_CHANGED));
	if (base->fallen)
		state->flags |= cpu_to_le16(BLOOMSET_STATE_FELL);
	return bs_yield();
}

/* Notes in @head what @delta takes out of tables and ranges. */
static void note_losses(struct bloomset_image_lineage *head, const struct bs_contents *delta)
{
	const struct bs_layer *layer;
	const struct bs_store *store;
	u32 i, place;

	bs_for_each_store(store, place, delta) {
		for (i = 0; store->removed && (layer = bs_store_layer(store->removed, i)); i++) {
			if (bs_class_is_range(layer->class))
				head->flags |= cpu_to_le32(BLOOMSET_LINEAGE_LOST_RANGES);
			else if (!bs_layer_is_filter(layer))
				head->lost = cpu_to_le64(le64_to_cpu(head->lost) +
							 bs_layer_entries(layer));
		}
	}
}

static void note_results(struct bs_lineage *record, const struct bs_contents *delta)
{
	const struct bloomset_image_lineage *head = bs_head(delta->lineage);
	const struct bloomset_image_state *made;

	bs_for_each_state(made, delta->lineage)
		bs_record_add_copies(bs_record_touch(record, made->name, made->signature), 1);
	if (head->before)
		bs_record_add_copies(bs_record_touch(record, head->before, 0), -1);
	if (head->after)
		bs_record_add_copies(bs_record_touch(record, head->after, 0), 1);
	bs_record_touch(record, head->serial, 0);
	bs_head(record)->latest = head->serial;
	note_losses(bs_head(record), delta);
}

static int admit_bases(struct admission *admission)
{
	const struct bloomset_image_base *base;
	int err;

	err = admission->known ? check_whole(admission) : start_record(admission);
	if (err)
		return err;
	bs_for_each_base(base, admission->delta->lineage) {
		err = admit_base(admission, base);
		if (err)
			return err;
	}
	return 0;
}

static int admit_delta(struct bs_contents *draft, const struct bs_lineage *known,
		       const struct bs_contents *delta, const char **why)
{
	struct admission admission = {
		.draft = draft,
		.known = known,
		.delta = delta,
		.branched = known && bs_head(known)->latest == bs_head(delta->lineage)->latest,
		.has_other_keys = true,
		.why = why,
	};
	int err;

	if (bs_record_find(known, bs_head(delta->lineage)->serial))
		return bs_refuse(why, -EALREADY, "the set has had this delta already");
	if (known && !admission.branched)
		admission.closed = le32_to_cpu(bs_head(known)->flags) & BLOOMSET_LINEAGE_CLOSED;
	err = bs_draft_age(draft);
	if (err)
		return err;
	/* The further three are the names of the delta, and of its two whole sets. */
	err = bs_record_open(draft, bs_nr_bases(delta->lineage) + bs_nr_states(delta->lineage) + 3);
	if (err)
		return err;
	err = admit_bases(&admission);
	if (err)
		return err;
	note_results(draft->lineage, delta);
	bs_record_close(draft->lineage);
	return 0;
}

/*
 * Notes a whole set, or a delta without a lineage, in the record of @draft. Either may bring the
 * base of a later delta in some form that has no name, so the record is closed no longer.
 */
static int note_stranger(struct bs_contents *draft, const struct bs_contents *source)
{
	struct bs_survey *survey = NULL;
	int err;
	u32 i;

	if (!source->exchange.is_delta) {
		err = bs_survey_make(&survey, source, NULL);
		if (err)
			return err;
	}
	err = bs_record_open(draft, survey ? survey->count : 0);
	for (i = 0; !err && survey && i < survey->count; i++) {
		const struct bloomset_image_base *layer = &survey->layers[i];

		bs_record_add_copies(bs_record_touch(draft->lineage, bs_name_of(layer),
						     layer->signature), 1);
	}
	kvfree(survey);
	if (err)
		return err;
	bs_head(draft->lineage)->flags &= ~cpu_to_le32(BLOOMSET_LINEAGE_CLOSED);
	note_losses(bs_head(draft->lineage), source);
	bs_record_close(draft->lineage);
	return 0;
}

/**
 * bs_lineage_admit() - decide whether a source may be merged, and note that it is
 * @draft: a new draft of a set that is no replica. The contents that it was made from have to
 *	stay meanwhile, since their record is read.
 * @source: the set or delta that is about to be merged into @draft
 * @why: gets the reason for a refusal
 *
 * A set gets a record only from a delta that has a lineage.
 *
 * Return: 0; -EALREADY if the set has had the delta; -ESTALE if it lacks the delta's base;
 * -EINVAL if counts could become too low; or another negative errno.
 */
int bs_lineage_admit(struct bs_contents *draft, const struct bs_contents *source, const char **why)
{
	if (source->exchange.is_delta && source->lineage)
		return admit_delta(draft, draft->lineage, source, why);
	return draft->lineage ? note_stranger(draft, source) : 0;
}
