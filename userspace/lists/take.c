// SPDX-License-Identifier: GPL-2.0
/* Telling whether a piece of text is a key, and handing it on. */
#include <linux/bitops.h>
#include <linux/minmax.h>
#include <stdio.h>

#include "format.h"

/* Shorter runs of hexadecimal digits are likelier words or numbers. */
#define MIN_DIGEST		16
#define REPORTED_PREFIXES	3

/* Whether @text is a name of one label. Any word would pass for that, so lists may not have it. */
static bool lacks_dot(struct span text)
{
	return text.len && !memchr(text.at, '.', text.len - 1);
}

/* Whether @text would be taken for a key of @kind by someone who was not told the kind. */
bool bl_is_key(enum bloomset_key kind, struct span text)
{
	char other[BL_KEY_SIZE];
	u8 key[BLOOMSET_KEY_MAX];

	if (kind == BLOOMSET_KEY_HEX && text.len < MIN_DIGEST)
		return false;
	text = bl_respell(kind, text, other);
	/* A damaged range would be a name too. */
	if (kind == BLOOMSET_KEY_DOMAIN &&
	    (lacks_dot(text) || span_has_only(text, SPAN_DIGITS ".-")))
		return false;
	return bloomset_key_parse(kind, text.at, text.len, key) > 0;
}

/* Whether the reader takes short digests, or names of one label. */
static bool is_lenient(const struct bl_reader *reader)
{
	if (reader->kind == BLOOMSET_KEY_HEX)
		return reader->job->kind;
	return reader->kind == BLOOMSET_KEY_DOMAIN && reader->job->queries;
}

/* Whether @text is evidence of the reader's kind. */
bool bl_parses(const struct bl_reader *reader, struct span text)
{
	u8 key[BLOOMSET_KEY_MAX];

	if (is_lenient(reader) && bloomset_key_parse(reader->kind, text.at, text.len, key) > 0)
		return true;
	return bl_is_key(reader->kind, text);
}

/* Whether @text is a name in a list of addresses, or an address in a list of names. */
bool bl_is_foreign(const struct bl_reader *reader, struct span text)
{
	if (reader->kind == BLOOMSET_KEY_DOMAIN)
		return bl_is_key(BLOOMSET_KEY_IP, text);
	/* "192.0.2.1x" would be a name too. */
	if (reader->kind != BLOOMSET_KEY_IP || span_ends(text, "0123456789"))
		return false;
	return !span_has_only(text, "0123456789.-xX") && bl_is_key(BLOOMSET_KEY_DOMAIN, text);
}

/* Whether @text could as well be a key as @key. A digest of another length is another hash's. */
bool bl_rivals(const struct bl_reader *reader, struct span text, struct span key)
{
	if (reader->kind == BLOOMSET_KEY_HEX && text.len != key.len)
		return false;
	return bl_is_key(reader->kind, text);
}

/* Reports @text, which is no key of the reader's kind. bloomset_errmsg() says why. */
void bl_not_a_key(struct bl_reader *reader, struct span text)
{
	bool of_addresses = reader->kind == BLOOMSET_KEY_IP;
	char why[BL_MESSAGE_SIZE];

	span_copy(why, sizeof(why), span_of(bloomset_errmsg()));
	if (reader->job->queries || !bl_is_foreign(reader, text)) {
		bl_bad(reader, text.len ? text : reader->text, why);
		return;
	}
	if (!reader->foreign++)
		reader->foreign_line = reader->line;
	if (reader->job->picked)
		bl_skip(reader, of_addresses ? "names" : "addresses");
	else
		bl_bad(reader, text,
		       of_addresses ? "a name among addresses" : "an address among names");
}

/* Does has_host_bits() quickly for the usual prefix: IPv4, with a @length of one or two digits. */
static bool ipv4_has_host_bits(struct span address, struct span length)
{
	int bits = 32 - (length.at[length.len - 1] - '0');

	if (length.len == 2)
		bits -= 10 * (*length.at - '0');
	for (; bits > 0 && address.len; bits -= 8) {
		u32 octet = 0, weight = 1;

		for (; address.len && address.at[--address.len] != '.'; weight *= 10)
			octet += (address.at[address.len] - '0') * weight;
		if (octet & (BIT_ULL(min(bits, 8)) - 1))
			return true;
	}
	return false;
}

/* Whether @text, which is an address and a length or mask, has bits set beyond those. */
static bool has_host_bits(struct span text, const char *slash)
{
	struct span address = span_at(text.at, slash - text.at);
	struct span length = span_from(text, address.len + 1);
	u8 bytes[BL_IP_KEY_SIZE];
	u64 bits;
	int size;

	if (length.len <= 2 && slash[-1] != ' ' && !memchr(address.at, ':', address.len))
		return ipv4_has_host_bits(address, length);
	size = bl_parse_address(address, bytes);
	if (!size)
		return false;
	if (!span_number(length, &bits))
		bits = max(bl_mask_length(length), 0);
	/* An IPv4 address in IPv6's spelling has its length counted in that. */
	if (size == 4 && bits > 32)
		bits -= 96;
	return bits < 8U * size && bl_has_host_bits(bytes, size, bits);
}

/*
 * Warns if @text is a prefix with host bits set, as a download that is cut within "/24" leaves
 * one. With --strict that makes a bad line, and only then is the result false.
 */
