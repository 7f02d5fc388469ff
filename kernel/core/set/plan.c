// SPDX-License-Identifier: GPL-2.0
/* Working out the lookup plan that plan.h describes. */
#include "contents.h"
#include "kernel/core/layouts/counters.h"

static struct bs_probe probe_of(const struct bs_layer *layer, u8 age)
{
	struct bs_probe probe = {
		.words = layer->bits.words,
		.layer = layer,
		.sort = BS_PROBE_NONE,
		.age = age,
		.addresses = layer->hasher.addresses,
	};

	memcpy(probe.secret, layer->hasher.secret, sizeof(probe.secret));
	if (layer->ops->blocked)
		probe.count = layer->bits.count / BS_LINE_BITS;
	if (bs_layer_is_probed(layer))
		probe.sort = BS_PROBE_BLOCKED;
	if (bs_layer_is_sparse(layer)) {
		probe.words = bs_counters_of(layer)->sparse.summaries;
		probe.count = bs_counters_of(layer)->sparse.groups;
		probe.sort = BS_PROBE_SPARSE;
	}
	return probe;
}

/* Puts @probe among the @count @probes: after the last that has its seed, or else at the end. */
static void insert(struct bs_probe *probes, u32 count, struct bs_probe probe)
{
	u32 at = count;

	while (at && !bs_hasher_same(&probes[at - 1].layer->hasher, &probe.layer->hasher))
		at--;
	probe.new_seed = !at;
	if (!at)
		at = count;
	memmove(probes + at + 1, probes + at, (count - at) * sizeof(*probes));
	probes[at] = probe;
}

/* Writes to @probes those of the layers of @class, and returns their number. */
static u32 list_probes(struct bs_probe *probes, const struct bs_generations *generations, u8 class)
{
	const struct bs_store *store;
	struct bs_layer *const *slot;
	u32 age, count = 0;

	bs_for_each_generation(store, age, generations)
		bs_for_each_layer(slot, store)
			if ((*slot)->class == class)
				insert(probes, count++, probe_of(*slot, age));
	return count;
}

/*
 * Whether the set's answer follows from those of its layers. A tally's counts may be below 0, and
 * hold only against the other layers of its own store.
 */
static bool can_have_plan(const struct bs_contents *contents)
{
	const struct bs_type *type = bs_type_of(contents);
	const struct bs_store *store;
	struct bs_layer *const *slot;
	u32 age;

	if (contents->exchange.is_delta || type->has_entries)
		return false;
	bs_for_each_generation(store, age, &contents->generations)
		bs_for_each_layer(slot, store)
			if (type->counts && bs_layer_is_tally(*slot))
				return false;
	return true;
}

static enum bs_way way_for(const struct bs_plan *plan, u8 kind)
{
	u32 i, seeds = 0;

	if (kind != BLOOMSET_KEY_IP || plan->nr_singles > BS_PROBES_AT_ONCE)
		return BS_WAY_PROBES;
	for (i = 0; i < plan->nr_singles; i++) {
		if (plan->probes[i].sort != BS_PROBE_BLOCKED)
			return BS_WAY_PROBES;
		seeds += plan->probes[i].new_seed;
	}
	if (seeds != 1)
		return BS_WAY_FILTERS;
	return plan->nr_singles == 1 ? BS_WAY_FILTER : BS_WAY_ONE_SEED;
}

/* Fills in the plan of @draft, whose lists will not be edited any more. Returns 0 or -ENOMEM. */
int bs_plan_make(struct bs_contents *draft)
{
	const struct bs_generations *generations = &draft->generations;
	struct bs_plan *plan = &draft->plan;
	const struct bs_store *store;
	u32 age, layers = 0;

	bs_plan_release(plan);
	if (!can_have_plan(draft))
		return 0;
	bs_for_each_generation(store, age, generations) {
		layers += store->nr_layers;
		plan->has_ranges |= store->ranges[0] || store->ranges[1];
	}
	if (layers) {
		plan->probes = kcalloc(layers, sizeof(*plan->probes), BS_GFP);
		if (!plan->probes)
			return -ENOMEM;
		plan->nr_singles = list_probes(plan->probes, generations, BLOOMSET_CLASS_SINGLE);
		plan->nr_wildcards = list_probes(plan->probes + plan->nr_singles, generations,
						 BLOOMSET_CLASS_WILDCARD);
	}

	plan->way = way_for(plan, bs_params_of(draft)->key);
	if (plan->way == BS_WAY_FILTER || plan->way == BS_WAY_ONE_SEED) {
		plan->words = plan->probes->words;
		plan->lines = plan->probes->count;
		memcpy(plan->secret, plan->probes->secret, sizeof(plan->secret));
	}
	return 0;
}

/* Frees what @plan holds, and leaves it as no plan. */
void bs_plan_release(struct bs_plan *plan)
{
	kfree_sensitive(plan->probes);
	memset(plan, 0, sizeof(*plan));
}
