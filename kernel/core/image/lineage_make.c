// SPDX-License-Identifier: GPL-2.0
/* Describing the layers of a set, and giving a delta its lineage. See lineage.h. */
#include "evidence.h"
#include "image.h"
#include "lineage.h"

/* Deltas leave out the last place, which is the note of set/origins.h. */
#define TRACED_PLACES (BS_GENERATIONS + BS_SIDE_BY_HAND)

/* Says in @base that it is in the store at @place of @contents. */
static void locate(struct bloomset_image_base *base, const struct bs_contents *contents, u32 place)
{
	base->part = place < BS_GENERATIONS ? 0 : bs_part_of_side(place - BS_GENERATIONS);
	base->closes = 0;
	if (place < BS_GENERATIONS && bs_params_of(contents)->expire)
		base->closes = cpu_to_le64(bs_generation_closes(&contents->generations, place));
}

/* Whether @base is in the store at @place of @contents. */
static bool is_at(const struct bloomset_image_base *base, const struct bs_contents *contents,
		  u32 place)
{
	struct bloomset_image_base there;

	locate(&there, contents, place);
	return base->part == there.part && base->closes == there.closes;
}

/* The number, plus 1, of the patch in @store for the old layer number @index; or 0. */
static u8 patch_for(const struct bs_store *store, u32 index)
{
	u32 i;

	for (i = 0; store && i < store->nr_layers; i++)
		if (store->layers[i]->base && store->layers[i]->comes_from == index + 1)
			return i + 1;
	return 0;
}

/* Says in @base, which describes layer number @index of its store, where @delta has its patches. */
static void link_patches(struct bloomset_image_base *base, u32 index,
			 const struct bs_contents *delta)
{
	const struct bs_store *store;
	u32 place;

	bs_for_each_store(store, place, delta) {
		if (!is_at(base, delta, place))
			continue;
		base->risen = patch_for(store, index);
		base->fallen = patch_for(store->removed, index);
	}
}

static u32 count_layers(const struct bs_contents *contents)
{
	const struct bs_store *store;
	u32 place, count = 0;

	bs_for_each_store(store, place, contents)
		count += store->nr_layers + BS_FAMILIES;
	return count;
}

static int survey_store(struct bs_survey *survey, const struct bs_contents *contents, u32 place,
			const struct bs_contents *delta)
{
	const struct bs_store *store = bs_store_at(contents, place);
	const struct bs_layer *layer;
	u32 i;

	for (i = 0; store && (layer = bs_store_layer(store, i)); i++) {
		struct bloomset_image_base *base = &survey->layers[survey->count];

		if (bs_yield())
			return -EINTR;
		if (!bs_evidence_of(base, layer, store->params.key))
			continue;
		survey->count++;
		locate(base, contents, place);
		if (delta)
			link_patches(base, i, delta);
		if (!base->closes)
			survey->whole = cpu_to_le64(le64_to_cpu(survey->whole) +
						    le64_to_cpu(bs_name_of(base)));
	}
	return 0;
}

/*
 * Makes a @survey of @contents, which the caller frees with kvfree(). @delta is one that has just
 * been made from them, or NULL. Reads all layers, and may sleep.
 */
int bs_survey_make(struct bs_survey **surveyp, const struct bs_contents *contents,
		   const struct bs_contents *delta)
{
	struct bs_survey *survey;
	int err = 0;
	u32 place;

	survey = kvzalloc(sizeof(*survey) + count_layers(contents) * sizeof(*survey->layers),
			  BS_GFP);
	if (!survey)
		return -ENOMEM;
	for (place = 0; !err && place < TRACED_PLACES; place++)
		err = survey_store(survey, contents, place, delta);
	if (err) {
		kvfree(survey);
		return err;
	}
	*surveyp = survey;
	return 0;
}

