/* SPDX-License-Identifier: GPL-2.0 */
/* A DNS record as text, as zone files and Unbound's local-data have it. */
#ifndef BL_RECORD_H
#define BL_RECORD_H

#include "userspace/lists/span.h"

/**
 * struct bl_record - the parts of a DNS record that lists need
 * @owner: the name that it is for; empty if it leaves that to the record before
 * @type: such as "A" or "CNAME"
 * @data: the first word of what follows the type
 */
struct bl_record {
	struct span owner, type, data;
};

bool bl_parse_record(struct span text, struct bl_record *record);

#endif /* BL_RECORD_H */
