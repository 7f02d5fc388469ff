// SPDX-License-Identifier: GPL-2.0
/* Keeping the text of a statement that goes on over several lines. */
#include <stdlib.h>

#include "held.h"
#include "nature.h"

/* Appends @text to @held. If that would be too long, or memory is short, the reader fails. */
void bl_hold(struct bl_reader *reader, struct bl_held *held, struct span text)
{
	size_t len = held->len + text.len;

	if (len > BL_DOCUMENT_MAX) {
		bl_refuse(reader, "a statement or JSON document has more than 64 MiB");
		return;
	}
	if (len >= held->room) {
		char *larger = realloc(held->at, 2 * len + 256);

		if (!larger) {
			reader->failure = bl_no_memory();
			return;
		}
		held->at = larger;
		held->room = 2 * len + 256;
	}
	memcpy(held->at + held->len, text.at, text.len);
	held->len = len;
}
