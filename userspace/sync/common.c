// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "common.h"
#include "kernel/core/set/generations.h"

/* Seconds by which a sender's clock may be ahead of the servers', and ours behind. */
#define MOST_AHEAD	60
#define MOST_BEHIND	2

/* Replaces @to, unless it fails. */
int common_copy(struct common *to, const struct common *from)
{
	json_t *nodes = json_copy(from->nodes);

	if (!nodes)
		return bs_no_memory();
	common_free(to);
	*to = *from;
	to->nodes = nodes;
	bs_contents_get(to->data);
	return 0;
}

void common_free(struct common *common)
{
	bs_contents_put(common->data);
	json_decref(common->nodes);
	*common = (struct common){};
}

/* The next delta, if any. parcel_free() follows either way. */
int common_next(struct link *link, const struct common *common, u64 goal, struct parcel *parcel)
{
	int err = parcel_next(link, "delta", common->position, goal, parcel);
	u64 first = 0;

	if (!err && parcel->sequence > common->position + 1)
		err = stream_first(link, &first);
	if (first > common->position + 1)
		return bs_fail(-ESTALE, "%s has been trimmed past this node", link->stream);
	return err;
}

/* Keys that were merged before their generation starts here would land in the one before. */
int wait_for_generation(const struct bs_contents *data, const struct parcel *parcel)
{
	s64 starts = data->params.expire ? data->closes - bs_period(&data->params) : 0;
	s64 now = ktime_get_real_seconds();

	if (starts <= now)
		return 0;
	if (starts > natsMsg_GetTime(parcel->message) / 1000000000 + MOST_AHEAD)
		return bs_fail_plain(-EBADMSG, "its sender's clock is ahead of the servers'");
	if (starts > now + MOST_BEHIND)
		return bs_fail_plain(-EAGAIN, "this machine's clock is behind another node's");
	while (ktime_get_real_seconds() < starts)
		usleep(10000);
	return 0;
}

static bool fits(const struct bs_contents *delta, const struct bs_params *params)
{
	return delta->delta && !bs_contents_is_replica(delta) && delta->params.type == params->type &&
	       delta->params.key == params->key && delta->params.expire == params->expire &&
	       !memcmp(&delta->params.cells, &params->cells, sizeof(params->cells)) &&
	       !memcmp(delta->params.seed, params->seed, sizeof(params->seed));
}

static int merge_delta(struct link *link, struct common *common, const struct parcel *parcel)
{
	struct bs_merge merge = { .result = common->data };
	struct bs_contents *delta;
	int err = parcel_open(link, parcel, &delta);

	if (err)
		return err;
	if (!fits(delta, &common->data->params))
		err = bs_fail_plain(-EBADMSG, "it is no delta for a set of this type, seed and shape");
	err = err ?: wait_for_generation(delta, parcel);
	if (!err) {
		err = bs_merge_add(&merge, delta, NULL);
		if (err)
			err = bs_fail_plain(err == -ENOMEM ? err : -EBADMSG,
					    bs_explain(err, merge.why));
	}
	common->data = merge.result;
	bs_contents_put(delta);
	return err;
}

/* Returns 1 if the delta counts, and 0 for a repeat. -EBADMSG has been logged, and passed over. */
int common_apply(struct link *link, struct common *common, const struct parcel *parcel)
{
	const char *node = json_string_value(json_object_get(parcel->head, "node"));
	int result = 0;

	if (!parcel->head)
		result = -EBADMSG;
	else if (!name_is_valid(node) || number_in(parcel->head, "stream") != common->stream)
		result = bs_fail_plain(-EBADMSG, "it is from no node of this stream");
	else if (number_in(parcel->head, "after") >= number_in(common->nodes, node))
		result = merge_delta(link, common, parcel) ?: 1;

	if (result == -EBADMSG)
		parcel_refuse(link, parcel);
	else if (result < 0)
		return result;
	common->position = parcel->sequence;
	if (result <= 0)
		return result;
	common->applied = parcel->sequence;
	return json_object_set_new(common->nodes, node, json_integer(parcel->sequence)) ?
		       bs_no_memory() : 1;
}
