// SPDX-License-Identifier: GPL-2.0
/* An array's entries and queries, from text to the batches that uapi/bloomset.h describes. */
#include "entries.h"
#include "error.h"
#include "kernel/core/base/entry.h"
#include "rule_text.h"
#include "text.h"
#include "words.h"

/* Adds a key of @len @bytes to the end of @draft. Returns 0 or -ENOMEM. */
int bs_draft_key(struct bs_draft *draft, const void *bytes, size_t len)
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

/* Takes the next run of bytes off @at that has no blank, nor with @commas a comma. */
static size_t next_run(const char **at, const char *end, bool commas, const char **run)
{
	while (*at < end && (blank_at(*at, end) || (commas && **at == ',')))
		*at += blank_at(*at, end) ?: 1;
	*run = *at;
	while (*at < end && !blank_at(*at, end) && !(commas && **at == ','))
		++*at;
	return *at - *run;
}

/*
 * Takes the next @element off @at, and returns its length, or 0 at the end. Blanks and commas part
 * elements, and double quotes at the ends of one are no part of it.
 */
size_t bs_next_element(const char **at, const char *end, const char **element)
{
	size_t len;

	while ((len = next_run(at, end, true, element))) {
		while (len && (*element)[len - 1] == '"')
			len--;
		for (; len && **element == '"'; len--)
			++*element;
		if (len)
			break;
	}
	return len;
}

static int append_element(struct bs_draft *draft, const char *text, size_t len)
{
	char utf8[BLOOMSET_KEY_MAX];
	int size = bs_to_utf8(text, len, utf8, sizeof(utf8));

	if (size < 0)
		return size;
	return bs_draft_key(draft, utf8, size);
}

static int append_elements(struct bs_draft *draft, const char *text, size_t len)
{
	const char *end = text + len, *element;
	int err = 0;

	while (!err && (len = bs_next_element(&text, end, &element)))
		err = append_element(draft, element, len);
	return err;
}

static int append_words(struct bs_draft *draft, const char *text, size_t len, enum bs_cut cut)
{
	struct bs_words words = {};
	int err = bs_words_of(&words, text, len, cut);
	size_t i;

	for (i = 0; !err && i < words.count; i++)
		err = bs_draft_key(draft, words.keys[i].bytes, words.keys[i].len);
	bs_words_free(&words);
	return err;
}

/* Adds the elements of the query @text, as keys of @kind, to @draft. Returns 0 or -errno. */
int bs_draft_query(struct bs_draft *draft, u8 kind, const char *text, size_t len)
{
	if (kind == BLOOMSET_KEY_PACKET)
		return bs_draft_packet(draft, text, len);
	if (kind == BLOOMSET_KEY_WORD)
		return append_words(draft, text, len, BS_CUT_QUERY);
	return append_elements(draft, text, len);
}

static bool has_unspaced_script(const char *text, size_t len)
{
	/* All such characters take three bytes or more. */
	while (len && (u8)*text < 0xe0) {
		text++;
		len--;
	}
	return len;
}

/*
 * Adds the elements that release 1 makes of the query @text to @draft, unless they are surely those
 * of bs_draft_query(). That release keeps commas and quotes in elements, and takes a whole Chinese
 * sentence for a word; and its arrays still have such elements. Returns 0 or a negative errno.
 */
int bs_draft_query_of_release_1(struct bs_draft *draft, u8 kind, const char *text, size_t len)
{
	const char *end = text + len, *run;
	int err = 0;

	if (kind == BLOOMSET_KEY_WORD && has_unspaced_script(text, len))
		return append_words(draft, text, len, BS_CUT_RELEASE_1);
	if (kind != BLOOMSET_KEY_ELEMENT || !(memchr(text, ',', len) || memchr(text, '"', len)))
		return 0;
	while (!err && (len = next_run(&text, end, false, &run)))
		if (len <= BLOOMSET_KEY_MAX / 3)
			err = append_element(draft, run, len);
	return err;
}

/* Adds the first key of an entry to @draft: its mark and its label. */
static int append_label(struct bs_draft *draft, u32 mark, const u8 *label, size_t len)
{
	u8 head[BS_MARK_SIZE + BLOOMSET_LABEL_MAX];

	put_unaligned_le32(mark, head);
	memcpy(head + BS_MARK_SIZE, label, len);
	return bs_draft_key(draft, head, BS_MARK_SIZE + len);
}

/* Ends the entry in @draft with an empty key, and adds it to @keys. Returns 0 or -errno. */
int bs_keys_add_draft(struct bloomset_keys *keys, struct bs_draft *draft)
{
	int err = bs_draft_key(draft, "", 0);

	if (err)
		return err;
	return bs_keys_append(keys, draft->bytes, draft->size, draft->count);
}

/* Adds the rule in @text to @draft, which has its label. The text may give it another mark. */
static int append_rule(struct bs_draft *draft, bool label_gives_mark, const char *text, size_t len)
{
	bool marked;
	u32 mark;
	int err;

	err = bs_draft_rule(draft, text, len, &marked, &mark);
	if (err || !marked)
		return err;
	if (label_gives_mark && mark != bs_head_mark(draft->bytes))
		return bs_fail_plain(-EINVAL, "the label gives one mark, and set-mark another");
	put_unaligned_le32(mark, draft->bytes + BS_KEY_HEAD);
	return 0;
}

/* Writes all but the end of the entry with @label, and the elements, words or fields in @text. */
static int draft_entry(struct bs_draft *draft, const struct bloomset_keys *keys,
		       const struct bs_key *label, const char *text, size_t len)
{
	u32 mark = keys->next_mark;
	bool label_gives_mark = bs_label_gives_mark(label, &mark);
	int err;

	err = append_label(draft, mark, label->bytes, label->len);
	if (err)
		return err;
	if (keys->kind == BLOOMSET_KEY_PACKET)
		return append_rule(draft, label_gives_mark, text, len);
	if (keys->kind == BLOOMSET_KEY_WORD)
		return append_words(draft, text, len, BS_CUT_DOCUMENT);
	return append_elements(draft, text, len);
}

int bloomset_keys_add_entry(struct bloomset_keys *keys, const char *label, size_t label_len,
			    const char *text, size_t len)
{
	const struct bs_key key = { .bytes = (const u8 *)label, .len = label_len };
	struct bs_draft draft = {};
	int err;

	if (!bs_kind_is_array(keys->kind))
		return bs_fail_plain(-EINVAL, "only an array has entries");
	if (!label_len || label_len > BLOOMSET_LABEL_MAX)
		return bs_fail_plain(-EINVAL, "a label has 1 to 4096 bytes");
	err = draft_entry(&draft, keys, &key, text, len);
	if (!err)
		err = bs_keys_add_draft(keys, &draft);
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

uint32_t bloomset_keys_next_mark(const struct bloomset_keys *keys)
{
	return keys->next_mark;
}
