// SPDX-License-Identifier: GPL-2.0
/* The names in a DNS message's questions (RFC 1035, section 4.1). Answers repeat them. */
#include "protocols.h"

#define DNS_RESPONSE		0x8000
#define DNS_OPCODE		0x7800
#define DNS_TRUNCATED		0x0200
#define DNS_RESERVED		0x0040
#define DNS_RCODE		0x000f

#define DNS_LABEL_MAX		63
#define DNS_NAME_MAX		255
#define DNS_POINTER		0xc0
/* The shortest of each has the root for its name. */
#define DNS_QUESTION_MIN	5
#define DNS_RECORD_MIN		11

#define DNS_CLASS_INTERNET	1
#define DNS_CLASS_HESIOD	4
#define DNS_CLASS_NONE		254
#define DNS_CLASS_ANY		255
/* Multicast DNS sets this bit of a class to ask for a unicast answer. */
#define MDNS_UNICAST		0x8000

/* The names of a message may be so many times as long as the message. */
#define EXPANSION_MAX		8
/* Stands for a dot within a label. No stored name has it. */
#define NOT_A_DOT		0xff

/* The place in its message that a pointer names. @first is the pointer's first byte. */
static u32 read_pointer(struct bs_scan *scan, u32 first)
{
	return (first - DNS_POINTER) << 8 | bs_scan_number(scan, 1);
}

/* This and the next two say whether what they pass over is in order, as far as it is here. */
static __always_inline bool skip_name(struct bs_scan *scan, u32 message)
{
	const u32 begin = scan->at;
	u32 len, target;

	while ((len = bs_scan_number(scan, 1))) {
		if (len >= DNS_POINTER) {
			target = read_pointer(scan, len);
			return scan->fell_short ||
			       (target >= BS_DNS_HEADER_SIZE && target < begin - message);
		}
		if (len > DNS_LABEL_MAX || scan->at + len - begin >= DNS_NAME_MAX)
			return false;
		bs_scan_skip(scan, len);
	}
	return true;
}

static bool skip_question(struct bs_scan *scan, u32 message)
{
	u32 type, class;

	if (!skip_name(scan, message))
		return false;
	type = bs_scan_number(scan, 2);
	class = bs_scan_number(scan, 2) & ~MDNS_UNICAST;
	if (scan->fell_short)
		return true;
	return type && ((class >= DNS_CLASS_INTERNET && class <= DNS_CLASS_HESIOD) ||
			class == DNS_CLASS_NONE || class == DNS_CLASS_ANY);
}

static bool skip_record(struct bs_scan *scan, u32 message)
{
	if (!skip_name(scan, message))
		return false;
	bs_scan_skip(scan, 2 + 2 + 4);	/* type, class, lifetime */
	bs_scan_skip(scan, bs_scan_number(scan, 2));
	return true;
}

static bool header_is_sound(u32 flags, u32 questions, u32 records, u32 size)
{
	u32 least = BS_DNS_HEADER_SIZE + questions * DNS_QUESTION_MIN;

	if (flags & DNS_RESERVED || (flags & DNS_RCODE && !(flags & DNS_RESPONSE)))
		return false;
	/* Some servers cut an answer off, and leave its counts as they were. */
	if (!(flags & DNS_TRUNCATED))
		least += records * DNS_RECORD_MIN;
	return least <= size;
}

/*
 * Checks a message of @size bytes, of which @message may have only the first, and
 * readies @questions for bs_dns_next(). Bytes after the last record do no harm,
 * since servers ignore them.
 */
enum bs_dns_form bs_dns_open(struct bs_dns_questions *questions, struct bs_scan message, u32 size)
{
	const bool goes_on = size > bs_scan_left(&message);
	const u32 start = message.at;
	u8 copy[BS_DNS_HEADER_SIZE];
	const u8 *header = bs_scan_take(&message, copy, sizeof(copy));
	u32 flags = get_unaligned_be16(header + 2), count = get_unaligned_be16(header + 4);
	u32 records = get_unaligned_be16(header + 6) + get_unaligned_be16(header + 8) +
		      get_unaligned_be16(header + 10);

	*questions = (struct bs_dns_questions){
		.scan = message,
		.start = start,
		.left = count,
		.budget = EXPANSION_MAX * bs_scan_left(&message),
	};
	if (message.fell_short)
		return goes_on ? BS_DNS_BEGUN : BS_DNS_MALFORMED;
	if (flags & DNS_OPCODE || !count)
		return BS_DNS_NO_QUESTION;
	if (!header_is_sound(flags, count, records, size) || !skip_question(&message, start))
		return BS_DNS_MALFORMED;
	if (message.fell_short)
		return goes_on ? BS_DNS_BEGUN : BS_DNS_MALFORMED;

	while (--count && !message.fell_short)
		if (!skip_question(&message, start))
			return BS_DNS_MALFORMED;
	while (records-- && !message.fell_short)
		if (!skip_record(&message, start))
			return BS_DNS_MALFORMED;
	if (message.fell_short && !goes_on && !(flags & DNS_TRUNCATED))
		return BS_DNS_MALFORMED;
	return BS_DNS_SOUND;
}

static bool read_label(struct bs_scan *scan, struct bs_name *name, u32 len)
{
	u8 *label = name->bytes + name->len;
	const u8 *bytes;
	u32 i;

	if (len > DNS_LABEL_MAX || name->len + len + 1 > sizeof(name->bytes))
		return false;
	bytes = bs_scan_take(scan, label, len);
	for (i = 0; i < len; i++)
		label[i] = bytes[i] == '.' ? NOT_A_DOT : bytes[i];
	label[len] = '.';
	name->len += len + 1;
	return true;
}

/* Reads labels up to the name's end, and gives 0; or up to a pointer, and gives its target. */
static int read_labels(struct bs_dns_questions *questions, struct bs_scan *scan,
		       struct bs_name *name)
{
	const u32 begin = scan->at;
	u32 len, target = 0;

	while ((len = bs_scan_number(scan, 1)) && len < DNS_POINTER)
		if (!read_label(scan, name, len))
			return -EINVAL;
	if (len) {
		target = read_pointer(scan, len);
		if (target < BS_DNS_HEADER_SIZE || target >= begin - questions->start)
			return -EINVAL;
	}
	if (scan->fell_short || scan->at - begin > questions->budget)
		return -EINVAL;
	questions->budget -= scan->at - begin;
	return target;
}

/*
 * Reads the next of @questions->left names; the root is an empty one. Returns false
 * if it cannot be read, and then no later one can.
 */
bool bs_dns_next(struct bs_dns_questions *questions, struct bs_name *name)
{
	struct bs_scan earlier = questions->scan;
	int target;

	questions->left--;
	name->len = 0;
	target = read_labels(questions, &questions->scan, name);
	while (target > 0) {
		earlier.at = questions->start + target;
		target = read_labels(questions, &earlier, name);
	}
	bs_scan_skip(&questions->scan, 2 + 2);	/* type, class */
	return !target;
}
