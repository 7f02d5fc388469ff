// SPDX-License-Identifier: GPL-2.0
/* Sets in the kernel: control over netlink here, keys and images in device.c. */
#include "device.h"
#include "netlink.h"

static int kernel_create(struct bloomset *set, const struct bs_params *params)
{
	struct bs_request request = {};
	int err = bs_request_start(&request, BLOOMSET_CMD_CREATE, set->name);

	if (err)
		return err;
	nla_put_u32(request.message, BLOOMSET_A_TYPE, params->type);
	nla_put_u32(request.message, BLOOMSET_A_KEY, params->key);
	nla_put_u32(request.message, BLOOMSET_A_REVOCATION, params->revocation);
	nla_put_u64(request.message, BLOOMSET_A_TARGET_ERROR, params->error);
	nla_put_u64(request.message, BLOOMSET_A_CAPACITY, params->capacity);
	nla_put_u64(request.message, BLOOMSET_A_BITS, params->bits);
	nla_put(request.message, BLOOMSET_A_SEED, sizeof(params->seed), params->seed);
	nla_put_u32(request.message, BLOOMSET_A_QUERY_SIZE, params->query_size);
	nla_put_u32(request.message, BLOOMSET_A_EXPIRE, params->expire);
	nla_put_u32(request.message, BLOOMSET_A_CELL_BITS, params->cells.bits);
	nla_put_u32(request.message, BLOOMSET_A_BASE_BITS, params->cells.base_bits);
	nla_put_u32(request.message, BLOOMSET_A_SLOTS, params->cells.slots);
	if (params->cells.update)
		nla_put_u32(request.message, BLOOMSET_A_UPDATE, params->cells.update);
	if (params->hashes)
		nla_put_u32(request.message, BLOOMSET_A_HASHES, params->hashes);
	return bs_request_send(&request);
}

static int command(struct bloomset *set, u8 number, const struct bloomset *other)
{
	struct bs_request request = {};
	int err = bs_request_start(&request, number, set->name);

	if (err)
		return err;
	if (other)
		nla_put_string(request.message, BLOOMSET_A_OTHER, other->name);
	bs_device_unbind(set);
	return bs_request_send(&request);
}

static int kernel_flush(struct bloomset *set)
{
	return command(set, BLOOMSET_CMD_FLUSH, NULL);
}

static int kernel_rotate(struct bloomset *set)
{
	return command(set, BLOOMSET_CMD_ROTATE, NULL);
}

static int kernel_destroy(struct bloomset *set)
{
	return command(set, BLOOMSET_CMD_DESTROY, NULL);
}

/* The kernel's sentence cannot say which of several sets it misses. */
static int name_the_missing(struct bloomset *const *sets, size_t count, int err)
{
	size_t i;

	for (i = 0; err == -ENOENT && i < count; i++)
		if (bs_device_kind(sets[i]) == -ENOENT)
			break;
	return err;
}

static int kernel_move(struct bloomset *set, struct bloomset *other, bool swap)
{
	int err = command(set, swap ? BLOOMSET_CMD_SWAP : BLOOMSET_CMD_RENAME, other);

	if (err == -EEXIST)
		return bs_fail(err, "%s: a set of that name exists", other->name);
	return name_the_missing(&other, swap, err);
}

static int kernel_store(struct bloomset *set, struct bs_contents *data)
{
	u32 ored = 0;

	return bs_device_commit(set, data, 0, &ored);
}

static int take_ored(void *context, const struct bs_reply *reply)
{
	*(u32 *)context = bs_attr_u32(reply->attrs[BLOOMSET_A_ORED]);
	return 0;
}

static int commit_merge(struct bloomset *set, struct bs_contents *data, struct bs_merge *merge)
{
	return bs_device_commit(set, data,
				BLOOMSET_COMMIT_MERGE | (merge->flat ? BLOOMSET_COMMIT_FLAT : 0),
				&merge->ored);
}

/* Deltas cannot be united without their set, so with one among them, each source goes in alone. */
static int merge_one_by_one(struct bloomset *set, struct bloomset *const *sources, size_t count,
			    struct bs_merge *merge)
{
	struct bs_contents *data;
	size_t i;
	int err = 0;

