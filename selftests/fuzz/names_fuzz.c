// SPDX-License-Identifier: GPL-2.0
/* The DNS and TLS parsers. */
#include "fuzz.h"
#include "kernel/netfilter/scan.h"

int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size)
{
	const struct sk_buff skb = { bytes };
	struct bs_scan dns = { &skb, 0, size }, tls = dns;
	struct bs_name name;

	if (bs_dns_name(&dns, &name) == BS_FOUND_KEY && name.len > sizeof(name.bytes))
		abort();
	if (bs_tls_name(&tls, &name) == BS_FOUND_KEY && name.len > sizeof(name.bytes))
		abort();
	return 0;
}
