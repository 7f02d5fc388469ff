// SPDX-License-Identifier: GPL-2.0
/* Reading files as running text, with no format, as documents and counts of words need. */
#include <stdio.h>
#include <stdlib.h>

#include "format.h"
#include "lines.h"

/**
 * struct reading - the state of one file that is being read; it is too large for the stack
 * @input: gives the bytes of the file, or of each file in it
 * @lines: the text of the present file
 */
struct reading {
	struct bl_input input;
	struct bl_lines lines;
};

/*
 * How much of the text can be handed on: up to the last newline if @whole_lines, or else up to
 * the last blank, which spares a long line from having to fit in the buffer.
 */
static size_t whole_part(const struct bl_lines *lines, bool whole_lines)
{
	size_t len = lines->text.len;

	while (!lines->ended && len &&
	       !is_one_of(lines->text.at[len - 1], whole_lines ? "\n" : "\n ,"))
		len--;
	return len;
}

/* Hands all of one file's text to @take, piece by piece. */
static int hand_on_pieces(struct bl_lines *lines, bool whole_lines,
			  int (*take)(void *context, const char *text, size_t len), void *context)
{
	for (;;) {
		size_t len = whole_part(lines, whole_lines);
		int err;

		if (len) {
			err = take(context, lines->text.at, len);
			if (err)
				return err;
			lines->text = span_from(lines->text, len);
		}
		if (lines->ended)
			return 0;
		err = bl_lines_fill(lines);
		if (err)
			return err;
	}
}

int bl_each_piece(const char *path, const char *encoding, bool whole_lines,
		  int (*take)(void *context, const char *text, size_t len), void *context)
{
	struct reading *reading = calloc(1, sizeof(*reading));
	struct bl_lines *lines;
	int err;

	if (!reading)
		return bl_no_memory();
	lines = &reading->lines;
	err = bl_input_open(&reading->input, path);
	while (!err && (err = bl_input_next(&reading->input)) > 0) {
		err = bl_lines_start(lines, &reading->input, encoding);
		if (!err)
			err = hand_on_pieces(lines, whole_lines, take, context);
		bl_lines_end(lines);
	}
	bl_input_close(&reading->input);
	free(reading);
	return err;
}

static int append(void *stream, const char *text, size_t len)
{
	return fwrite(text, 1, len, stream) == len && fputc('\n', stream) > 0 ? 0 : bl_no_memory();
}

int bl_read_text(struct bl_text *text, const char *path, const char *encoding)
{
	FILE *stream = open_memstream(&text->at, &text->len);
	int err;

	if (!stream)
		return bl_no_memory();
	err = bl_each_piece(path, encoding, false, append, stream);
	if (fclose(stream) && !err)
		err = bl_no_memory();
	if (err)
		free(text->at);
	return err;
}
