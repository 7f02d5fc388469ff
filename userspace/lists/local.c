// SPDX-License-Identifier: GPL-2.0
/* Bogon lists cover loopback and private ranges, and lock their users out. */
#include <stdio.h>

#include "format.h"
#include "kernel/core/lookup.h"
#include "userspace/lib/keys.h"
#include "userspace/lib/text.h"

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
	bool first_bytes[256];		/* where they start, to pass most addresses by */
	struct bs_data *exceptions;
	void (*warn)(const char *line);
};

static void check_key(struct check *check, const struct bs_key *key)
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
			 "warning: the list covers %s addresses in %s; --except FILE keeps them out",
			 locals[i].name, locals[i].prefix);
		check->warn(line);
		check->sizes[i] = 0;
	}
}

static int gather_exceptions(struct check *check, struct bloomset_keys *exceptions)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_EXACT };
	struct bs_list_change list;
	struct bs_data *empty;
	const char *why;
	int err;

	err = bs_params_settle(&params, &why) ?: bs_data_new(&check->exceptions, &params);
	if (err || !exceptions)
		return err;
	empty = check->exceptions;
	list = bs_keys_change(exceptions, BS_ADD);
	err = bs_data_change(&check->exceptions, empty, &list.change);
	if (!err)
		bs_data_put(empty);
	return err;
}

int bl_check_local(struct bloomset_keys *keys, struct bloomset_keys *exceptions,
		   void (*warn)(const char *line))
{
	struct check check = { .warn = warn };
	struct bs_batch batch;
	struct bs_key key;
	u8 bytes[32];
	u64 at = 0;
	size_t i;
	int err;

	if (keys->kind != BLOOMSET_KEY_IP)
		return 0;
	for (i = 0; i < ARRAY_SIZE(locals); i++) {
		key = bs_key_of(BLOOMSET_KEY_IP, bytes,
				bs_parse_ip(locals[i].prefix, strlen(locals[i].prefix), bytes));
		check.ranges[i] = bs_range_of(&key);
		check.sizes[i] = bs_key_addr_size(&key);
		check.first_bytes[bytes[0]] = true;
	}

	err = gather_exceptions(&check, exceptions) ? bs_no_memory() : 1;
	while (err > 0 && (err = bs_keys_next(keys, &at, &batch)) > 0)
		while (bs_batch_next(&batch, &key))
			if (key.len != 4 || check.first_bytes[key.bytes[0]])
				check_key(&check, &key);
	bs_data_put(check.exceptions);
	return err;
}
