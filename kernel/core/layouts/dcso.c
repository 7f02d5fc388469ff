// SPDX-License-Identifier: GPL-2.0
/* Lookups in the filters of DCSO's tool; see dcso.h. A key's text is hashed as it is spelled. */
#include "classic.h"
#include "dcso.h"

#define FNV_BASIS	0xcbf29ce484222325ULL
#define FNV_PRIME	0x100000001b3ULL
/* The sequence of a key's bits. Products wrap at 2^64 before they are reduced. */
#define MODULUS		0xffffffffffffffc5ULL
#define MULTIPLIER	0xfffffffffffffa43ULL

/* The 16-bit groups of an IPv6 address. */
#define GROUPS		8

/**
 * struct dcso - an imported filter
 * @layer: the part that all layouts share
 * @kind: enum bloomset_key, which says how a key is spelled
 */
struct dcso {
	struct bs_layer layer;
	u8 kind;
};

static u64 hash_char(u64 hash, u8 c)
{
	return (hash * FNV_PRIME) ^ c;
}

/* Continues @hash with the digits of @number in @base, without leading zeros. */
static u64 hash_number(u64 hash, u32 number, u32 base)
{
	u32 unit = 1;

	while (unit * base <= number)
		unit *= base;
	for (; unit; unit /= base)
		hash = hash_char(hash, "0123456789abcdef"[number / unit % base]);
	return hash;
}

static u64 hash_ipv4(u64 hash, const u8 *address)
{
	int i;

	for (i = 0; i < 4; i++)
		hash = hash_number(i ? hash_char(hash, '.') : hash, address[i], 10);
	return hash;
}

/* As in RFC 5952, "::" stands for the first of the longest runs of two or more zero groups. */
static u64 hash_ipv6(u64 hash, const u8 *address)
{
	int i, run = 0, longest = 1, gap = -1;

	for (i = 0; i < GROUPS; i++) {
		run = get_unaligned_be16(address + 2 * i) ? 0 : run + 1;
		if (run > longest) {
			longest = run;
			gap = i + 1 - run;
		}
	}
	for (i = 0; i < GROUPS; i++) {
		if (i == gap) {
			hash = hash_char(hash_char(hash, ':'), ':');
			i += longest - 1;
			continue;
		}
		if (i && i != gap + longest)
			hash = hash_char(hash, ':');
		hash = hash_number(hash, get_unaligned_be16(address + 2 * i), 16);
	}
	return hash;
}

/* Returns the FNV-1 hash of the text of @key. */
static u64 hash_text(u8 kind, const struct bs_key *key)
{
	u64 hash = FNV_BASIS;
	u32 i;

	if (kind == BLOOMSET_KEY_IP)
		return key->len == 4 ? hash_ipv4(hash, key->bytes) : hash_ipv6(hash, key->bytes);
	for (i = 0; i < key->len; i++)
		if (kind == BLOOMSET_KEY_HEX)
			hash = hash_number(hash_number(hash, key->bytes[i] >> 4, 16),
					   key->bytes[i] & 15, 16);
		else
			hash = hash_char(hash, key->bytes[i]);
	return hash;
}

static u64 reduce(u64 value)
{
	return value < MODULUS ? value : value - MODULUS;
}

static bool dcso_test(const struct bs_layer *layer, const struct bs_key *key, u64 unused)
{
	u64 bit, state = reduce(hash_text(container_of(layer, struct dcso, layer)->kind, key));
	u32 n;

	for (n = 0; n < layer->bits.hashes; n++) {
		state = reduce(state * MULTIPLIER);
		div64_u64_rem(state, layer->bits.count, &bit);
		if (!(bs_word(layer->bits.words + bit / 64) & BIT_ULL(bit % 64)))
			return false;
	}
	return true;
}

static int dcso_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	container_of(layer, struct dcso, layer)->kind = shape->kind;
	return bs_layer_alloc_bits(layer, shape->bits, shape->hashes);
}

const struct bs_layer_ops bs_dcso_ops = {
	.size		= sizeof(struct dcso),
	.can_hold	= bs_holds_singles,
	.init		= dcso_init,
	.release	= bs_nothing_to_release,
	.room		= bs_no_room,
	.test		= dcso_test,
	.insert		= bs_refuse_insert,
	.seal		= bs_nothing_to_seal,
	.measure	= bs_classic_measure,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
