// SPDX-License-Identifier: GPL-2.0
/*
 * Sets in the kernel: the operations of struct bs_place. Those that only control or describe
 * a set are netlink requests, and are here. Those that move keys or images are in device.c.
 */
#include "device.h"
#include "netlink.h"
#include "quota.h"

static int kernel_create(struct bloomset *set, const struct bs_params *params)
{
	struct bs_request request = {};
	int err = bs_request_start(&request, BLOOMSET_CMD_CREATE, set->name);

	if (err)
		return err;
	nla_put_u32(request.message, BLOOMSET_A_TYPE, params->type);
	if (!params->kind_open)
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
	if (params->keeps_entries)
		nla_put_flag(request.message, BLOOMSET_A_EXACT);
	if (params->rule_counters)
		nla_put_flag(request.message, BLOOMSET_A_RULE_COUNTERS);
	if (params->sparse)
		nla_put_flag(request.message, BLOOMSET_A_SPARSE);
	err = bs_request_send(&request);
	if (err == -EINVAL && params->sparse && bs_module_is_release_1() > 0)
		return bs_no_sparse_counters(set, err);
	if (err == -EINVAL && params->keeps_entries && bs_module_is_release_1() > 0)
		return bs_fail(err, "%s: the loaded module cannot keep an array's entries; upgrade it",
			       set->name);
	return err;
}

/* Sends a @command that takes only the names of @set and, unless that is NULL, of @other. */
static int send_command(struct bloomset *set, u8 command, const struct bloomset *other)
{
	struct bs_request request = {};
	int err = bs_request_start(&request, command, set->name);

	if (err)
		return err;
	if (other)
		nla_put_string(request.message, BLOOMSET_A_OTHER, other->name);
	bs_device_unbind(set);
	return bs_request_send(&request);
}

static int kernel_flush(struct bloomset *set)
{
	return send_command(set, BLOOMSET_CMD_FLUSH, NULL);
}

static int kernel_rotate(struct bloomset *set)
{
	return send_command(set, BLOOMSET_CMD_ROTATE, NULL);
}

static int kernel_destroy(struct bloomset *set)
{
	return send_command(set, BLOOMSET_CMD_DESTROY, NULL);
}

/*
 * For a request that has failed with -ENOENT, whose error line cannot say which set is missing.
 * If that is one of the @count @sets, asking for it makes the line name it.
 */
static void name_missing_set(struct bloomset *const *sets, size_t count)
{
	size_t i;

	for (i = 0; i < count; i++)
		if (bs_device_kind(sets[i]) == -ENOENT)
			return;
}

static int kernel_move(struct bloomset *set, struct bloomset *other, bool swap)
{
	int err = send_command(set, swap ? BLOOMSET_CMD_SWAP : BLOOMSET_CMD_RENAME, other);

	if (err == -EEXIST)
		return bs_fail(err, "%s: a set of that name exists", other->name);
	if (err == -ENOENT && swap)
		name_missing_set(&other, 1);
	return err;
}

static int kernel_store(struct bloomset *set, struct bs_contents *contents)
{
	u32 ored = 0;

	return bs_device_commit(set, contents, 0, &ored);
}

/* Takes the number of filters that a merge has ORed from its reply, into the u32 at @context. */
static int take_ored(void *context, const struct bs_reply *reply)
{
	u32 *ored = context;

	*ored = bs_attr_u32(reply->attrs[BLOOMSET_A_ORED]);
	return 0;
}

/* Has the module merge @contents into @set. */
static int commit_merge(struct bloomset *set, struct bs_contents **contents, struct bs_merge *merge)
{
	u32 flags = BLOOMSET_COMMIT_MERGE | (merge->flat ? BLOOMSET_COMMIT_FLAT : 0);
	int err = bs_adapt_to(set, contents);

	if (err)
		return err;
	return bs_device_commit(set, *contents, flags, &merge->ored);
}

