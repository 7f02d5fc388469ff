/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The names in DNS messages and TLS hellos. Any bytes may come along, so a message
 * is first checked against all that its protocol demands, and only then read.
 */
#ifndef BS_PROTOCOLS_H
#define BS_PROTOCOLS_H

#include "scan.h"

#define BS_DNS_HEADER_SIZE 12

/**
 * struct bs_name - a name as a packet spells it
 * @len: the number of @bytes that it has
 * @bytes: its labels with dots between them, with room for a final dot; not ended by a NUL
 */
struct bs_name {
	u32 len;
	u8 bytes[BLOOMSET_DOMAIN_MAX + 1];
};

/* What bs_dns_open() makes of a message. */
enum bs_dns_form {
	BS_DNS_SOUND,		/* a question is whole, and all that is here is in order */
	BS_DNS_BEGUN,		/* it is in order, but the first question goes on elsewhere */
	BS_DNS_MALFORMED,	/* it breaks a rule of the protocol */
	BS_DNS_NO_QUESTION,	/* if it is DNS at all, it asks for no name */
};

/**
 * struct bs_dns_questions - a place among the questions of one message
 * @scan: stands at the next question
 * @start: the message's offset in the packet, from which its pointers count
 * @left: the number of questions still to come
 * @budget: the bytes that may still be read. Pointers can make a short message
 *	stand for very many long names.
 */
struct bs_dns_questions {
	struct bs_scan scan;
	u32 start, left, budget;
};

enum bs_dns_form bs_dns_open(struct bs_dns_questions *questions, struct bs_scan message, u32 size);
bool bs_dns_next(struct bs_dns_questions *questions, struct bs_name *name);

enum bs_finding bs_tls_open(struct bs_scan *scan, bool goes_on);
bool bs_tls_next(struct bs_scan *names, struct bs_name *name);

#endif /* BS_PROTOCOLS_H */
