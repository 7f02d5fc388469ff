// SPDX-License-Identifier: GPL-2.0
/* An array's entries, as add takes them from its operands and as list prints them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* So many hidden rules are named one by one. */
#define NAMED_RULES 10

/* Takes one entry of the operands. The first decides the kind, if that is open. */
static int take_entry(struct gathering *gathering, const char *label, size_t label_len,
		      const char *elements)
{
	struct bl_job *job = &gathering->job;
	size_t len = strlen(elements);
	bool is_like_rule = bl_looks_like_rule(label, label_len, elements, len);
	int err = 0;

	if (!job->kind) {
		job->kind = is_like_rule ? BLOOMSET_KEY_PACKET : BLOOMSET_KEY_ELEMENT;
		err = bloomset_keys_new(&gathering->keys, job->kind);
	}
	if (job->kind == BLOOMSET_KEY_ELEMENT && is_like_rule && !job->picked)
		note("warning: " BL_RULES_AS_STRINGS);
	if (!err && job->kind == BLOOMSET_KEY_PACKET)
		err = bl_check_rule(label, label_len, elements, len);
	if (!err)
		err = bloomset_keys_add_entry(gathering->keys, label, label_len, elements, len);
	if (err)
		return fail("%.*s: %s", (int)(label_len < 80 ? label_len : 80), label,
			    bloomset_errmsg());
	return 0;
}

/* Takes each of @lines, which is a label, a tab and elements, or a label alone. */
static int take_lines(struct gathering *gathering, struct words lines)
{
	int status = 0;
	size_t i;

	for (i = 0; !status && i < lines.count; i++) {
		const char *label = lines.at[i] + strspn(lines.at[i], " ");
		const char *elements = strchrnul(label, '\t');
		size_t len = elements - label;

		while (len && label[len - 1] == ' ')
			len--;
		if (!*elements && memchr(label, ' ', len))
			return fail("%.80s: a tab has to part the label from the elements", label);
		status = take_entry(gathering, label, len, elements);
	}
	return status;
}

/*
 * Gathers the entries that add's operands give for the array that @info describes. If the first
 * operand has a tab, each is a line as in a list. Otherwise they are the paths of documents, if the
 * array has those, or else one label and its elements.
 */
int gather_entries(struct gathering *gathering, const struct bloomset_info *info)
{
	struct words operands = after_first(gathering->args->operands);
	char *text;
	int status;

	if (gathering->keys)
		bloomset_keys_number_from(gathering->keys, info->next_mark);
	if (!operands.count || strchr(*operands.at, '\t'))
		return take_lines(gathering, operands);
	if (info->key == BLOOMSET_KEY_WORD)
		return gather_documents(gathering->keys, operands, gathering->args->encoding);
	text = join_words(after_first(operands));
	status = take_entry(gathering, *operands.at, strlen(*operands.at), text);
	free(text);
	return status;
}

/**
 * struct hidden_rules - the warnings about one array
 * @after: rules up to this place were there before, and get no warning
 * @count: the hidden rules after that
 */
struct hidden_rules {
	u64 after, count;
};

static int warn_of_rule(void *context, const struct bloomset_entry *hidden,
			const struct bloomset_entry *by)
{
	struct hidden_rules *rules = context;

	if (hidden->place > rules->after && ++rules->count <= NAMED_RULES)
		note("warning: rule %llu (%.*s) is hidden by rule %llu (%.*s), which takes all of its packets",
		     (u64)hidden->place, (int)hidden->label_len, hidden->label, (u64)by->place,
		     (int)by->label_len, by->label);
	return 0;
}

/* Warns of each rule of @set, from the place @after on, that an earlier one hides. */
void warn_of_hidden_rules(struct bloomset *set, u64 after)
{
	struct hidden_rules rules = { .after = after };

	if (bloomset_each_hidden_rule(set, warn_of_rule, &rules))
		note("warning: cannot look for hidden rules: %s", bloomset_errmsg());
	if (rules.count > NAMED_RULES)
		note("warning: %llu more rules are hidden", rules.count - NAMED_RULES);
}

/* Prints a label so that a list reads it back: in quotes, if it could be taken for a comment. */
static void print_loadable_label(const char *label, size_t len)
{
	size_t i;

	if (!strchr("#\";", *label) && (len < 2 || memcmp(label, "//", 2))) {
		fwrite(label, 1, len, stdout);
		return;
	}
	putchar('"');
	for (i = 0; i < len; i++)
		printf(label[i] == '"' ? "%c\"" : "%c", label[i]);
	putchar('"');
}

static int print_entry(void *unused, const struct bloomset_entry *entry)
{
	if (!entry->elements) {
		fwrite(entry->label, 1, entry->label_len, stdout);
		putchar('\n');
		return 0;
	}
	print_loadable_label(entry->label, entry->label_len);
	putchar('\t');
	fwrite(entry->elements, 1, entry->elements_len, stdout);
	if (entry->counted)
		printf("\t# %llu packets, %llu bytes", (u64)entry->packets, (u64)entry->bytes);
	putchar('\n');
	return 0;
}

static int describe_entry(void *description, const struct bloomset_entry *entry)
{
	json_t *label = json_text(entry->label, entry->label_len);
	json_t *elements = entry->elements ? json_text(entry->elements, entry->elements_len) : NULL;
	json_t *item = or_exit(json_pack("{sO so so?}", "label", label,
					 "mark", json_count(entry->mark), "elements", elements));

	if (entry->counted)
		json_object_update_new(item, json_pack("{so so}",
						       "packets", json_count(entry->packets),
						       "bytes", json_count(entry->bytes)));
	json_array_append_new(json_object_get(description, "members"), label);
	json_array_append_new(json_object_get(description, "entry_list"), item);
	return 0;
}

/*
 * Prints the entries of the array @set as a list; or, unless @description is NULL, adds them to
 * that JSON of the set, which has an array "members". Returns 0 or a negative errno.
 */
int list_entries(struct bloomset *set, json_t *description)
{
	if (!description)
		return bloomset_each_entry(set, print_entry, NULL);
	json_object_set_new(description, "entry_list", json_array());
	return bloomset_each_entry(set, describe_entry, description);
}