/* Whether one of the bases that count as changed is @layer. That one then counts so no longer. */
static bool take_unchanged(struct bs_lineage *lineage, const struct bloomset_image_base *layer)
{
	struct bloomset_image_base *base;

	bs_for_each_base(base, lineage) {
		if (base->flags & BLOOMSET_BASE_CHANGED && !base->risen && !base->fallen &&
		    base->closes == layer->closes && bs_name_of(base) == bs_name_of(layer)) {
			base->flags &= ~BLOOMSET_BASE_CHANGED;
			return true;
		}
	}
	return false;
}

/* Fills in @lineage, which has room for all layers of the surveys, and cuts it to size. */
static void describe_change(struct bs_lineage *lineage, const struct bs_survey *fresh,
			    const struct bs_survey *old)
{
	struct bloomset_image_lineage *head = bs_head(lineage);
	u64 serial = 0;
	u32 i, made = 0;

	head->before = old->whole;
	head->after = fresh->whole;
	head->bases = cpu_to_le32(old->count);
	for (i = 0; i < old->count; i++) {
		bs_bases(lineage)[i] = old->layers[i];
		bs_bases(lineage)[i].flags |= BLOOMSET_BASE_CHANGED;
		serial = bs_digest_step(serial, le64_to_cpu(bs_name_of(&old->layers[i])));
	}
	for (i = 0; i < fresh->count; i++) {
		const struct bloomset_image_base *layer = &fresh->layers[i];

		serial = bs_digest_step(serial, ~le64_to_cpu(bs_name_of(layer)));
		if (take_unchanged(lineage, layer))
			continue;
		bs_states(lineage)[made++] = (struct bloomset_image_state){
			.name = bs_name_of(layer),
			.signature = layer->signature,
		};
	}
	head->serial = cpu_to_le64(serial);
	lineage->size = bs_lineage_size(old->count, made);
}

/* Even the lineage of a set that has all the layers that it can have fits a chunk. */
_Static_assert(TRACED_PLACES * (BLOOMSET_MAX_LAYERS + BS_FAMILIES) *
	       (sizeof(struct bloomset_image_base) + BS_STATE_SIZE) +
	       sizeof(struct bloomset_image_lineage) <= BLOOMSET_CHUNK_MAX, "a lineage is too large");

/*
 * Gives the draft @delta, which has just been made from @fresh and @old, its lineage. Until
 * bs_lineage_name() is called, its serial number follows from those two. May sleep.
 */
int bs_lineage_make(struct bs_contents *delta, const struct bs_contents *fresh,
		    const struct bs_contents *old)
{
	struct bs_survey *before = NULL, *after = NULL;
	struct bs_lineage *lineage;
	int err;

	err = bs_survey_make(&before, old, delta);
	if (!err)
		err = bs_survey_make(&after, fresh, NULL);
	if (!err)
		err = bs_lineage_new(&lineage, bs_lineage_size(before->count, after->count));
	if (!err) {
		describe_change(lineage, after, before);
		if (old->lineage)
			bs_head(lineage)->latest = bs_head(old->lineage)->latest;
		bs_contents_set_lineage(delta, lineage);
	}
	kvfree(before);
	kvfree(after);
	return err;
}

/* Makes a @delta that nobody else has yet differ from all others of the same change. */
void bs_lineage_name(struct bs_contents *delta, u64 random)
{
	bs_head(delta->lineage)->serial ^= cpu_to_le64(random);
}

/*
 * The base of a patch in @store, which is one of @delta; NULL if it names none. The patch has the
 * number @risen in the store, or @fallen in what that removes. Both count from 1, and one is 0.
 */
const struct bloomset_image_base *bs_lineage_base_of(const struct bs_contents *delta,
						     const struct bs_store *store, u32 risen,
						     u32 fallen)
{
	const struct bloomset_image_base *base;
	u32 place = 0;

	while (place < BS_PLACES && bs_store_at(delta, place) != store)
		place++;
	if (!delta->lineage || place == BS_PLACES)
		return NULL;
	bs_for_each_base(base, delta->lineage)
		if (is_at(base, delta, place) &&
		    (risen ? base->risen == risen : base->fallen == fallen))
			return base;
	return NULL;
}
