// SPDX-License-Identifier: GPL-2.0
#include <limits.h>

#include "unit.h"

TEST(an_image_read_back_is_written_the_same)
{
	int i;

	for (i = 0; i < SAMPLES; i++) {
		struct image first = sample_image(i), second;
		struct bs_contents *data;

		ASSERT_EQ(0, read_image(first, &data));
		second = image_of(data);
		ASSERT_EQ(first.size, second.size);
		EXPECT_EQ(0, memcmp(first.bytes, second.bytes, first.size));
		bs_contents_put(data);
		free(first.bytes);
		free(second.bytes);
	}
}

TEST(keys_of_any_length_cross_chunks)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_EXACT, .key = BLOOMSET_KEY_STRING };
	struct bloomset_keys *lists[2];
	static u8 key[BLOOMSET_KEY_MAX];
	struct bs_contents *data = created(params, 1);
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
	bs_contents_put(data);
}

TEST(every_flipped_byte_and_every_cut_is_refused)
{
	struct bs_contents *data;
	size_t at;
	int i;

	for (i = 0; i < SAMPLES; i++) {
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
	struct bs_contents *data;

	image.bytes[offsetof(struct bloomset_image_preamble, version)] = 9;
	EXPECT_EQ(-EPROTONOSUPPORT, read_image(image, &data));
	EXPECT_NE(NULL, strstr(bloomset_errmsg(), "version 9"));
	free(image.bytes);
}

/* Whatever gets past the reader must work like any set. The sanitizers watch. */
TEST(forged_images_are_refused_or_harmless)
{
	int round, accepted = 0, flips;
	struct bs_contents *data;

	bs_test_largest = 1 << 18;
	for (round = 0; round < 8000; round++) {
		struct image image = sample_image(round % SAMPLES);

		for (flips = 1 + random_below(3); flips--;)
			image.bytes[random_below(image.size)] =
				random_below(random_below(2) ? 256 : 6);
		forge_checksums(image);
		if (!read_image(image, &data)) {
			exercise(data);
			accepted++;
		}
		free(image.bytes);
	}
	EXPECT_GT(accepted, 1000);
	EXPECT_LT(accepted, 7000);
}

static struct image golden_image(int i)
{
	struct image image = { malloc(1 << 16) };
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "selftests/data/golden/%s.bloom", samples[i].name);
	file = fopen(path, "rb");
	must(file ? 0 : -errno);
	image.size = fread(image.bytes, 1, 1 << 16, file);
	fclose(file);
	return image;
}

/* These files were written on x86-64, when their layouts were new. They must never change. */
TEST(golden_images_answer_and_are_made_the_same_everywhere)
{
	int i;

	for (i = 0; i < SAMPLES; i++) {
		struct image made = sample_image(i), golden = golden_image(i);
		struct bs_contents *data;

		ASSERT_EQ(0, read_image(golden, &data));
		if (samples[i].present)
			EXPECT_EQ(samples[i].answer, has(data, samples[i].present));
		if (*samples[i].revoked)
			EXPECT_EQ(0, has(data, samples[i].revoked));
		ASSERT_EQ(golden.size, made.size);
		EXPECT_EQ(0, memcmp(golden.bytes, made.bytes, made.size));
		bs_contents_put(data);
		free(golden.bytes);
		free(made.bytes);
	}
}

TEST_HARNESS_MAIN
