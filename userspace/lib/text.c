// SPDX-License-Identifier: GPL-2.0
/* Names, digests and strings: from text to the canonical form, and back. */
#include <iconv.h>
#include <idn2.h>
#include <stdio.h>
#include <unistr.h>

#include "error.h"
#include "libbloomset.h"
#include "text.h"

#define LABEL_MAX	63
/* No character of Windows-1252 takes more bytes than this in UTF-8. */
#define UTF8_GROWTH	3
#define MAX_CONVERTED	(512 << 20)

static bool is_ascii(const char *text, size_t len)
{
	u8 all = 0;

	while (len--)
		all |= *text++;
	return all < 0x80;
}

static bool is_utf8(const char *text, size_t len)
{
	return is_ascii(text, len) || !u8_check((const u8 *)text, len);
}

static int too_long(void)
{
	return bs_fail_plain(-E2BIG, "a key has at most 32768 bytes");
}

/*
 * Writes @text as UTF-8 to the @size bytes at @out. Text that is not UTF-8 is taken as
 * Windows-1252, and what is not that either is copied as it is. Returns the length at @out, or
 * a negative errno; -E2BIG if it does not fit.
 */
int bs_to_utf8(const char *text, size_t len, char *out, size_t size)
{
	size_t left = len, room = size;
	char *from = (char *)text, *to = out;
	int failure = 0;
	iconv_t legacy;

	if (len > size)
		return too_long();
	if (!is_utf8(text, len)) {
		legacy = iconv_open("UTF-8", "WINDOWS-1252");
		if (legacy == (iconv_t)-1)
			return bs_fail_errno("Windows-1252", "convert");
		if (iconv(legacy, &from, &left, &to, &room) == (size_t)-1)
			failure = errno;
		iconv_close(legacy);
		if (!failure)
			return to - out;
		if (failure != EILSEQ)
			return too_long();
	}
	memcpy(out, text, len);
	return len;
}

int bloomset_to_utf8(const char *text, size_t len, char **copy)
{
	char *converted;
	int result;

	*copy = NULL;
	if (len > MAX_CONVERTED)
		return bs_fail_plain(-E2BIG, "a text to convert has at most 512 MiB");
	if (is_utf8(text, len))
		return len;
	converted = malloc(UTF8_GROWTH * len);
	if (!converted)
		return bs_no_memory();
	result = bs_to_utf8(text, len, converted, UTF8_GROWTH * len);
	if (result < 0) {
		free(converted);
		return result;
	}
	*copy = converted;
	return result;
}

static int not_a_name(void)
{
	return bs_fail_plain(-EINVAL, "not a domain name");
}

/*
 * Writes the name @text to @key, in lower case and without a final dot, and returns its length.
 * A last label of digits alone is refused, because an address would then pass for a name.
 */
static int parse_ascii_name(const char *text, size_t len, u8 *key)
{
	size_t i, label = 0, digits = 0;

	len -= len && text[len - 1] == '.';
	if (len > BLOOMSET_DOMAIN_MAX)
		return bs_fail_plain(-EINVAL, "a name has at most 253 characters");
	for (i = 0; i < len; i++) {
		char c = text[i] >= 'A' && text[i] <= 'Z' ? text[i] | 0x20 : text[i];

		key[i] = c;
		if (c == '.' && label) {
			label = 0;
			digits = 0;
		} else if (bs_is_digit(c) || (c >= 'a' && c <= 'z') || c == '-' || c == '_') {
			digits += bs_is_digit(c);
			if (++label > LABEL_MAX)
				return bs_fail_plain(-EINVAL, "a label has at most 63 characters");
		} else {
			return not_a_name();
		}
	}
	return label > digits ? (int)len : not_a_name();
}

