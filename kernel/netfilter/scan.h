/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading through a packet. A scan never reads past its end: it notes that it
 * fell short and gives zeros, so a parser checks once, when it is done.
 */
#ifndef BS_SCAN_H
#define BS_SCAN_H

#include <linux/skbuff.h>

#include "kernel/core/base/key.h"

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

static inline u32 bs_scan_left(const struct bs_scan *scan)
{
	return scan->end - scan->at;
}

static inline void bs_scan_skip(struct bs_scan *scan, u32 size)
{
	scan->fell_short |= size > bs_scan_left(scan);
	scan->at += min(size, bs_scan_left(scan));
}

/* The next @size bytes: in the packet if they lie in one piece, and else in @copy. */
static __always_inline const void *bs_scan_take(struct bs_scan *scan, void *copy, u32 size)
{
	const void *bytes = NULL;

	if (likely(size <= bs_scan_left(scan)))
		bytes = skb_header_pointer(scan->skb, scan->at, size, copy);
	if (likely(bytes)) {
		scan->at += size;
		return bytes;
	}
	scan->fell_short = true;
	scan->at = scan->end;
	return memset(copy, 0, size);
}

static __always_inline void bs_scan_copy(struct bs_scan *scan, void *to, u32 size)
{
	const void *bytes = bs_scan_take(scan, to, size);

	if (bytes != to)
		memcpy(to, bytes, size);
}

/* A big-endian number of up to four bytes. */
static __always_inline u32 bs_scan_number(struct bs_scan *scan, u32 size)
{
	u8 copy[4];
	const u8 *bytes = bs_scan_take(scan, copy, size);
	u32 number = 0;

	while (size--)
		number = number << 8 | *bytes++;
	return number;
}

/* Ends the scan after @size more bytes, unless it ends sooner. */
static inline void bs_scan_limit(struct bs_scan *scan, u32 size)
{
	scan->end = scan->at + min(size, bs_scan_left(scan));
}

/* Takes the next @size bytes, or as many as there are, as a scan of their own. */
static inline struct bs_scan bs_scan_part(struct bs_scan *scan, u32 size)
{
	struct bs_scan part = *scan;

	bs_scan_limit(&part, size);
	bs_scan_skip(scan, size);
	return part;
}

#endif /* BS_SCAN_H */
