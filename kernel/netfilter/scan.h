/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A scan reads through a stretch of a packet, from front to back. It never reads past its end:
 * it notes that it fell short, and gives zeros. So a parser need not check each read, and can
 * look at @fell_short once, when it is done.
 */
#ifndef BS_SCAN_H
#define BS_SCAN_H

#include <linux/skbuff.h>

#include "kernel/core/base/key.h"

/* What the search for a field in a packet has found. */
enum bs_finding {
	BS_FOUND_NOTHING,	/* the packet has no such field */
	BS_FOUND_KEY,		/* the field is there, and the scan stands at it */
	BS_FOUND_UNKNOWN,	/* it may have one, but that cannot be read */
};

/**
 * struct bs_scan - a place in a packet
 * @skb: the packet
 * @at: the offset of the next byte from skb->data; never above @end
 * @end: the offset at which the scan ends
 * @fell_short: true once a read or a skip has wanted bytes beyond @end
 */
struct bs_scan {
	const struct sk_buff *skb;
	u32 at, end;
	bool fell_short;
};

/* Returns the number of bytes that have not been read yet. */
static inline u32 bs_scan_left(const struct bs_scan *scan)
{
	return scan->end - scan->at;
}

/* Passes over the next @size bytes. */
static inline void bs_scan_skip(struct bs_scan *scan, u32 size)
{
	scan->fell_short |= size > bs_scan_left(scan);
	scan->at += min(size, bs_scan_left(scan));
}

/*
 * Reads the next @size bytes. Returns their address in the packet if they lie in one piece there,
 * and else @copy, into which it has put them. If the scan falls short, @copy has zeros.
 */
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

/* Reads the next @size bytes into @to, which gets zeros if the scan falls short. */
static __always_inline void bs_scan_copy(struct bs_scan *scan, void *to, u32 size)
{
	const void *bytes = bs_scan_take(scan, to, size);

	if (bytes != to)
		memcpy(to, bytes, size);
}

/* Reads a big-endian number of up to four bytes. Returns it, or 0 if the scan falls short. */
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

/* Passes over the next @size bytes, or as many as there are, and returns a scan of just those. */
static inline struct bs_scan bs_scan_part(struct bs_scan *scan, u32 size)
{
	struct bs_scan part = *scan;

	bs_scan_limit(&part, size);
	bs_scan_skip(scan, size);
	return part;
}

#endif /* BS_SCAN_H */
