/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Offset sets: the filters of up to 64 sources in one, each shifted by its number.
 *
 * A blocked filter gives a key one bit in each word of a line. Source n turns
 * each word n bits further. Turning the words back by the key's fields, and
 * ANDing them, leaves a bit for every source that has the key:
 *
 *   word 0, turned by its field    ... 1 0 1 1
 *   word 1, turned by its field    ... 1 1 0 1
 *   ...
 *   AND                            ... 1 0 0 1      sources 0 and 3
 *
 * Each source has its own ranges. The set has their union, which most
 * addresses miss.
 */
#ifndef BS_OFFSET_H
#define BS_OFFSET_H

#include "kernel/core/set/contents.h"

#define BS_SOURCE_RULE "a source's name has 1 to 63 bytes, and no comma or control character"

bool bs_source_name_valid(const char *name);
int bs_contents_add_source(struct bs_contents *data, const char *name, const char **why);
int bs_offset_from(struct bs_contents **offset, const struct bs_contents *bloom, const char *name,
		   const char **why);

#endif /* BS_OFFSET_H */
