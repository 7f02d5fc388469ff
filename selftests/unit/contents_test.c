// SPDX-License-Identifier: GPL-2.0
/* Contents in memory, as a program sees them that has only the library's public header. */
#include <endian.h>
#include <errno.h>
#include <sys/param.h>
#include <time.h>

#include "userspace/lib/libbloomset.h"

#include "kselftest_harness.h"

#define STREAM 77

/* Ends the test unless the library's @call succeeds. */
#define MUST(call) check_call(call, __LINE__)

static const struct bloomset_opts exact = { .size = sizeof(exact), .type = BLOOMSET_TYPE_EXACT };

/* An image in memory, of which @at bytes have been read. */
struct buffer {
	char bytes[1 << 16];
	size_t size, at;
};

static void check_call(int result, int line)
{
	if (result >= 0)
		return;
	fprintf(stderr, "line %d: %s\n", line, bloomset_errmsg());
	abort();
}

static int append(void *context, const void *bytes, size_t size)
{
	struct buffer *buffer = context;

	if (size > sizeof(buffer->bytes) - buffer->size)
		return -ENOSPC;
	memcpy(buffer->bytes + buffer->size, bytes, size);
	buffer->size += size;
	return 0;
}

/* Gives at most 7 bytes at a time, so that the image's chunks come in pieces. */
static ssize_t take(void *context, void *to, size_t size)
{
	struct buffer *buffer = context;

	size = MIN(MIN(size, 7), buffer->size - buffer->at);
	memcpy(to, buffer->bytes + buffer->at, size);
	buffer->at += size;
	return size;
}

static ssize_t time_out(void *context, void *to, size_t size)
{
	return bloomset_fail(-ETIMEDOUT, "no answer");
}

/* Returns a list with the address 10.0.0.n for each digit n of @digits. */
static struct bloomset_keys *addresses(const char *digits)
{
	struct bloomset_keys *keys;
	char text[16];

	MUST(bloomset_keys_new(&keys, BLOOMSET_KEY_IP));
	for (; *digits; digits++)
		MUST(bloomset_keys_add_text(keys, text, sprintf(text, "10.0.0.%c", *digits)));
	return keys;
}

/* Returns the digits of those addresses that @contents have, until the next call. */
static const char *digits_in(const struct bloomset_contents *contents)
{
	struct bloomset_keys *keys = addresses("0123456789");
	static char digits[11];
	uint64_t results[10];
	struct bloomset *set;
	int i, count = 0;

	MUST(bloomset_open_contents(&set, "asked", contents));
	MUST(bloomset_query(set, keys, results));
	for (i = 0; i < 10; i++)
		if (results[i])
			digits[count++] = '0' + i;
	digits[count] = 0;
	bloomset_close(set);
	bloomset_keys_free(keys);
	return digits;
}

static struct bloomset_contents *fetched(struct bloomset *set)
{
	struct bloomset_contents *contents;

	MUST(bloomset_contents_fetch(&contents, set));
	return contents;
}

/* Loads @set with the addresses of @digits, and returns its contents. */
static struct bloomset_contents *loaded(struct bloomset *set, const struct bloomset_opts *opts,
					const char *digits)
{
	struct bloomset_keys *keys = addresses(digits);

	MUST(bloomset_load(set, opts, keys, NULL));
	bloomset_keys_free(keys);
	return fetched(set);
}

static uint64_t digest_of(const struct bloomset_contents *contents)
{
	uint64_t digest;

	MUST(bloomset_contents_digest(contents, &digest));
	return digest;
}

/* Each test is a process. It has a file to work on, and contents that finish() puts. */
static char path[32] = "/tmp/contents_test.XXXXXX";
static struct bloomset *subject;
static struct bloomset_contents *held[5];

static void start(void)
{
	MUST(close(mkstemp(path)));
	MUST(unlink(path));
	MUST(bloomset_open(&subject, path, 0));
}

static void finish(void)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(held); i++)
		bloomset_contents_put(held[i]);
	bloomset_close(subject);
	unlink(path);
}

