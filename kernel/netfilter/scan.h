/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading names out of payloads. A scan never reads past its end: it notes
 * that it fell short and gives zeros, so a parser checks once, when it is done.
 */
#ifndef BS_SCAN_H
#define BS_SCAN_H

#include <linux/skbuff.h>

#include "kernel/core/key.h"

enum bs_finding {
	BS_FOUND_NOTHING,	/* the packet has no such field */
	BS_FOUND_KEY,
	BS_FOUND_UNKNOWN,	/* it may have one, but that cannot be read */
};

struct bs_scan {
	const struct sk_buff *skb;
	u32 at, end;
	bool fell_short;
};

/* With room for a final dot. */
struct bs_name {
	u32 len;
	u8 bytes[BLOOMSET_DOMAIN_MAX + 1];
};

static inline u32 bs_scan_left(const struct bs_scan *scan)
{
	return scan->end - scan->at;
}

static inline void bs_scan_skip(struct bs_scan *scan, u32 size)
{
	scan->fell_short |= size > bs_scan_left(scan);
	scan->at += min(size, bs_scan_left(scan));
}

static inline void bs_scan_copy(struct bs_scan *scan, void *to, u32 size)
{
	if (size > bs_scan_left(scan) || skb_copy_bits(scan->skb, scan->at, to, size)) {
		scan->fell_short = true;
		memset(to, 0, size);
	}
	bs_scan_skip(scan, size);
}

/* A big-endian number of up to four bytes. */
static inline u32 bs_scan_number(struct bs_scan *scan, u32 size)
{
	u8 bytes[4] = {};

	bs_scan_copy(scan, bytes + sizeof(bytes) - size, size);
	return get_unaligned_be32(bytes);
}

/* Ends the scan after @size more bytes, unless it ends sooner. */
static inline void bs_scan_limit(struct bs_scan *scan, u32 size)
{
	scan->end = scan->at + min(size, bs_scan_left(scan));
}

enum bs_finding bs_dns_name(struct bs_scan *scan, struct bs_name *name);
enum bs_finding bs_tls_name(struct bs_scan *scan, struct bs_name *name);

#endif /* BS_SCAN_H */
