/* SPDX-License-Identifier: GPL-2.0 */
/* Turning text into canonical keys, and keys back into text. */
#ifndef BS_TEXT_H
#define BS_TEXT_H

#include "kernel/core/base/addr.h"
#include "kernel/core/base/fields.h"

/* Room for the text of any key, with its NUL. A digest takes two digits a byte. */
#define BS_TEXT_MAX (2 * BLOOMSET_KEY_MAX + 1)

#define BS_MAX_CHOICES 1024

/**
 * struct bs_choices - the elements that one field of a rule stands for; a packet needs any one
 * @count: the number of elements; "dport=80,443" has two
 * @lens: the length of each element
 * @elements: each in the form that uapi/bloomset.h gives for packet keys
 */
struct bs_choices {
	u32 count;
	u8 lens[BS_MAX_CHOICES];
	u8 elements[BS_MAX_CHOICES][BS_FIELD_MAX];
};

/* Whether @c is an ASCII digit, whatever the locale. */
static inline bool bs_is_digit(char c)
{
	return c >= '0' && c <= '9';
}

int bs_parse_ip(const char *text, size_t len, u8 *key);
int bs_parse_field(const char *text, size_t len, struct bs_choices *choices);
size_t bs_format_prefix(char *text, u32 size, struct bs_addr addr, u32 host_bits);
size_t bs_format_key(char *text, u8 kind, const struct bs_key *key);
int bs_to_utf8(const char *text, size_t len, char *out, size_t size);

#endif /* BS_TEXT_H */
