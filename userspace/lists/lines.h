/* SPDX-License-Identifier: GPL-2.0 */
/* An input as text: one encoding and one line ending, whatever the file had. */
#ifndef BL_LINES_H
#define BL_LINES_H

#include <iconv.h>

#include "input.h"

/**
 * struct bl_lines - text that has been read, and is not used up
 * @input: where the text comes from
 * @text: the part of @buffer that has not been used; the caller takes lines off it
 * @buffer: holds the text, and grows with the longest line
 * @size: the bytes allocated for @buffer
 * @ended: the input has no more than what is in @text
 * @after_cr: the last byte was a CR, so an LF is part of its line ending
 * @encoding: the name of what @decoder reads, or NULL if the bytes are taken as they are
 * @decoder: converts from @encoding to UTF-8
 * @pending: the number of bytes in @coded
 * @coded: the bytes that @decoder has yet to convert
 */
struct bl_lines {
	struct bl_input *input;
	struct span text;
	char *buffer;
	size_t size;
	bool ended, after_cr;
	const char *encoding;
	iconv_t decoder;
	size_t pending;
	char coded[16 << 10];
};

int bl_lines_start(struct bl_lines *lines, struct bl_input *input, const char *encoding);
int bl_lines_fill(struct bl_lines *lines);
void bl_lines_end(struct bl_lines *lines);

/*
 * Takes a whole @line off @text, without its newline; or returns false if there is none. The
 * last line needs no newline if the input has @ended.
 */
static inline bool bl_next_line(struct span *text, bool ended, struct span *line)
{
	const char *end = memchr(text->at, '\n', text->len);

	if (!end && (!ended || !text->len))
		return false;
	*line = span_at(text->at, end ? (size_t)(end - text->at) : text->len);
	*text = span_from(*text, line->len + !!end);
	/* Files that were joined keep their byte-order marks. */
	if (unlikely(line->len && *line->at == '\xef'))
		span_eat(line, "\xef\xbb\xbf");
	return true;
}

#endif /* BL_LINES_H */
