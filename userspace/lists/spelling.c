// SPDX-License-Identifier: GPL-2.0
/*
 * Spellings that lists have, but that the library does not take for a key:
 *
 *   192.0.2[.]1	bad(dot)example		defanged, so that nobody clicks on it
 *   192.0.2.1:443	[2001:db8::1]:443	with a port
 *   192.0.2.*		Range:192.0.2.0/24	with a star, and with CrowdSec's scope
 *   192.0.2.1-9					a range within the last octet
 */
#include <linux/bitops.h>
#include <linux/unaligned.h>
#include <stdio.h>

#include "format.h"

/* Takes "[.]" or its like off @text, and returns what it stands for; or 0 if there is none. */
static char eat_defanged(struct span *text)
{
	static const char *const dots[] = { "[.]", "(.)", "{.}", "[dot]", "(dot)", "{dot}" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(dots); i++)
		if (span_eat(text, dots[i]))
			return '.';
	if (span_eat(text, "[/]"))
		return '/';
	return span_eat(text, "[:]") ? ':' : 0;
}

/* Returns @text with its defanged dots, slashes and colons restored. The result is in @to. */
static struct span refang(struct span text, char *to)
{
	size_t len = 0;

	while (text.len) {
		char c = span_starts(text, "[({") ? eat_defanged(&text) : 0;

		if (!c) {
			c = *text.at;
			text = span_from(text, 1);
		}
		to[len++] = c;
	}
	return span_at(to, len);
}

static struct span without_port(struct span text)
{
	const char *colon = memrchr(text.at, ':', text.len);
	struct span address = text;
	u64 port;

	if (!colon)
		return text;
	address.len = colon - text.at;
	/* Without brackets, the port of an IPv6 address cannot be told from its last group. */
	if (memchr(address.at, ':', address.len) && !span_ends(address, "]"))
		return text;
	if (!span_number(span_from(text, address.len + 1), &port) || port > 65535)
		return text;
	return address;
}

/*
 * Makes a prefix of the first one to three octets of an address, such as "10.1"
 * or "10.1.". Any other @text comes back as it is. @to has BL_KEY_SIZE bytes.
 */
struct span bl_complete_octets(struct span text, char *to)
{
	struct span start = text;
	size_t i, octets = 1;
	char copy[16];

	span_eat_end(&start, ".");
	if (start.len > 11 || !span_has_only(start, SPAN_DIGITS "."))
		return text;
	for (i = 0; i < start.len; i++)
		octets += start.at[i] == '.';
	if (octets > 3)
		return text;
	span_copy(copy, sizeof(copy), start);
	return span_at(to, sprintf(to, "%s%s/%zu", copy, &".0.0.0"[2 * (octets - 1)],
				   8 * octets));
}

/* Turns "192.0.2.*" into a prefix in @to. Any other @text comes back as it is. */
static struct span without_stars(struct span text, char *to)
{
	struct span start = text;
	size_t i, octets = 1;

	for (i = 0; i < text.len; i++)
		octets += text.at[i] == '.';
	while (span_eat_end(&start, ".*"))
		;
	if (start.len == text.len || octets < 3 || octets > 4 ||
	    !span_has_only(start, SPAN_DIGITS "."))
		return text;
	return bl_complete_octets(start, to);
}

/* Turns "192.0.2.1-9" into "192.0.2.1-192.0.2.9" in @to. Any other @text comes back as it is. */
static struct span with_whole_end(struct span text, char *to)
{
	struct span last = text, first = span_cut(&last, "-");
	const char *dot = memrchr(first.at, '.', first.len);
	char copy[24];

	if (!dot || text.len >= sizeof(copy) || last.len > 3 || !span_has_only(last, SPAN_DIGITS))
		return text;
	span_copy(copy, sizeof(copy), text);
	return span_at(to, sprintf(to, "%.*s-%.*s%s", (int)first.len, copy,
				   (int)(dot + 1 - first.at), copy, copy + first.len + 1));
}

static struct span respell_address(struct span text, char *to)
{
	struct span rest = text;

	if ((span_eat(&rest, "Ip:") || span_eat(&rest, "Range:")) && rest.len)
		text = rest;
	text = without_port(text);
	text = without_stars(text, to);
	return with_whole_end(text, to);
}

/*
 * Returns @text in the usual spelling of a key of @kind. The result may be in @to, which has
 * BL_KEY_SIZE bytes.
 */
struct span bl_respell(enum bloomset_key kind, struct span text, char *to)
{
	if ((kind != BLOOMSET_KEY_IP && kind != BLOOMSET_KEY_DOMAIN) || text.len >= BL_KEY_SIZE)
		return text;
	if (memchr(text.at, '[', text.len) || memchr(text.at, '(', text.len) ||
	    memchr(text.at, '{', text.len))
		text = refang(text, to);
	return kind == BLOOMSET_KEY_IP ? respell_address(text, to) : text;
}

/*
 * The prefix length of a netmask such as 255.255.255.0, or of its inverse
 * 0.0.0.255, as routers have it. Returns -1 for anything else, and for a mask
 * of under 8 bits, which is as likely an address.
 */
int bl_mask_length(struct span text)
{
	u8 bytes[BL_IP_KEY_SIZE];
	u32 hosts;

	if (!span_starts(text, "20") || bl_parse_address(text, bytes) != 4)
		return -1;
	hosts = get_unaligned_be32(bytes);
	if (bytes[0] == 255)
		hosts = ~hosts;
	if (hosts >> 24 || hosts & (hosts + 1))
		return -1;
	return 32 - hweight32(hosts);
}
