// SPDX-License-Identifier: GPL-2.0
/*
 * Telling the user which keys of an add or a del are overruled, and by what.
 *
 * The library gives only their number, so the keys are looked up to find them. Those with the
 * unwanted answer are overruled wholly. The rest of the number are wildcards and prefixes that
 * match, although a part of them is revoked.
 *
 * A list of names may ask for that itself, as "||a.example^" with "@@||ok.a.example^" does. The set
 * then says what the list says, so the keys that the list's own exceptions overrule are left out.
 */
#include <linux/minmax.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* A warning names so many keys, each in at most so many bytes. */
#define NAMED_KEYS	3
#define KEY_TEXT_SIZE	256

/**
 * struct sample - some keys
 * @count: their number
 * @text: the first few, with commas between them
 */
struct sample {
	u64 count;
	char text[NAMED_KEYS * (KEY_TEXT_SIZE + sizeof(", ")) + sizeof(", ...")];
};

/**
 * struct search - the search for the overruled keys of one command
 * @kind: the kind of the keys
 * @deleted: the command is del
 * @answer: the set's answer for the key that is visited next
 * @exceptions: a JSON object whose members are named as the lists' exceptions that are in force
 * @holed: a JSON object whose members are named as all wildcards that cover one of @exceptions
 * @wrong: the keys that have the unwanted answer
 * @wide: the added wildcards and prefixes that match
 * @excused: the number of keys that @exceptions overrule; they are in neither sample
 */
struct search {
	enum bloomset_key kind;
	bool deleted;
	const uint64_t *answer;
	json_t *exceptions, *holed;
	struct sample wrong, wide;
	u64 excused;
};

/* Writes the canonical @key as text, which may be cut short. */
static void format_key(char text[KEY_TEXT_SIZE], enum bloomset_key kind, const u8 *key, size_t len)
{
	struct bloomset_range range;
	size_t i;

	*text = 0;
	if (kind == BLOOMSET_KEY_IP && !bloomset_range_from_key(&range, key, len))
		bloomset_range_format(&range, text);
	else if (kind == BLOOMSET_KEY_HEX)
		for (i = 0; i < len && i < KEY_TEXT_SIZE / 2 - 1; i++)
			sprintf(text + 2 * i, "%02x", key[i]);
	else
		snprintf(text, KEY_TEXT_SIZE, "%s%.*s",
			 kind == BLOOMSET_KEY_DOMAIN && *key == '.' ? "*" : "", (int)len, key);
}

static void add_to_sample(struct sample *sample, enum bloomset_key kind, const u8 *key, size_t len)
{
	char *end;

	if (sample->count++ > NAMED_KEYS)
		return;
	end = sample->text + strlen(sample->text);
	if (sample->count > 1)
		end = stpcpy(end, ", ");
	if (sample->count > NAMED_KEYS)
		sprintf(end, "...");
	else
		format_key(end, kind, key, len);
}

/* Writes to @wildcard the narrowest wildcard that covers the name or wildcard @key, and a NUL. */
static void own_wildcard(char wildcard[KEY_TEXT_SIZE], const char *key, size_t len)
{
	snprintf(wildcard, KEY_TEXT_SIZE, "%s%.*s", *key == '.' ? "" : ".", (int)len, key);
}

/* Notes an exception of the lists, if the set has it already. Returns 0. */
static int visit_exception(void *context, const void *key, size_t len)
{
	struct search *search = context;
	char wildcard[KEY_TEXT_SIZE];
	const char *suffix;

	if (*search->answer++)
		return 0;
	json_object_setn_new_nocheck(search->exceptions, key, len, json_null());
	own_wildcard(wildcard, key, len);
	for (suffix = wildcard; suffix; suffix = strchr(suffix + 1, '.'))
		json_object_set_new_nocheck(search->holed, suffix, json_null());
	return 0;
}

/* Whether an exception of the lists is the name or wildcard @key, or covers it. */
static bool is_excepted(const struct search *search, const char *key, size_t len)
{
	char wildcard[KEY_TEXT_SIZE];
	const char *suffix;

	if (!json_object_size(search->exceptions))
		return false;
	own_wildcard(wildcard, key, len);
	for (suffix = wildcard; suffix; suffix = strchr(suffix + 1, '.'))
		if (json_object_get(search->exceptions, suffix))
			return true;
	return json_object_getn(search->exceptions, key, len);
}

/* Whether @key stands for more than one name or address. */
static bool is_wide(enum bloomset_key kind, const u8 *key, size_t len)
{
	if (kind == BLOOMSET_KEY_IP)
		return len != 4 && len != 16;
	return kind == BLOOMSET_KEY_DOMAIN && *key == '.';
}