/* Merges a delta, which cannot be united with others, but only with the set that it is for. */
static int merge_delta(struct bloomset *set, struct bloomset *delta, struct bs_merge *merge)
{
	struct bs_contents *contents;
	int err;

	err = delta->place->fetch(delta, &contents);
	if (err)
		return err;
	err = commit_merge(set, &contents, merge);
	bs_contents_put(contents);
	return err;
}

/* Merges sources of which some are files. They are united here, and go in as one image. */
static int merge_through_image(struct bloomset *set, struct bloomset *const *sources, size_t count,
			       struct bs_merge *merge)
{
	int err;

	err = sources[0]->place->kind(sources[0]);
	if (err)
		return err;
	if (count == 1 && sources[0]->description.delta && !merge->offset)
		return merge_delta(set, sources[0], merge);

	err = bs_merge_sources(set, sources, count, merge);
	if (!err)
		err = commit_merge(set, &merge->result, merge);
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
		if (bloomset_is_file(sources[i]))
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
	err = bs_request_send(&request);
	if (err == -EDQUOT)
		return bs_merge_over_quota(set, sources, count);
	if (err == -ENOENT)
		name_missing_set(sources, count);
	return err;
}

/* Appends the layer that the attribute @nest describes to @stats, if that has room. */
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

/*
 * The module of release 1 says neither whether a set is overfull, nor which rate each layer was
 * made for. So each layer is held against the rate of the whole set.
 */
static void judge_layers(struct bs_description *description)
{
	struct bs_stats *stats = &description->stats;
	u32 i;

	for (i = 0; i < stats->nr_layers; i++)
		if (bs_figures_are_overfull(&stats->layers[i], description->params.error))
			stats->overfull = true;
}

/* Fills in the struct bs_description at @context from the reply to a LIST request. */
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
		.params.keeps_entries = attrs[BLOOMSET_A_EXACT],
		.params.rule_counters = attrs[BLOOMSET_A_RULE_COUNTERS],
		.params.kind_open = attrs[BLOOMSET_A_KIND_OPEN],
		.params.sparse = attrs[BLOOMSET_A_SPARSE],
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
		.stats.last_place = bs_attr_u32(attrs[BLOOMSET_A_LAST_PLACE]),
		.stats.shared = attrs[BLOOMSET_A_SHARED],
		.stats.overfull = attrs[BLOOMSET_A_OVERFULL],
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
	if (!out->has_spare_bytes)
		judge_layers(out);
	return 0;
}

/* The module of release 1 does not say whether a set is shared, but the set's image does. */
static int look_for_stamp(struct bloomset *set)
{
	struct bs_contents *contents;
	int err;

	/* A process may list sets although it has not been given the device. */
	err = bs_device_fetch(set, &contents);
	if (err)
		return err == -ENOPKG ? 0 : err;
	set->description.stats.shared = bs_contents_is_replica(contents);
	bs_contents_put(contents);
	return 0;
}

static int kernel_describe(struct bloomset *set)
{
	struct bs_request request = { .visit = take_description, .context = &set->description };
	int err;

	err = bs_request_start(&request, BLOOMSET_CMD_LIST, set->name);
	if (err)
		return err;
	err = bs_request_send(&request);
	if (err || set->description.has_spare_bytes)
		return err;
	return look_for_stamp(set);
}

/**
 * struct walk - one call of bloomset_each()
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 * @description: room for the set that is being visited
 */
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
	int err;

	err = bs_request_start(&request, BLOOMSET_CMD_LIST, NULL);
	if (err)
		return err;
	return bs_request_send(&request);
}

/* The module takes no damaged image, so there is nothing to mend in a set that exists. */
static int kernel_repair(struct bloomset *set)
{
	return bs_device_kind(set);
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
	.query_addresses = bs_device_query_addresses,
	.search		= bs_device_search,
	.classify	= bs_device_classify,
	.merge		= kernel_merge,
	.flush		= kernel_flush,
	.rotate		= kernel_rotate,
	.repair		= kernel_repair,
	.destroy	= kernel_destroy,
	.move		= kernel_move,
	.same		= kernel_same,
};
