// SPDX-License-Identifier: GPL-2.0
/*
 * The output of "ipset save". An entry with "nomatch" is an exception. ipset
 * lets the longest prefix decide, so one that is added within it is not.
 */
#include <stdlib.h>

#include "userspace/lists/format.h"
#include "userspace/lib/keys.h"
#include "userspace/lib/text.h"

struct entry {
	struct bs_range range;
	u8 size;
	bool nomatch;
};

struct ipset {
	char name[64];
	struct bloomset_keys *added;
	struct entry *entries;	/* the exceptions, and in the end what is added within them */
	size_t count, room;
};

static int remember(struct ipset *ipset, const struct bs_key *key, bool nomatch)
{
	if (ipset->count == ipset->room) {
		struct entry *more = reallocarray(ipset->entries, 2 * ipset->room + 16,
						  sizeof(*more));

		if (!more)
			return bs_no_memory();
		ipset->entries = more;
		ipset->room = 2 * ipset->room + 16;
	}
	ipset->entries[ipset->count++] = (struct entry){ bs_range_of(key), bs_key_addr_size(key),
							 nomatch };
	return 0;
}

static bool has_nomatch(struct span options)
{
	while (options.len) {
		options = span_trim(options);
		if (span_eat(&options, "\""))
			span_cut(&options, "\"");
		else if (span_is(span_word(&options), "nomatch"))
			return true;
	}
	return false;
}

static void take_entry(struct bl_reader *reader, struct span element, bool nomatch)
{
	struct ipset *ipset = reader->state;
	struct bs_key key;
	u8 bytes[32];
	int len;

	len = bloomset_key_parse(BLOOMSET_KEY_IP, element.at, element.len, bytes);
	if (len < 0) {
		bl_bad(reader, element, bloomset_errmsg());
		return;
	}
	bl_vote(reader);
	if (!nomatch)
		bl_take(reader, element, 0);
	if (reader->trial || reader->failure)
		return;

	key = bs_key_of(BLOOMSET_KEY_IP, bytes, len);
	reader->failure = nomatch ? remember(ipset, &key, true) :
				    bloomset_keys_add(ipset->added, bytes, len);
}

static void ipset_line(struct bl_reader *reader, struct span line)
{
	struct span rest = span_unquote(line), command = span_word(&rest), name, third;
	struct ipset *ipset = reader->state;

	name = span_word(&rest);
	third = span_word(&rest);
	if (span_is_any(command, "add -A") && third.len) {
		bl_note_set(reader, name, ipset->name, sizeof(ipset->name));
		take_entry(reader, span_unquote(third), has_nomatch(rest));
	} else if (span_is_any(command, "create -N") && span_has(third, ":")) {
		bl_vote(reader);
	} else if (!span_is_any(command, "flush swap destroy COMMIT")) {
		bl_bad(reader, line, "not a line of ipset save");
	}
}

/* Outer ranges come before the ones within them. */
static int compare(const void *left, const void *right)
{
	const struct entry *a = left, *b = right;

	return a->size - b->size ?:
	       bs_addr_below(b->range.first, a->range.first) -
	       bs_addr_below(a->range.first, b->range.first) ?:
	       bs_addr_below(a->range.last, b->range.last) -
	       bs_addr_below(b->range.last, a->range.last) ?: a->nomatch - b->nomatch;
}

/* Keeps the added entries that start within an exception. */
static int find_inner(struct ipset *ipset, u8 size)
{
	struct bs_layer *exceptions;
	struct bs_batch batch;
	struct bs_key key;
	u8 bytes[32];
	u64 at = 0;
	size_t i;
	int err;

	if (bs_ranges_new(&exceptions, bs_range_class(size), ipset->count))
		return bs_no_memory();
	for (i = 0; i < ipset->count; i++) {
		key = bs_range_key(bytes, ipset->entries[i].size, ipset->entries[i].range);
		if (ipset->entries[i].size == size && ipset->entries[i].nomatch)
			bs_layer_insert(exceptions, &key, 0, false);
	}
	err = exceptions->ops->seal(exceptions) ? bs_no_memory() : 0;
	while (!err && (err = bs_keys_next(ipset->added, &at, &batch)) > 0)
		for (err = 0; !err && bs_batch_next(&batch, &key);)
			if (bs_key_addr_size(&key) == size &&
			    bs_ranges_has(exceptions, key.bytes, size))
				err = remember(ipset, &key, false);
	bs_layer_put(exceptions);
	return err;
}

static void take_exception(struct bl_reader *reader, u8 size, struct bs_range range)
{
	char text[128];
	size_t len = bs_format_prefix(text, size, range.first, 0);

	text[len++] = '-';
	bs_format_prefix(text + len, size, range.last, 0);
	bl_take(reader, span_of(text), BL_ALLOWED);
}

/* Takes what the added entries within @outer leave of it. */
static void take_remainder(struct bl_reader *reader, const struct entry *outer,
			   const struct entry *end)
{
	struct bs_range rest = outer->range;
	const struct entry *inner;

	for (inner = outer + 1; inner < end && inner->size == outer->size &&
	     !bs_addr_below(rest.last, inner->range.first); inner++) {
		if (inner->nomatch || bs_addr_below(inner->range.last, rest.first))
			continue;
		if (bs_addr_below(rest.first, inner->range.first))
			take_exception(reader, outer->size,
				       (struct bs_range){ rest.first,
							  bs_addr_before(inner->range.first) });
		if (!bs_addr_below(inner->range.last, rest.last))
			return;
		rest.first = bs_addr_after(inner->range.last);
	}
	take_exception(reader, outer->size, rest);
}

static void ipset_finish(struct bl_reader *reader)
{
	struct ipset *ipset = reader->state;
	size_t i;

	if (ipset->count && !reader->failure) {
		reader->failure = find_inner(ipset, 4) ?: find_inner(ipset, 16);
		qsort(ipset->entries, ipset->count, sizeof(*ipset->entries), compare);
	}
	for (i = 0; i < ipset->count && !reader->failure; i++)
		if (ipset->entries[i].nomatch)
			take_remainder(reader, ipset->entries + i, ipset->entries + ipset->count);
	bloomset_keys_free(ipset->added);
	free(ipset->entries);
}

static int ipset_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct ipset *ipset = reader->state;

	return reader->trial ? 0 : bloomset_keys_new(&ipset->added, BLOOMSET_KEY_IP);
}

const struct bl_format bl_ipset = {
	.names		= "ipset",
	.kind		= BLOOMSET_KEY_IP,
	.state_size	= sizeof(struct ipset),
	.prepare	= ipset_prepare,
	.line		= ipset_line,
	.finish		= ipset_finish,
};
