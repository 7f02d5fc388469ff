/* SPDX-License-Identifier: GPL-2.0 */
/* All that the name parsers ask of a packet. */
#ifndef FUZZ_SKBUFF_H
#define FUZZ_SKBUFF_H

#include <linux/string.h>
#include <linux/types.h>

struct sk_buff {
	const u8 *data;
};

/* No check, so that the sanitizer sees a parser that has not made its own. */
static inline int skb_copy_bits(const struct sk_buff *skb, int offset, void *to, int len)
{
	memcpy(to, skb->data + offset, len);
	return 0;
}

#endif /* FUZZ_SKBUFF_H */
