// SPDX-License-Identifier: GPL-2.0
/* add, del and revoke. */
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"
#include "userspace/lists/local.h"

struct verb {
	int (*apply)(struct bloomset *set, struct bloomset_keys *keys,
		     struct bloomset_changes *changes);
	const char *done;
	const char *overruled;
};

static void report(const struct args *args, const struct verb *verb, struct gathering *gathering,
		   const struct bloomset_changes *changes)
{
	u64 count = bloomset_keys_count(gathering->keys);
	const char *name = *args->operands.at;

	if (args->json)
		print_json(json_pack("{so so so so sO}", "name", json_text(name, strlen(name)),
				     "keys", json_count(count),
				     "changed", json_count(changes->changed),
				     "overruled", json_count(changes->overruled),
				     "lists", gathering->summaries));
	else if (!args->quiet && (args->files.count || (!changes->changed && verb->apply ==
							bloomset_del)))
		note("%s: %llu key%s given, %llu %s", name, count, plural(count),
		     (u64)changes->changed, verb->done);
	if (changes->overruled)
		note("warning: %llu of the keys %s", (u64)changes->overruled, verb->overruled);
}

static int take_label(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	const char *tab = memchr(text, '\t', len);

	return bloomset_keys_add_entry(container_of(job, struct gathering, job)->keys, text,
				       tab ? (size_t)(tab - text) : len, "", 0);
}

/* To add to an array, the operands are lines of a list; or paths; or a label and its elements. */
static int gather_entries(struct gathering *gathering, struct bloomset *set, struct words operands)
{
	const struct bloomset_info *info;
	char *text;
	int status;

	if (check(bloomset_info(set, &info)))
		return EXIT_ERROR;
	bloomset_keys_number_from(gathering->keys, info->entries + 1);
	if (!operands.count || strchr(*operands.at, '\t'))
		return gather_words(gathering, operands);
	if (info->key == BLOOMSET_KEY_WORD)
		return gather_documents(gathering->keys, operands);
	text = joined(after_first(operands));
	status = check(bloomset_keys_add_entry(gathering->keys, *operands.at, strlen(*operands.at),
					       text, strlen(text)));
	free(text);
	return status;
}

static int gather(struct gathering *gathering, struct bloomset *set, const struct verb *verb)
{
	struct words operands = after_first(gathering->args->operands);
	bool adds_entries = gathering->job.entries && verb->apply == bloomset_add;

	gathering->job.joins = verb->apply == bloomset_add;
	gathering->job.labels = gathering->job.entries && !adds_entries;
	if (gathering->job.labels)
		gathering->job.take = take_label;
	return check(bloomset_keys_new(&gathering->keys, gathering->job.kind)) ?:
	       (adds_entries ? gather_entries(gathering, set, operands) :
			       gather_words(gathering, operands)) ?:
	       gather_files(gathering, gathering->args->files);
}

static int apply(const struct gathering *gathering, struct bloomset *set, enum bloomset_type type,
		 const struct verb *verb, struct bloomset_changes *changes)
{
	const struct args *args = gathering->args;
	char name[BLOOMSET_SOURCE_SIZE];

	if (verb->apply != bloomset_add || (type != BLOOMSET_TYPE_OFFSET && !args->source))
		return check(verb->apply(set, gathering->keys, changes));
	if (!args->source && args->files.count != 1)
		return fail("an offset set needs --source NAME, or one list to name the source");
	return check(bloomset_add_to(set,
				     args->source ?: bloomset_source_name(name, *args->files.at),
				     gathering->keys, changes));
}

/* Refuses lists that a change cannot honour, and warns of addresses as a load does. */
static int check_added(const struct gathering *gathering)
{
	struct bloomset_lists lists = gathering->lists;

	if (lists.yielding || lists.overrides)
		return fail("the list blocks names beneath its exceptions, which add cannot do; give it to load or reload, or merge a set made of it");
	lists.keys = &gathering->keys;
	lists.count = 1;
	return check(bl_check_addresses(&lists, "'bloomctl revoke'", warn_line));
}

/* A list's exceptions are revoked if it is added. Otherwise they are just not its keys. */
static int change(const struct args *args, struct bloomset *set, const struct verb *verb)
{
	struct bloomset_changes changes = {};
	struct gathering gathering;
	enum bloomset_type type;
	enum bloomset_key kind;
	int status;

	if (check_key_sources(args) || check(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	if (args->key && strcmp(bl_kind_names[args->key], bl_kind_names[kind]))
		return fail("%s: the set has %s keys, not %s keys", *args->operands.at,
			    bl_kind_names[kind], bl_kind_names[args->key]);
	gather_start(&gathering, args, kind);
	status = gather(&gathering, set, verb);
	if (!status && verb->apply == bloomset_add)
		status = check_added(&gathering);
	if (!status)
		status = apply(&gathering, set, type, verb, &changes);
	if (!status && gathering.lists.exceptions && verb->apply == bloomset_add)
		status = check(bloomset_revoke(set, gathering.lists.exceptions, NULL));
	if (!status)
		report(args, verb, &gathering, &changes);
	gather_end(&gathering);
	return status;
}

static int add(const struct args *args, struct bloomset *set)
{
	return change(args, set, &(struct verb){
		bloomset_add, "new", "still answer no: a revoked wildcard or filter covers them"
	});
}

static int del(const struct args *args, struct bloomset *set)
{
	return change(args, set, &(struct verb){
		bloomset_del, "deleted",
		"still match, through a wildcard or in several layers of counters; revoke them instead"
	});
}

static int revoke_keys(const struct args *args, struct bloomset *set)
{
	return change(args, set, &(struct verb){ bloomset_revoke, "newly revoked", "" });
}

#define GROUPS (FOR_KEYS | FOR_KIND | FOR_LISTS | FOR_FILTERING)

const struct command cmd_add = {
	"add", "SET KEY...", 1, ANY_NUMBER, GROUPS | FOR_ADD, add,
	"add keys, and take back their revocation",
	"  bloomctl add bad 192.0.2.7 198.51.100.0/24\n"
	"  bloomctl add ./ads.bloom '*.ads.example' -f more.txt\n"
	"  bloomctl add feeds --source ours 192.0.2.7\n"
	"  bloomctl add rules web proto=tcp dport=80,443",
};

const struct command cmd_del = {
	"del", "SET KEY...", 1, ANY_NUMBER, GROUPS, del,
	"delete an exact set's keys or an array's labels, or count down",
	"  bloomctl del bad 198.51.100.7    # makes a hole if a prefix has it",
};

const struct command cmd_revoke = {
	"revoke", "SET KEY...", 1, ANY_NUMBER, GROUPS, revoke_keys,
	"make keys answer no, in any set but an array",
	"  bloomctl revoke bad 192.0.2.7",
};
