// SPDX-License-Identifier: GPL-2.0
/*
 * The names in a DNS message's questions (RFC 1035, section 4.1). A response repeats the questions,
 * so it has the same names as its query.
 *
 * A name is a row of labels, each after a byte with its length. It ends with a zero byte, or with
 * a pointer to an earlier place in the message, where it goes on:
 *
 *   offset 12:  7 example 3 org 0		example.org
 *   offset 29:  3 www 0xc0 12		www.example.org
 */
#include "protocols.h"

#define DNS_RESPONSE		0x8000
#define DNS_OPCODE		0x7800
#define DNS_TRUNCATED		0x0200
#define DNS_RESERVED		0x0040
#define DNS_RCODE		0x000f

#define DNS_LABEL_MAX		63
#define DNS_NAME_MAX		255
#define DNS_POINTER		0xc0
/* The sizes of the shortest question and record, whose name is the root. */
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
/* Replaces a dot within a label, lest it be taken for a separator. No stored name has it. */
#define NOT_A_DOT		0xff

/*
 * Reads the rest of a pointer that starts with @first. Returns its target's offset in the
 * message.
 */
static u32 read_pointer(struct bs_scan *scan, u32 first)
{
	return (first - DNS_POINTER) << 8 | bs_scan_number(scan, 1);
}

/*
 * Passes over a name in the message that starts at offset @message. Returns false if the name is
 * malformed. One that is merely cut off is not.
 */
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

/* Passes over a question. Returns false if the part of it that is here is malformed. */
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

/*
 * Passes over a resource record. Returns false if the part of its name that is here is malformed.
 */
static bool skip_record(struct bs_scan *scan, u32 message)
{
	if (!skip_name(scan, message))
		return false;
	bs_scan_skip(scan, 2 + 2 + 4);	/* type, class, lifetime */
	bs_scan_skip(scan, bs_scan_number(scan, 2));
	return true;
}

/* Returns true if the flags make sense, and @size bytes can hold all that the header counts. */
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
 * Checks a message of @size bytes, of which @message may have only the first, and readies
 * @questions for bs_dns_next(). Returns what it has found. Bytes after the last record do no
 * harm, since servers ignore them.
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

/* Appends a label of @len bytes, and a dot, to @name. Returns false if either gets too long. */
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

/*
 * Appends labels to @name. Returns 0 at the name's end, the target of a pointer if it meets one,
 * or -EINVAL. A pointer has to lead backwards, so pointers cannot form a loop.
 */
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
 * Reads the next question's name into @name; the root is an empty name. @questions->left must not
 * be 0. Returns false if the name cannot be read, and then no later one can.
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
