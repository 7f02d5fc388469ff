// SPDX-License-Identifier: GPL-2.0
#include <linux/minmax.h>

#include "bloomctl.h"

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
		.expire = args->expire,
	};
}

/* The caller closes @opts->like either way. */
int open_like(const struct args *args, struct bloomset_opts *opts)
{
	enum bloomset_type type;
	enum bloomset_key key;

	if (!args->like)
		return 0;
	if (check(bloomset_open(&opts->like, args->like, 0) ?:
		  bloomset_kind(opts->like, &type, &key)))
		return EXIT_ERROR;
	opts->type = opts->type ?: type;
	if ((opts->type == BLOOMSET_TYPE_ARRAY) == (type == BLOOMSET_TYPE_ARRAY))
		opts->key = opts->key ?: key;
	return 0;
}

static int create(const struct args *args, struct bloomset *set)
{
	struct bloomset_opts opts = opts_from(args);
	int status = open_like(args, &opts) ?: check(bloomset_create(set, &opts));

	bloomset_close(opts.like);
	return status ?: args->json ? report_set(args, set, "", NULL) : 0;
}

const struct command cmd_create = {
	"create", "SET", 1, 1, FOR_SIZE | FOR_MAKING | FOR_KIND, create,
	"make an empty set, which grows when it is full",
	"  bloomctl create seen --capacity 1M --error 1e-4\n"
	"  bloomctl create ./spam.bloom --key hex --seed 5eed\n"
	"  bloomctl create rates --type counting --cell-bits 8 --expire 1m",
};
