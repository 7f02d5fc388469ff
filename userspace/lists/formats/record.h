/* SPDX-License-Identifier: GPL-2.0 */
/* A DNS record as text, as zone files and Unbound's local-data have it. */
#ifndef BL_RECORD_H
#define BL_RECORD_H

#include "userspace/lists/span.h"

/* @owner is empty if the record leaves it to the one before. @data is its first word. */
struct bl_record {
	struct span owner, type, data;
};

bool bl_parse_record(struct span text, struct bl_record *record);

#endif /* BL_RECORD_H */
