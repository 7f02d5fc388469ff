// SPDX-License-Identifier: GPL-2.0
/*
 * Finding the addresses in a list that may lock out whoever blocks them.
 *
 * Bogon lists cover loopback and private networks on purpose. A download that ends
 * inside its last line does as much harm by accident, when "/24" has become "/2".
 */
#include "kernel/core/set/lookup.h"
#include "range.h"
#include "set.h"
#include "text.h"

static const struct {
	const char *prefix;
	enum bloomset_risk risk;
} local_networks[] = {
	{ .prefix = "127.0.0.0/8",	.risk = BLOOMSET_RISK_LOOPBACK },
	{ .prefix = "10.0.0.0/8",	.risk = BLOOMSET_RISK_PRIVATE },
	{ .prefix = "172.16.0.0/12",	.risk = BLOOMSET_RISK_PRIVATE },
	{ .prefix = "192.168.0.0/16",	.risk = BLOOMSET_RISK_PRIVATE },
	{ .prefix = "169.254.0.0/16",	.risk = BLOOMSET_RISK_LINK_LOCAL },
	{ .prefix = "::1",		.risk = BLOOMSET_RISK_LOOPBACK },
	{ .prefix = "fc00::/7",		.risk = BLOOMSET_RISK_PRIVATE },
	{ .prefix = "fe80::/10",	.risk = BLOOMSET_RISK_LINK_LOCAL },
};

/**
 * struct network - one of local_networks, during a search
 * @range: its addresses
 * @address_size: 4 or 16
 * @reported: the visitor has been told of it
 */
struct network {
	struct bs_range range;
	u32 address_size;
	bool reported;
};

/**
 * struct search - the state of one call of bloomset_each_risk()
 * @networks: the local networks, in the order of local_networks
 * @local_first_bytes: true for each byte that the first or last address of one starts with
 * @exceptions: an exact set of the addresses that the lists never match
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 */
struct search {
	struct network networks[ARRAY_SIZE(local_networks)];
	bool local_first_bytes[256];
	struct bs_contents *exceptions;
	int (*visit)(void *context, enum bloomset_risk risk, const struct bloomset_range *range);
	void *context;
};

static int report(const struct search *search, enum bloomset_risk risk, u32 size,
		  struct bs_range range)
{
	struct bloomset_range exported;

	bs_range_export(&exported, size, range);
	return search->visit(search->context, risk, &exported);
}

/* Whether @key has addresses in @network, and the exceptions do not cover all of those. */
static bool reaches_into(const struct search *search, const struct bs_key *key,
			 const struct network *network)
{
	struct bs_range common = bs_range_of(key);
	struct bs_key overlap;
	u8 bytes[32];
	u64 value;

	if (network->address_size != bs_key_addr_size(key))
		return false;
	if (bs_addr_below(common.first, network->range.first))
		common.first = network->range.first;
	if (bs_addr_below(network->range.last, common.last))
		common.last = network->range.last;
	if (bs_addr_below(common.last, common.first))
		return false;
	overlap = bs_range_key(bytes, network->address_size, common);
	return bs_lookup_any(search->exceptions, &overlap, &value) != BS_MATCHED;
}

/* Whether @range has more addresses than a /8, or in IPv6 than a /16. */
static bool is_wide(struct bs_range range, u32 size)
{
	u64 borrow = range.last.lo < range.first.lo;

	if (size == 4)
		return range.last.lo - range.first.lo >= BIT_ULL(24);
	return range.last.hi - range.first.hi - borrow >= BIT_ULL(48);
}

static noinline int check_key(struct search *search, struct bs_key key)
{
	u32 size = bs_key_addr_size(&key);
	size_t i;
	int err;

	if (is_wide(bs_range_of(&key), size)) {
		err = report(search, BLOOMSET_RISK_WIDE, size, bs_range_of(&key));
		if (err)
			return err;
	}
	for (i = 0; i < ARRAY_SIZE(local_networks); i++) {
		struct network *network = &search->networks[i];

		if (network->reported || !reaches_into(search, &key, network))
			continue;
		network->reported = true;
		err = report(search, local_networks[i].risk, size, network->range);
		if (err)
			return err;
	}
	return 0;
}

