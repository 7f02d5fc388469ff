/* SPDX-License-Identifier: GPL-2.0 */
/* All that the name parsers ask of a packet. */
#ifndef FUZZ_SKBUFF_H
#define FUZZ_SKBUFF_H

#include <linux/string.h>
#include <linux/types.h>

struct sk_buff {
	const u8 *data;
};

/*
 * No check, so that the sanitizer sees a parser that has not made its own. Bytes at
 * odd offsets are copied, as those in a packet's pages are.
 */
static inline void *skb_header_pointer(const struct sk_buff *skb, int offset, int len, void *copy)
{
	return offset % 2 ? memcpy(copy, skb->data + offset, len) : (void *)(skb->data + offset);
}

#endif /* FUZZ_SKBUFF_H */
