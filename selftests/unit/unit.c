// SPDX-License-Identifier: GPL-2.0
#define UNIT_HELPERS
#include "unit.h"
#include "userspace/lib/entries.h"

static u32 make_sequential_v4(u8 *to, u64 n)
{
	put_unaligned_be32(0x0a000000 + n, to);
	return 4;
}

static u32 make_strided_v4(u8 *to, u64 n)
{
	put_unaligned_be32(n << 8 | 1, to);
	return 4;
}

static u32 make_sequential_v6(u8 *to, u64 n)
{
	bs_addr_put(to, 16, (struct bs_addr){ 0x20010db8ULL << 32, n });
	return 16;
}

static u32 make_subnets_v6(u8 *to, u64 n)
{
	bs_addr_put(to, 16, (struct bs_addr){ 0x20010db8ULL << 32 | n, 1 });
	return 16;
}

static u32 make_similar_string(u8 *to, u64 n)
{
	memcpy(to, "the same long start ....", 24);
	put_unaligned_be32(n, to + 20);
	return 24;
}

const struct family sequential_v4 = { "sequential IPv4", BLOOMSET_KEY_IP, make_sequential_v4 };
const struct family strided_v4 = { "one in each /24", BLOOMSET_KEY_IP, make_strided_v4 };
const struct family sequential_v6 = { "sequential IPv6", BLOOMSET_KEY_IP, make_sequential_v6 };
const struct family subnets_v6 = { "one in each /64", BLOOMSET_KEY_IP, make_subnets_v6 };
const struct family similar_strings = { "strings", BLOOMSET_KEY_STRING, make_similar_string };

void must(int err)
{
	if (err >= 0)
		return;
	fprintf(stderr, "# unexpected %s; last message: %s\n", strerror(-err), bloomset_errmsg());
	abort();
}

u64 random_below(u64 limit)
{
	static u64 state;

	return bs_scale(bs_mix(state += BS_GOLDEN), limit);
}

struct bs_params seeded(struct bs_params params, u64 seed)
{
	const char *why;

	put_unaligned_le64(seed, params.seed);
	must(bs_params_settle(&params, &why));
	return params;
}

struct bs_contents *created(struct bs_params params, u64 seed)
{
	struct bs_contents *data;
	const char *why;

	params = seeded(params, seed);
	must(bs_contents_create(&data, &params, &why));
	return data;
}

struct bloomset_keys *keys_of(const struct family *family, u64 first, u64 count)
{
	struct bloomset_keys *keys;
	u8 key[64];

	must(bloomset_keys_new(&keys, family->kind));
	while (count--)
		must(bloomset_keys_add(keys, key, family->make(key, first++)));
	return keys;
}

struct bloomset_keys *keys_from(u8 kind, const char *words)
{
	struct bloomset_keys *keys;
	size_t len;

	must(bloomset_keys_new(&keys, kind));
	for (; *words; words += len + !!words[len]) {
		len = strcspn(words, " ");
		must(bloomset_keys_add_text(keys, words, len));
	}
	return keys;
}

/* Applies @op to the set with @keys, and frees @keys. Returns 0 or -errno. */
int apply(struct bs_contents **data, enum bs_op op, struct bloomset_keys *keys)
{
	struct bloomset_keys *expanded = NULL;
	struct bs_list_change list;
	struct bs_contents *result;
	int err;

	/* As bloomset_add() does for rules that are kept as filters. */
	if (keys->kind == BLOOMSET_KEY_PACKET && op == BS_ADD &&
	    !bs_params_of(*data)->keeps_entries)
		must(bs_expand_rules(&expanded, keys));
	if (expanded) {
		bloomset_keys_free(keys);
		keys = expanded;
	}
	list = bs_keys_change(keys, op);
	if (bs_params_of(*data)->type == BLOOMSET_TYPE_OFFSET && op == BS_ADD)
		list.change.source = "any";
	err = bs_contents_change(&result, *data, &list.change);
	if (!err) {
		bs_contents_put(*data);
		*data = result;
	}
	bloomset_keys_free(keys);
	return err;
}

struct bs_contents *filled(struct bs_params params, u64 seed, const struct family *family,
			   u64 first, u64 count)
{
	struct bs_contents *data;

	params.key = family->kind;
	data = created(params, seed);
	must(apply(&data, BS_ADD, keys_of(family, first, count)));
	return data;
}

u64 value_for(const struct bs_contents *data, const struct bs_key *key)
{
	u64 value;

	return bs_lookup_any(data, key, &value) == BS_MATCHED ? value : 0;
}

/* Returns the set's answer for the @n-th sequential IPv4 address. */
u64 value_of(const struct bs_contents *data, u64 n)
{
	u8 bytes[4];

	return value_for(data, &(struct bs_key){ bytes, sequential_v4.make(bytes, n) });
}

/*
 * Returns how many of @keys match, and frees @keys. Some keys are also looked up one by one,
 * which has to agree with the batch.
 */
u64 count_matches(const struct bs_contents *data, struct bloomset_keys *keys)
{
	u64 at = 0, verdicts[BS_VERDICTS] = {};
	struct bs_batch batch;
	struct bs_key key;
	const char *why;
	int i, count;

	while ((count = bs_keys_next(keys, &at, &batch)) > 0) {
		u64 *results = calloc(count, sizeof(*results));

		must(bs_query(data, batch, results, verdicts, &why));
		for (i = 0; i < 5000 && bs_batch_next(&batch, &key); i++)
			must(results[i] == value_for(data, &key) ? 0 : -EDOM);
		free(results);
	}
	bloomset_keys_free(keys);
	return verdicts[BS_MATCHED];
}

u64 has(const struct bs_contents *data, const char *text)
{
	static u8 bytes[BLOOMSET_KEY_MAX];
	int len = bloomset_key_parse(bs_params_of(data)->key, text, strlen(text), bytes);
	struct bs_key key;

	must(len);
	key = bs_key_of(bs_params_of(data)->key, bytes, len);
	return value_for(data, &key);
}

struct bs_stats stats_of(const struct bs_contents *data)
{
	struct bs_stats stats;

	must(bs_contents_stats(data, &stats));
	return stats;
}

struct image image_of(const struct bs_contents *data)
{
	struct bs_writer writer = { .root = data };
	void *piece = malloc(BS_PIECE_MAX);
	struct image image = {};
	FILE *stream = open_memstream((char **)&image.bytes, &image.size);
	size_t size;

	while ((size = bs_writer_next(&writer, piece)))
		fwrite(piece, 1, size, stream);
	fclose(stream);
	free(piece);
	return image;
}

bool same_image(const struct bs_contents *a, const struct bs_contents *b)
{
	struct image x = image_of(a), y = image_of(b);
	bool same = x.size == y.size && !memcmp(x.bytes, y.bytes, x.size);

	free(x.bytes);
	free(y.bytes);
	return same;
}

/* Reads from an image in memory, in pieces of random size. */
static ssize_t read_memory(void *context, void *to, size_t size)
{
	struct image *rest = context;

	size = min_t(size_t, 1 + random_below(size), rest->size);
	memcpy(to, rest->bytes, size);
	rest->bytes += size;
	rest->size -= size;
	return size;
}

int read_image(struct image image, struct bs_contents **data)
{
	return bs_read_stream("image", (struct bs_stream){ read_memory, &image }, data);
}

void save_and_load(struct bs_contents **data)
{
	struct image image = image_of(*data);

	bs_contents_put(*data);
	must(read_image(image, data));
	free(image.bytes);
}
