// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the user how much memory a kernel set's new contents need beside its old ones.
 *
 * Packets use the old contents until the new ones are whole, so the module's parameter max_memory
 * has to hold both. The module refuses at the first allocation that does not fit, and so never
 * learns the whole size. The figures are put together here, after its refusal.
 */
#include <stdio.h>

#include "quota.h"

#define MAX_MEMORY "/sys/module/bloomset/parameters/max_memory"

/**
 * struct usage - the bytes that the kernel sets of this namespace hold
 * @name: the set that was to get new contents
 * @sources: the kernel sets that were to be merged into it
 * @nr_sources: the number of @sources
 * @old: the bytes of the set @name; 0 if there is none
 * @merged: the bytes of @sources
 * @others: the bytes of all sets but @name
 */
struct usage {
	const char *name;
	struct bloomset *const *sources;
	size_t nr_sources;
	u64 old, merged, others;
};

static int count_set(void *context, const struct bloomset_info *info)
{
	u64 bytes = info->bytes + (info->spare_bytes ? *info->spare_bytes : 0);
	struct usage *usage = context;
	size_t i;

	if (!strcmp(info->name, usage->name)) {
		usage->old = bytes;
		return 0;
	}
	usage->others += bytes;
	for (i = 0; i < usage->nr_sources; i++)
		if (!strcmp(info->name, usage->sources[i]->name))
			usage->merged += info->bytes;
	return 0;
}

/* Writes what max_memory is to @text. A container may be unable to read it. */
static void describe_limit(char text[32])
{
	FILE *file = fopen(MAX_MEMORY, "re");

	if (!file || fscanf(file, "%31[0-9]", text) != 1)
		sprintf(text, "too low");
	if (file)
		fclose(file);
}

/*
 * Sets the error line for new contents of so many bytes, which did not fit beside @usage.
 * Returns -EDQUOT.
 */
static int explain(const struct usage *usage, u64 fresh, bool merged)
{
	const char *needs = merged ? "the merge needs up to" : "the new set needs";
	char limit[32], old[128] = "", others[64] = "";

	describe_limit(limit);
	if (usage->old)
		sprintf(old, " beside the old set's %llu, which is %llu together", usage->old,
			fresh + usage->old);
	if (usage->others)
		sprintf(others, ", of which other sets hold %llu", usage->others);
	return bs_fail(-EDQUOT, "%s: the module's memory cap is reached: %s %llu bytes%s, and max_memory is %s%s; raise it in %s, or destroy %s first",
		       usage->name, needs, fresh, old, limit, others, MAX_MEMORY,
		       usage->old && !merged ? "the old set or others" : "other sets");
}

/* Sets the module's own error line again, which a failure to take the figures has replaced. */
static int explain_without_figures(const struct bloomset *set)
{
	return bs_fail(-EDQUOT, "%s: %s", set->name, bs_explain(-EDQUOT, NULL));
}

/*
 * Sets the error line for an @image that did not fit into the module, where it was to replace @set
 * or to be @merged into it. Returns -EDQUOT.
 */
int bs_commit_over_quota(const struct bloomset *set, const struct bs_contents *image, bool merged)
{
	struct usage usage = { .name = set->name };
	struct bs_stats stats;

	if (bs_contents_stats(image, &stats) || bloomset_each(count_set, &usage))
		return explain_without_figures(set);
	/* The module holds the image while it builds the union. */
	if (merged)
		return explain(&usage, usage.old + 2 * stats.bytes, true);
	return explain(&usage, stats.bytes, false);
}

/* Sets the error line for a union of kernel sets that did not fit. Returns -EDQUOT. */
int bs_merge_over_quota(const struct bloomset *set, struct bloomset *const *sources, size_t count)
{
	struct usage usage = { .name = set->name, .sources = sources, .nr_sources = count };

	if (bloomset_each(count_set, &usage))
		return explain_without_figures(set);
	return explain(&usage, usage.old + usage.merged, true);
}
