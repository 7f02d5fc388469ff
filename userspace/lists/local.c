// SPDX-License-Identifier: GPL-2.0
/*
 * Bogon lists cover loopback and private ranges, and lock their users out. So does a
 * download that ends inside its last line, where "/24" has become "/2".
 */
#include <stdio.h>

#include "format.h"
#include "kernel/core/set/lookup.h"
#include "local.h"
#include "userspace/lib/keys.h"
#include "userspace/lib/text.h"

#define WIDE_WARNINGS 3

static const struct {
	const char *prefix, *name;
} locals[] = {
	{ "127.0.0.0/8", "loopback" },
	{ "10.0.0.0/8", "private" },
	{ "172.16.0.0/12", "private" },
	{ "192.168.0.0/16", "private" },
	{ "169.254.0.0/16", "link-local" },
	{ "::1", "loopback" },
	{ "fc00::/7", "private" },
	{ "fe80::/10", "link-local" },
};

struct check {
	struct bs_range ranges[ARRAY_SIZE(locals)];
	u32 sizes[ARRAY_SIZE(locals)];	/* 0 once warned of */
	bool first_bytes[256];		/* where they start or end */
	u64 wide;			/* keys that were too wide */
	struct bs_contents *exceptions;
	const char *remedy;
	void (*warn)(const char *line);
};

static void check_local(struct check *check, const struct bs_key *key)
{
	char line[BL_MESSAGE_SIZE];
	size_t i;

	for (i = 0; i < ARRAY_SIZE(locals); i++) {
		struct bs_range common = bs_range_of(key), local = check->ranges[i];
		struct bs_key overlap;
		u8 bytes[32];
		u64 value;

		if (bs_addr_below(common.first, local.first))
			common.first = local.first;
		if (bs_addr_below(local.last, common.last))
			common.last = local.last;
		if (check->sizes[i] != bs_key_addr_size(key) ||
		    bs_addr_below(common.last, common.first))
			continue;
		overlap = bs_range_key(bytes, check->sizes[i], common);
		if (bs_lookup_any(check->exceptions, &overlap, &value) == BS_MATCHED)
			continue;
		snprintf(line, sizeof(line),
			 "warning: the list covers %s addresses in %s; %s keeps them out",
			 locals[i].name, locals[i].prefix, check->remedy);
		check->warn(line);
		check->sizes[i] = 0;
	}
}

/* Whether @range has more addresses than a /8, or in IPv6 than a /16. */
static bool is_wide(struct bs_range range, u32 size)
{
	u64 borrow = range.last.lo < range.first.lo;

	if (size == 4)
		return range.last.lo - range.first.lo >= BIT_ULL(24);
	return range.last.hi - range.first.hi - borrow >= BIT_ULL(48);
}

static void check_width(struct check *check, const struct bs_key *key)
{
	struct bs_range range = bs_range_of(key), rest = range;
	char line[BL_MESSAGE_SIZE], text[128];
	u32 host_bits, size = bs_key_addr_size(key);
	size_t len;

	if (!is_wide(range, size) || ++check->wide > WIDE_WARNINGS)
		return;
	if (bs_range_take_prefix(&rest, &host_bits))
		len = bs_format_range(text, size, range);
	else
		len = bs_format_prefix(text, size, range.first, host_bits);
	snprintf(line, sizeof(line), "warning: %.*s is wider than a /%d", (int)len, text,
		 size == 4 ? 8 : 16);
	check->warn(line);
}

/* Most keys lie within one /8, or one IPv6 /16, where no local addresses are. */
static bool is_unremarkable(const struct check *check, const struct bs_key *key)
{
	u32 size = bs_key_addr_size(key);
	const u8 *last = key->bytes + key->len - size;

	return !check->first_bytes[key->bytes[0]] && key->bytes[0] == last[0] &&
	       (size == 4 || key->bytes[1] == last[1]);
}

static int check_keys(struct check *check, struct bloomset_keys *keys)
{
	struct bs_batch batch;
	struct bs_key key;
	u64 at = 0;
	int more;

	while ((more = bs_keys_next(keys, &at, &batch)) > 0)
		while (bs_batch_next(&batch, &key)) {
			if (is_unremarkable(check, &key))
				continue;
			check_width(check, &key);
			check_local(check, &key);
		}
	return more;
}

/* @keys may be NULL. */
static int add_exceptions(struct check *check, struct bloomset_keys *keys)
{
	struct bs_contents *before = check->exceptions;
	struct bs_list_change list;
	int err;

	if (!keys)
		return 0;
	list = bs_keys_change(keys, BS_ADD);
	err = bs_contents_change(&check->exceptions, before, &list.change);
	if (!err)
		bs_contents_put(before);
	return err;
}

static int start_check(struct check *check, const struct bloomset_lists *lists)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_EXACT };
	struct bs_key key;
	const char *why;
	u8 bytes[32];
	size_t i;
	int err;

	for (i = 0; i < ARRAY_SIZE(locals); i++) {
		key = bs_key_of(BLOOMSET_KEY_IP, bytes,
				bs_parse_ip(locals[i].prefix, strlen(locals[i].prefix), bytes));
		check->ranges[i] = bs_range_of(&key);
		check->sizes[i] = bs_key_addr_size(&key);
		check->first_bytes[bytes[0]] = true;
		check->first_bytes[bytes[key.len - check->sizes[i]]] = true;
	}
	err = bs_params_settle(&params, &why) ?: bs_contents_new(&check->exceptions, &params) ?:
	      add_exceptions(check, lists->exceptions) ?: add_exceptions(check, lists->allowed);
	return err ? bs_no_memory() : 0;
}

int bl_check_addresses(const struct bloomset_lists *lists, const char *remedy,
		       void (*warn)(const char *line))
{
	struct check check = { .remedy = remedy, .warn = warn };
	char line[BL_MESSAGE_SIZE];
	size_t i;
	int err;

	if (lists->keys[0]->kind != BLOOMSET_KEY_IP)
		return 0;
	err = start_check(&check, lists);
	for (i = 0; !err && i < lists->count; i++)
		err = check_keys(&check, lists->keys[i]);
	if (check.wide > WIDE_WARNINGS) {
		snprintf(line, sizeof(line), "warning: in all, %llu keys are that wide",
			 check.wide);
		warn(line);
	}
	bs_contents_put(check.exceptions);
	return err;
}
