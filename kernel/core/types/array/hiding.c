// SPDX-License-Identifier: GPL-2.0
/*
 * Finding the rules that an earlier one hides. A rule that hides another is satisfied by any
 * packet of that other. So one such packet is made up, and only its candidates are compared.
 */
#include "forms.h"

/* So many candidates of a layer are compared with one rule. Only odd lists have more. */
#define MOST_CANDIDATES 256

/**
 * struct suspect - a rule that may be hidden
 * @rule: its conditions
 * @packet: a packet that satisfies it
 * @earlier: the rules in which the one that hides it is sought
 * @tries: how many more of those may be compared
 */
struct suspect {
	struct bs_batch rule;
	struct bs_header packet;
	const struct bs_rule_list *earlier;
	u32 tries;
};

static bool hides(void *context, const struct bs_box *box)
{
	struct suspect *suspect = context;

	if (!suspect->tries || !bs_box_has(box, &suspect->packet))
		return false;
	suspect->tries--;
	return bs_rule_covers(bs_rule_at(suspect->earlier, box->number), suspect->rule);
}

/* Seeks a rule of @layer below @limit that hides @suspect, and notes it in @hidden. */
static bool is_hidden_in(const struct bs_layer *layer, u32 limit, struct suspect *suspect,
			 struct bs_hidden *hidden)
{
	const struct bs_box *box = NULL;

	if (layer->layout == BLOOMSET_LAYOUT_RULES) {
		suspect->earlier = &bs_rules_of(layer)->list;
		suspect->tries = MOST_CANDIDATES;
		box = bs_tcam_find(&bs_rules_of(layer)->tcam, &suspect->packet, limit, hides,
				   suspect);
	}
	if (!box) {
		hidden->by_place += bs_layer_entries(layer);
		return false;
	}
	hidden->by_place += box->number;
	hidden->by_head = bs_rule_head(suspect->earlier, box->number);
	return true;
}

/*
 * Visits each rule of @layer that one earlier rule hides, which is in @layer or in the
 * @nr_earlier layers before it. Layers of filters play no part. May sleep. Returns 0, -EINTR, or
 * the first result of @visit that is not 0.
 */
int bs_each_hidden_rule(struct bs_layer *const *earlier, u32 nr_earlier,
			const struct bs_layer *layer,
			int (*visit)(void *context, const struct bs_hidden *hidden), void *context)
{
	struct bs_hidden hidden = {};
	struct suspect suspect;
	const char *why;
	u32 i, number;
	int err = 0;

	if (layer->layout != BLOOMSET_LAYOUT_RULES)
		return 0;
	for (i = 0; i < nr_earlier; i++)
		hidden.place += bs_layer_entries(earlier[i]);

	for (number = 0; !err && number < bs_layer_entries(layer); number++) {
		bool found = false;

		hidden.head = bs_rule_head(&bs_rules_of(layer)->list, number);
		hidden.place++;
		hidden.by_place = 1;
		suspect.rule = bs_rule_at(&bs_rules_of(layer)->list, number);
		if (bs_rule_example(suspect.rule, &suspect.packet, &why))
			continue;
		for (i = 0; !found && i < nr_earlier; i++)
			found = is_hidden_in(earlier[i], BS_NO_RULE, &suspect, &hidden);
		if (found || is_hidden_in(layer, number, &suspect, &hidden))
			err = visit(context, &hidden);
		if (!err)
			err = bs_yield();
	}
	return err;
}