/* Puts a key of the command into the sample that it belongs to, if any. Returns 0. */
static int visit_key(void *context, const void *key, size_t len)
{
	struct search *search = context;
	bool matches = *search->answer++;

	if (matches == search->deleted) {
		if (is_excepted(search, key, len))
			search->excused++;
		else
			add_to_sample(&search->wrong, search->kind, key, len);
	} else if (matches && is_wide(search->kind, key, len)) {
		/* The library counts a wildcard with holes once, however often it is given. */
		if (!json_object_deln(search->holed, key, len))
			search->excused++;
		else
			add_to_sample(&search->wide, search->kind, key, len);
	}
	return 0;
}

/* Looks up @keys, and calls @visit for each. Returns 0 or a negative errno. */
static int visit_answers(struct search *search, struct bloomset *set, struct bloomset_keys *keys,
			 int (*visit)(void *context, const void *key, size_t len))
{
	uint64_t *answers = or_exit(calloc(bloomset_keys_count(keys) + 1, sizeof(*answers)));
	int err = bloomset_query(set, keys, answers);

	search->answer = answers;
	if (!err)
		err = bloomset_keys_each(keys, visit, search);
	free(answers);
	return err;
}

/* Warns of @count keys that @what says more of. They are named if they are just @sample. */
static void warn_of_keys(const char *set, u64 count, const char *what, const struct sample *sample)
{
	bool known = sample->count == count;

	if (count)
		note("warning: %s%s: %llu of the keys %s%s%s", error_prefix, set, count, what,
		     known ? ": " : "", known ? sample->text : "");
}

static const char *why_still_revoked(const struct bloomset_info *info)
{
	if (info->key != BLOOMSET_KEY_DOMAIN)
		return "still answer no, since a filter of revocations cannot forget them";
	if (!info->false_negatives && info->revocation == BLOOMSET_TYPE_EXACT)
		return "still answer no, since a revoked wildcard covers them";
	return "still answer no, since a revoked wildcard or a filter of revocations covers them";
}

static const char *why_partly_revoked(const struct bloomset_info *info)
{
	if (info->key != BLOOMSET_KEY_DOMAIN)
		return "have addresses that a filter of revocations cannot forget";
	return "have revoked names beneath them, which answer no until they are added themselves";
}

static const char *why_not_deleted(const struct bloomset_info *info)
{
	if (bloomset_type_has(info->type, BLOOMSET_COUNTS))
		return "were not counted down, lest other counts fall too low; revoke them instead";
	return "still match, since a wildcard covers them; revoke them instead";
}

/* Prints the warnings for a finished @search, in which the library has counted @overruled keys. */
static int warn_of_search(const struct search *search, struct bloomset *set, u64 overruled)
{
	const struct bloomset_info *info;
	u64 wholly;

	overruled -= min(overruled, search->excused);
	if (!overruled)
		return 0;
	if (fail_on_error(bloomset_info(set, &info)))
		return EXIT_ERROR;

	if (search->deleted) {
		warn_of_keys(info->name, overruled, why_not_deleted(info), &search->wrong);
		return STATUS_OVERRULED;
	}
	wholly = search->wide.count ? min(overruled, search->wrong.count) : overruled;
	warn_of_keys(info->name, wholly, why_still_revoked(info), &search->wrong);
	warn_of_keys(info->name, overruled - wholly, why_partly_revoked(info), &search->wide);
	return STATUS_OVERRULED;
}

/*
 * Warns of the @overruled keys among those of @gathering, which have just been added to @set, or
 * @deleted from it. The exceptions of the lists must not have been revoked yet. Returns 0 if those
 * exceptions account for all, and else STATUS_OVERRULED or EXIT_ERROR.
 */
int warn_of_overruled(const struct gathering *gathering, struct bloomset *set, bool deleted,
		      u64 overruled)
{
	struct search search = {
		.kind = gathering->job.kind,
		.deleted = deleted,
		.exceptions = or_exit(json_object()),
		.holed = or_exit(json_object()),
	};
	int err = 0;

	if (!deleted && search.kind == BLOOMSET_KEY_DOMAIN && gathering->lists.exceptions)
		err = visit_answers(&search, set, gathering->lists.exceptions, visit_exception);
	if (!err)
		err = visit_answers(&search, set, gathering->keys, visit_key);
	json_decref(search.exceptions);
	json_decref(search.holed);
	if (err)
		return fail_on_error(err);
	return warn_of_search(&search, set, overruled);
}
