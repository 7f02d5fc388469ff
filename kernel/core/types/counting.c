// SPDX-License-Identifier: GPL-2.0
/* Counting keys in layers of cells. A key's count is the sum of its counts in all layers. */
#include "kernel/core/layouts/counters.h"
#include "kernel/core/set/change.h"
#include "kernel/core/set/merge.h"

#define DEFAULT_CELL_BITS	16
#define DEFAULT_SLOTS		24

static u64 counting_value(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	u64 count = 0;

	bs_for_each_layer(slot, data)
		if (key->class == BLOOMSET_CLASS_SINGLE)
			count += bs_counters_count(*slot, bs_hash(&(*slot)->hasher, key));
	return count;
}

/* A key stays in its layer. A new one takes any room, or else crowds the last. */
static struct bs_layer *layer_for(const struct bs_contents *data, const struct bs_key *key)
{
	u32 i;

	if (data->nr_layers == 1)
		return data->layers[0];
	for (i = 0; i < data->nr_layers; i++)
		if (bs_layer_has(data->layers[i], key))
			return data->layers[i];
	return bs_contents_open_layer(data, key) ?: data->layers[data->nr_layers - 1];
}

static int counting_add(const struct bs_contents *data, const struct bs_key *key, bool shared)
{
	struct bs_layer *layer;
	/* A spare cannot know whether its set has become a shared one. */
	bool all = bs_contents_is_replica(data) || READ_ONCE(data->used);
	u64 hash;

	if (!data->nr_layers)
		return -ENOSPC;
	layer = layer_for(data, key);
	hash = bs_hash(&layer->hasher, key);
	return bs_counters_add(layer, hash, all, shared);
}

/* If two layers have the key, one may be a false positive, and lowering that would hurt others. */
static int counting_del(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *layer = NULL, *const *slot;

	for (; data; data = data->older)
		bs_for_each_layer(slot, data) {
			if (!bs_layer_has(*slot, key))
				continue;
			if (layer || (*slot)->cells.update != BLOOMSET_UPDATE_ALL)
				return -EBUSY;
			layer = *slot;
		}
	if (!layer)
		return 0;
	bs_counters_del(layer, bs_hash(&layer->hasher, key));
	return 1;
}

static int counting_change(struct bs_contents *data, struct bs_change *change)
{
	const struct bs_census *census = &change->need.census;

	if (change->op == BS_DEL && data->params.cells.update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(&change->why, -EOPNOTSUPP,
				 "with conservative update, deleting would make other counts too low; that needs --update all");
	if (change->op != BS_REVOKE &&
	    bs_census_total(census) != census->keys[BLOOMSET_CLASS_SINGLE])
		return bs_refuse(&change->why, -EINVAL,
				 "a counting set counts single keys, not prefixes or wildcards");
	return bs_change_keys(data, change, NULL);
}

/* Keys that both had count once; only the cells can tell how many they were. */
static int add_cells(struct bs_layer **slot, u8 kind, const struct bs_layer *more)
{
	u64 ones, error, own = bs_layer_entries(*slot);
	struct bs_layer *sum;
	int err;

	err = bs_counters_sum(&sum, kind, *slot, more, 1);
	if (err)
		return err;
	bs_layer_put(*slot);
	*slot = sum;
	err = bs_layer_measure(sum, &ones, &error);
	atomic64_set(&sum->entries, clamp(bs_layer_keys_for(sum, ones),
					  max(own, bs_layer_entries(more)),
					  own + bs_layer_entries(more)));
	if (more->cells.update != BLOOMSET_UPDATE_ALL)
		sum->cells.update = more->cells.update;
	return err;
}

static int take_counters(struct bs_merge *merge, struct bs_contents *data, u32 own,
			 const struct bs_layer *more)
{
	struct bs_layer *copy;
	u32 i;

	for (i = 0; i < own; i++)
		if (bs_counters_alike(data->layers[i], more)) {
			merge->ored++;
			return add_cells(data->layers + i, data->params.key, more);
		}
	if (merge->flat && own)
		return bs_refuse(&merge->why, -EINVAL, bs_filters_differ(data->layers[0], more));
	return bs_layer_copy(&copy, data->params.key, more) ?:
	       bs_contents_append(data, copy, &merge->why);
}

static int counting_merge(struct bs_merge *merge, struct bs_contents *data,
			  const struct bs_contents *source)
{
	if (data->params.cells.update == BLOOMSET_UPDATE_ALL &&
	    source->params.cells.update != BLOOMSET_UPDATE_ALL)
		return bs_refuse(&merge->why, -EINVAL,
				 "counts with conservative update cannot go into a set that allows del");
	return bs_merge_layers(merge, data, source);
}

static int counting_settle(struct bs_params *params, const char **why)
{
	struct bloomset_cells *cells = &params->cells;

	cells->bits = cells->bits ?: DEFAULT_CELL_BITS;
	cells->update = cells->update ?: BLOOMSET_UPDATE_CONSERVATIVE;
	if (cells->base_bits)
		cells->slots = cells->slots ?: DEFAULT_SLOTS;
	return bs_cells_check(cells, why);
}

const struct bs_type bs_counting_type = {
	.layout		= BLOOMSET_LAYOUT_COUNTERS,
	.fed		= true,
	.expires	= true,
	.settle		= counting_settle,
	.value		= counting_value,
	.add		= counting_add,
	.del		= counting_del,
	.change		= counting_change,
	.merge		= counting_merge,
	.take_filter	= take_counters,
};