	for (i = 0; !err && i < count; i++) {
		if (sources[i]->place == set->place && set->place->same(set, sources[i]))
			continue;
		err = sources[i]->place->fetch(sources[i], &data);
		if (err)
			break;
		err = commit_merge(set, data, merge);
		bs_contents_put(data);
	}
	if (err && i > 1)
		bs_fail(err, "%s (the sources before %s were merged)", bloomset_errmsg(),
			sources[i - 1]->name);
	return err;
}

/* With files among them, the sources are united here and go in as one image. */
static int merge_through_image(struct bloomset *set, struct bloomset *const *sources, size_t count,
			       struct bs_merge *merge)
{
	bool deltas = false;
	size_t i;
	int err = 0;

	for (i = 0; !err && i < count; i++) {
		err = sources[i]->place->kind(sources[i]);
		deltas |= sources[i]->description.delta;
	}
	if (err || (deltas && !merge->offset))
		return err ?: merge_one_by_one(set, sources, count, merge);
	err = bs_merge_sources(set, sources, count, merge) ?:
	      commit_merge(set, merge->result, merge);
	bs_contents_put(merge->result);
	return err;
}

static int kernel_merge(struct bloomset *set, struct bloomset *const *sources, size_t count,
			struct bs_merge *merge)
{
	struct bs_request request = { .visit = take_ored, .context = &merge->ored };
	size_t i;
	int err;

	for (i = 0; i < count; i++)
		if (sources[i]->place != &bs_in_kernel)
			return merge_through_image(set, sources, count, merge);

	err = bs_request_start(&request, BLOOMSET_CMD_MERGE, set->name);
	if (err)
		return err;
	for (i = 0; i < count; i++)
		nla_put_string(request.message, BLOOMSET_A_SOURCE, sources[i]->name);
	if (merge->flat)
		nla_put_flag(request.message, BLOOMSET_A_FLAT);
	if (merge->offset)
		nla_put_flag(request.message, BLOOMSET_A_OFFSET);
	return name_the_missing(sources, count, bs_request_send(&request));
}

static void take_layer(struct bs_stats *stats, struct nlattr *nest)
{
	struct nlattr *attrs[BLOOMSET_A_LAYER_MAX + 1];

	if (stats->nr_layers == ARRAY_SIZE(stats->layers) ||
	    nla_parse_nested(attrs, BLOOMSET_A_LAYER_MAX, nest, NULL))
		return;
	stats->layers[stats->nr_layers++] = (struct bs_layer_stats){
		.layout = bs_attr_u32(attrs[BLOOMSET_A_LAYER_LAYOUT]),
		.class = bs_attr_u32(attrs[BLOOMSET_A_LAYER_CLASS]),
		.hashes = bs_attr_u32(attrs[BLOOMSET_A_LAYER_HASHES]),
		.bits = bs_attr_u64(attrs[BLOOMSET_A_LAYER_BITS]),
		.capacity = bs_attr_u64(attrs[BLOOMSET_A_LAYER_CAPACITY]),
		.entries = bs_attr_u64(attrs[BLOOMSET_A_LAYER_ENTRIES]),
		.bytes = bs_attr_u64(attrs[BLOOMSET_A_LAYER_BYTES]),
		.ones = bs_attr_u64(attrs[BLOOMSET_A_LAYER_ONES]),
		.current_error = bs_attr_u64(attrs[BLOOMSET_A_LAYER_CURRENT_ERROR]),
		.expires = bs_attr_u64(attrs[BLOOMSET_A_LAYER_EXPIRES]),
	};
}