TEST(a_handle_tells_where_its_set_is)
{
	struct bloomset *kernel;

	start();
	MUST(bloomset_open(&kernel, "blocked", 0));
	EXPECT_FALSE(bloomset_is_file(kernel));
	EXPECT_TRUE(bloomset_is_file(subject));
	bloomset_close(kernel);
	finish();
}

TEST(contents_stay_as_they_were_fetched)
{
	struct bloomset_keys *more = addresses("3");

	start();
	EXPECT_EQ(-ENOENT, bloomset_contents_fetch(&held[0], subject));
	held[0] = loaded(subject, &exact, "12");
	bloomset_contents_put(bloomset_contents_get(held[0]));
	MUST(bloomset_add(subject, more, NULL));
	held[1] = fetched(subject);
	EXPECT_STREQ("12", digits_in(held[0]));
	EXPECT_STREQ("123", digits_in(held[1]));
	EXPECT_NE(digest_of(held[0]), digest_of(held[1]));
	bloomset_keys_free(more);
	finish();
}

TEST(info_describes_the_set)
{
	const uint8_t seed[BLOOMSET_SEED_SIZE] = { 1, 2, 3 };
	const struct bloomset_opts opts = {
		.size = sizeof(opts),
		.type = BLOOMSET_TYPE_COUNTING,
		.cell_bits = 8,
		.expire = 400,
		.seed = seed,
	};
	const struct bloomset_opts offset = {
		.size = sizeof(offset),
		.type = BLOOMSET_TYPE_OFFSET,
	};
	const struct bloomset_contents_info *info;
	time_t before = time(NULL);

	start();
	MUST(bloomset_create(subject, &offset));
	held[0] = fetched(subject);
	EXPECT_FALSE(bloomset_contents_info(held[0])->shareable);
	EXPECT_EQ(0, bloomset_contents_info(held[0])->generation_start);
	EXPECT_EQ(-EINVAL, bloomset_contents_catch_up(&held[1], held[0], held[0], NULL, NULL));

	held[1] = loaded(subject, &opts, "1");
	info = bloomset_contents_info(held[1]);
	EXPECT_EQ(BLOOMSET_TYPE_COUNTING, info->type);
	EXPECT_EQ(BLOOMSET_KEY_IP, info->key);
	EXPECT_EQ(400, info->expire);
	EXPECT_EQ(8, info->cells.bits);
	EXPECT_EQ(0, memcmp(seed, info->seed, sizeof(seed)));
	EXPECT_TRUE(info->shareable && !info->delta && !info->empty_delta && !info->stamp.stream);

	/* A generation lasts a quarter of the lifetime. */
	EXPECT_EQ(0, info->generation_start % 100);
	EXPECT_GT(info->generation_start, before - 100);
	EXPECT_LE(info->generation_start, time(NULL));
	finish();
}

TEST(an_image_comes_back_whole_or_not_at_all)
{
	static struct buffer image;

	start();
	held[0] = loaded(subject, &exact, "147");
	MUST(bloomset_contents_write(held[0], append, &image));
	MUST(bloomset_contents_read(&held[1], take, &image));
	EXPECT_STREQ("147", digits_in(held[1]));
	EXPECT_EQ(digest_of(held[0]), digest_of(held[1]));

	image.at = 0;
	image.size--;
	EXPECT_EQ(-EBADMSG, bloomset_contents_read(&held[2], take, &image));
	EXPECT_STREQ("the image is cut short", bloomset_errmsg());
	EXPECT_EQ(-ETIMEDOUT, bloomset_contents_read(&held[2], time_out, NULL));
	EXPECT_STREQ("no answer", bloomset_errmsg());
	EXPECT_EQ(NULL, held[2]);

	image.size = sizeof(image.bytes);
	EXPECT_EQ(-ENOSPC, bloomset_contents_write(held[0], append, &image));
	finish();
}

