// SPDX-License-Identifier: GPL-2.0
/* merge, which unites sets and applies deltas, and diff, which makes a delta. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* Says what a merge has made of @set. @ored is the number of filters that went into others. */
static int report_merge(const struct args *args, struct bloomset *set, int ored)
{
	const struct bloomset_info *info;
	u32 i, filters = 0;
	const char *verb;
	char what[96];

	if (fail_on_error(bloomset_info(set, &info)))
		return EXIT_ERROR;
	for (i = 0; i < info->nr_layers; i++)
		filters += info->layers[i]->layout != BLOOMSET_LAYOUT_TABLE &&
			   info->layers[i]->layout != BLOOMSET_LAYOUT_ARRAY &&
			   info->layers[i]->layout != BLOOMSET_LAYOUT_RANGES;

	verb = bloomset_type_has(info->type, BLOOMSET_COUNTS) ? "added" : "ORed";
	if (ored && filters > 1)
		sprintf(what, "%s %d filter%s and kept %u as layers: ", verb, ored, plural(ored),
			filters);
	else if (ored)
		sprintf(what, "%s %d filters into one: ", verb, ored + 1);
	else if (filters > 1)
		sprintf(what, "kept %u filters as layers: ", filters);
	else
		sprintf(what, "united: ");
	return report_set(args, set, what, json_pack("{si}", "ored", ored));
}

static int merge(const struct args *args, struct bloomset *set)
{
	unsigned int flags = (args->flat ? BLOOMSET_MERGE_FLAT : 0) |
			     (args->offset ? BLOOMSET_MERGE_OFFSET : 0);
	size_t i, count = args->operands.count - 1;
	struct bloomset **sources = or_exit(calloc(count, sizeof(*sources)));
	int result = 0;

	for (i = 0; !result && i < count; i++)
		result = bloomset_open(&sources[i], args->operands.at[i + 1], 0);
	if (!result)
		result = bloomset_merge(set, sources, count, flags);
	for (i = 0; i < count; i++)
		bloomset_close(sources[i]);
	free(sources);
	if (result < 0)
		return fail_on_error(result);
	if (*bloomset_errmsg() && !args->quiet)
		note("%s", bloomset_errmsg());
	return report_merge(args, set, result);
}

static int diff(const struct args *args, struct bloomset *delta)
{
	struct bloomset *fresh = NULL, *old = NULL;
	int err;

	err = bloomset_open(&fresh, args->operands.at[1], 0);
	if (!err)
		err = bloomset_open(&old, args->operands.at[2], 0);
	if (!err)
		err = bloomset_diff(delta, fresh, old);
	bloomset_close(fresh);
	bloomset_close(old);

	/* No JSON may follow a delta on standard output. */
	if (!strcmp(*args->operands.at, "-"))
		return fail_on_error(err);
	return report_result(args, err);
}

const struct command cmd_diff = {
	.name = "diff",
	.operands = "OUT NEW OLD",
	.min_operands = 3,
	.max_operands = 3,
	.run = diff,
	.purpose = "write the delta that, merged into OLD, gives NEW",
	.examples =
		"  bloomctl diff ./today.delta reports ./yesterday.bloom",
};

const struct command cmd_merge = {
	.name = "merge",
	.operands = "DEST SRC...",
	.min_operands = 2,
	.max_operands = ANY_NUMBER,
	.groups = FOR_MERGE,
	.run = merge,
	.purpose = "make DEST the union of the SRCs, and of itself if it exists",
	.examples =
		"  bloomctl merge all bad more ./theirs.bloom\n"
		"  bloomctl merge feeds drop tor --offset",
};