/* Writes a name with characters beyond ASCII to @key in Punycode, and returns its length. */
static int parse_international_name(const char *text, size_t len, u8 *key)
{
	char utf8[4 * BLOOMSET_DOMAIN_MAX + 1], *ascii;
	int result = bs_to_utf8(text, len, utf8, sizeof(utf8) - 1);

	if (result < 0 || memchr(text, 0, len))
		return not_a_name();
	utf8[result] = 0;
	/* Lists have symbols that only the older rules allow. */
	if (idn2_to_ascii_8z(utf8, &ascii, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL) &&
	    idn2_to_ascii_8z(utf8, &ascii, IDN2_NFC_INPUT | IDN2_TRANSITIONAL))
		return bs_fail_plain(-EINVAL, "not a valid international domain name");
	result = parse_ascii_name(ascii, strlen(ascii), key);
	idn2_free(ascii);
	return result;
}

/* Parses a name, or a wildcard written as "*.name" or ".name". Returns the key's length. */
static int parse_domain(const char *text, size_t len, u8 *key)
{
	size_t skip = 0;
	const char *why;
	u8 *name;
	int result;

	if (len > 1 && text[0] == '*' && text[1] == '.')
		skip = 2;
	else if (len && text[0] == '.')
		skip = 1;
	text += skip;
	len -= skip;

	/* A wildcard keeps this dot; a plain name is written over it. */
	key[0] = '.';
	name = skip ? key + 1 : key;
	if (is_ascii(text, len))
		result = parse_ascii_name(text, len, name);
	else
		result = parse_international_name(text, len, name);
	if (result < 0 || !skip)
		return result;
	if (bs_key_check(BLOOMSET_KEY_DOMAIN, key, result + 1, &why))
		return bs_fail_plain(-EINVAL, why);
	return result + 1;
}

static int parse_hex(const char *text, size_t len, u8 *key)
{
	size_t i;

	if (len > 2 * BLOOMSET_KEY_MAX)
		return too_long();
	for (i = 0; i < len; i++) {
		u8 digit = text[i] - '0', letter = (text[i] | 0x20) - 'a';

		if ((digit > 9) & (letter > 5))
			return bs_fail_plain(-EINVAL, "not a hexadecimal digest");
		digit = digit > 9 ? letter + 10 : digit;
		key[i / 2] = i % 2 ? key[i / 2] | digit : digit << 4;
	}
	if (len % 2)
		return bs_fail_plain(-EINVAL, "a digest has an even number of digits");
	return len / 2;
}

int bloomset_key_parse(enum bloomset_key kind, const char *text, size_t len, void *key)
{
	if (!len)
		return bs_fail_plain(-EINVAL, "the key is empty");
	switch (kind) {
	case BLOOMSET_KEY_IP:
		return bs_parse_ip(text, len, key);
	case BLOOMSET_KEY_DOMAIN:
		return parse_domain(text, len, key);
	case BLOOMSET_KEY_HEX:
		return parse_hex(text, len, key);
	case BLOOMSET_KEY_STRING:
		return bs_to_utf8(text, len, key, BLOOMSET_KEY_MAX);
	default:
		return bs_fail_plain(-EINVAL, "unknown key kind, or an array's");
	}
}

/*
 * Writes @key, which is no range, and a NUL to the BS_TEXT_MAX bytes at @text. Returns the
 * length.
 */
size_t bs_format_key(char *text, u8 kind, const struct bs_key *key)
{
	size_t i, len = 0;

	if (kind == BLOOMSET_KEY_IP)
		return bs_format_prefix(text, key->len, bs_addr_get(key->bytes, key->len), 0);
	if (kind == BLOOMSET_KEY_HEX) {
		for (i = 0; i < key->len; i++)
			len += sprintf(text + len, "%02x", key->bytes[i]);
		return len;
	}
	if (key->class == BLOOMSET_CLASS_WILDCARD)
		len = sprintf(text, "*.");
	memcpy(text + len, key->bytes, key->len);
	text[len + key->len] = 0;
	return len + key->len;
}
