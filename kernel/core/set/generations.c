// SPDX-License-Identifier: GPL-2.0
#include "generations.h"

s64 bs_period_end(const struct bs_params *params, s64 time)
{
	return (div_u64(max_t(s64, time, 0), bs_period(params)) + 1) * bs_period(params);
}

/* When bs_contents_age() next has something to do; S64_MAX for never. */
s64 bs_contents_due(const struct bs_contents *data)
{
	const struct bs_contents *oldest = data;

	if (!data->params.expire)
		return S64_MAX;
	while (oldest->older)
		oldest = oldest->older;
	return min(data->closes, bs_closes(data, oldest) + data->params.expire);
}

static bool is_empty(const struct bs_contents *data)
{
	const struct bs_layer *layer;
	u32 i;

	for (i = 0; (layer = bs_contents_layer(data, i)); i++)
		if (bs_layer_entries(layer) || data->delta)
			return false;
	return !data->removed;
}

/* The present generation gives all but its revocations to a new one behind it. */
static int close_generation(struct bs_contents *data)
{
	struct bs_contents *older;
	int err = bs_contents_new(&older, &data->params);

	if (err)
		return err;
	memcpy(older->layers, data->layers, sizeof(data->layers));
	memset(data->layers, 0, sizeof(data->layers));
	swap(older->nr_layers, data->nr_layers);
	swap(older->ranges[0], data->ranges[0]);
	swap(older->ranges[1], data->ranges[1]);
	swap(older->removed, data->removed);
	swap(older->error, data->error);
	older->delta = data->delta;
	older->older = data->older;
	data->older = older;
	return 0;
}

/* Brings a clone up to @now; with @step, also makes all its keys a period older. */
int bs_contents_age_at(struct bs_contents *data, s64 now, bool step)
{
	const struct bs_params *params = &data->params;
	struct bs_contents **link;
	u64 periods = step;
	int err;

	if (!params->expire)
		return 0;
	if (now >= data->closes)
		periods += div_u64(bs_period_end(params, now) - data->closes, bs_period(params));
	/* A live generation that is empty now may not be so a moment later. */
	err = periods && (data->live || !is_empty(data)) ? close_generation(data) : 0;
	if (err)
		return err;
	data->closes = max(data->closes, bs_period_end(params, now));

	for (link = &data->older; *link; link = &(*link)->older) {
		(*link)->age = min_t(u64, (*link)->age + periods, BS_GENERATIONS);
		if (bs_too_old(params, (*link)->age) ||
		    bs_closes(data, *link) + params->expire <= now) {
			bs_contents_put(*link);
			*link = NULL;
			break;
		}
	}
	return 0;
}

/* Ages a clone by the clock. Live contents stay as bs_live_renew() has just left them. */
int bs_contents_age(struct bs_contents *data, bool step)
{
	return data->live ? 0 : bs_contents_age_at(data, ktime_get_real_seconds(), step);
}

/* Refuses contents that cannot be rotated by hand. */
int bs_contents_can_step(const struct bs_contents *data, const char **why)
{
	if (!data->params.expire)
		return bs_refuse(why, -EINVAL, "the set does not expire; --expire makes one that does");
	if (bs_contents_is_replica(data))
		return bs_refuse(why, -EINVAL, "a shared set ages by the clock alone, as its copies do");
	return 0;
}

/* @result replaces @data, and shares the layers that stay. */
int bs_contents_rotate(struct bs_contents **result, const struct bs_contents *data, bool step, const char **why)
{
	int err = step ? bs_contents_can_step(data, why) : 0;

	if (err)
		return err;
	err = bs_contents_clone(result, data);
	if (err)
		return err;
	err = bs_contents_age(*result, step);
	if (err)
		bs_contents_put(*result);
	return err;
}

/* A clone's generation for keys that came before @closes. NULL if those have expired. */
int bs_contents_generation(struct bs_contents *data, s64 closes, struct bs_contents **generation)
{
	struct bs_contents **link = &data->older;
	u64 age = 0;
	int err;

	if (data->params.expire && closes < data->closes)
		age = div_u64(data->closes - closes, bs_period(&data->params));
	*generation = age ? NULL : data;
	if (!age || bs_too_old(&data->params, age) ||
	    closes + data->params.expire <= ktime_get_real_seconds())
		return 0;

	while (*link && (*link)->age < age)
		link = &(*link)->older;
	*generation = *link;
	if (*link && (*link)->age == age)
		return 0;
	err = bs_contents_new(generation, &data->params);
	if (err)
		return err;
	(*generation)->age = age;
	(*generation)->older = *link;
	*link = *generation;
	return 0;
}