/* A quick test that most keys pass: they lie in one /8, or IPv6 /16, without local addresses. */
static bool is_surely_harmless(const struct search *search, const struct bs_key *key)
{
	u32 size = bs_key_addr_size(key);
	const u8 *last = key->bytes + key->len - size;

	return !search->local_first_bytes[key->bytes[0]] && key->bytes[0] == last[0] &&
	       (size == 4 || key->bytes[1] == last[1]);
}

static int check_keys(struct search *search, struct bloomset_keys *keys)
{
	struct bs_batch batch;
	struct bs_key key;
	u64 at = 0;
	int count, err;

	while ((count = bs_keys_next(keys, &at, &batch)) > 0) {
		while (bs_batch_next(&batch, &key)) {
			if (is_surely_harmless(search, &key))
				continue;
			err = check_key(search, key);
			if (err)
				return err;
		}
	}
	return count;
}

static void parse_networks(struct search *search)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(local_networks); i++) {
		const char *prefix = local_networks[i].prefix;
		struct network *network = &search->networks[i];
		u8 bytes[32];
		int len = bs_parse_ip(prefix, strlen(prefix), bytes);
		struct bs_key key = bs_key_of(BLOOMSET_KEY_IP, bytes, len);

		network->range = bs_range_of(&key);
		network->address_size = bs_key_addr_size(&key);
		search->local_first_bytes[bytes[0]] = true;
		search->local_first_bytes[bytes[len - network->address_size]] = true;
	}
}

/* Adds @keys to the search's exceptions. Does nothing if @keys is NULL. */
static int add_exceptions(struct search *search, struct bloomset_keys *keys)
{
	struct bs_contents *before = search->exceptions;
	struct bs_list_change list;
	int err;

	if (!keys)
		return 0;
	list = bs_keys_change(keys, BS_ADD);
	err = bs_contents_change(&search->exceptions, before, &list.change);
	if (err)
		return err;
	bs_contents_put(before);
	return 0;
}

/* Makes @search->exceptions, which the caller drops even after a failure. */
static int gather_exceptions(struct search *search, const struct bloomset_lists *lists)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_EXACT };
	const char *why;
	int err;

	err = bs_params_settle(&params, &why);
	if (err)
		return err;
	err = bs_contents_new(&search->exceptions, &params);
	if (err)
		return err;
	err = add_exceptions(search, lists->exceptions);
	if (err)
		return err;
	return add_exceptions(search, lists->allowed);
}

static bool has_other_kind(const struct bloomset_keys *keys)
{
	return keys && keys->kind != BLOOMSET_KEY_IP;
}

int bloomset_each_risk(const struct bloomset_lists *given,
		       int (*visit)(void *context, enum bloomset_risk risk,
				    const struct bloomset_range *range),
		       void *context)
{
	struct search search = { .visit = visit, .context = context };
	struct bloomset_lists lists;
	size_t i;
	int err;

	err = bs_copy_opts(&lists, sizeof(lists), given);
	if (err)
		return err;
	for (i = 0; i < lists.count; i++)
		if (has_other_kind(lists.keys[i]))
			return 0;
	if (has_other_kind(lists.exceptions) || has_other_kind(lists.allowed))
		return bs_fail_plain(-EINVAL, "the exceptions of addresses have to be addresses");

	parse_networks(&search);
	if (gather_exceptions(&search, &lists))
		err = bs_no_memory();
	for (i = 0; !err && i < lists.count; i++)
		err = check_keys(&search, lists.keys[i]);
	bs_contents_put(search.exceptions);
	return err;
}
