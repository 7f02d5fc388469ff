// SPDX-License-Identifier: GPL-2.0
/* The library compares the new set with the old. Only the command knows of single files. */
#include "loading.h"

/* The set's type and key kind say how its lists are read, unless options say otherwise. */
static void read_as_before(struct loading *loading)
{
	const struct before *before = &loading->before;
	struct bloomset_opts *opts = &loading->opts;
	struct bl_job *job = &loading->gathering.job;

	opts->type = opts->type ?: before->type;
	if (job->kind || !before->key ||
	    (opts->type == BLOOMSET_TYPE_ARRAY) != (before->type == BLOOMSET_TYPE_ARRAY))
		return;
	job->kind = before->key;
	job->picked = true;
}

static u64 figure(const json_t *summary, const char *name)
{
	return json_integer_value(json_object_get(summary, name));
}

/* Checks the summaries from @first on, which are those of @files. */
static int check_not_empty(const struct loading *loading, size_t first, struct words files)
{
	const json_t *summaries = loading->gathering.summaries;
	const struct args *args = loading->args;
	size_t i;

	if (args->force || args->allow_empty)
		return 0;
	for (i = first; i < json_array_size(summaries); i++) {
		const json_t *summary = json_array_get(summaries, i);

		if (!figure(summary, "taken") && !figure(summary, "exceptions"))
			return fail("%s: is empty: it has 0 keys, and %s has %llu entries, so the set stays; --allow-empty or --force overrides",
				    json_string_value(json_object_get(summary, "file")),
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

	if (check_not_empty(loading, 0, after_first(args->operands)) ||
	    loading_read_allowed(loading) || check_not_empty(loading, nr_lists, args->except) ||
	    loading_lists(loading, &lists))
		return EXIT_ERROR;
	return check(bloomset_reload(loading->set, &loading->opts, &lists, flags));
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

	read_as_before(&loading);
	loading.gathering.job.wary = !args->force;
	status = loading_read(&loading);
	if (!status && loading.gathering.image)
		status = check(bloomset_reload_from(set, loading.gathering.image, flags));
	else if (!status)
		status = reload_lists(&loading, flags);
	return loading_end(&loading, status);
}

const struct command cmd_reload = {
	"reload", "SET FILE...", 2, ANY_NUMBER, LOADING_GROUPS | FOR_RELOAD, reload,
	"give a set new keys, unless they look like a broken download",
	"  bloomctl reload bad drop.txt    # type, options and revocations made by hand stay\n"
	"  bloomctl reload bad drop.txt --except ours.txt\n"
	"  bloomctl reload ./ads.bloom short-list.txt --force",
};
