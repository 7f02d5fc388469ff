// SPDX-License-Identifier: GPL-2.0
#include <linux/xxhash.h>

#include "unit.h"

static const struct {
	struct bs_params params;
	const char *added, *revoked;
} samples[] = {
	{ { .capacity = 4 }, "192.0.2.1 2001:db8::1 198.51.100.0/24 2001:db8:1::/48",
	  "198.51.100.7" },
	{ { .type = BLOOMSET_TYPE_EXACT, .capacity = 4 }, "192.0.2.1 2001:db8::1 203.0.113.0/25",
	  "203.0.113.0/30" },
	{ { .key = BLOOMSET_KEY_DOMAIN, .capacity = 2 }, "a.example *.b.example", "" },
	{ { .type = BLOOMSET_TYPE_EXACT, .key = BLOOMSET_KEY_DOMAIN, .capacity = 2 },
	  "a.example *.b.example", "*.c.b.example" },
	{ { .key = BLOOMSET_KEY_HEX, .bits = 100, .hashes = 3 }, "00ff deadbeef", "" },
	{ { .type = BLOOMSET_TYPE_COUNTING, .capacity = 2, .cells = { 6, 1, 2 } },
	  "::1 ::1 ::1 ::2", "::2" },
	{ { .type = BLOOMSET_TYPE_EXACT, .capacity = 2, .expire = 1000 }, "::1 ::/8", "::2" },
	{ { .type = BLOOMSET_TYPE_OFFSET, .capacity = 2 }, "192.0.2.1 203.0.113.0/25", "" },
	{ { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_ELEMENT, .query_size = 1 },
	  "a\tx\ty\tz b c\tx", "" },
	{ { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_WORD, .bits = 60, .hashes = 2 },
	  "a\tx,y b\tx", "" },
	{ { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_PACKET, .query_size = 2 },
	  "a\tdport=1-3 b\tsrc=::/1", "" },
};

static struct image sample_image(int i)
{
	struct bs_data *data;
	struct image image;

	bs_test_time = 1800000000;
	data = created(samples[i].params, i);
	must(apply(&data, BS_ADD, keys_from(data->params.key, samples[i].added)));
	if (*samples[i].revoked)
		must(apply(&data, BS_REVOKE, keys_from(data->params.key, samples[i].revoked)));
	must(bs_data_age(data, true));
	image = image_of(data);
	bs_data_put(data);
	return image;
}

TEST(an_image_read_back_is_written_the_same)
{
	int i;

	for (i = 0; i < ARRAY_SIZE(samples); i++) {
		struct image first = sample_image(i), second;
		struct bs_data *data;

		ASSERT_EQ(0, read_image(first, &data));
		second = image_of(data);
		ASSERT_EQ(first.size, second.size);
		EXPECT_EQ(0, memcmp(first.bytes, second.bytes, first.size));
		bs_data_put(data);
		free(first.bytes);
		free(second.bytes);
	}
}

TEST(keys_of_any_length_cross_chunks)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_EXACT, .key = BLOOMSET_KEY_STRING };
	struct bloomset_keys *lists[2];
	static u8 key[BLOOMSET_KEY_MAX];
	struct bs_data *data = created(params, 1);
	int i, len;

	for (i = 0; i < 2; i++) {
		lists[i] = keys_from(params.key, "");
		for (len = BLOOMSET_KEY_MAX; len; len = len * 9 / 10)
			must(bloomset_keys_add(lists[i], key, len));
	}
	len = bloomset_keys_count(lists[0]);
	ASSERT_EQ(0, apply(&data, BS_ADD, lists[0]));
	save_and_load(&data);
	EXPECT_EQ(len, count_matches(data, lists[1]));
	bs_data_put(data);
}

