// SPDX-License-Identifier: GPL-2.0
/*
 * Telling rules for packets from tags, and a rule from a line that only looks like one. A list in
 * which most elements are fields has rules. Its other lines are then errors, and do not turn the
 * rules into strings.
 */
#include "entries.h"

#define SEPARATORS " \t,;|\""

/**
 * struct tally - what some entries look like
 * @fields: the elements that are named like fields
 * @others: the other elements, but for the further values of a field and for "any"
 * @rules: the entries that are good rules
 * @entries: the entries that have elements, other than "any" alone
 * @has_any: some entry has "any" alone
 */
struct tally {
	size_t fields, others, rules, entries;
	bool has_any;
};

/*
 * Returns @elements without a comment at their end. That starts at a # after a blank. Among tags a
 * blank has to follow too, since they may be hashtags.
 */
struct span bl_before_comment(struct span elements, bool of_rule)
{
	const char *at = elements.at, *end = at + elements.len;

	for (; (at = memchr(at, '#', end - at)); at++)
		if ((at == elements.at || is_one_of(at[-1], " \t")) &&
		    (of_rule || at + 1 == end || is_one_of(at[1], " \t")))
			return span_trim(span_at(elements.at, at - elements.at));
	return elements;
}

/* Whether some word of @text is named like a field. */
bool bl_has_field(struct span text)
{
	struct span word;

	if (!memchr(text.at, '=', text.len))
		return false;
	while ((word = span_field(&text, SEPARATORS)).len)
		if (bloomset_names_field(word.at, word.len))
			return true;
	return false;
}

static bool is_good_rule(struct span fields)
{
	struct bloomset_keys *keys;
	int err;

	if (bloomset_keys_new(&keys, BLOOMSET_KEY_PACKET))
		return false;
	err = bloomset_keys_add_entry(keys, "rule", strlen("rule"), fields.at, fields.len);
	bloomset_keys_free(keys);
	return !err;
}

static void count_entry(struct tally *tally, struct bl_entry entry)
{
	struct span rest = bl_before_comment(entry.elements, bl_has_field(entry.elements)), word;
	struct span all = rest;
	size_t fields_before = tally->fields;
	const char *end = rest.at;
	bool in_field = false;

	/* A field in the label is a rule whose label or tab was forgotten. */
	if (bl_has_field(entry.label))
		tally->fields += 2;
	while ((word = span_field(&rest, SEPARATORS)).len) {
		bool is_field = bloomset_names_field(word.at, word.len);

		in_field &= memchr(end, ',', word.at - end) && !memchr(word.at, '=', word.len);
		tally->fields += is_field;
		tally->others += !is_field && !in_field && !span_is(word, "any");
		in_field |= is_field;
		end = word.at + word.len;
	}
	if (tally->fields == fields_before && (!all.len || span_is(all, "any"))) {
		tally->has_any |= all.len;
		return;
	}
	tally->entries++;
	tally->rules += tally->fields > fields_before && is_good_rule(all);
}

/* Half is enough, so that the shortest lists are no exception: "proto=tcp dprot=22". */
static bool are_rules(const struct tally *tally)
{
	if (!tally->entries)
		return tally->has_any;
	return tally->fields >= tally->others || 2 * tally->rules >= tally->entries;
}

/* Whether the list that @sample starts, which has @layout, is one of rules. */
bool bl_sample_has_rules(const struct bl_entry_layout *layout, const struct bl_sample *sample)
{
	bool at_header = layout->headed;
	struct tally tally = {};
	size_t i;

	if (layout->names_fields)
		return true;
	for (i = 0; i < sample->count; i++) {
		if (bl_is_remark(sample->lines[i]))
			continue;
		if (!at_header)
			count_entry(&tally, bl_entry_in(layout, sample->lines[i]));
		at_header = false;
	}
	return are_rules(&tally);
}

bool bl_looks_like_rule(const char *label, size_t label_len, const char *elements, size_t len)
{
	const struct bl_entry entry = {
		.label = span_at(label, label_len),
		.elements = span_trim(span_at(elements, len)),
	};
	struct tally tally = {};

	count_entry(&tally, entry);
	return are_rules(&tally);
}

/* Whether @label says that its rule is meant for all packets: a mark alone, or such a word. */
static bool is_label_of_default(struct span label)
{
	struct span name = span_cut(&label, "=");

	if (span_eat(&name, "0x"))
		return span_has_only(name, SPAN_DIGITS "abcdefABCDEF");
	return span_has_only(name, SPAN_DIGITS) || span_is_any(name, "default all any other rest");
}

int bl_check_rule(const char *label, size_t label_len, const char *fields, size_t len)
{
	struct span name = span_trim(span_at(label, label_len)), rest = span_at(fields, len);

	if (bl_has_field(name))
		return bloomset_fail(-EINVAL, "a field is in the place of the label; a rule is a label, and then its fields");
	if (span_starts(name, "#"))
		return bloomset_fail(-EINVAL, "a rule's label does not start with #");
	if (!span_field(&rest, SEPARATORS).len && !is_label_of_default(name))
		return bloomset_fail(-ENODATA, BL_NO_FIELDS);
	return 0;
}