static int take_description(void *context, const struct bs_reply *reply)
{
	struct nlattr *const *attrs = reply->attrs, *attr;
	struct bs_description *out = context;
	int left;

	*out = (struct bs_description){
		.params.type = bs_attr_u32(attrs[BLOOMSET_A_TYPE]),
		.params.key = bs_attr_u32(attrs[BLOOMSET_A_KEY]),
		.params.revocation = bs_attr_u32(attrs[BLOOMSET_A_REVOCATION]),
		.params.hashes = bs_attr_u32(attrs[BLOOMSET_A_HASHES]),
		.params.query_size = bs_attr_u32(attrs[BLOOMSET_A_QUERY_SIZE]),
		.params.cells.bits = bs_attr_u32(attrs[BLOOMSET_A_CELL_BITS]),
		.params.cells.base_bits = bs_attr_u32(attrs[BLOOMSET_A_BASE_BITS]),
		.params.cells.slots = bs_attr_u32(attrs[BLOOMSET_A_SLOTS]),
		.params.cells.update = bs_attr_u32(attrs[BLOOMSET_A_UPDATE]),
		.params.expire = bs_attr_u32(attrs[BLOOMSET_A_EXPIRE]),
		.params.error = bs_attr_u64(attrs[BLOOMSET_A_TARGET_ERROR]),
		.params.capacity = bs_attr_u64(attrs[BLOOMSET_A_CAPACITY]),
		.params.bits = bs_attr_u64(attrs[BLOOMSET_A_BITS]),
		.stats.entries = bs_attr_u64(attrs[BLOOMSET_A_ENTRIES]),
		.stats.bytes = bs_attr_u64(attrs[BLOOMSET_A_BYTES]),
		.stats.error = bs_attr_u64(attrs[BLOOMSET_A_ERROR]),
		.stats.current_error = bs_attr_u64(attrs[BLOOMSET_A_CURRENT_ERROR]),
		.stats.revoked = bs_attr_u64(attrs[BLOOMSET_A_REVOKED]),
		.stats.false_negatives = bs_attr_u64(attrs[BLOOMSET_A_FALSE_NEGATIVES]),
		.stats.term_bytes = bs_attr_u64(attrs[BLOOMSET_A_TERM_BYTES]),
		.references = bs_attr_u32(attrs[BLOOMSET_A_REFERENCES]),
		.has_spare_bytes = attrs[BLOOMSET_A_SPARE_BYTES],
		.spare_bytes = bs_attr_u64(attrs[BLOOMSET_A_SPARE_BYTES]),
	};
	nla_memcpy(out->name, attrs[BLOOMSET_A_NAME], sizeof(out->name) - 1);
	nla_memcpy(out->params.seed, attrs[BLOOMSET_A_SEED], sizeof(out->params.seed));
	nla_memcpy(&out->counters, attrs[BLOOMSET_A_COUNTERS], sizeof(out->counters));
	nla_for_each_attr(attr, reply->head, reply->len, left)
		if (nla_type(attr) == BLOOMSET_A_LAYER)
			take_layer(&out->stats, attr);
		else if (nla_type(attr) == BLOOMSET_A_SOURCE &&
			 out->stats.nr_sources < BLOOMSET_OFFSET_SOURCES)
			nla_memcpy(out->stats.sources[out->stats.nr_sources++], attr,
				   BLOOMSET_SOURCE_SIZE - 1);
	return 0;
}

static int kernel_describe(struct bloomset *set)
{
	struct bs_request request = { .visit = take_description, .context = &set->description };

	return bs_request_start(&request, BLOOMSET_CMD_LIST, set->name) ?:
	       bs_request_send(&request);
}

struct walk {
	int (*visit)(void *context, const struct bloomset_info *info);
	void *context;
	struct bs_description description;
};

static int visit_set(void *context, const struct bs_reply *reply)
{
	struct walk *walk = context;

	take_description(&walk->description, reply);
	return walk->visit(walk->context,
			   bs_present(&walk->description, walk->description.name, true));
}

int bloomset_each(int (*visit)(void *context, const struct bloomset_info *info), void *context)
{
	struct walk walk = { .visit = visit, .context = context };
	struct bs_request request = { .visit = visit_set, .context = &walk };

	return bs_request_start(&request, BLOOMSET_CMD_LIST, NULL) ?: bs_request_send(&request);
}

static bool kernel_same(const struct bloomset *set, const struct bloomset *other)
{
	return !strcmp(set->name, other->name);
}

const struct bs_place bs_in_kernel = {
	.create		= kernel_create,
	.fetch		= bs_device_fetch,
	.store		= kernel_store,
	.reload		= bs_device_reload,
	.kind		= bs_device_kind,
	.describe	= kernel_describe,
	.change		= bs_device_change,
	.query		= bs_device_query,
	.search		= bs_device_search,
	.merge		= kernel_merge,
	.flush		= kernel_flush,
	.rotate		= kernel_rotate,
	.repair		= bs_device_kind,	/* the kernel takes no damaged image */
	.destroy	= kernel_destroy,
	.move		= kernel_move,
	.same		= kernel_same,
};
