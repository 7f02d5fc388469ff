// SPDX-License-Identifier: GPL-2.0
/* add, del and revoke. Each gathers all its keys first, and then changes the set with them. */
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"
#include "userspace/lists/local.h"

/**
 * struct verb - what sets add, del and revoke apart
 * @apply: the library's function for the change
 * @done: what the summary calls the keys that changed the set
 */
struct verb {
	int (*apply)(struct bloomset *set, struct bloomset_keys *keys,
		     struct bloomset_changes *changes);
	const char *done;
};

static void report_changes(const struct gathering *gathering, const struct verb *verb,
			   const struct bloomset_changes *changes)
{
	bool deleted_nothing = verb->apply == bloomset_del && !changes->changed;
	u64 count = bloomset_keys_count(gathering->keys);
	const struct args *args = gathering->args;
	const char *name = *args->operands.at;

	if (args->json)
		print_json(json_pack("{so so so so sO}", "name", json_text(name, strlen(name)),
				     "keys", json_count(count),
				     "changed", json_count(changes->changed),
				     "overruled", json_count(changes->overruled),
				     "lists", gathering->summaries));
	else if (!args->quiet && (args->files.count || deleted_nothing))
		note("%s: %llu key%s given, %llu %s", name, count, plural(count),
		     (u64)changes->changed, verb->done);
}

/* Takes only the label of an array's entry, which is all that del needs. Returns 0 or -errno. */
static int take_label(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	const char *tab = memchr(text, '\t', len);

	return bloomset_keys_add_entry(container_of(job, struct gathering, job)->keys, text,
				       tab ? (size_t)(tab - text) : len, "", 0);
}

/*
 * Gathers the keys of the operands, and then those of the lists that -f names. @array describes the
 * set if they are entries to be added, and is NULL otherwise.
 */
static int gather_keys(struct gathering *gathering, const struct bloomset_info *array,
		       const struct verb *verb)
{
	struct bl_job *job = &gathering->job;
	int status = 0;

	job->joins = verb->apply == bloomset_add;
	job->labels = job->entries && !array;
	if (job->labels)
		job->take = take_label;
	/* If the kind is open, the first entry decides it, and makes the list. */
	if (array && array->kind_open && !gathering->args->key)
		job->kind = 0;
	else
		status = fail_on_error(bloomset_keys_new(&gathering->keys, job->kind));
	if (status)
		return status;

	if (array)
		status = gather_entries(gathering, array);
	else
		status = gather_words(gathering, after_first(gathering->args->operands));
	if (!status)
		status = gather_files(gathering, gathering->args->files);
	if (status || gathering->keys)
		return status;
	return fail_on_error(bloomset_keys_new(&gathering->keys, BLOOMSET_KEY_ELEMENT));
}

/* Changes the set with the gathered keys. An add to an offset set needs a source's name too. */
static int apply_keys(const struct gathering *gathering, struct bloomset *set,
		      enum bloomset_type type, const struct verb *verb,
		      struct bloomset_changes *changes)
{
	const struct args *args = gathering->args;
	const char *source = args->source;
	char name[BLOOMSET_SOURCE_SIZE];

	if (verb->apply != bloomset_add || (!bloomset_type_has(type, BLOOMSET_SOURCES) && !source))
		return fail_on_error(verb->apply(set, gathering->keys, changes));
	if (!source && args->files.count != 1)
		return fail("an offset set needs --source NAME, or one list to name the source");
	if (!source)
		source = bloomset_source_name(name, *args->files.at);
	return fail_on_error(bloomset_add_to(set, source, gathering->keys, changes));
}

/* Refuses lists that an add cannot honour, and warns of doubtful addresses as a load does. */
static int check_added(const struct gathering *gathering)
{
	struct bloomset_lists lists = gathering->lists;

	if (lists.yielding || lists.overrides)
		return fail("the list blocks names beneath its exceptions, which add cannot do; give it to load or reload, or merge a set made of it");
	lists.keys = &gathering->keys;
	lists.count = 1;
	return fail_on_error(bl_check_addresses(&lists, "'bloomctl revoke'", warn_line));
}

