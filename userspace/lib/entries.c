// SPDX-License-Identifier: GPL-2.0
#include "entries.h"
#include "error.h"
#include "kernel/core/types/array/array.h"
#include "text.h"
#include "words.h"

#define RULE_FIELDS	8
#define RULE_ENTRIES	65536

static int put(struct bs_draft *draft, const void *bytes, size_t len)
{
	if (draft->size + BS_KEY_HEAD + len > draft->room) {
		size_t room = 2 * (draft->size + BS_KEY_HEAD + len) + 256;
		u8 *larger = realloc(draft->bytes, room);

		if (!larger)
			return bs_no_memory();
		draft->bytes = larger;
		draft->room = room;
	}
	put_unaligned_le16(len, draft->bytes + draft->size);
	memcpy(draft->bytes + draft->size + BS_KEY_HEAD, bytes, len);
	draft->size += BS_KEY_HEAD + len;
	draft->count++;
	return 0;
}

/* The length of the blank at @at, if any. A no-break space is one too. */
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

/* A query may have what no rule can, but has each field once. */
static int put_element(struct bs_draft *draft, u8 kind, const char *text, size_t len)
{
	char utf8[BLOOMSET_KEY_MAX];
	struct bs_choices choices;
	int result = kind == BLOOMSET_KEY_PACKET ? bs_parse_field(text, len, &choices) : -ENOENT;

	if (!result && choices.count > 1)
		return bs_fail_plain(-EINVAL, "a query has one value or prefix for a field");
	if (result != -ENOENT)
		return result ?: put(draft, choices.elements[0], choices.lens[0]);
	result = bs_to_utf8(text, len, utf8, sizeof(utf8));
	return result < 0 ? result : put(draft, utf8, result);
}

/* Adds the elements of @text. */
int bs_draft_query(struct bs_draft *draft, u8 kind, const char *text, size_t len)
{
	const char *end = text + len;
	struct bs_words words = {};
	size_t i;
	int err = 0;

	if (kind != BLOOMSET_KEY_WORD) {
		for (; !err && (len = next_element(&text, end)); text += len)
			err = put_element(draft, kind, text, len);
		return err;
	}
	err = bs_words_of(&words, text, len);
	for (i = 0; !err && i < words.count; i++)
		err = put(draft, words.keys[i].bytes, words.keys[i].len);
	bs_words_free(&words);
	return err;
}

/* A label that is a number, or ends in "=" and one, is the mark. */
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

static int put_label(struct bs_draft *draft, u32 mark, const char *label, size_t len)
{
	u8 head[BS_MARK_SIZE + BLOOMSET_LABEL_MAX];

	put_unaligned_le32(mark, head);
	memcpy(head + BS_MARK_SIZE, label, len);
	return put(draft, head, BS_MARK_SIZE + len);
}

/* An entry for each way to pick one choice from each field. @draft has the label. */
static int add_rule(struct bloomset_keys *keys, struct bs_draft *draft, const char *text,
		    const char *end, struct bs_choices *fields)
{
	const size_t label_size = draft->size;
	u64 way, ways = 1, rest;
	size_t i, len, count = 0;
	int err = 0;

	for (; (len = next_element(&text, end)); text += len) {
		if (count == RULE_FIELDS)
			return bs_fail_plain(-E2BIG, "a rule has at most 8 fields");
		err = bs_parse_field(text, len, fields + count);
		if (err)
			return err == -ENOENT ? -EINVAL : err;
		ways *= fields[count++].count;
		if (ways > RULE_ENTRIES)
			return bs_fail_plain(-E2BIG, "a rule's lists and ranges make more than 65536 entries");
	}
	for (way = 0; !err && way < ways; way++) {
		draft->size = label_size;
		draft->count = 1;
		for (i = 0, rest = way; !err && i < count; rest /= fields[i++].count)
			err = put(draft, fields[i].elements[rest % fields[i].count],
				  fields[i].lens[rest % fields[i].count]);
		err = err ?: put(draft, "", 0) ?:
		      bs_keys_append(keys, draft->bytes, draft->size, draft->count);
	}
	return err;
}

int bloomset_keys_add_entry(struct bloomset_keys *keys, const char *label, size_t label_len,
			    const char *text, size_t len)
{
	struct bs_choices *fields = NULL;
	struct bs_draft draft = {};
	int err;

	if (!bs_kind_is_array(keys->kind))
		return bs_fail_plain(-EINVAL, "only an array has entries");
	if (!label_len || label_len > BLOOMSET_LABEL_MAX)
		return bs_fail_plain(-EINVAL, "a label has 1 to 4096 bytes");
	err = put_label(&draft, mark_of(keys, label, label_len), label, label_len);
	if (!err && keys->kind == BLOOMSET_KEY_PACKET) {
		fields = malloc(RULE_FIELDS * sizeof(*fields));
		err = fields ? add_rule(keys, &draft, text, text + len, fields) : bs_no_memory();
	} else if (!err) {
		err = bs_draft_query(&draft, keys->kind, text, len) ?: put(&draft, "", 0) ?:
		      bs_keys_append(keys, draft.bytes, draft.size, draft.count);
	}
	keys->entries += !err;
	keys->next_mark += !err;
	free(fields);
	free(draft.bytes);
	return err;
}

/* "LABEL<TAB>ELEMENT ELEMENT ...", or a label alone. */
int bs_keys_add_line(struct bloomset_keys *keys, const char *text, size_t len)
{
	const char *end = text + len, *tab = memchr(text, '\t', len), *stop = tab ?: end;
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
	return bloomset_keys_add_entry(keys, label, label_len, tab ?: end, end - (tab ?: end));
}

void bloomset_keys_number_from(struct bloomset_keys *keys, uint32_t mark)
{
	keys->next_mark = mark;
}
