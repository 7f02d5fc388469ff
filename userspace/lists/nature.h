/* SPDX-License-Identifier: GPL-2.0 */
/* What a text seems to be, where that is no list. */
#ifndef BL_NATURE_H
#define BL_NATURE_H

#include "format.h"

/* The most bytes of a JSON document, or of a statement that goes on over several lines. */
#define BL_DOCUMENT_MAX (64 << 20)

bool bl_starts_json(struct span text);
size_t bl_find_json(const struct bl_sample *sample);
bool bl_is_web_page(const struct bl_sample *sample);
bool bl_is_binary(const struct bl_sample *sample);
bool bl_is_only_a_header(const struct bl_sample *sample);
bool bl_is_error_message(const struct bl_sample *sample);
const char *bl_markup_of(const struct bl_sample *sample);
const char *bl_nature_of(const struct bl_sample *sample);
size_t bl_count_lines(const struct bl_sample *sample, bool (*test)(struct span line));

#endif /* BL_NATURE_H */
