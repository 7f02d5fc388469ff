// SPDX-License-Identifier: GPL-2.0
/*
 * A packet's names as keys. There may be many, and each is judged by itself:
 *
 *   packet	= datagrams that offloading has merged, or one TCP segment
 *   segment	= DNS messages, each after its length; or the start of a TLS hello
 *   message	= questions, or server names
 *
 * DNS is read on every port. On ports other than 53, only a message that keeps the protocol's
 * rules is taken for DNS. On port 53 a server may put up with anything, so whatever can be read
 * is judged there, and the rest is unknown.
 */
#include "payload.h"
#include "protocols.h"

#define DNS_PORT 53

/**
 * struct walk - the way through one packet's names
 * @question: what the rule asks
 * @packet: the packet, which gets the answer of a name that matches
 * @payload: the part of the packet that has not been read yet
 * @add: true if each name is added to the set
 * @ask: true if each name is looked up, after any add
 * @outcome: the BS_PACKET_* bits that the names so far have given
 * @name: the name that was read last
 */
struct walk {
	const struct bs_question *question;
	struct bs_packet *packet;
	struct bs_payload payload;
	bool add, ask;
	u8 outcome;
	struct bs_name name;
};

/* Returns true once a name has given the outcome that the rule is looking for. */
static bool is_decided(const struct walk *walk)
{
	return walk->outcome & walk->question->wanted;
}

/* Returns true if no further name needs to be read. A rule that adds has to read them all. */
static bool is_over(const struct walk *walk)
{
	return is_decided(walk) && !walk->add;
}

/*
 * Makes @key of @name, in lower case and without a final dot. Returns false if it is no valid
 * key.
 */
static bool make_key(struct bs_name *name, struct bs_key *key)
{
	const char *why;
	u32 i;

	if (name->len && name->bytes[name->len - 1] == '.')
		name->len--;
	/* The kernel's tolower() would change the letters of Latin-1 too. */
	for (i = 0; i < name->len; i++)
		if (name->bytes[i] >= 'A' && name->bytes[i] <= 'Z')
			name->bytes[i] |= 0x20;
	*key = (struct bs_key){
		.bytes = name->bytes,
		.len = name->len,
		.class = BLOOMSET_CLASS_SINGLE,
	};
	return !bs_key_check(BLOOMSET_KEY_DOMAIN, key->bytes, key->len, &why) &&
	       key->bytes[0] != '.';
}

/* Adds the name that was read last, looks it up, or both. */
static void judge_name(struct walk *walk)
{
	struct bs_key key;

	if (!make_key(&walk->name, &key)) {
		walk->outcome |= BS_PACKET_UNKNOWN;
		return;
	}
	if (walk->add)
		bs_set_add(walk->question->set, &key);
	if (walk->ask && !is_decided(walk))
		walk->outcome |= bs_packet_ask(walk->question, walk->packet, &key);
}

static void judge_questions(struct walk *walk, struct bs_dns_questions *questions)
{
	while (questions->left && !is_over(walk)) {
		if (!bs_dns_next(questions, &walk->name)) {
			walk->outcome |= BS_PACKET_UNKNOWN;
			return;
		}
		if (walk->name.len)
			judge_name(walk);
	}
}

/*
 * Takes a DNS message of @size bytes off the payload, and judges its names. Returns false if no
 * further DNS message can be expected after it.
 */
static bool judge_message(struct walk *walk, u32 size)
{
	struct bs_payload *payload = &walk->payload;
	const bool own_port = payload->port == DNS_PORT;
	struct bs_dns_questions questions;
	enum bs_dns_form form;

	form = bs_dns_open(&questions, bs_scan_part(&payload->scan, size), size);
	if (form == BS_DNS_NO_QUESTION)
		return own_port || !payload->scan.fell_short;
	if (form == BS_DNS_SOUND || own_port)
		judge_questions(walk, &questions);
	if (form == BS_DNS_SOUND)
		return true;
	if (own_port || (form == BS_DNS_BEGUN && payload->goes_on))
		walk->outcome |= BS_PACKET_UNKNOWN;
	return own_port;
}

static void judge_dns_over_udp(struct walk *walk)
{
	struct bs_payload *payload = &walk->payload;
	const u32 each = payload->datagram_size;

	if (!each) {
		if (payload->size)
			judge_message(walk, payload->size);
		return;
	}
	while (bs_scan_left(&payload->scan) && !is_over(walk))
		judge_message(walk, min(each, bs_scan_left(&payload->scan)));
}

static void judge_dns_over_tcp(struct walk *walk)
{
	struct bs_scan *scan = &walk->payload.scan;

	while (bs_scan_left(scan) && !is_over(walk))
		if (!judge_message(walk, bs_scan_number(scan, 2)))
			return;
	/* Further messages may be in a later fragment. */
	if (walk->payload.goes_on)
		walk->outcome |= BS_PACKET_UNKNOWN;
}

/* Judges the server names of a TLS ClientHello, if the payload starts with one. */
static void judge_hello(struct walk *walk)
{
	struct bs_scan *scan = &walk->payload.scan;
	enum bs_finding finding = bs_tls_open(scan, walk->payload.goes_on);

	if (finding == BS_FOUND_UNKNOWN)
		walk->outcome |= BS_PACKET_UNKNOWN;
	if (finding != BS_FOUND_KEY)
		return;
	do {
		if (!bs_tls_next(scan, &walk->name)) {
			walk->outcome |= BS_PACKET_UNKNOWN;
			return;
		}
		judge_name(walk);
	} while (bs_scan_left(scan) && !is_over(walk));
}

static void judge_payload(struct walk *walk)
{
	const bool tcp = walk->payload.protocol == IPPROTO_TCP;

	if (walk->question->field == BLOOMSET_FIELD_SNI) {
		if (tcp)
			judge_hello(walk);
	} else if (tcp) {
		judge_dns_over_tcp(walk);
	} else {
		judge_dns_over_udp(walk);
	}
}

/*
 * Goes through the packet's DNS or TLS names, as the question's field says, and does with each
 * what the BS_NAMES_* bits in @steps ask for. Returns the BS_PACKET_* bits that hold. Needs
 * rcu_read_lock().
 */
u8 bs_packet_names(const struct bs_question *question, struct bs_packet *packet, u8 steps)
{
	enum bs_finding finding;
	struct walk walk;

	/* An initialiser would also clear the room for the name, for every packet. */
	walk.question = question;
	walk.packet = packet;
	walk.add = steps & BS_NAMES_ADD;
	walk.ask = steps & BS_NAMES_ASK;
	walk.outcome = 0;

	finding = bs_find_payload(packet, &walk.payload);
	if (finding == BS_FOUND_KEY)
		judge_payload(&walk);
	else if (finding == BS_FOUND_UNKNOWN)
		walk.outcome = BS_PACKET_UNKNOWN;

	if (is_decided(&walk))
		return question->wanted;
	if (walk.outcome & BS_PACKET_UNKNOWN)
		bs_set_count(question->set, BS_COUNT_UNKNOWN, 1);
	return walk.outcome;
}
