// SPDX-License-Identifier: GPL-2.0
#include "payload.h"

#define DNS_PORT	53
/* Of the DNS messages in one TCP segment. What follows them is unknown. */
#define DNS_MESSAGES	16

/* Reads one message; over TCP, each follows its length. */
static enum bs_finding next_name(struct bs_payload *payload, u8 field, struct bs_name *name)
{
	bool tcp = payload->protocol == IPPROTO_TCP;
	u32 size = bs_scan_left(&payload->scan);
	struct bs_scan message;

	if (field == BLOOMSET_FIELD_DNS && tcp)
		size = bs_scan_number(&payload->scan, 2);
	message = payload->scan;
	bs_scan_limit(&message, size);
	bs_scan_skip(&payload->scan, size);

	if (field == BLOOMSET_FIELD_DNS)
		return bs_dns_name(&message, name);
	return tcp ? bs_tls_name(&message, name) : BS_FOUND_NOTHING;
}

static bool make_key(struct bs_name *name, struct bs_key *key)
{
	const char *why;
	u32 i;

	if (name->len && name->bytes[name->len - 1] == '.')
		name->len--;
	/* Not tolower(), which knows Latin-1. */
	for (i = 0; i < name->len; i++)
		if (name->bytes[i] >= 'A' && name->bytes[i] <= 'Z')
			name->bytes[i] |= 0x20;
	*key = (struct bs_key){ name->bytes, name->len, BLOOMSET_CLASS_SINGLE };
	return !bs_key_check(BLOOMSET_KEY_DOMAIN, key->bytes, key->len, &why) &&
	       key->bytes[0] != '.';
}

static __always_inline enum bs_outcome ask(const struct bs_question *question,
					   struct bs_packet *packet, const struct bs_key *key)
{
	packet->answer = bs_set_test(question->set, key);
	return packet->answer >= (question->min_count ?: 1) ? BS_PACKET_MATCH : BS_PACKET_MISS;
}

/* Out of line, so that a lookup of an address does not pay for this frame. */
static noinline enum bs_outcome each_name(const struct bs_question *question,
					  struct bs_packet *packet, bool add)
{
	struct bs_set *set = question->set;
	const u8 field = question->field;
	enum bs_finding finding;
	struct bs_payload payload;
	bool missed = false, unknown;
	struct bs_name name;
	struct bs_key key;
	int n;

	finding = bs_find_payload(packet, &payload);
	unknown = finding == BS_FOUND_UNKNOWN;
	if (finding != BS_FOUND_KEY)
		goto out;

	for (n = 0; n < DNS_MESSAGES && bs_scan_left(&payload.scan); n++) {
		finding = next_name(&payload, field, &name);
		if (finding == BS_FOUND_NOTHING)
			continue;
		if (finding == BS_FOUND_UNKNOWN || !make_key(&name, &key))
			unknown = true;
		else if (add)
			bs_set_add(set, &key);
		else if (ask(question, packet, &key) != BS_PACKET_MATCH)
			missed = true;
		else
			return BS_PACKET_MATCH;
	}
	/* DNS is read on any port, but only on its own is the unreadable a suspect. */
	unknown |= !!bs_scan_left(&payload.scan);
	unknown &= field != BLOOMSET_FIELD_DNS || payload.port == DNS_PORT;
out:
	if (!unknown)
		return missed ? BS_PACKET_MISS : BS_PACKET_NO_KEY;
	bs_set_count(set, BS_COUNT_UNKNOWN, 1);
	return BS_PACKET_UNKNOWN;
}

enum bs_outcome bs_packet_test(const struct bs_question *question, struct bs_packet *packet)
{
	struct in6_addr copy;
	struct bs_key key;

	if (question->field == BLOOMSET_FIELD_PACKET)
		return bs_packet_classify(question->set, packet);
	if (bs_field_kind(question->field) != BLOOMSET_KEY_IP)
		return each_name(question, packet, false);
	if (!bs_find_address(packet, question->field, &copy, &key))
		return BS_PACKET_NO_KEY;
	return ask(question, packet, &key);
}

void bs_packet_add(const struct bs_question *question, struct bs_packet *packet)
{
	struct in6_addr copy;
	struct bs_key key;

	if (bs_field_kind(question->field) != BLOOMSET_KEY_IP)
		each_name(question, packet, true);
	else if (bs_find_address(packet, question->field, &copy, &key))
		bs_set_add(question->set, &key);
}
