/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A layer of rules for packets. It keeps the rules themselves, so its answers are exact, and
 * they can be listed. base/conditions.h says what a rule is, and tcam.h how the first that a
 * packet satisfies is found.
 *
 * The layer's bits are exactly what an image holds:
 *
 *   [struct bloomset_image_rules] [the rules, as a batch of entries] [zeros up to a whole word]
 *
 * Sealing checks those, and builds the index. A sealed layer never changes, but for its
 * counters. So readers need no lock.
 */
#ifndef BS_RULES_H
#define BS_RULES_H

#include "tcam.h"

/**
 * struct bs_hits - the packets for which one rule was the first that they satisfied
 * @packets: their number
 * @bytes: their lengths together
 * @refs: the layers that have the rule. A layer that replaces another shares its counters, so
 *	that no packet goes uncounted while both are in use.
 */
struct bs_hits {
	atomic64_t packets, bytes;
	refcount_t refs;
};

/**
 * struct bs_rules - a layer of rules
 * @layer: the part that all layouts share
 * @list: the rules, which lie in the layer's bits
 * @tcam: their index
 * @hits: the counters of each rule; NULL if the rules are not counted
 * @last_place: the highest mark of a rule whose label gives none
 */
struct bs_rules {
	struct bs_layer layer;
	struct bs_rule_list list;
	struct bs_tcam tcam;
	struct bs_hits **hits;
	u32 last_place;
};

/* Returns the rules that @layer, which must have this layout, is part of. */
static inline struct bs_rules *bs_rules_of(const struct bs_layer *layer)
{
	return container_of(layer, struct bs_rules, layer);
}

/* Returns the counters of the rules in @layer, or NULL if it has no rules that are counted. */
static inline struct bs_hits **bs_layer_hits(const struct bs_layer *layer)
{
	return layer->layout == BLOOMSET_LAYOUT_RULES ? bs_rules_of(layer)->hits : NULL;
}

extern const struct bs_layer_ops bs_rules_ops;

const struct bs_box *bs_rules_find_by_index(const struct bs_rules *rules,
					    const struct bs_header *header);
void bs_rules_share_hits(struct bs_rules *rules, u32 number, struct bs_hits *hits);

/* Whether the packet with @header satisfies the rule of @list that has @box. */
static __always_inline bool bs_rule_takes(const struct bs_rule_list *list, const struct bs_box *box,
					  const struct bs_header *header)
{
	if (!bs_box_has(box, header))
		return false;
	if (likely(!(box->needs & BS_BOX_IS_LOOSE)))
		return true;
	return bs_rule_is_met(bs_rule_at(list, box->number), header);
}

/*
 * Returns the box of the first rule that the packet with @header satisfies, or NULL if there is
 * none. Takes no lock and never sleeps. A few rules take less time than a call would.
 */
static __always_inline const struct bs_box *bs_rules_find(const struct bs_rules *rules,
							  const struct bs_header *header)
{
	const struct bs_box *box = rules->tcam.few, *end;

	if (!box)
		return bs_rules_find_by_index(rules, header);
#pragma GCC unroll 4
	for (end = box + rules->tcam.nr_few; box < end; box++)
		if (unlikely(bs_rule_takes(&rules->list, box, header)))
			return box;
	return NULL;
}

#endif /* BS_RULES_H */
