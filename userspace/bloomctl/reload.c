// SPDX-License-Identifier: GPL-2.0
/*
 * reload: gives a set new keys, unless they look like a broken download. The library compares the
 * new set with the old one as a whole. It does not see the single files, so the check that none of
 * them is empty is here.
 */
#include "describe.h"
#include "loading.h"

/* Has the lists read for the old set's type and key kind, unless options say otherwise. */
static void inherit_type_and_kind(struct loading *loading)
{
	const struct before *before = &loading->before;
	struct bloomset_opts *opts = &loading->opts;
	struct bl_job *job = &loading->gathering.job;

	opts->type = opts->type ?: before->type;
	if (job->kind || !before->key ||
	    bloomset_type_has(opts->type, BLOOMSET_ENTRIES) !=
	    bloomset_type_has(before->type, BLOOMSET_ENTRIES))
		return;
	job->kind = before->key;
	job->picked = !bloomset_type_has(before->type, BLOOMSET_ENTRIES);
}

/*
 * Fails if one of @files gave no keys, unless an option allows that. Their summaries are those from
 * index @first on. An empty archive has no summary at all.
 */
static int check_not_empty(const struct loading *loading, size_t first, struct words files)
{
	const json_t *summaries = loading->gathering.summaries;
	const struct args *args = loading->args;
	size_t i;

	if (args->force || args->allow_empty)
		return 0;
	for (i = first; i < json_array_size(summaries); i++) {
		const json_t *summary = json_array_get(summaries, i);

		if (!count(summary, "taken") && !count(summary, "exceptions"))
			return fail("%s: is empty: it has 0 keys, and %s has %llu entries, so the set stays; --allow-empty or --force overrides",
				    text(summary, "file"),
				    *args->operands.at, loading->before.entries);
	}
	if (i - first < files.count)
		return fail("%s: an archive is empty: %zu files have %zu lists, so the set stays; --allow-empty or --force overrides",
			    *args->operands.at, files.count, i - first);
	return 0;
}

static int reload_lists(struct loading *loading, unsigned int flags)
{
	size_t nr_lists = json_array_size(loading->gathering.summaries);
	const struct args *args = loading->args;
	struct bloomset_lists lists;
	int status;

	status = check_not_empty(loading, 0, after_first(args->operands));
	if (status)
		return status;
	status = loading_read_allowed(loading);
	if (status)
		return status;
	status = check_not_empty(loading, nr_lists, args->except);
	if (status)
		return status;
	status = loading_lists(loading, &lists);
	if (status)
		return status;
	return fail_on_error(bloomset_reload(loading->set, &loading->opts, &lists, flags));
}

static int reload(const struct args *args, struct bloomset *set)
{
	unsigned int flags = (args->force ? BLOOMSET_RELOAD_FORCE : 0) |
			     (args->allow_empty ? BLOOMSET_RELOAD_ALLOW_EMPTY : 0);
	struct loading loading;
	int status;

	status = loading_start(&loading, args, set);
	if (!status && loading.before.damaged && !args->force)
		status = fail("%s; --force makes a new set, without its options and revocations",
			      bloomset_errmsg());
	if (status)
		return loading_end(&loading, status);

	inherit_type_and_kind(&loading);
	loading.gathering.job.wary = !args->force;
	status = loading_read(&loading);
	if (!status && loading.gathering.image)
		status = fail_on_error(bloomset_reload_from(set, loading.gathering.image, flags));
	else if (!status)
		status = reload_lists(&loading, flags);
	return loading_end(&loading, status);
}

const struct command cmd_reload = {
	.name = "reload",
	.operands = "SET FILE...",
	.min_operands = 2,
	.max_operands = ANY_NUMBER,
	.groups = LOADING_GROUPS | FOR_RELOAD,
	.run = reload,
	.purpose = "give a set new keys, unless they look like a broken download",
	.examples =
		"  bloomctl reload bad drop.txt    # type, options and revocations made by hand stay\n"
		"  bloomctl reload bad drop.txt --except ours.txt\n"
		"  bloomctl reload ./ads.bloom short-list.txt --force",
};
