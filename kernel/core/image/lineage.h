/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lineage: how a merge knows that a set has the base of a delta, and has not had the delta yet.
 *
 * A state of a layer is named by a digest of its contents. Layers are named one by one, so a set
 * keeps the names of its younger keys when older ones expire. A delta describes each layer of its
 * old set, its bases, and names the layers that it makes. Its own name is a random serial number:
 * two servers may well make the same change to the same state, and so may one server twice.
 *
 * A set that has had such a delta keeps a record of those names. For example:
 *
 *   delta   base   makes   record afterwards
 *   d1      S      T       S T d1
 *   d1      S      T       the same; a repeat changes nothing
 *   d3      U      V       the same; U is missing, so d3 is refused
 *   d2      T      U       S d1 T U d2
 *
 * A set may have a base that is in no record, since it can be a copy with keys of its own, or the
 * union of several sets. Then the evidence of evidence.h decides. A sample does not show that one
 * key is missing, so a base is refused too if it has the signature of a state that the set has: it
 * is then a later state of the same series. None of this guessing is needed while the record is
 * closed, which means that it names all that the set has had from elsewhere.
 *
 * The set's own adds make states that have no name. A delta may be made from a copy of such a
 * state, so evidence alone decides if its old set has had the same last delta as this one.
 */
#ifndef BS_LINEAGE_H
#define BS_LINEAGE_H

#include "kernel/core/set/contents.h"

#define BS_STATE_SIZE	sizeof(struct bloomset_image_state)

/* The size of a lineage with so many @bases and @states. */
static inline u64 bs_lineage_size(u64 bases, u64 states)
{
	return sizeof(struct bloomset_image_lineage) + bases * sizeof(struct bloomset_image_base) +
	       states * BS_STATE_SIZE;
}

/* The start of @lineage. */
static inline struct bloomset_image_lineage *bs_head(const struct bs_lineage *lineage)
{
	return (void *)lineage->chunk;
}

static inline u32 bs_nr_bases(const struct bs_lineage *lineage)
{
	return le32_to_cpu(bs_head(lineage)->bases);
}

static inline struct bloomset_image_base *bs_bases(const struct bs_lineage *lineage)
{
	return (void *)((u8 *)lineage->chunk + bs_lineage_size(0, 0));
}

static inline u32 bs_nr_states(const struct bs_lineage *lineage)
{
	return (u32)(lineage->size - bs_lineage_size(bs_nr_bases(lineage), 0)) / BS_STATE_SIZE;
}

static inline struct bloomset_image_state *bs_states(const struct bs_lineage *lineage)
{
	return (void *)(bs_bases(lineage) + bs_nr_bases(lineage));
}

/* Points @base at each base of @lineage in turn. */
#define bs_for_each_base(base, lineage) \
	for (base = bs_bases(lineage); base < bs_bases(lineage) + bs_nr_bases(lineage); base++)

/* Points @state at each state of @lineage in turn. */
#define bs_for_each_state(state, lineage) \
	for (state = bs_states(lineage); state < bs_states(lineage) + bs_nr_states(lineage); \
	     state++)

/* The name of the state that @base describes. It stays the same when the layer ages. */
static inline __le64 bs_name_of(const struct bloomset_image_base *base)
{
	u64 shape = le64_to_cpu(base->shape) + base->part * BS_GOLDEN;

	return cpu_to_le64(bs_mix(bs_mix(shape) + le64_to_cpu(base->digest)));
}

/**
 * struct bs_survey - descriptions of the layers of a set
 * @count: how many of @layers are in use
 * @whole: the name of the whole set, without any keys that expire; 0 if nothing else is left
 * @layers: one for each layer that has keys. The note of set/origins.h is left out.
 */
struct bs_survey {
	u32 count;
	__le64 whole;
	struct bloomset_image_base layers[];
};

/* lineage_make.c */
int bs_survey_make(struct bs_survey **survey, const struct bs_contents *contents,
		   const struct bs_contents *delta);
int bs_lineage_make(struct bs_contents *delta, const struct bs_contents *fresh,
		    const struct bs_contents *old);
void bs_lineage_name(struct bs_contents *delta, u64 random);
const struct bloomset_image_base *bs_lineage_base_of(const struct bs_contents *delta,
						     const struct bs_store *store, u32 risen,
						     u32 fallen);

/* lineage_record.c: the record of a set. The functions that edit are for drafts only. */
struct bloomset_image_state *bs_record_find(const struct bs_lineage *record, __le64 name);
bool bs_record_has_relative(const struct bs_lineage *record, __le32 signature);
int bs_record_open(struct bs_contents *draft, u32 more);
struct bloomset_image_state *bs_record_touch(struct bs_lineage *record, __le64 name,
					     __le32 signature);
void bs_record_add_copies(struct bloomset_image_state *state, s64 copies);
void bs_record_close(struct bs_lineage *record);

/* lineage_merge.c */
int bs_lineage_admit(struct bs_contents *draft, const struct bs_contents *source, const char **why);

#endif /* BS_LINEAGE_H */
