/* SPDX-License-Identifier: GPL-2.0 */
/* An input as text: one encoding and one line ending, whatever the file had. */
#ifndef BL_LINES_H
#define BL_LINES_H

#include <iconv.h>

#include "input.h"

/**
 * struct bl_lines - text that has been read, and is not used up
 * @input: its source
 * @text: the unused part of @buffer
 * @buffer: grows with the longest line
 * @size: of @buffer
 * @ended: the input has no more
 * @after_cr: the last byte was a CR, so an LF is part of its line ending
 * @encoding: what @decoder reads, or NULL
 * @decoder: to UTF-8
 * @pending: bytes in @coded
 * @coded: what @decoder has yet to get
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

/* Takes a whole line off @text. Only at the end does one need no newline. */
static inline bool bl_next_line(struct span *text, bool ended, struct span *line)
{
	const char *end = memchr(text->at, '\n', text->len);

	if (!end && (!ended || !text->len))
		return false;
	*line = (struct span){ text->at, end ? (size_t)(end - text->at) : text->len };
	*text = span_from(*text, line->len + !!end);
	/* Files that were joined keep their byte-order marks. */
	if (unlikely(line->len && *line->at == '\xef'))
		span_eat(line, "\xef\xbb\xbf");
	return true;
}

#endif /* BL_LINES_H */
