// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>

#include "bloomctl.h"

static int report(const struct args *args, struct bloomset *set, int ored)
{
	const struct bloomset_info *info;
	u32 i, filters = 0;
	char what[96];

	if (check(bloomset_info(set, &info)))
		return EXIT_ERROR;
	for (i = 0; i < info->nr_layers; i++)
		filters += info->layers[i]->layout != BLOOMSET_LAYOUT_TABLE &&
			   info->layers[i]->layout != BLOOMSET_LAYOUT_ARRAY &&
			   info->layers[i]->layout != BLOOMSET_LAYOUT_RANGES;

	if (ored && filters > 1)
		sprintf(what, "ORed %d filter%s and kept %u as layers: ", ored, plural(ored),
			filters);
	else if (ored)
		sprintf(what, "ORed %d filters into one: ", ored + 1);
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

const struct command cmd_merge = {
	"merge", "DEST SRC...", 2, ANY_NUMBER, FOR_MERGE, merge,
	"make DEST the union of the SRCs, and of itself if it exists",
	"  bloomctl merge all bad more ./theirs.bloom\n"
	"  bloomctl merge feeds drop tor --offset",
};
