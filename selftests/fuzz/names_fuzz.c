// SPDX-License-Identifier: GPL-2.0
/* The DNS and TLS parsers, on a whole message and on the start of a longer one. */
#include "fuzz.h"
#include "kernel/netfilter/protocols.h"

static void read_dns(struct bs_scan message, u32 size)
{
	struct bs_dns_questions questions;
	struct bs_name name;

	bs_dns_open(&questions, message, size);
	while (questions.left && bs_dns_next(&questions, &name))
		if (name.len > sizeof(name.bytes))
			abort();
}

static void read_tls(struct bs_scan segment, bool goes_on)
{
	struct bs_name name;

	if (bs_tls_open(&segment, goes_on) != BS_FOUND_KEY)
		return;
	while (bs_tls_next(&segment, &name))
		if (name.len > sizeof(name.bytes))
			abort();
}

int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size)
{
	const struct sk_buff skb = { bytes };
	const struct bs_scan scan = { &skb, 0, size };

	read_dns(scan, size);
	read_dns(scan, size + 100);
	read_tls(scan, false);
	read_tls(scan, true);
	return 0;
}
