// SPDX-License-Identifier: GPL-2.0
#include "kernel/core/layouts/offset.h"
#include "kernel/core/set/change.h"
#include "kernel/core/set/lookup.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/revoke.h"
#include "offset.h"

static u64 stored_sources(const struct bs_contents *data, const struct bs_key *key)
{
	struct bs_layer *const *slot;
	u64 sources = 0;

	bs_for_each_layer(slot, data)
		if ((*slot)->class == key->class)
			sources |= bs_offset_sources(*slot, bs_hash(&(*slot)->hasher, key));
	return sources;
}

static u64 offset_value(const struct bs_contents *data, const struct bs_key *key)
{
	u64 sources = 0;
	u32 i;

	if (data->params.key == BLOOMSET_KEY_DOMAIN) {
		struct bs_suffixes suffixes = bs_suffixes_of(data, key);

		while (bs_suffixes_next(&suffixes))
			sources |= stored_sources(data, &suffixes.key);
	} else if (bs_in_ranges(data->ranges, key)) {
		for (i = 0; i < data->nr_sources; i++)
			sources |= (u64)bs_in_ranges(data->sources[i].ranges, key) << i;
	}
	return key->class == BLOOMSET_CLASS_SINGLE ? sources | stored_sources(data, key) : sources;
}

/* A list of names has commas between them. */
bool bs_source_name_valid(const char *name)
{
	size_t i, len = strnlen(name, BLOOMSET_SOURCE_SIZE);

	for (i = 0; i < len; i++)
		if ((u8)name[i] < ' ' || name[i] == 0x7f || name[i] == ',')
			return false;
	return len && len < BLOOMSET_SOURCE_SIZE;
}

/* Appends a source to a clone, and returns its number. */
int bs_contents_add_source(struct bs_contents *data, const char *name, const char **why)
{
	if (!bs_source_name_valid(name))
		return bs_refuse(why, -EINVAL, BS_SOURCE_RULE);
	if (data->nr_sources == BLOOMSET_OFFSET_SOURCES)
		return bs_refuse(why, -ENOSPC, "an offset set has at most 64 sources");
	data->sources = data->sources ?:
			kzalloc(BLOOMSET_OFFSET_SOURCES * sizeof(*data->sources), BS_GFP);
	if (!data->sources)
		return -ENOMEM;
	memcpy(data->sources[data->nr_sources].name, name, strlen(name));
	return data->nr_sources++;
}

/* The lowest number from which on the set has these @sources, or none yet. */
static u32 place_for(const struct bs_contents *data, const struct bs_source *sources, u32 count)
{
	u32 first, i;

	for (first = 0; first < data->nr_sources; first++) {
		for (i = 0; i < count && first + i < data->nr_sources; i++)
			if (strcmp(data->sources[first + i].name, sources[i].name))
				break;
		if (i == count || first + i == data->nr_sources)
			break;
	}
	return first;
}

static int offset_change(struct bs_contents *data, struct bs_change *change)
{
	struct bs_source wanted = {};
	int number;

	if (change->op != BS_ADD)
		return bs_change_keys(data, change, NULL);
	if (!change->source)
		return bs_refuse(&change->why, -EINVAL,
				 "an offset set takes keys only for a source; give its name");
	memcpy(wanted.name, change->source, strnlen(change->source, sizeof(wanted.name) - 1));
	number = place_for(data, &wanted, 1);
	if (number == (int)data->nr_sources)
		number = bs_contents_add_source(data, change->source, &change->why);
	return number < 0 ? number : bs_change_keys(data, change, data->sources + number);
}

/* Gives @to copies of the filters of @from, in which source 0 has the number @by. */
static int copy_turned(struct bs_contents *to, const struct bs_contents *from, u32 by, const char **why)
{
	struct bs_layer *const *slot, *layer;
	int err = 0;

	for (slot = from->layers; !err && slot < from->layers + from->nr_layers; slot++)
		err = bs_offset_turn(&layer, from->params.key, *slot, by) ?:
		      bs_contents_append(to, layer, why);
	return err;
}

/* An offset set whose one source is @bloom. */
int bs_offset_from(struct bs_contents **offset, const struct bs_contents *bloom, const char *name,
		   const char **why)
{
	struct bs_params params = bloom->params;
	struct bs_layer *const *slot;
	struct bs_contents *data;
	int err, family;

	bs_for_each_layer(slot, bloom)
		if ((*slot)->layout != BLOOMSET_LAYOUT_BLOCKED)
			params.type = 0;
	if (params.type != BLOOMSET_TYPE_BLOOM || params.bits || params.expire || bloom->delta)
		return bs_refuse(why, -EINVAL,
				 "only bloom sets without --bits and --expire can be the sources of an offset set");
	params.type = BLOOMSET_TYPE_OFFSET;
	err = bs_contents_new(&data, &params);
	if (err)
		return err;
	data->error = bloom->error;
	err = bs_contents_add_source(data, name, why) ?: copy_turned(data, bloom, 0, why);
	for (family = 0; !err && family < 2; family++)
		err = bs_ranges_take(&data->ranges[family], bloom->ranges[family]) ?:
		      bs_ranges_take(&data->sources->ranges[family], bloom->ranges[family]);
	if (!err)
		err = bs_sides_clone(data, bloom);
	if (err)
		bs_contents_put(data);
	else
		*offset = data;
	return err;
}

/* Sources keep their order, since their bits can only be turned all together. */
static int offset_merge(struct bs_merge *merge, struct bs_contents *data, const struct bs_contents *source)
{
	u32 i, family, first = place_for(data, source->sources, source->nr_sources);
	struct bs_contents *turned;
	int err = 0;

	for (i = 0; err >= 0 && i < source->nr_sources; i++) {
		if (first + i == data->nr_sources)
			err = bs_contents_add_source(data, source->sources[i].name, &merge->why);
		for (family = 0; err >= 0 && family < 2; family++)
			err = bs_ranges_take(&data->sources[first + i].ranges[family],
					     source->sources[i].ranges[family]);
	}
	if (err < 0 || !source->nr_sources)
		return err;

	err = bs_contents_new(&turned, &source->params);
	if (err)
		return err;
	turned->error = source->error;
	err = bs_ranges_take(&turned->ranges[0], source->ranges[0]) ?:
	      bs_ranges_take(&turned->ranges[1], source->ranges[1]) ?:
	      copy_turned(turned, source, first, &merge->why) ?:
	      bs_merge_layers(merge, data, turned);
	bs_contents_put(turned);
	return err;
}

static int offset_settle(struct bs_params *params, const char **why)
{
	return params->bits ? bs_refuse(why, -EINVAL, "an offset set takes no bits and hashes") : 0;
}

const struct bs_type bs_offset_type = {
	.layout		= BLOOMSET_LAYOUT_OFFSET,
	.settle		= offset_settle,
	.value		= offset_value,
	.change		= offset_change,
	.merge		= offset_merge,
};
