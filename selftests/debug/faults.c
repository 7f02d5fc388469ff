// SPDX-License-Identifier: GPL-2.0
/* Fails each of the kernel's allocations in each operation, in turn. kmemleak looks afterwards. */
#include <arpa/inet.h>

#include "sets.h"

#define KEYS 10

struct image {
	ssize_t size;
	char bytes[1 << 17];
};

enum op {
	CREATE,
	LOAD,
	ADD,
	FORGET,
	MERGE,
	MERGE_FILE,
	FLUSH,
	ROTATE,
	QUERY,
	LIST,
	SAVE,
	ATTACH,
	OPS
};

static int ignore_label(void *context, const char *label, size_t len, uint32_t mark)
{
	return 0;
}

static int with_keys(enum op op, int type, struct bloomset *set)
{
	struct bloomset_keys *keys = keys_for(type, 1, 2);
	uint64_t results[2];
	int err;

	if (op == QUERY)
		err = type == BLOOMSET_TYPE_ARRAY ?
			      bloomset_search(set, "", 0, 0, ignore_label, NULL) :
			      bloomset_query(set, keys, results);
	else if (type == BLOOMSET_TYPE_BLOOM || type == BLOOMSET_TYPE_OFFSET)
		err = bloomset_revoke(set, keys, NULL);
	else
		err = bloomset_del(set, keys, NULL);
	bloomset_keys_free(keys);
	return err;
}

static int run(enum op op, int type, struct bloomset *set, struct bloomset *other,
	       struct bloomset *file)
{
	const struct bloomset_hook_opts hook = hook_for(type);
	struct bloomset_opts opts = opts_for(type);
	const struct bloomset_info *info;

	opts.capacity = KEYS;
	switch (op) {
	case CREATE:
		return bloomset_create(other, &opts);
	case LOAD:
		return load_keys(set, type, 2 * KEYS);
	case ADD:
		return add_keys(set, type, KEYS, KEYS);
	case MERGE:
	case MERGE_FILE:
		return bloomset_merge(set, op == MERGE ? &other : &file, 1, 0);
	case FLUSH:
		return bloomset_flush(set);
	case ROTATE:
		return opts.expire ? bloomset_rotate(set) : bloomset_swap(set, set);
	case LIST:
		return bloomset_info(set, &info);
	case SAVE:
		return bloomset_copy(opened("/dev/null"), set);
	case ATTACH:
		return bloomset_attach(set, &hook);
	default:
		return with_keys(op, type, set);
	}
}

static void take_image(struct image *image, struct bloomset *set)
{
	struct bloomset *file = opened("./image");
	int fd;

	must(bloomset_copy(file, set));
	fd = must(open("image", O_RDONLY));
	image->size = must(read(fd, image->bytes, sizeof(image->bytes)));
	close(fd);
	bloomset_close(file);
}

static bool same(const struct image *a, const struct image *b)
{
	return a->size == b->size && !memcmp(a->bytes, b->bytes, a->size);
}

/* Runs @op with its @nth allocation failing, and says in @reached if it had so many. */
static int run_failing(enum op op, int type, int nth, bool *reached)
{
	struct bloomset *set = opened("a"), *other = opened(op == CREATE ? "c" : "b");
	struct bloomset *file = opened("./b");
	int err, fd = must(open("/proc/thread-self/fail-nth", O_RDWR));
	char text[16];

	must(write(fd, text, sprintf(text, "%d", nth)));
	err = run(op, type, set, other, file);
	must(pread(fd, text, sizeof(text), 0));
	*reached = *text == '0';
	must(pwrite(fd, "0", 1, 0));
	close(fd);

	if (op == ATTACH)
		bloomset_detach(set, NULL);
	if (op == CREATE)
		bloomset_destroy(other);
	bloomset_close(set);
	bloomset_close(other);
	bloomset_close(file);
	return err;
}

FOR_EACH_TYPE(faults)

