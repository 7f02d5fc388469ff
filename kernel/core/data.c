// SPDX-License-Identifier: GPL-2.0
#include "data.h"

#define REVOKED_CAPACITY 1024

static bool is_plain_type(u8 type)
{
	return type == BLOOMSET_TYPE_BLOOM || type == BLOOMSET_TYPE_EXACT;
}

static int check_classic(const struct bs_params *params, const char **why)
{
	if (!params->bits || !params->hashes)
		return bs_refuse(why, -EINVAL, "bits and hashes must be given together");
	if (params->type == BLOOMSET_TYPE_EXACT)
		return bs_refuse(why, -EINVAL, "an exact set takes no bits and hashes");
	if (params->error || params->capacity)
		return bs_refuse(why, -EINVAL,
				 "give either bits and hashes, or error and capacity");
	if (params->bits > BLOOMSET_MAX_BITS || params->hashes > BLOOMSET_MAX_HASHES)
		return bs_refuse(why, -EINVAL, "a filter has at most 2^41 bits and 64 hashes");
	return 0;
}

/* Checks @params, and fills in all defaults but the seed and the capacity. */
int bs_params_settle(struct bs_params *params, const char **why)
{
	params->type = params->type ?: BLOOMSET_TYPE_BLOOM;
	params->key = params->key ?: BLOOMSET_KEY_IP;
	params->revocation = params->revocation ?: BLOOMSET_TYPE_EXACT;

	if (!is_plain_type(params->type))
		return bs_refuse(why, -EINVAL, "unknown set type");
	if (params->key > BLOOMSET_KEY_STRING)
		return bs_refuse(why, -EINVAL, "unknown key kind");
	if (!is_plain_type(params->revocation))
		return bs_refuse(why, -EINVAL, "revocations are exact or bloom");
	if (params->bits || params->hashes)
		return check_classic(params, why);

	if (!params->error)
		params->error = params->type == BLOOMSET_TYPE_EXACT ? BS_DEFAULT_FRONT_ERROR :
								      BS_DEFAULT_ERROR;
	if (params->error < BLOOMSET_MIN_ERROR || params->error > BLOOMSET_MAX_ERROR)
		return bs_refuse(why, -EINVAL, "the error rate must lie between 1e-12 and 0.5");
	if (params->capacity > BLOOMSET_MAX_CAPACITY)
		return bs_refuse(why, -EINVAL, "the capacity is at most 2^36 keys");
	return 0;
}

/* The layout that takes a set's new keys. Merges may bring in others. */
u8 bs_params_layout(const struct bs_params *params)
{
	if (params->type == BLOOMSET_TYPE_EXACT)
		return BLOOMSET_LAYOUT_TABLE;
	return params->bits ? BLOOMSET_LAYOUT_CLASSIC : BLOOMSET_LAYOUT_BLOCKED;
}

/* Contents without layers, from settled @params. */
int bs_data_new(struct bs_data **datap, const struct bs_params *params)
{
	struct bs_data *data = kzalloc(sizeof(*data), BS_GFP);

	if (!data)
		return -ENOMEM;
	data->params = *params;
	if (params->type != BLOOMSET_TYPE_EXACT)
		data->error = params->error;
	refcount_set(&data->refs, 1);
	*datap = data;
	return 0;
}

/* A list of one's own to edit, of the same layers. */
int bs_data_clone(struct bs_data **clonep, const struct bs_data *data)
{
	struct bs_data *clone;
	int err;
	u32 i;

	err = bs_data_new(&clone, &data->params);
	if (err)
		return err;
	clone->error = data->error;
	for (i = 0; i < data->nr_layers; i++)
		clone->layers[clone->nr_layers++] = bs_layer_get(data->layers[i]);
	for (i = 0; i < 2; i++)
		if (data->ranges[i])
			clone->ranges[i] = bs_layer_get(data->ranges[i]);

	err = data->revoked ? bs_data_clone(&clone->revoked, data->revoked) : 0;
	if (err)
		bs_data_put(clone);
	else
		*clonep = clone;
	return err;
}

/* Sets that share a seed get revocation filters that can be ORed. */
int bs_data_new_revoked(struct bs_data *data)
{
	struct bs_params params = {
		.type = data->params.revocation,
		.key = data->params.key,
		.capacity = REVOKED_CAPACITY,
	};
	const char *why;

	if (params.type == BLOOMSET_TYPE_BLOOM && data->params.type != BLOOMSET_TYPE_EXACT)
		params.error = data->params.error;
	memcpy(params.seed, data->params.seed, sizeof(params.seed));
	return bs_params_settle(&params, &why) ?: bs_data_new(&data->revoked, &params);
}

/* Whether a clone still has the layers of its original. Either may be NULL. */
bool bs_data_same(const struct bs_data *a, const struct bs_data *b)
{
	if (!a || !b)
		return a == b;
	return !memcmp(a->layers, b->layers, sizeof(a->layers)) &&
	       !memcmp(a->ranges, b->ranges, sizeof(a->ranges)) &&
	       bs_data_same(a->revoked, b->revoked);
}

/* Numbers all layers, the ranges last; NULL after them. */
struct bs_layer *bs_data_layer(const struct bs_data *data, u32 index)
{
	if (index < data->nr_layers)
		return data->layers[index];
	index -= data->nr_layers;
	if (index > 1)
		return NULL;
	index += !data->ranges[0];
	return index < 2 ? data->ranges[index] : NULL;
}

/* A set has at most one table for each class. */
struct bs_layer **bs_data_table(struct bs_data *data, u8 class)
{
	struct bs_layer **slot;

	bs_for_each_layer(slot, data)
		if ((*slot)->class == class && !bs_layer_is_filter(*slot))
			return slot;
	return NULL;
}

/* The part of the promised rate that no layer has taken yet. */
u64 bs_data_reserve(const struct bs_data *data)
{
	struct bs_layer *const *slot;
	u64 reserve = data->error;

	bs_for_each_layer(slot, data)
		reserve -= min(reserve, (*slot)->error);
	return reserve;
}

/* Takes over the reference to @layer, also when it fails. */
int bs_data_append(struct bs_data *data, struct bs_layer *layer, const char **why)
{
	if (data->nr_layers == BLOOMSET_MAX_LAYERS) {
		bs_layer_put(layer);
		return bs_refuse(why, -ENOSPC,
				 "the set is full: it has its limit of 32 layers; load it again from its lists");
	}
	data->layers[data->nr_layers++] = layer;
	return 0;
}

/* Takes over the reference to the sealed @layer. */
void bs_data_set_ranges(struct bs_data *data, struct bs_layer *layer)
{
	struct bs_layer **slot = &data->ranges[bs_family(layer->class)];

	bs_layer_put(*slot);
	*slot = layer;
	if (!bs_layer_entries(layer)) {
		bs_layer_put(layer);
		*slot = NULL;
	}
}

/* Frees at once: a host with lockless readers puts after they have left. */
void bs_data_put(struct bs_data *data)
{
	struct bs_layer **slot;

	if (!data || !refcount_dec_and_test(&data->refs))
		return;
	bs_for_each_layer(slot, data)
		bs_layer_put(*slot);
	bs_layer_put(data->ranges[0]);
	bs_layer_put(data->ranges[1]);
	bs_data_put(data->revoked);
	kfree_sensitive(data);
}
