// SPDX-License-Identifier: GPL-2.0
/* Working out the lookup plan that plan.h describes. */
#include "contents.h"

/* Whether a miss in the first line of the first layer is a miss in the whole set. */
static bool first_probe_decides(const struct bs_contents *contents)
{
	const struct bs_store *store = &contents->present;

	if (store->params.key != BLOOMSET_KEY_IP || bs_type_of(contents)->has_values)
		return false;
	if (contents->generations.oldest || store->nr_layers != 1 || bs_store_layer(store, 1))
		return false;
	return store->layers[0]->ops->blocked;
}

/* Fills in the plan of @draft, whose lists will not be edited any more. */
void bs_plan_make(struct bs_contents *draft)
{
	const struct bs_layer *layer = draft->present.layers[0];
	struct bs_plan *plan = &draft->plan;

	memset(plan, 0, sizeof(*plan));
	if (!first_probe_decides(draft))
		return;
	plan->words = layer->bits.words;
	plan->lines = layer->bits.count / BS_LINE_BITS;
	memcpy(plan->secret, layer->hasher.secret, sizeof(plan->secret));
}
