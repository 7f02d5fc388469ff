// SPDX-License-Identifier: GPL-2.0
/*
 * The server name in a TLS ClientHello (RFC 8446, section 4.1.2; RFC 6066).
 *
 * Streams are not reassembled: that would keep state for strangers. A hello that
 * goes on in another segment or record is read as far as it is here, and its
 * name is unknown if that comes later.
 *
 * So any segment may be the first of its stream, and only its bytes can tell. One
 * byte tells too little. A hello whose first byte came alone is known by its second
 * segment instead.
 */
#include "protocols.h"

#define TLS_HANDSHAKE		22
#define TLS_MAJOR		3
#define TLS_MINOR_MAX		4
#define TLS_RECORD_MAX		(1 << 14)
#define TLS_CLIENT_HELLO	1
#define TLS_SERVER_NAME		0
#define TLS_HOST_NAME		0

#define TLS_HANDSHAKE_HEAD	4
#define TLS_RANDOM_SIZE		32
#define TLS_SESSION_MAX		32
#define TLS_VECTOR_MAX		0xffff
/* The shortest hello has one cipher suite and one compression method, and no extensions. */
#define TLS_HELLO_MIN		(2 + TLS_RANDOM_SIZE + 1 + 2 + 2 + 1 + 1)
#define TLS_HELLO_MAX		(2 + TLS_RANDOM_SIZE + 1 + TLS_SESSION_MAX + \
				 2 * (2 + TLS_VECTOR_MAX) + 1 + 255)
/* A segment that lacks the record's first byte has to reach to the end of the hello's version. */
#define TLS_WITHOUT_FIRST_BYTE	(2 + 2 + TLS_HANDSHAKE_HEAD + 2)

/**
 * struct hello - what may be a ClientHello
 * @scan: ends where the segment does, and once the record's length is known, where that does
 * @end: the offset at which the hello says that it ends
 * @odd: true if a field has a value that no client writes, though a server may put up with it.
 *	A whole name in such a hello is still judged. If it is cut off before the name, it is
 *	taken for other data that looks like a hello by chance, and not for an unknown name.
 */
struct hello {
	struct bs_scan *scan;
	u32 end;
	bool odd;
};

/*
 * Returns true if @number, which was just read, is in range, or has not arrived and so may yet
 * be.
 */
static __always_inline bool may_lie_in(const struct bs_scan *scan, u32 number, u32 low, u32 high)
{
	return scan->fell_short || (number >= low && number <= high);
}

/* Reads a byte. Returns true if it is @value, or has not arrived. */
static __always_inline bool may_be(struct bs_scan *scan, u8 value)
{
	u32 byte = bs_scan_number(scan, 1);

	return may_lie_in(scan, byte, value, value);
}

static bool may_have_known_minor(struct bs_scan *scan)
{
	return bs_scan_number(scan, 1) <= TLS_MINOR_MAX;
}

/*
 * Returns true if the segment may be the start of a handshake record, or that start without its
 * first byte. @scan then stands at the record's version.
 */
static bool may_start_record(struct bs_scan *scan, bool goes_on)
{
	struct bs_scan rest = *scan;
	u32 first = bs_scan_number(&rest, 1);

	if (rest.fell_short)
		return goes_on;
	if (first == TLS_HANDSHAKE) {
		*scan = rest;
		return goes_on || bs_scan_left(scan);
	}
	return first == TLS_MAJOR && bs_scan_left(scan) >= TLS_WITHOUT_FIRST_BYTE;
}

/* Reads from the record's version to the hello's. Returns false if this is no ClientHello. */
static bool read_heads(struct hello *hello)
{
	struct bs_scan *scan = hello->scan;
	u32 record_size, size;

	if (!may_be(scan, TLS_MAJOR))
		return false;
	hello->odd = !may_have_known_minor(scan);
	record_size = bs_scan_number(scan, 2);
	if (!may_lie_in(scan, record_size, 1, TLS_RECORD_MAX))
		return false;
	bs_scan_limit(scan, record_size);

	if (!may_be(scan, TLS_CLIENT_HELLO))
		return false;
	size = bs_scan_number(scan, 3);
	if (!may_lie_in(scan, size, TLS_HELLO_MIN, TLS_HELLO_MAX))
		return false;
	hello->end = scan->at + size;
	hello->odd |= !may_lie_in(scan, record_size, 1, TLS_HANDSHAKE_HEAD + size);
	hello->odd |= !may_be(scan, TLS_MAJOR);
	hello->odd |= !may_have_known_minor(scan);
	return true;
}

/* Passes over a vector of @size bytes. Returns false if that cannot be its size. */
static bool skip_vector(struct hello *hello, u32 size, u32 least, u32 most)
{
	struct bs_scan *scan = hello->scan;

	if (scan->fell_short)
		return true;
	if (size < least || size > most || scan->at + size > hello->end)
		return false;
	bs_scan_skip(scan, size);
	return true;
}

/* Passes from the random bytes to the first extension. Returns false if this is no ClientHello. */
static bool skip_to_extensions(struct hello *hello)
{
	struct bs_scan *scan = hello->scan;
	u32 size;

	bs_scan_skip(scan, TLS_RANDOM_SIZE);
	if (!skip_vector(hello, bs_scan_number(scan, 1), 0, TLS_SESSION_MAX))
		return false;
	size = bs_scan_number(scan, 2);		/* of the cipher suites, two bytes each */
	if (size % 2 || !skip_vector(hello, size, 2, TLS_VECTOR_MAX))
		return false;
	if (!skip_vector(hello, bs_scan_number(scan, 1), 1, TLS_VECTOR_MAX))	/* compression */
		return false;

	if (scan->at < hello->end) {
		size = bs_scan_number(scan, 2);
		hello->odd |= !may_lie_in(scan, scan->at + size, hello->end, hello->end);
	}
	return true;
}

/*
 * Looks for a hello's list of server names in the segment @scan. @goes_on says that the segment
 * has more bytes than @scan. Returns BS_FOUND_KEY and makes @scan that list, for bs_tls_next();
 * or BS_FOUND_UNKNOWN if a hello is cut off before the list; or BS_FOUND_NOTHING.
 */
enum bs_finding bs_tls_open(struct bs_scan *scan, bool goes_on)
{
	struct hello hello = { .scan = scan };

	if (!may_start_record(scan, goes_on) || !read_heads(&hello) || !skip_to_extensions(&hello))
		return BS_FOUND_NOTHING;

	while (scan->at < hello.end && !scan->fell_short) {
		u32 type = bs_scan_number(scan, 2), size = bs_scan_number(scan, 2);

		if (type == TLS_SERVER_NAME && !scan->fell_short) {
			bs_scan_limit(scan, size);
			bs_scan_skip(scan, 2);	/* the list's length */
			return BS_FOUND_KEY;
		}
		bs_scan_skip(scan, size);
	}
	return scan->fell_short && !hello.odd ? BS_FOUND_UNKNOWN : BS_FOUND_NOTHING;
}

/* Reads the next name of the list @names into @name. Returns false if it cannot be read. */
bool bs_tls_next(struct bs_scan *names, struct bs_name *name)
{
	if (bs_scan_number(names, 1) != TLS_HOST_NAME)
		return false;
	name->len = bs_scan_number(names, 2);
	if (name->len > sizeof(name->bytes))
		return false;
	bs_scan_copy(names, name->bytes, name->len);
	return !names->fell_short;
}
