// SPDX-License-Identifier: GPL-2.0
/*
 * An array's entries and queries, from text to the batches that uapi/bloomset.h describes.
 *
 * An entry has each of its elements, while a rule may give a choice of values for a field. Such
 * a rule becomes one entry for each combination, all with its label:
 *
 *   web  proto=tcp dport=80,443    becomes    web  proto=tcp dport=80
 *                                             web  proto=tcp dport=443
 */
#include "entries.h"
#include "error.h"
#include "kernel/core/types/array/array.h"
#include "text.h"
#include "words.h"

#define RULE_FIELDS	8
#define RULE_ENTRIES	65536

/* Adds a key of @len @bytes to the end of @draft. Returns 0 or -ENOMEM. */
static int append_key(struct bs_draft *draft, const void *bytes, size_t len)
{
	const __le16 head = cpu_to_le16(len);

	if (draft->size + BS_KEY_HEAD + len > draft->room) {
		size_t room = 2 * (draft->size + BS_KEY_HEAD + len) + 256;
		u8 *larger = realloc(draft->bytes, room);

		if (!larger)
			return bs_no_memory();
		draft->bytes = larger;
		draft->room = room;
	}
	memcpy(draft->bytes + draft->size, &head, BS_KEY_HEAD);
	memcpy(draft->bytes + draft->size + BS_KEY_HEAD, bytes, len);
	draft->size += BS_KEY_HEAD + len;
	draft->count++;
	return 0;
}

/* The length of the blank at @at, or 0 if there is none. A no-break space is a blank too. */
static size_t blank_at(const char *at, const char *end)
{
	if (*at == ' ' || *at == '\t' || *at == '\n')
		return 1;
	return *at == '\xc2' && at + 1 < end && at[1] == '\xa0' ? 2 : 0;
}

/* Moves @at to the next element, and returns its length. */
static size_t next_element(const char **at, const char *end)
{
	size_t len = 0;

	while (*at < end && blank_at(*at, end))
		*at += blank_at(*at, end);
	while (*at + len < end && !blank_at(*at + len, end))
		len++;
	return len;
}

/*
 * Adds the element @text to @draft. A query of packet rules may have elements that name no
 * field, and no rule can have those. But it has only one value for each field.
 */
static int append_element(struct bs_draft *draft, u8 kind, const char *text, size_t len)
{
	char utf8[BLOOMSET_KEY_MAX];
	struct bs_choices choices;
	int result;

	if (kind == BLOOMSET_KEY_PACKET) {
		result = bs_parse_field(text, len, &choices);
		if (!result && choices.count > 1)
			return bs_fail_plain(-EINVAL, "a query has one value or prefix for a field");
		if (!result)
			return append_key(draft, choices.elements[0], choices.lens[0]);
		if (result != -ENOENT)
			return result;
	}
	result = bs_to_utf8(text, len, utf8, sizeof(utf8));
	if (result < 0)
		return result;
	return append_key(draft, utf8, result);
}

static int append_words(struct bs_draft *draft, const char *text, size_t len)
{
	struct bs_words words = {};
	int err = bs_words_of(&words, text, len);
	size_t i;

	for (i = 0; !err && i < words.count; i++)
		err = append_key(draft, words.keys[i].bytes, words.keys[i].len);
	bs_words_free(&words);
	return err;
}

/* Adds the elements of @text, as keys of @kind, to @draft. Returns 0 or a negative errno. */
int bs_draft_query(struct bs_draft *draft, u8 kind, const char *text, size_t len)
{
	const char *end = text + len;

	if (kind == BLOOMSET_KEY_WORD)
		return append_words(draft, text, len);
	for (; (len = next_element(&text, end)); text += len) {
		int err = append_element(draft, kind, text, len);

		if (err)
			return err;
	}
	return 0;
}

/*
 * The mark of an entry. A label that is a number, or ends in "=" and a number, gives it. Any
 * other entry gets the list's next mark.
 */
static u32 mark_of(const struct bloomset_keys *keys, const char *label, size_t len)
{
	const char *sign = memrchr(label, '=', len), *start = sign ? sign + 1 : label;
	char digits[12] = {}, *end;
	u64 number;

	if (label + len - start >= (ssize_t)sizeof(digits))
		return keys->next_mark;
	memcpy(digits, start, label + len - start);
	number = strtoull(digits, &end, strncasecmp(digits, "0x", 2) ? 10 : 16);
	return bs_is_digit(*digits) && !*end && number <= U32_MAX ? number : keys->next_mark;
}

/* Adds the first key of an entry to @draft: its mark and its label. */
static int append_label(struct bs_draft *draft, u32 mark, const char *label, size_t len)
{
	u8 head[BS_MARK_SIZE + BLOOMSET_LABEL_MAX];

	put_unaligned_le32(mark, head);
	memcpy(head + BS_MARK_SIZE, label, len);
	return append_key(draft, head, BS_MARK_SIZE + len);
}

