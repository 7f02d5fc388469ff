// SPDX-License-Identifier: GPL-2.0
/* The name in a DNS message's question (RFC 1035, section 4.1). Answers repeat it. */
#include "scan.h"

#define DNS_OPCODE	0x7800
#define DNS_LABEL_MAX	63
/* Stands for a dot within a label. No stored name has it. */
#define NOT_A_DOT	0xff

static bool read_label(struct bs_scan *scan, struct bs_name *name, u32 len)
{
	u8 *label = name->bytes + name->len;
	u32 i;

	/* Longer ones are pointers, which have nothing to point to in a first name. */
	if (len > DNS_LABEL_MAX || name->len + len + 1 > sizeof(name->bytes))
		return false;
	bs_scan_copy(scan, label, len);
	for (i = 0; i < len; i++)
		if (label[i] == '.')
			label[i] = NOT_A_DOT;
	label[len] = '.';
	name->len += len + 1;
	return true;
}

enum bs_finding bs_dns_name(struct bs_scan *scan, struct bs_name *name)
{
	u32 flags, questions, len;

	bs_scan_skip(scan, 2);	/* id */
	flags = bs_scan_number(scan, 2);
	questions = bs_scan_number(scan, 2);
	bs_scan_skip(scan, 6);	/* the other counts */
	if (!scan->fell_short && (flags & DNS_OPCODE || !questions))
		return BS_FOUND_NOTHING;
	if (questions != 1)
		return BS_FOUND_UNKNOWN;

	name->len = 0;
	while ((len = bs_scan_number(scan, 1)))
		if (!read_label(scan, name, len))
			return BS_FOUND_UNKNOWN;
	if (scan->fell_short)
		return BS_FOUND_UNKNOWN;
	return name->len ? BS_FOUND_KEY : BS_FOUND_NOTHING;
}
