// SPDX-License-Identifier: GPL-2.0
/* load: makes a set from its lists and options alone, or from an image. */
#include "loading.h"

static bool has_keys(const struct sources *sources)
{
	size_t i;

	for (i = 0; i < sources->count; i++)
		if (sources->keys[i] && bloomset_keys_count(sources->keys[i]))
			return true;
	return false;
}

/* Warns if the new set has another type or key kind than the old, and no option asked for that. */
static void warn_of_changes(const struct loading *loading)
{
	const struct bloomset_opts *opts = &loading->opts;
	const struct before *before = &loading->before;
	enum bloomset_key kind = loading->gathering.job.kind;

	if (before->type > BLOOMSET_TYPE_BLOOM && !opts->type && !opts->like)
		note("warning: the set was %s, and is now bloom; --type keeps it",
		     type_name(before->type));
	if (before->key != kind && !opts->key)
		note("warning: the set had %s keys, and now has %s keys",
		     name_in(bl_kind_names, before->key), bl_kind_names[kind]);
}

static int load_lists(struct loading *loading)
{
	const struct before *before = &loading->before;
	const struct args *args = loading->args;
	struct bloomset_lists lists;
	int status;

	/* A damaged file may have had keys, so an empty list does not replace it either. */
	if (!has_keys(&loading->sources) && (before->entries || before->damaged) &&
	    !args->allow_empty)
		return fail("%s: the list has no keys, so the set stays; --allow-empty replaces it",
			    *args->operands.at);
	if (!has_keys(&loading->sources) && loading->gathering.entries_read && !args->allow_empty)
		return fail("%s: the list has entries, but no keys are left of them; --allow-empty makes an empty set",
			    *args->operands.at);

	status = loading_read_allowed(loading);
	if (status)
		return status;
	status = loading_lists(loading, &lists);
	if (status)
		return status;
	status = fail_on_error(bloomset_load_lists(loading->set, &loading->opts, &lists));
	if (status)
		return status;
	if (before->entries)
		warn_of_changes(loading);
	return 0;
}

static int load(const struct args *args, struct bloomset *set)
{
	struct loading loading;
	int status = loading_start(&loading, args, set);

	/*
	 * If a list's kind of keys cannot be detected, it is taken to be the old set's. Otherwise a
	 * download that says "Too many requests" would replace the set with one of strings.
	 */
	if (loading.before.entries && !bloomset_type_has(loading.before.type, BLOOMSET_ENTRIES))
		loading.gathering.job.fallback = loading.before.key;
	if (!status)
		status = loading_read(&loading);
	if (!status && loading.gathering.image)
		status = fail_on_error(bloomset_copy(set, loading.gathering.image));
	else if (!status)
		status = load_lists(&loading);
	return loading_end(&loading, status);
}

const struct command cmd_load = {
	.name = "load",
	.operands = "SET FILE...",
	.min_operands = 2,
	.max_operands = ANY_NUMBER,
	.groups = LOADING_GROUPS,
	.run = load,
	.purpose = "create or atomically replace a set, from lists or an image",
	.examples =
		"  bloomctl load bad drop.txt feed.csv.gz --except ours.txt\n"
		"  bloomctl load ./ads.bloom hosts --type exact\n"
		"  bloomctl load feeds drop.txt tor.txt --type offset\n"
		"  bloomctl load rules rules.txt --type array\n"
		"  ipset save bad | bloomctl load bad -",
};