TEST(every_flipped_byte_and_every_cut_is_refused)
{
	struct bs_data *data;
	size_t at;
	int i;

	for (i = 0; i < ARRAY_SIZE(samples); i++) {
		struct image image = sample_image(i);

		for (at = 0; at < image.size; at++) {
			u8 flip = 1 << random_below(8);

			ASSERT_EQ(-EBADMSG, read_image((struct image){ image.bytes, at }, &data));
			image.bytes[at] ^= flip;
			ASSERT_GT(0, read_image(image, &data));
			image.bytes[at] ^= flip;
		}
		/* A memory stream ends with a NUL. */
		image.size++;
		EXPECT_EQ(-EBADMSG, read_image(image, &data));
		free(image.bytes);
	}
}

TEST(a_later_version_is_refused_by_its_number)
{
	struct image image = sample_image(0);
	struct bs_data *data;

	image.bytes[offsetof(struct bloomset_image_preamble, version)] = 9;
	EXPECT_EQ(-EPROTONOSUPPORT, read_image(image, &data));
	EXPECT_NE(NULL, strstr(bloomset_errmsg(), "version 9"));
	free(image.bytes);
}

static void forge_checksums(struct image image)
{
	size_t at = sizeof(struct bloomset_image_preamble);
	u64 digest = 0;

	while (at + BS_CHUNK_HEAD <= image.size) {
		u8 *head = image.bytes + at, *payload = head + BS_CHUNK_HEAD;
		u32 kind = get_unaligned_le32(head), size = get_unaligned_le32(head + 4);

		at += BS_CHUNK_HEAD + size;
		if (at > image.size)
			return;
		if (kind == BLOOMSET_CHUNK_END && size == 8)
			put_unaligned_le64(digest, payload);
		put_unaligned_le64(xxh64(payload, size, kind), head + 8);
		digest = bs_digest_step(digest, get_unaligned_le64(head + 8));
	}
}

static bool is_modest(const struct bs_data *data)
{
	const struct bs_layer *layer;
	u32 i;

	for (i = 0; (layer = bs_data_layer(data, i)); i++)
		if (layer->bytes > 1 << 20)
			return false;
	return data->params.capacity < 1 << 16 && data->params.bits < 1 << 20 &&
	       data->params.query_size < 1 << 8 &&
	       (!data->revoked || is_modest(data->revoked));
}

static void exercise(const struct bs_data *data, struct bloomset_keys *keys)
{
	static const u8 element[] = { 4, 0, BLOOMSET_PACKET_DPORT, 16, 0, 2 };
	struct bs_search search = { bs_batch_of(keys->kind, element, sizeof(element)) };

	if (data->params.type != BLOOMSET_TYPE_ARRAY) {
		count_matches(data, keys);
		return;
	}
	for (; search.flags < 4; search.flags++)
		bs_array_search(data, &search);
	stats_of(data);
	bloomset_keys_free(keys);
}

/* Whatever gets past the reader must work like any set. The sanitizers watch. */
TEST(forged_images_are_refused_or_harmless)
{
	int round, accepted = 0, refused = 0;

	for (round = 0; round < 8000; round++) {
		int i = round % ARRAY_SIZE(samples), flips = 1 + random_below(3);
		struct image image = sample_image(i);
		struct bs_merge merge = {};
		struct bs_data *data;

		while (flips--)
			image.bytes[random_below(image.size)] = random_below(2) ? random_below(256) :
									 random_below(6);
		forge_checksums(image);
		if (read_image(image, &data)) {
			refused++;
		} else {
			if (is_modest(data) && !data->delta &&
			    data->params.key == (samples[i].params.key ?: 1)) {
				u8 kind = data->params.key;

				accepted++;
				ASSERT_EQ(0, bs_merge_add(&merge, data, NULL) ?:
					     bs_merge_add(&merge, data, NULL));
				ASSERT_EQ(0, apply(&data, BS_ADD, keys_from(kind, samples[i].added)));
				exercise(data, keys_from(kind, samples[i].added));
				save_and_load(&merge.result);
				bs_data_put(merge.result);
			}
			bs_data_put(data);
		}
		free(image.bytes);
	}
	EXPECT_GT(accepted, 1000);
	EXPECT_GT(refused, 1000);
}

TEST_HARNESS_MAIN
