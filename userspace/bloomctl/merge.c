// SPDX-License-Identifier: GPL-2.0
/* merge and diff. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

static int report(const struct args *args, struct bloomset *set, int ored)
{
	const struct bloomset_info *info;
	u32 i, filters = 0;
	const char *verb;
	char what[96];

	if (check(bloomset_info(set, &info)))
		return EXIT_ERROR;
	for (i = 0; i < info->nr_layers; i++)
		filters += info->layers[i]->layout != BLOOMSET_LAYOUT_TABLE &&
			   info->layers[i]->layout != BLOOMSET_LAYOUT_ARRAY &&
			   info->layers[i]->layout != BLOOMSET_LAYOUT_RANGES;

	verb = info->type == BLOOMSET_TYPE_COUNTING ? "added" : "ORed";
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
	size_t i, count = args->operands.count - 1;
	struct bloomset **sources = need(calloc(count, sizeof(*sources)));
	int result = 0;

	for (i = 0; !result && i < count; i++)
		result = bloomset_open(&sources[i], args->operands.at[i + 1], 0);
	result = result ?: bloomset_merge(set, sources, count,
					  (args->flat ? BLOOMSET_MERGE_FLAT : 0) |
					  (args->offset ? BLOOMSET_MERGE_OFFSET : 0));
	for (i = 0; i < count; i++)
		bloomset_close(sources[i]);
	free(sources);
	return check(result) ?: report(args, set, result);
}

static int diff(const struct args *args, struct bloomset *delta)
{
	struct bloomset *fresh = NULL, *old = NULL;
	int status = check(bloomset_open(&fresh, args->operands.at[1], 0) ?:
			   bloomset_open(&old, args->operands.at[2], 0) ?:
			   bloomset_diff(delta, fresh, old));

	bloomset_close(fresh);
	bloomset_close(old);
	return status ?: strcmp(*args->operands.at, "-") ? report_done(args) : 0;
}

const struct command cmd_diff = {
	"diff", "OUT NEW OLD", 3, 3, 0, diff,
	"write the delta that, merged into OLD, gives NEW",
	"  bloomctl diff ./today.delta reports ./yesterday.bloom",
};

const struct command cmd_merge = {
	"merge", "DEST SRC...", 2, ANY_NUMBER, FOR_MERGE, merge,
	"make DEST the union of the SRCs, and of itself if it exists",
	"  bloomctl merge all bad more ./theirs.bloom\n"
	"  bloomctl merge feeds drop tor --offset",
};