static noinline bool check_prefix(struct bl_reader *reader, struct span text)
{
	const char *slash = memrchr(text.at, '/', text.len);

	if (!slash || reader->trial || reader->job->queries || !has_host_bits(text, slash))
		return true;
	if (reader->job->strict) {
		bl_fault(reader, text, "the prefix has host bits set");
		return false;
	}
	if (++reader->loose_prefixes <= REPORTED_PREFIXES)
		bl_warn(reader, "%.*s has host bits set, and its whole prefix is taken",
			SPAN_ARGS(text));
	return true;
}

/*
 * Whether @text may have a slash, which spares most single addresses the search for one. A
 * length has at most three digits, and only IPv4 has netmasks.
 */
static __always_inline bool may_be_prefix(struct span text)
{
	const char *end = text.at + text.len;

	if (text.len < 4)
		return false;
	return (end[-2] == '/') | (end[-3] == '/') | (end[-4] == '/') ||
	       (text.len > 15 && text.at[4] != ':');
}

/*
 * Counts the key @text, for which hand_on() gave @err; or reports it, if @err says that it is
 * no key. Returns false in that case.
 */
static __always_inline bool count_key(struct bl_reader *reader, struct span text,
				      enum bl_role role, int err)
{
	if (unlikely(err == -EINVAL || err == -E2BIG)) {
		bl_not_a_key(reader, text);
		return false;
	}
	reader->failure = err;
	reader->understood = true;
	if (role == BL_KEY)
		reader->summary.taken++;
	else
		reader->summary.exceptions++;
	return true;
}

/*
 * Parses a key that is to be handed on later. Writes its canonical form to @key, which has
 * BLOOMSET_KEY_MAX bytes, and returns its length. If @text is no key, that is reported, and the
 * result is 0.
 */
int bl_parse(struct bl_reader *reader, struct span text, u8 *key)
{
	char other[BL_KEY_SIZE];
	struct span usual = bl_respell(reader->kind, text, other);
	int len;

	if (reader->kind == BLOOMSET_KEY_DOMAIN && lacks_dot(usual))
		len = bloomset_fail(-EINVAL, "not a domain name with a dot");
	else
		len = bloomset_key_parse(reader->kind, usual.at, usual.len, key);
	if (len < 0) {
		bl_not_a_key(reader, text);
		return 0;
	}
	if (reader->kind == BLOOMSET_KEY_IP && !check_prefix(reader, usual))
		return 0;
	return len;
}

/*
 * Gives @text to the job, or on trial only tests it. Returns 0, or -EINVAL or -E2BIG if it is
 * no key, or another negative errno.
 */
static __always_inline int hand_on(struct bl_reader *reader, struct span text, enum bl_role role)
{
	if (reader->kind == BLOOMSET_KEY_DOMAIN && !reader->job->queries && lacks_dot(text))
		return bloomset_fail(-EINVAL, "not a domain name with a dot");
	if (unlikely(reader->trial))
		return reader->job->entries || bl_parses(reader, text) ? 0 : -EINVAL;
	if (reader->failure)
		return reader->failure;
	return reader->job->take(reader->job, text.at, text.len, role);
}

/* Few keys have another spelling, so that is tried only after the usual one has failed. */
static noinline void take_respelled(struct bl_reader *reader, struct span text, enum bl_role role)
{
	char other[BL_KEY_SIZE];
	struct span usual = bl_respell(reader->kind, text, other);

	if (count_key(reader, text, role, hand_on(reader, usual, role)) &&
	    reader->kind == BLOOMSET_KEY_IP)
		check_prefix(reader, usual);
}

/*
 * Hands the key @text to the job with @role, and counts it. If @text is no key, that is
 * reported.
 */
void bl_take(struct bl_reader *reader, struct span text, enum bl_role role)
{
	int err = hand_on(reader, text, role);

	if (unlikely(err == -EINVAL)) {
		take_respelled(reader, text, role);
		return;
	}
	if (count_key(reader, text, role, err) && reader->kind == BLOOMSET_KEY_IP &&
	    may_be_prefix(text))
		check_prefix(reader, text);
}

/*
 * Returns @first, the character @between and @last as one text, which is in @to, of BL_KEY_SIZE
 * bytes.
 */
struct span bl_join(char *to, struct span first, char between, struct span last)
{
	return span_at(to, sprintf(to, "%.*s%c%.*s", SPAN_ARGS(first), between,
				   SPAN_ARGS(last)));
}

/* Takes the range from the address @first to the address @last as a key. */
void bl_take_range(struct bl_reader *reader, struct span first, struct span last)
{
	char text[BL_KEY_SIZE], usual_first[BL_KEY_SIZE], usual_last[BL_KEY_SIZE];

	first = bl_respell(BLOOMSET_KEY_IP, first, usual_first);
	last = bl_respell(BLOOMSET_KEY_IP, last, usual_last);
	bl_take(reader, bl_join(text, first, '-', last), BL_KEY);
}

/* Takes the prefix of @address as a key. @mask is a netmask or a length, perhaps after a slash. */
void bl_take_prefix(struct bl_reader *reader, struct span address, struct span mask)
{
	char text[BL_KEY_SIZE], digits[4];
	int length = bl_mask_length(mask);

	span_eat(&mask, "/");
	if (length >= 0)
		mask = span_at(digits, sprintf(digits, "%u", (u8)length));
	bl_take(reader, bl_join(text, address, '/', mask), BL_KEY);
}
