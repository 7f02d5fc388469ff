// SPDX-License-Identifier: GPL-2.0
#include "generations.h"
#include "kernel/core/types/offset.h"
#include "revoke.h"

/* Contents without layers, from settled @params. */
int bs_contents_new(struct bs_contents **datap, const struct bs_params *params)
{
	struct bs_contents *data = kzalloc(sizeof(*data), BS_GFP);

	if (!data)
		return -ENOMEM;
	data->params = *params;
	data->value = bs_type_of(params->type)->value;
	if (params->type != BLOOMSET_TYPE_EXACT)
		data->error = params->expire ? div_u64(params->error, BS_GENERATIONS) :
					       params->error;
	if (params->expire)
		data->closes = bs_period_end(params, ktime_get_real_seconds());
	refcount_set(&data->refs, 1);
	*datap = data;
	return 0;
}

static void share_ranges(struct bs_layer **to, struct bs_layer *const *from)
{
	to[0] = from[0] ? bs_layer_get(from[0]) : NULL;
	to[1] = from[1] ? bs_layer_get(from[1]) : NULL;
}

static int clone_sources(struct bs_contents *clone, const struct bs_contents *data)
{
	const char *why;
	int err = 0;
	u32 i;

	for (i = 0; err >= 0 && i < data->nr_sources; i++) {
		err = bs_contents_add_source(clone, data->sources[i].name, &why);
		if (err >= 0)
			share_ranges(clone->sources[i].ranges, data->sources[i].ranges);
	}
	return min(err, 0);
}

/* Makes new contents as live as @from is, with the same spares. */
void bs_contents_share_live(struct bs_contents *to, const struct bs_contents *from)
{
	to->live = from->live;
	to->low_water = from->low_water;
	to->next_layer = from->next_layer ? bs_contents_get(from->next_layer) : NULL;
	to->next_generation = from->next_generation ? bs_contents_get(from->next_generation) : NULL;
}

/* A list of one's own to edit, of the same layers. */
int bs_contents_clone(struct bs_contents **clonep, const struct bs_contents *data)
{
	struct bs_contents *clone;
	int err;
	u32 i;

	err = bs_contents_new(&clone, &data->params);
	if (err)
		return err;
	clone->error = data->error;
	clone->closes = data->closes;
	clone->joined = data->joined;
	clone->origins = data->origins;
	clone->age = data->age;
	clone->delta = data->delta;
	clone->stamp = data->stamp;
	clone->follows = data->follows;
	clone->removed = data->removed ? bs_contents_get(data->removed) : NULL;
	for (i = 0; i < data->nr_layers; i++)
		clone->layers[clone->nr_layers++] = bs_layer_get(data->layers[i]);
	share_ranges(clone->ranges, data->ranges);
	bs_contents_share_live(clone, data);

	err = clone_sources(clone, data);
	if (!err)
		err = bs_sides_clone(clone, data);
	if (!err && data->older)
		err = bs_contents_clone(&clone->older, data->older);
	if (err)
		bs_contents_put(clone);
	else
		*clonep = clone;
	return err;
}

/* Whether a clone surely has the layers of its original. Either may be NULL. */
bool bs_contents_same(const struct bs_contents *a, const struct bs_contents *b)
{
	int side;

	if (!a || !b)
		return a == b;
	for (side = 0; side < BS_SIDES; side++)
		if (!bs_contents_same(a->sides[side], b->sides[side]))
			return false;
	return !memcmp(a->layers, b->layers, sizeof(a->layers)) &&
	       !memcmp(a->ranges, b->ranges, sizeof(a->ranges)) && !a->sources && !b->sources &&
	       a->closes == b->closes && a->age == b->age && a->live == b->live &&
	       a->next_layer == b->next_layer && a->next_generation == b->next_generation &&
	       !memcmp(&a->low_water, &b->low_water, sizeof(a->low_water)) &&
	       a->origins == b->origins && bs_contents_same(a->older, b->older);
}

/* Numbers all layers, the ranges last; NULL after them. */
struct bs_layer *bs_contents_layer(const struct bs_contents *data, u32 index)
{
	if (index < data->nr_layers)
		return data->layers[index];
	index -= data->nr_layers;
	if (index > 1)
		return NULL;
	index += !data->ranges[0];
	return index < 2 ? data->ranges[index] : NULL;
}

/* A set has at most one table for each class. Only a clone's slot may be written. */
struct bs_layer **bs_contents_table(const struct bs_contents *data, u8 class)
{
	struct bs_layer *const *slot;

	bs_for_each_layer(slot, data)
		if ((*slot)->class == class && !bs_layer_is_filter(*slot))
			return (struct bs_layer **)slot;
	return NULL;
}

/* The part of the promised rate that no layer has taken yet. */
u64 bs_contents_reserve(const struct bs_contents *data)
{
	struct bs_layer *const *slot;
	u64 reserve = data->error;

	bs_for_each_layer(slot, data)
		reserve -= min(reserve, (*slot)->error);
	return reserve;
}

/* Before @layer joins a clone: raises the promised rate by what the reserve lacks for it. */
void bs_contents_allow_for(struct bs_contents *data, const struct bs_layer *layer)
{
	u64 reserve = bs_contents_reserve(data);

	if (layer->error > reserve)
		data->error = bs_rate_add(data->error, layer->error - reserve);
}

/* Takes over the reference to @layer, also when it fails. */
int bs_contents_append(struct bs_contents *data, struct bs_layer *layer, const char **why)
{
	/* A spare layer has its place kept. */
	if (data->nr_layers + !!data->next_layer >= BLOOMSET_MAX_LAYERS) {
		bs_layer_put(layer);
		return bs_refuse(why, -ENOSPC, BS_SET_IS_FULL);
	}
	data->layers[data->nr_layers++] = layer;
	return 0;
}

/* Takes a layer out of a clone's list, and leaves its reference to the caller. */
void bs_contents_remove(struct bs_contents *data, struct bs_layer **slot)
{
	struct bs_layer **end = data->layers + --data->nr_layers;

	memmove(slot, slot + 1, (end - slot) * sizeof(*slot));
	*end = NULL;
}

/* Frees at once: a host with lockless readers puts after they have left. */
void bs_contents_put(struct bs_contents *data)
{
	struct bs_layer **slot;
	int side;

	if (!data || !refcount_dec_and_test(&data->refs))
		return;
	bs_for_each_layer(slot, data)
		bs_layer_put(*slot);
	bs_layer_put(data->ranges[0]);
	bs_layer_put(data->ranges[1]);
	while (data->nr_sources--) {
		bs_layer_put(data->sources[data->nr_sources].ranges[0]);
		bs_layer_put(data->sources[data->nr_sources].ranges[1]);
	}
	kfree(data->sources);
	for (side = 0; side < BS_SIDES; side++)
		bs_contents_put(data->sides[side]);
	bs_contents_put(data->older);
	bs_contents_put(data->removed);
	bs_contents_put(data->next_layer);
	bs_contents_put(data->next_generation);
	kfree_sensitive(data);
}
