// SPDX-License-Identifier: GPL-2.0
/* Filling a buffer with an input's text, decoded and with LF at the end of each line. */
#include <stdlib.h>

#include "failure.h"
#include "lines.h"
#include "nature.h"

#define FIRST_SIZE	(256 << 10)
#define MAX_SIZE	(16 << 20)
/* The least room for a read. All of &bl_lines.coded fits in it when decoded. */
#define MIN_ROOM	(64 << 10)

static bool starts(struct span head, const char *mark, size_t len)
{
	return head.len >= len && !memcmp(head.at, mark, len);
}

/*
 * The encoding of a file that starts with @head, or NULL if it needs no decoding. Without a
 * byte-order mark, UTF-16 shows in the zeros beside its Latin letters.
 */
static const char *marked_encoding(struct span head)
{
	size_t i, zeros[2] = {};

	if (starts(head, "\xff\xfe\0\0", 4) || starts(head, "\0\0\xfe\xff", 4))
		return "UTF-32";
	if (starts(head, "\xff\xfe", 2) || starts(head, "\xfe\xff", 2))
		return "UTF-16";
	for (i = 0; i < head.len; i++)
		zeros[i % 2] += !head.at[i];
	if (4 * zeros[1] > head.len && 8 * zeros[0] < zeros[1])
		return "UTF-16LE";
	return 4 * zeros[0] > head.len && 8 * zeros[1] < zeros[0] ? "UTF-16BE" : NULL;
}

/*
 * Prepares @lines for the present file of @input. If @encoding is NULL, it is detected. Returns
 * 0 or a negative errno; the caller calls bl_lines_end() in both cases.
 */
int bl_lines_start(struct bl_lines *lines, struct bl_input *input, const char *encoding)
{
	*lines = (struct bl_lines){ .input = input, .size = FIRST_SIZE };
	lines->buffer = malloc(lines->size);
	if (!lines->buffer)
		return bl_no_memory();
	lines->text.at = lines->buffer;

	encoding = encoding ?: marked_encoding(input->head);
	if (!encoding)
		return 0;
	lines->decoder = iconv_open("UTF-8", encoding);
	if (lines->decoder == (iconv_t)-1)
		return bloomset_fail(-EINVAL, "%s: unknown encoding; 'iconv -l' lists them",
				     encoding);
	lines->encoding = encoding;
	return 0;
}

/* Frees the buffer and the decoder of @lines. */
void bl_lines_end(struct bl_lines *lines)
{
	if (lines->encoding)
		iconv_close(lines->decoder);
	free(lines->buffer);
}

/*
 * Reads once, and decodes to @to. Returns the bytes there, or a negative errno. That may be 0
 * before the end, if only a part of a character came, so this sets @lines->ended itself.
 */
static ssize_t decode(struct bl_lines *lines, char *to, size_t room)
{
	char *from = lines->coded, *start = to;
	ssize_t got;

	got = bl_input_read(lines->input, lines->coded + lines->pending,
			    sizeof(lines->coded) - lines->pending);
	if (got < 0)
		return got;
	lines->ended = !got;
	lines->pending += got;
	if (iconv(lines->decoder, &from, &lines->pending, &to, &room) == (size_t)-1 &&
	    (errno == EILSEQ || lines->ended))
		return bloomset_fail(-EILSEQ, "%s: is cut short, or is not %s throughout; --encoding names another",
				     lines->input->name, lines->encoding);
	memmove(lines->coded, from, lines->pending);
	return to - start;
}

/* CRLF and CR become LF. Returns the new length. */
static size_t unify_endings(struct bl_lines *lines, char *text, size_t len)
{
	size_t i, kept = 0;

	if (!lines->after_cr && !memchr(text, '\r', len))
		return len;
	for (i = 0; i < len; i++) {
		char c = text[i];

		text[kept] = c == '\r' ? '\n' : c;
		kept += c != '\n' || !lines->after_cr;
		lines->after_cr = c == '\r';
	}
	return kept;
}

/* Moves the unused text to the start of the buffer, and enlarges that if little room is left. */
static int make_room(struct bl_lines *lines)
{
	char *larger;
	size_t limit;

	if (lines->text.at != lines->buffer)
		lines->text.at = memmove(lines->buffer, lines->text.at, lines->text.len);
	if (lines->size - lines->text.len >= MIN_ROOM)
		return 0;
	/* A JSON document is often one line. */
	limit = bl_starts_json(lines->text) ? BL_DOCUMENT_MAX : MAX_SIZE;
	if (lines->size > limit)
		return bloomset_fail(-E2BIG, "%s: has a line of more than %zu MiB",
				     lines->input->name, limit >> 20);
	lines->size = lines->size < limit ? 2 * lines->size : limit + MIN_ROOM;
	larger = realloc(lines->buffer, lines->size);
	if (!larger)
		return bl_no_memory();
	lines->buffer = larger;
	lines->text.at = larger;
	return 0;
}

/* Adds what one read gives to @lines->text, which may move. Returns 0 or a negative errno. */
int bl_lines_fill(struct bl_lines *lines)
{
	int err = make_room(lines);
	ssize_t got;
	char *to;

	if (err)
		return err;
	to = lines->buffer + lines->text.len;
	if (lines->encoding) {
		got = decode(lines, to, lines->size - lines->text.len);
	} else {
		got = bl_input_read(lines->input, to, lines->size - lines->text.len);
		lines->ended = !got;
	}
	if (got < 0)
		return got;
	lines->text.len += unify_endings(lines, to, got);
	return 0;
}
