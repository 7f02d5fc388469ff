/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding the first rule of an array that a packet satisfies, one layer after the other. This is
 * inline, because with few rules each call is a large part of what a packet costs.
 */
#ifndef BS_CLASSIFY_H
#define BS_CLASSIFY_H

#include "array.h"

/* The bit of bs_array_needs() that is no field's. */
#define BS_NEEDS_SCRATCH BS_HAS(0)

/**
 * struct bs_match - the first rule that a packet satisfies
 * @mark: its mark
 * @hits: its counters, or NULL if it has none
 */
struct bs_match {
	u32 mark;
	struct bs_hits *hits;
};

bool bs_classify_by_filters(const struct bs_layer *layer, const struct bs_header *header,
			    struct bs_packet_scratch *scratch, struct bs_match *match);

/*
 * Returns what classifying by the rules of @contents takes: a BS_HAS() for each field that some
 * rule names, and BS_NEEDS_SCRATCH if some rules are kept as filters. Never sleeps.
 */
static inline u32 bs_array_needs(const struct bs_contents *contents)
{
	struct bs_layer *const *slot;
	u32 needs = 0;

	bs_for_each_layer(slot, &contents->present)
		if (likely((*slot)->layout == BLOOMSET_LAYOUT_RULES))
			needs |= bs_rules_of(*slot)->list.fields;
		else
			needs |= bs_array_of(*slot)->fields | BS_NEEDS_SCRATCH;
	return needs;
}

/*
 * Gives the @match of the packet with @header in the rules of @contents, or returns false if
 * there is none. @scratch may be NULL unless bs_array_needs() asks for it. Takes no lock and
 * never sleeps, so it is safe in any context in which the caller has @scratch to itself.
 */
static __always_inline bool bs_array_classify(const struct bs_contents *contents,
					      const struct bs_header *header,
					      struct bs_packet_scratch *scratch,
					      struct bs_match *match)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, &contents->present) {
		const struct bs_rules *rules = bs_rules_of(*slot);
		const struct bs_box *box;

		if (unlikely((*slot)->layout != BLOOMSET_LAYOUT_RULES)) {
			if (bs_classify_by_filters(*slot, header, scratch, match))
				return true;
			continue;
		}
		box = bs_rules_find(rules, header);
		if (box) {
			match->mark = box->mark;
			match->hits = rules->hits ? rules->hits[box->number] : NULL;
			return true;
		}
	}
	return false;
}

#endif /* BS_CLASSIFY_H */