/* An error may also mean that just the acknowledgment was lost; the change is then whole. */
TEST_F_TIMEOUT(faults, a_failed_allocation_leaves_a_whole_set, 900)
{
	static struct image before, after, now;
	struct bloomset *set = opened("a");
	int op, nth, failures = 0;
	bool reached;

	ASSERT_EQ(0, chdir(getenv("TMPDIR")));
	ASSERT_EQ(0, load_keys(opened("b"), variant->type, 3 * KEYS));
	ASSERT_EQ(0, bloomset_copy(opened("./b"), opened("b")));
	for (op = 0; op < OPS; op++) {
		ASSERT_EQ(0, load_keys(set, variant->type, KEYS));
		take_image(&before, set);
		ASSERT_LE(0, run_failing(op, variant->type, 0, &reached));
		take_image(&after, set);
		for (nth = 1, reached = true, now = after; reached; nth++) {
			int err;

			if (!same(&now, &before))
				ASSERT_EQ(0, load_keys(set, variant->type, KEYS));
			err = run_failing(op, variant->type, nth, &reached);
			take_image(&now, set);
			failures += err < 0;
			ASSERT_TRUE(err < 0 ?
					    reached && (same(&now, &before) || same(&now, &after)) :
					    same(&now, &after))
			TH_LOG("operation %d, allocation %d: %s", op, nth, bloomset_errmsg());
		}
	}
	TH_LOG("%d failures", failures);
	EXPECT_GT(failures, 10 * OPS);
	EXPECT_EQ(0, bloomset_destroy(set));
}

struct answers {
	uint64_t of[3 * KEYS];
};

static struct answers answers_of(struct bloomset *set, int type)
{
	struct bloomset_keys *keys = keys_for(type, 0, 3 * KEYS);
	struct answers answers = {};

	must(bloomset_query(set, keys, answers.of));
	bloomset_keys_free(keys);
	return answers;
}

/* Sends a packet from an address that no set has, and says whether the hook has added that. */
static bool takes_a_packet(struct bloomset *set, int type)
{
	const struct sockaddr_in self = { AF_INET, htons(9), { htonl(INADDR_LOOPBACK + 200) } };
	struct bloomset_keys *key = keys_for(type, 200, 1);
	int fd = must(socket(AF_INET, SOCK_DGRAM, 0));
	uint64_t answer;

	must(bind(fd, (const void *)&self, sizeof(self)));
	must(sendto(fd, "", 0, 0, (const void *)&self, sizeof(self)));
	must(recv(fd, &answer, 0, 0));
	must(bloomset_query(set, key, &answer));
	close(fd);
	bloomset_keys_free(key);
	return answer;
}

FIXTURE(live) { };
FIXTURE_VARIANT(live) { int type; };
FIXTURE_VARIANT_ADD(live, bloom) { BLOOMSET_TYPE_BLOOM };
FIXTURE_VARIANT_ADD(live, exact) { BLOOMSET_TYPE_EXACT };
FIXTURE_VARIANT_ADD(live, counting) { BLOOMSET_TYPE_COUNTING };

FIXTURE_SETUP(live)
{
	ASSERT_EQ(0, unshare(CLONE_NEWNET));
	ASSERT_EQ(0, system("ip link set lo up"));
}

FIXTURE_TEARDOWN(live) { }

/* Room is made before the change itself, so here the answers are compared and not the images. */
TEST_F_TIMEOUT(live, a_failed_allocation_leaves_room_for_packets, 900)
{
	static const enum op ops[] = { LOAD, ADD, FORGET, MERGE, FLUSH, ROTATE };
	const struct bloomset_hook_opts hook = hook_for(variant->type);
	struct bloomset *set = opened("a");
	struct answers before, after, now;
	int type = variant->type, i, nth, err, failures = 0;
	bool reached;

	ASSERT_EQ(0, load_keys(opened("b"), type, 3 * KEYS));
	ASSERT_EQ(0, load_keys(set, type, KEYS));
	ASSERT_EQ(0, bloomset_attach(set, &hook));
	before = answers_of(set, type);
	for (i = 0; i < ARRAY_SIZE(ops); i++) {
		ASSERT_EQ(0, load_keys(set, type, KEYS));
		ASSERT_LE(0, run_failing(ops[i], type, 0, &reached));
		after = answers_of(set, type);
		for (nth = 1, reached = true; reached; nth++) {
			ASSERT_EQ(0, load_keys(set, type, KEYS));
			err = run_failing(ops[i], type, nth, &reached);
			now = answers_of(set, type);
			failures += err < 0;
			ASSERT_TRUE(!memcmp(&now, &after, sizeof(now)) ||
				    (err < 0 && reached && !memcmp(&now, &before, sizeof(now))))
			TH_LOG("operation %d, allocation %d: %s", ops[i], nth, bloomset_errmsg());
			ASSERT_TRUE(takes_a_packet(set, type))
			TH_LOG("operation %d, allocation %d", ops[i], nth);
		}
	}
	TH_LOG("%d failures", failures);
	EXPECT_GT(failures, 5 * ARRAY_SIZE(ops));
}

TEST_HARNESS_MAIN
