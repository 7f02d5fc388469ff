// SPDX-License-Identifier: GPL-2.0
/* plan, the calculator: any two of capacity, error and bits give the third. */
#include <math.h>
#include <stdio.h>

#include "bloomctl.h"

#define DEFAULT_ERROR 1e-6

struct plan {
	u64 capacity, bits, bytes;
	u32 hashes;
	double error;
};

/* Returns the error rate of a classic filter of that shape, with so many keys in it. */
static double classic_error(double bits, double hashes, double keys)
{
	return pow(-expm1(hashes * keys * log1p(-1 / bits)), hashes);
}

/* Returns the number of hashes that a filter can have which is nearest to @hashes. */
static u32 clamp_hashes(double hashes)
{
	return fmin(fmax(round(hashes), 1), BLOOMSET_MAX_HASHES);
}

/* Plans a classic filter of --bits: finds its error rate for --capacity, or else its capacity. */
static int plan_classic(const struct args *args, struct plan *plan)
{
	struct bloomset_opts opts = opts_from(args);
	uint64_t bytes;

	if (args->capacity && args->error)
		return fail("give two of --capacity, --error and --bits, and plan finds the third");
	plan->bits = args->bits;
	plan->capacity = args->capacity;
	plan->error = args->error ?: DEFAULT_ERROR;
	if (!opts.hashes)
		opts.hashes = clamp_hashes(plan->capacity ? M_LN2 * plan->bits / plan->capacity :
							    -log2(plan->error));
	opts.capacity = 0;
	opts.error = 0;
	if (fail_on_error(bloomset_plan(&opts, &bytes, &plan->hashes)))
		return EXIT_ERROR;
	plan->bytes = bytes;

	if (!plan->capacity)
		plan->capacity = log1p(-pow(plan->error, 1.0 / plan->hashes)) /
				 (plan->hashes * log1p(-1.0 / plan->bits));
	plan->error = plan->capacity ? classic_error(plan->bits, plan->hashes, plan->capacity) : 0;
	return 0;
}

/* Plans the set that create would make for --capacity and --error: finds its size. */
static int plan_sized(const struct args *args, struct plan *plan)
{
	const struct bloomset_opts opts = opts_from(args);
	uint64_t bytes;

	if (!args->capacity)
		return fail("plan needs --capacity or --bits");
	if (fail_on_error(bloomset_plan(&opts, &bytes, &plan->hashes)))
		return EXIT_ERROR;
	plan->capacity = args->capacity;
	plan->bytes = bytes;
	plan->bits = 8 * bytes;
	if (bloomset_type_has(args->type, BLOOMSET_EXACT_ANSWERS))
		plan->error = 0;
	else
		plan->error = args->error ?: DEFAULT_ERROR;
	return 0;
}

static int run_plan(const struct args *args, struct bloomset *unused)
{
	struct plan plan = {};
	double per_key, classic;
	char size[16];

	if (args->bits ? plan_classic(args, &plan) : plan_sized(args, &plan))
		return EXIT_ERROR;
	per_key = plan.capacity ? (double)plan.bits / plan.capacity : 0;
	classic = plan.error ? -log(plan.error) / (M_LN2 * M_LN2) : 0;

	if (args->json) {
		print_json(json_pack("{so sf so so si sf sf}",
				     "capacity", json_count(plan.capacity), "error", plan.error,
				     "bytes", json_count(plan.bytes), "bits", json_count(plan.bits),
				     "hashes", plan.hashes, "bits_per_key", per_key,
				     "classic_bits_per_key", classic));
		return 0;
	}
	printf("capacity      %llu\nerror         %.3g\nbytes         %llu (%s)\n", plan.capacity,
	       plan.error, plan.bytes, human_size(size, plan.bytes));
	printf("bits          %llu\nhashes        %u\nbits per key  %.2f", plan.bits, plan.hashes,
	       per_key);
	if (classic)
		printf(" (an ideal classic filter: %.2f)", classic);
	putchar('\n');
	return 0;
}

const struct command cmd_plan = {
	.name = "plan",
	.operands = "",
	.min_operands = 0,
	.max_operands = 0,
	.groups = FOR_SIZE,
	.run = run_plan,
	.purpose = "work out a set's size, error rate or capacity",
	.examples =
		"  bloomctl plan --capacity 10M --error 1e-4\n"
		"  bloomctl plan --bits 80000 --hashes 4 --capacity 10000",
};
