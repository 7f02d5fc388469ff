// SPDX-License-Identifier: GPL-2.0
/*
 * The server name in a TLS ClientHello (RFC 8446, section 4.1.2; RFC 6066).
 *
 * Nothing is reassembled: that would keep state for strangers. A hello that
 * goes on in another segment or record is read as far as it is here, and its
 * name is unknown if that comes later.
 */
#include "scan.h"

#define TLS_HANDSHAKE		22
#define TLS_MAJOR		3
#define TLS_CLIENT_HELLO	1
#define TLS_SERVER_NAME		0
#define TLS_HOST_NAME		0

/* A byte that has not arrived may yet be the right one. */
static bool may_be(struct bs_scan *scan, u8 value)
{
	return bs_scan_number(scan, 1) == value || scan->fell_short;
}

static void skip_vector(struct bs_scan *scan, u32 length_size)
{
	bs_scan_skip(scan, bs_scan_number(scan, length_size));
}

static enum bs_finding read_server_name(struct bs_scan *scan, struct bs_name *name)
{
	bs_scan_skip(scan, 2);	/* the list's length */
	if (bs_scan_number(scan, 1) != TLS_HOST_NAME)
		return BS_FOUND_UNKNOWN;
	name->len = bs_scan_number(scan, 2);
	if (name->len > sizeof(name->bytes))
		return BS_FOUND_UNKNOWN;
	bs_scan_copy(scan, name->bytes, name->len);
	return scan->fell_short ? BS_FOUND_UNKNOWN : BS_FOUND_KEY;
}

enum bs_finding bs_tls_name(struct bs_scan *scan, struct bs_name *name)
{
	u32 hello_end;

	if (!bs_scan_left(scan) || !may_be(scan, TLS_HANDSHAKE) || !may_be(scan, TLS_MAJOR))
		return BS_FOUND_NOTHING;
	bs_scan_skip(scan, 1);
	bs_scan_limit(scan, bs_scan_number(scan, 2));
	if (!may_be(scan, TLS_CLIENT_HELLO))
		return BS_FOUND_NOTHING;
	hello_end = bs_scan_number(scan, 3);
	hello_end += scan->at;

	bs_scan_skip(scan, 2 + 32);	/* version, random */
	skip_vector(scan, 1);		/* session */
	skip_vector(scan, 2);		/* cipher suites */
	skip_vector(scan, 1);		/* compression */
	if (scan->at < hello_end)
		bs_scan_skip(scan, 2);	/* the extensions' length */

	while (scan->at < hello_end && !scan->fell_short) {
		u32 type = bs_scan_number(scan, 2), size = bs_scan_number(scan, 2);

		if (type == TLS_SERVER_NAME) {
			bs_scan_limit(scan, size);
			return read_server_name(scan, name);
		}
		bs_scan_skip(scan, size);
	}
	return scan->fell_short ? BS_FOUND_UNKNOWN : BS_FOUND_NOTHING;
}
