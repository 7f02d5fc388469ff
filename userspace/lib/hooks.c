// SPDX-License-Identifier: GPL-2.0
/* Attaching kernel sets to netfilter's hooks, detaching them, and listing the hooks. */
#include "netlink.h"

/* The size of the longest name that a device can have, an alternative one, with its NUL. */
#define DEV_SIZE 128

/*
 * Copies the caller's options @given to @opts, and starts a request with the attributes that
 * attaching and detaching have in common.
 */
static int start_request(struct bs_request *request, u8 command, struct bloomset *set,
			 struct bloomset_hook_opts *opts, const struct bloomset_hook_opts *given)
{
	int err = bs_copy_opts(opts, sizeof(*opts), given);

	if (err)
		return err;
	if (bloomset_is_file(set))
		return bs_fail(-EINVAL, "%s: a file sees no packets; load it into a kernel set",
			       set->name);
	if (opts->dev && strlen(opts->dev) >= DEV_SIZE)
		return bs_fail(-ENODEV, "%s: no such device", opts->dev);
	err = bs_request_start(request, command, set->name);
	if (err)
		return err;
	if (opts->hook)
		nla_put_u32(request->message, BLOOMSET_A_HOOK, opts->hook);
	if (opts->field)
		nla_put_u32(request->message, BLOOMSET_A_FIELD, opts->field);
	if (opts->dev)
		nla_put_string(request->message, BLOOMSET_A_DEV, opts->dev);
	return 0;
}

int bloomset_attach(struct bloomset *set, const struct bloomset_hook_opts *given)
{
	struct bs_request request = {};
	struct bloomset_hook_opts opts;
	int err;

	err = start_request(&request, BLOOMSET_CMD_ATTACH, set, &opts, given);
	if (err)
		return err;
	nla_put_u32(request.message, BLOOMSET_A_ACTION, opts.action);
	nla_put_u32(request.message, BLOOMSET_A_MARK, opts.mark);
	if (opts.mask)
		nla_put_u32(request.message, BLOOMSET_A_MASK, opts.mask);
	nla_put_u32(request.message, BLOOMSET_A_MIN_COUNT, opts.min_count);
	if (opts.add)
		nla_put_flag(request.message, BLOOMSET_A_ADD);
	if (opts.has_priority)
		nla_put_s32(request.message, BLOOMSET_A_PRIORITY, opts.priority);
	if (opts.match_unknown)
		nla_put_flag(request.message, BLOOMSET_A_MATCH_UNKNOWN);
	if (opts.since)
		nla_put_u64(request.message, BLOOMSET_A_SINCE, opts.since);
	if (opts.wait)
		nla_put_flag(request.message, BLOOMSET_A_WAIT);
	err = bs_request_send(&request);
	if (err != -ENODEV)
		return err;
	if (opts.wait)
		return bs_fail(err, "%s: no device can have that name", opts.dev);
	return bs_fail(err, "%s: no such device", opts.dev);
}

int bloomset_detach(struct bloomset *set, const struct bloomset_hook_opts *given)
{
	struct bs_request request = {};
	struct bloomset_hook_opts opts;
	int err;

	err = start_request(&request, BLOOMSET_CMD_DETACH, set, &opts, given);
	if (err)
		return err;
	return bs_request_send(&request);
}

/**
 * struct walk - one call of bloomset_each_hook()
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 */
struct walk {
	int (*visit)(void *context, const struct bloomset_hook_info *info);
	void *context;
};

/* Gives the caller's visitor the hook in @reply, which has counters for each CPU. */
static int visit_hook(void *context, const struct bs_reply *reply)
{
	struct nlattr *const *attrs = reply->attrs, *attr;
	const struct bloomset_hook_opts opts = {
		.size = sizeof(opts),
		.hook = bs_attr_u32(attrs[BLOOMSET_A_HOOK]),
		.field = bs_attr_u32(attrs[BLOOMSET_A_FIELD]),
		.action = bs_attr_u32(attrs[BLOOMSET_A_ACTION]),
		.mark = bs_attr_u32(attrs[BLOOMSET_A_MARK]),
		.mask = bs_attr_u32(attrs[BLOOMSET_A_MASK]),
		.priority = bs_attr_u32(attrs[BLOOMSET_A_PRIORITY]),
		.has_priority = true,
		.match_unknown = attrs[BLOOMSET_A_MATCH_UNKNOWN],
		.dev = bs_attr_string(attrs[BLOOMSET_A_DEV]),
		.min_count = bs_attr_u32(attrs[BLOOMSET_A_MIN_COUNT]),
		.add = attrs[BLOOMSET_A_ADD],
		.since = bs_attr_u64(attrs[BLOOMSET_A_SINCE]),
		.wait = attrs[BLOOMSET_A_WAIT],
	};
	struct bloomset_hook_counters *cpus = calloc(reply->len / NLA_HDRLEN, sizeof(*cpus));
	struct bloomset_hook_info info = {
		.set = bs_attr_string(attrs[BLOOMSET_A_NAME]),
		.opts = &opts,
		.cpus = cpus,
		.waiting = opts.wait,
	};
	const struct walk *walk = context;
	int left, err;

	if (!cpus)
		return bs_no_memory();
	nla_for_each_attr(attr, reply->head, reply->len, left)
		if (nla_type(attr) == BLOOMSET_A_HOOK_COUNTERS)
			nla_memcpy(&cpus[info.nr_cpus++], attr, sizeof(*cpus));
	err = walk->visit(walk->context, &info);
	free(cpus);
	return err;
}

int bloomset_each_hook(int (*visit)(void *context, const struct bloomset_hook_info *info),
		       void *context)
{
	struct walk walk = { .visit = visit, .context = context };
	struct bs_request request = { .visit = visit_hook, .context = &walk };
	int err;

	err = bs_request_start(&request, BLOOMSET_CMD_HOOKS, NULL);
	if (err)
		return err;
	return bs_request_send(&request);
}
