/* SPDX-License-Identifier: GPL-2.0 */
/* Turning text into canonical keys, and keys back into text. */
#ifndef BS_TEXT_H
#define BS_TEXT_H

#include "kernel/core/base/header.h"

/* Room for the text of any key, with its NUL. A digest takes two digits a byte. */
#define BS_TEXT_MAX (2 * BLOOMSET_KEY_MAX + 1)

/* Whether @c is an ASCII digit, whatever the locale. */
static inline bool bs_is_digit(char c)
{
	return c >= '0' && c <= '9';
}

int bs_parse_ip(const char *text, size_t len, u8 *key);
size_t bs_format_prefix(char *text, u32 size, struct bs_addr addr, u32 host_bits);
size_t bs_format_key(char *text, u8 kind, const struct bs_key *key);
int bs_to_utf8(const char *text, size_t len, char *out, size_t size);

#endif /* BS_TEXT_H */