/* Warns if an add has left @set, which is of @type, overfull. Only a set of filters can be. */
static void check_fullness(const struct args *args, struct bloomset *set, enum bloomset_type type)
{
	const struct bloomset_info *info;

	if (bloomset_type_has(type, BLOOMSET_EXACT_ANSWERS) ||
	    bloomset_type_has(type, BLOOMSET_ENTRIES) || measure_after_batch(*args->operands.at))
		return;
	/* Measuring reads all filters, which would take far longer than such an add itself. */
	if (!bloomset_is_file(set) && !args->files.count)
		return;
	if (!bloomset_info(set, &info))
		warn_if_overfull(info);
}

/*
 * Runs add, del or revoke. add also revokes the exceptions of its lists; del and revoke ignore
 * them.
 */
static int change_set(const struct args *args, struct bloomset *set, const struct verb *verb)
{
	const struct bloomset_info *array = NULL;
	struct bloomset_changes changes = {};
	struct gathering gathering;
	u64 entries_before = 0;
	enum bloomset_type type;
	enum bloomset_key kind;
	int status, outcome = 0;

	if (check_keys_are_given(args) || fail_on_error(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (verb->apply == bloomset_add && bloomset_type_has(type, BLOOMSET_ENTRIES)) {
		if (fail_on_error(bloomset_info(set, &array)))
			return EXIT_ERROR;
		entries_before = array->entries;
		if (array->kind_open && args->key == BLOOMSET_KEY_PACKET)
			kind = BLOOMSET_KEY_PACKET;
	}
	if (args->key && strcmp(bl_kind_names[args->key], bl_kind_names[kind]))
		return fail("%s: the set has %s keys, not %s keys", *args->operands.at,
			    bl_kind_names[kind], bl_kind_names[args->key]);
	gather_start(&gathering, args, kind);
	status = gather_keys(&gathering, array, verb);
	if (!status && verb->apply == bloomset_add)
		status = check_added(&gathering);
	if (!status)
		status = apply_keys(&gathering, set, type, verb, &changes);
	if (!status && changes.overruled && !gathering.job.entries)
		outcome = warn_of_overruled(&gathering, set, verb->apply == bloomset_del,
					    changes.overruled);
	if (!status && gathering.lists.exceptions && verb->apply == bloomset_add)
		status = fail_on_error(bloomset_revoke(set, gathering.lists.exceptions, NULL));
	if (!status && array && changes.overruled)
		warn_of_hidden_rules(set, entries_before);
	if (!status)
		report_changes(&gathering, verb, &changes);
	if (!status && verb->apply == bloomset_add)
		check_fullness(args, set, type);
	gather_end(&gathering);
	return status ?: outcome;
}

static int add(const struct args *args, struct bloomset *set)
{
	static const struct verb verb = {
		.apply = bloomset_add,
		.done = "new",
	};

	return change_set(args, set, &verb);
}

static int del(const struct args *args, struct bloomset *set)
{
	static const struct verb verb = {
		.apply = bloomset_del,
		.done = "deleted",
	};

	return change_set(args, set, &verb);
}

static int revoke_keys(const struct args *args, struct bloomset *set)
{
	static const struct verb verb = {
		.apply = bloomset_revoke,
		.done = "newly revoked",
	};

	return change_set(args, set, &verb);
}

#define GROUPS (FOR_KEYS | FOR_KIND | FOR_LISTS | FOR_FILTERING)

const struct command cmd_add = {
	.name = "add",
	.operands = "SET KEY...",
	.min_operands = 1,
	.max_operands = ANY_NUMBER,
	.groups = GROUPS | FOR_ADD,
	.run = add,
	.purpose = "add keys, and take back their revocation",
	.examples =
		"  bloomctl add bad 192.0.2.7 198.51.100.0/24\n"
		"  bloomctl add ./ads.bloom '*.ads.example' -f more.txt\n"
		"  bloomctl add feeds --source ours 192.0.2.7\n"
		"  bloomctl add rules web proto=tcp dport=80,443",
};

const struct command cmd_del = {
	.name = "del",
	.operands = "SET KEY...",
	.min_operands = 1,
	.max_operands = ANY_NUMBER,
	.groups = GROUPS,
	.run = del,
	.purpose = "delete an exact set's keys or an array's labels, or count down",
	.examples =
		"  bloomctl del bad 198.51.100.7    # makes a hole if a prefix has it",
};

const struct command cmd_revoke = {
	.name = "revoke",
	.operands = "SET KEY...",
	.min_operands = 1,
	.max_operands = ANY_NUMBER,
	.groups = GROUPS,
	.run = revoke_keys,
	.purpose = "make keys answer no, in any set but an array",
	.examples =
		"  bloomctl revoke bad 192.0.2.7",
};