/* Ends the entry in @draft with an empty key, and adds it to @keys. */
static int finish_entry(struct bloomset_keys *keys, struct bs_draft *draft)
{
	int err = append_key(draft, "", 0);

	if (err)
		return err;
	return bs_keys_append(keys, draft->bytes, draft->size, draft->count);
}

/**
 * struct rule - a packet rule that has been parsed
 * @fields: the choices for each field that it names
 * @nr_fields: the number of those
 * @combinations: the number of ways to pick one choice from each field
 */
struct rule {
	struct bs_choices fields[RULE_FIELDS];
	size_t nr_fields;
	u64 combinations;
};

static int parse_rule(struct rule *rule, const char *text, size_t len)
{
	const char *end = text + len;
	int err;

	rule->nr_fields = 0;
	rule->combinations = 1;
	for (; (len = next_element(&text, end)); text += len) {
		if (rule->nr_fields == RULE_FIELDS)
			return bs_fail_plain(-E2BIG, "a rule has at most 8 fields");
		err = bs_parse_field(text, len, &rule->fields[rule->nr_fields]);
		if (err)
			return err == -ENOENT ? -EINVAL : err;
		rule->combinations *= rule->fields[rule->nr_fields++].count;
		if (rule->combinations > RULE_ENTRIES)
			return bs_fail_plain(-E2BIG, "a rule's lists and ranges make more than 65536 entries");
	}
	return 0;
}

/*
 * Adds the entry for one combination of @rule's choices; @draft has its label. @number is read
 * as one digit for each field, in the base of that field's number of choices.
 */
static int add_combination(struct bloomset_keys *keys, struct bs_draft *draft,
			   const struct rule *rule, u64 number)
{
	size_t i;

	for (i = 0; i < rule->nr_fields; i++) {
		const struct bs_choices *field = &rule->fields[i];
		u32 choice = number % field->count;
		int err = append_key(draft, field->elements[choice], field->lens[choice]);

		if (err)
			return err;
		number /= field->count;
	}
	return finish_entry(keys, draft);
}

/* Adds all entries of the packet rule @text. @draft has its label. */
static int add_rule(struct bloomset_keys *keys, struct bs_draft *draft, const char *text,
		    size_t len)
{
	const size_t label_size = draft->size;
	struct rule *rule = malloc(sizeof(*rule));
	u64 number;
	int err;

	if (!rule)
		return bs_no_memory();
	err = parse_rule(rule, text, len);
	for (number = 0; !err && number < rule->combinations; number++) {
		/* Back to just the label. */
		draft->size = label_size;
		draft->count = 1;
		err = add_combination(keys, draft, rule, number);
	}
	free(rule);
	return err;
}

/* Adds the entry with the elements, words or fields in @text. @draft has its label. */
static int add_labelled(struct bloomset_keys *keys, struct bs_draft *draft, const char *text,
			size_t len)
{
	int err;

	if (keys->kind == BLOOMSET_KEY_PACKET)
		return add_rule(keys, draft, text, len);
	err = bs_draft_query(draft, keys->kind, text, len);
	if (err)
		return err;
	return finish_entry(keys, draft);
}

int bloomset_keys_add_entry(struct bloomset_keys *keys, const char *label, size_t label_len,
			    const char *text, size_t len)
{
	struct bs_draft draft = {};
	int err;

	if (!bs_kind_is_array(keys->kind))
		return bs_fail_plain(-EINVAL, "only an array has entries");
	if (!label_len || label_len > BLOOMSET_LABEL_MAX)
		return bs_fail_plain(-EINVAL, "a label has 1 to 4096 bytes");
	err = append_label(&draft, mark_of(keys, label, label_len), label, label_len);
	if (err)
		return err;
	err = add_labelled(keys, &draft, text, len);
	free(draft.bytes);
	if (err)
		return err;
	keys->entries++;
	keys->next_mark++;
	return 0;
}

/*
 * Adds the entry of a line: "LABEL<TAB>ELEMENT ELEMENT ...", or a label alone. Returns 0 or a
 * negative errno.
 */
int bs_keys_add_line(struct bloomset_keys *keys, const char *text, size_t len)
{
	const char *end = text + len, *tab = memchr(text, '\t', len);
	const char *elements = tab ?: end, *stop = elements;
	char label[BLOOMSET_KEY_MAX];
	int label_len;

	while (text < stop && *text == ' ')
		text++;
	while (text < stop && stop[-1] == ' ')
		stop--;
	if (!tab && memchr(text, ' ', stop - text))
		return bs_fail_plain(-EINVAL, "a tab has to part the label from the elements");
	label_len = bs_to_utf8(text, stop - text, label, sizeof(label));
	if (label_len < 0)
		return label_len;
	return bloomset_keys_add_entry(keys, label, label_len, elements, end - elements);
}

void bloomset_keys_number_from(struct bloomset_keys *keys, uint32_t mark)
{
	keys->next_mark = mark;
}