TEST(fetched_contents_are_of_version_1_despite_mixed_revocations)
{
	struct bloomset_keys *keys = addresses("123"), *listed = addresses("1");
	struct bloomset_keys *by_hand = addresses("2");
	struct bloomset_image_preamble preamble;
	static struct buffer image;
	FILE *file;

	start();
	MUST(bloomset_load(subject, &exact, keys, listed));
	MUST(bloomset_revoke(subject, by_hand, NULL));
	file = fopen(path, "re");
	ASSERT_EQ(1, fread(&preamble, sizeof(preamble), 1, file));
	fclose(file);
	EXPECT_EQ(2, le32toh(preamble.version));

	held[0] = fetched(subject);
	MUST(bloomset_contents_write(held[0], append, &image));
	memcpy(&preamble, image.bytes, sizeof(preamble));
	EXPECT_EQ(1, le32toh(preamble.version));
	EXPECT_STREQ("3", digits_in(held[0]));
	bloomset_keys_free(keys);
	bloomset_keys_free(listed);
	bloomset_keys_free(by_hand);
	finish();
}

TEST(a_delta_brings_old_contents_up_to_fresh_ones)
{
	start();
	held[0] = loaded(subject, &exact, "123");
	held[1] = loaded(subject, &exact, "234");
	MUST(bloomset_contents_catch_up(&held[2], held[1], held[0], NULL, NULL));
	EXPECT_TRUE(bloomset_contents_info(held[2])->delta);
	EXPECT_FALSE(bloomset_contents_info(held[2])->empty_delta);
	MUST(bloomset_contents_merge(&held[3], held[0], held[2]));
	EXPECT_STREQ("234", digits_in(held[3]));
	EXPECT_STREQ("123", digits_in(held[0]));

	EXPECT_EQ(-EINVAL, bloomset_contents_merge(&held[4], held[2], held[0]));
	MUST(bloomset_contents_catch_up(&held[4], held[1], held[3], NULL, NULL));
	EXPECT_TRUE(bloomset_contents_info(held[4])->empty_delta);
	finish();
}

TEST(catching_up_leaves_what_a_filter_cannot_lose)
{
	const uint8_t seed[BLOOMSET_SEED_SIZE] = { 1 };
	const struct bloomset_opts bloom = { .size = sizeof(bloom), .capacity = 100, .seed = seed };

	start();
	held[0] = loaded(subject, &bloom, "12");
	held[1] = loaded(subject, &bloom, "23");
	MUST(bloomset_contents_catch_up(&held[2], held[1], held[0], NULL, NULL));
	MUST(bloomset_contents_merge(&held[3], held[0], held[2]));
	EXPECT_STREQ("123", digits_in(held[3]));
	finish();
}

TEST(a_stamped_delta_merges_only_once)
{
	const struct bloomset_stamp next = { .stream = htole64(STREAM), .sequence = htole64(5) };
	const struct bloomset_stamp *first;
	struct bloomset *source;

	start();
	held[0] = loaded(subject, &exact, "56");
	MUST(bloomset_contents_new(&held[1], held[0], STREAM));
	first = &bloomset_contents_info(held[1])->stamp;
	EXPECT_EQ(STREAM, le64toh(first->stream));
	EXPECT_STREQ("", digits_in(held[1]));
	MUST(bloomset_open_contents(&source, "the start", held[1]));
	MUST(bloomset_copy(subject, source));
	bloomset_close(source);

	/* Under the set's own name, the source must still not be taken for the set itself. */
	MUST(bloomset_contents_catch_up(&held[2], held[0], held[1], first, &next));
	MUST(bloomset_open_contents(&source, path, held[2]));
	MUST(bloomset_merge(subject, &source, 1, 0));
	EXPECT_EQ(-ESTALE, bloomset_merge(subject, &source, 1, 0));
	bloomset_close(source);

	held[3] = fetched(subject);
	EXPECT_STREQ("56", digits_in(held[3]));
	EXPECT_EQ(0, memcmp(&next, &bloomset_contents_info(held[3])->stamp, sizeof(next)));
	EXPECT_EQ(-ESTALE, bloomset_contents_merge(&held[4], held[3], held[2]));
	finish();
}

TEST_HARNESS_MAIN
