// SPDX-License-Identifier: GPL-2.0
/* create, and the options for making a set, which other commands take too. */
#include <linux/minmax.h>

#include "bloomctl.h"

/* Returns the library's options for a new set. open_like() adds what --like says. */
struct bloomset_opts opts_from(const struct args *args)
{
	u32 query_size = min_t(u64, args->query_size, U32_MAX);
	u32 hashes = min_t(u64, args->hashes, U32_MAX);

	return (struct bloomset_opts){
		.size = sizeof(struct bloomset_opts),
		.type = args->type,
		.key = args->key,
		.revocation = args->revocation,
		.hashes = hashes,
		.error = args->error,
		.capacity = args->capacity,
		.bits = args->bits,
		.seed = args->seed.given ? args->seed.bytes : NULL,
		.query_size = query_size,
		.cell_bits = args->cell_bits,
		.base_bits = args->base_bits,
		.slots = args->slots,
		.update = args->update,
		.layout = args->layout,
		.expire = args->expire,
		.exact = args->exact,
		.rule_counters = args->counters,
	};
}

/*
 * Opens the set that --like names as @opts->like, and takes its type and key kind where the
 * options give none. The caller closes @opts->like, also if this fails.
 */
int open_like(const struct args *args, struct bloomset_opts *opts)
{
	const struct bloomset_info *info;
	enum bloomset_type type;
	enum bloomset_key key;
	bool is_array;
	int err;

	if (!args->like)
		return 0;
	err = bloomset_open(&opts->like, args->like, 0);
	if (err)
		return fail_on_error(err);
	err = bloomset_kind(opts->like, &type, &key);
	if (err)
		return fail_on_error(err);
	is_array = bloomset_type_has(type, BLOOMSET_ENTRIES);

	opts->type = opts->type ?: type;
	/* Arrays have key kinds of their own, which fit no other type. */
	if (opts->key || bloomset_type_has(opts->type, BLOOMSET_ENTRIES) != is_array)
		return 0;
	if (is_array) {
		err = bloomset_info(opts->like, &info);
		if (err || info->kind_open)
			return fail_on_error(err);
	}
	opts->key = key;
	return 0;
}

static int create(const struct args *args, struct bloomset *set)
{
	struct bloomset_opts opts = opts_from(args);
	int status;

	status = open_like(args, &opts);
	if (!status)
		status = fail_on_error(bloomset_create(set, &opts));
	bloomset_close(opts.like);
	if (status || !args->json)
		return status;
	return report_set(args, set, "", NULL);
}

const struct command cmd_create = {
	.name = "create",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.groups = FOR_SIZE | FOR_MAKING | FOR_KIND,
	.run = create,
	.purpose = "make an empty set, which grows when it is full",
	.examples =
		"  bloomctl create seen --capacity 1M --error 1e-4\n"
		"  bloomctl create ./spam.bloom --key hex --seed 5eed\n"
		"  bloomctl create rates --type counting --cell-bits 8 --expire 1m",
};
