// SPDX-License-Identifier: GPL-2.0
/* /dev/bloomset through the uapi alone. Built for 64 and for 32 bits. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <arpa/inet.h>
#include <endian.h>
#include <fcntl.h>
#include <sched.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "kselftest_harness.h"
#include "uapi/bloomset.h"

#define KEYS	50000
#define NOBODY	65534

static char why[BLOOMSET_WHY_SIZE];
static __u64 results[2 * KEYS];
static char image[1 << 20];

/* Key n is the IPv4 address n. */
static struct {
	__u8 length[2];
	__u32 address;
} __attribute__((__packed__)) keys[2 * KEYS];

/* Makes an ioctl, and returns 0 or errno. Every argument starts with an address for @why. */
static int call(int fd, unsigned long command, void *arg)
{
	*(__u64 *)arg = (uintptr_t)why;
	return ioctl(fd, command, arg) ? errno : 0;
}

static int bind_to(int fd, const char *name)
{
	struct bloomset_ioc_bind arg = {};

	snprintf(arg.name, sizeof(arg.name), "%s", name);
	return call(fd, BLOOMSET_IOC_BIND, &arg);
}

static int commit(int fd, const char *name, __u32 flags)
{
	struct bloomset_ioc_commit arg = { .flags = flags };

	snprintf(arg.name, sizeof(arg.name), "%s", name);
	return call(fd, BLOOMSET_IOC_COMMIT, &arg);
}

static int snapshot(int fd)
{
	return call(fd, BLOOMSET_IOC_SNAPSHOT, &(struct bloomset_ioc_snapshot){});
}

static struct bloomset_ioc_batch batch_of(size_t first, size_t count)
{
	return (struct bloomset_ioc_batch){
		.keys = (uintptr_t)(keys + first),
		.size = count * sizeof(*keys),
		.results = (uintptr_t)results,
		.count = count,
		.key = BLOOMSET_KEY_IP,
	};
}

static int send_keys(int fd, unsigned long command, size_t first, size_t count)
{
	struct bloomset_ioc_batch arg = batch_of(first, count);

	return call(fd, command, &arg);
}

/* Returns how many of the keys match, or -errno. */
static int matches(int fd, size_t first, size_t count)
{
	int found = 0, err = send_keys(fd, BLOOMSET_IOC_QUERY, first, count);

	while (count--)
		found += results[count];
	return err ? -err : found;
}

/* Reads a snapshot into @image, in pieces of an odd size. Returns its size. */
static size_t read_image(int fd)
{
	ssize_t step = !snapshot(fd);
	size_t size = 0;

	while (step > 0) {
		step = read(fd, image + size, 9973);
		size += step;
	}
	return size;
}

FIXTURE(device) {
	int fd;
};

/* The set "a" has the first KEYS keys, in a namespace that ends with the test. */
FIXTURE_SETUP(device)
{
	size_t i;

	if (access(BLOOMSET_DEVICE, W_OK))
		SKIP(return, "these tests need root and the module");
	for (i = 0; i < 2 * KEYS; i++) {
		keys[i].length[0] = 4;
		keys[i].address = htonl(i);
	}
	ASSERT_EQ(0, unshare(CLONE_NEWNET));
	ASSERT_EQ(0, system("bloomctl create a --capacity 60000 --error 1e-10"));
	self->fd = open(BLOOMSET_DEVICE, O_RDWR);
	ASSERT_EQ(0, bind_to(self->fd, "a"));
	ASSERT_EQ(0, send_keys(self->fd, BLOOMSET_IOC_ADD, 0, KEYS));
}

FIXTURE_TEARDOWN(device)
{
	close(self->fd);
}

TEST_F(device, batches_of_any_size)
{
	struct bloomset_ioc_batch arg = batch_of(KEYS - 10, 30);

	EXPECT_EQ(KEYS, matches(self->fd, 0, 2 * KEYS));
	EXPECT_EQ(1, results[KEYS - 1]);
	EXPECT_EQ(0, results[KEYS]);
	EXPECT_EQ(0, matches(self->fd, 0, 0));
	ASSERT_EQ(0, call(self->fd, BLOOMSET_IOC_ADD, &arg));
	EXPECT_EQ(20, arg.changed);
	ASSERT_EQ(0, send_keys(self->fd, BLOOMSET_IOC_REVOKE, 0, 5));
	EXPECT_EQ(KEYS + 15, matches(self->fd, 0, 2 * KEYS));
}

TEST_F(device, a_bad_batch_changes_nothing)
{
	struct bloomset_ioc_batch arg = batch_of(KEYS, 10);

	arg.size--;
	EXPECT_EQ(EINVAL, call(self->fd, BLOOMSET_IOC_ADD, &arg));
	EXPECT_STREQ("the batch ends inside a key", why);
	arg = batch_of(KEYS, 10);
	arg.count--;
	EXPECT_EQ(EINVAL, call(self->fd, BLOOMSET_IOC_ADD, &arg));
	EXPECT_EQ(EINVAL, call(self->fd, BLOOMSET_IOC_QUERY, &arg));
	arg = batch_of(KEYS, 10);
	arg.flags = 1U << 31;
	EXPECT_EQ(EINVAL, call(self->fd, BLOOMSET_IOC_ADD, &arg));
	arg = batch_of(KEYS, 10);
	arg.keys = 8;
	EXPECT_EQ(EFAULT, call(self->fd, BLOOMSET_IOC_ADD, &arg));
	EXPECT_EQ(EOPNOTSUPP, send_keys(self->fd, BLOOMSET_IOC_DEL, 0, 1));
	EXPECT_EQ(ENOTTY, call(self->fd, _IOWR(BLOOMSET_IOC_MAGIC, 99, __u64), &arg));
	EXPECT_EQ(KEYS, matches(self->fd, 0, 2 * KEYS));
}

#define LOAD_RULES \
	"seq 1500 | sed 's/.*/&\tiif=eth+ dport=&/' | bloomctl load -q r - --type array"

/* There are more flows than the module takes at a time, and the descriptor is read-only. */
TEST_F(device, flows_are_classified)
{
	static struct bloomset_flow flows[2000];
	static __u32 marks[ARRAY_SIZE(flows)];
	struct bloomset_ioc_classify arg = {
		.flows = (uintptr_t)flows, .marks = (uintptr_t)marks, .count = ARRAY_SIZE(flows),
	};
	int fd = open(BLOOMSET_DEVICE, O_RDONLY);
	size_t i;

	for (i = 0; i < ARRAY_SIZE(flows); i++)
		flows[i] = (struct bloomset_flow){
			AF_INET, IPPROTO_TCP, .dport = i, .iif = "eth0"
		};
	ASSERT_EQ(0, system(LOAD_RULES));
	ASSERT_EQ(0, bind_to(fd, "r"));
	ASSERT_EQ(0, call(fd, BLOOMSET_IOC_CLASSIFY, &arg));
	for (i = 0; i < ARRAY_SIZE(flows); i++)
		ASSERT_EQ(i <= 1500 ? i : 0, marks[i]);

	EXPECT_EQ(EINVAL, call(self->fd, BLOOMSET_IOC_CLASSIFY, &arg));
	EXPECT_STREQ("the set is no array of rules", why);
	flows[1999].family = 0;
	EXPECT_EQ(EINVAL, call(fd, BLOOMSET_IOC_CLASSIFY, &arg));
	arg.marks = 8;
	EXPECT_EQ(EFAULT, call(fd, BLOOMSET_IOC_CLASSIFY, &arg));
}

TEST_F(device, images_are_read_and_written)
{
	int other = open(BLOOMSET_DEVICE, O_RDWR);
	size_t size = read_image(self->fd);

	EXPECT_EQ(0, memcmp(image, BLOOMSET_IMAGE_MAGIC, 8));
	ASSERT_EQ(7, write(other, image, 7));
	ASSERT_EQ(size - 7, write(other, image + 7, size - 7));
	ASSERT_EQ(0, commit(other, "b", 0));
	ASSERT_EQ(0, bind_to(other, "b"));
	EXPECT_EQ(KEYS, matches(other, 0, 2 * KEYS));

	/* A load replaces, a merge adds. */
	ASSERT_EQ(0, send_keys(other, BLOOMSET_IOC_ADD, KEYS, 1));
	ASSERT_EQ(size, write(other, image, size));
	ASSERT_EQ(0, commit(other, "b", BLOOMSET_COMMIT_MERGE));
	EXPECT_EQ(1, matches(other, KEYS, 1));
	ASSERT_EQ(size, write(other, image, size));
	ASSERT_EQ(0, commit(other, "b", 0));
	EXPECT_EQ(0, matches(other, KEYS, 1));
}

TEST_F(device, a_damaged_image_leaves_the_set)
{
	size_t size = read_image(self->fd);

	ASSERT_EQ(0, send_keys(self->fd, BLOOMSET_IOC_ADD, KEYS, 1));
	EXPECT_EQ(ENODATA, commit(self->fd, "a", 0));
	ASSERT_EQ(size - 1, write(self->fd, image, size - 1));
	EXPECT_EQ(EBADMSG, commit(self->fd, "a", 0));
	EXPECT_STREQ("the image is cut short", why);
	image[size / 2] ^= 1;
	EXPECT_EQ(-1, write(self->fd, image, size));
	EXPECT_EQ(EBADMSG, commit(self->fd, "a", 0));
	EXPECT_STREQ("a chunk of the image fails its checksum", why);
	EXPECT_EQ(KEYS + 1, matches(self->fd, 0, 2 * KEYS));
}

static __u64 count_ones(const volatile __u64 *words, __u64 bits)
{
	__u64 ones = 0;

	for (bits /= 64; bits--;)
		ones += __builtin_popcountll(words[bits]);
	return ones;
}

TEST_F(device, a_mapping_is_live_and_read_only)
{
	struct bloomset_ioc_layer layer = {};
	__u64 *words, ones;
	size_t size;

	ASSERT_EQ(0, snapshot(self->fd));
	ASSERT_EQ(0, call(self->fd, BLOOMSET_IOC_LAYER, &layer));
	size = layer.bits / 8;
	EXPECT_EQ(MAP_FAILED, mmap(NULL, size, PROT_WRITE, MAP_SHARED, self->fd, layer.offset));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, 2 * size, PROT_READ, MAP_SHARED, self->fd, layer.offset));
	words = mmap(NULL, size, PROT_READ, MAP_SHARED, self->fd, layer.offset);
	ASSERT_NE(MAP_FAILED, words);
	EXPECT_EQ(-1, mprotect(words, size, PROT_READ | PROT_WRITE));

	ones = count_ones(words, layer.bits);
	EXPECT_GT(ones, KEYS * layer.hashes / 2);
	ASSERT_EQ(0, send_keys(self->fd, BLOOMSET_IOC_ADD, KEYS, 1));
	EXPECT_GT(count_ones(words, layer.bits), ones);

	/* The mapping outlives its set. */
	ASSERT_EQ(0, system("bloomctl destroy a"));
	EXPECT_EQ(-ENOENT, matches(self->fd, 0, 1));
	EXPECT_GT(count_ones(words, layer.bits), ones);
}

TEST_F(device, a_reload_keeps_revocations_made_by_hand)
{
	const struct bloomset_image_preamble *preamble = (void *)image;
	size_t size = read_image(self->fd);

	ASSERT_EQ(0, system("echo 0.0.0.0/30 | bloomctl load -q a - --except /dev/fd/3 3<<E\n"
			    "0.0.0.0\nE"));
	ASSERT_EQ(0, send_keys(self->fd, BLOOMSET_IOC_REVOKE, 1, 1));
	ASSERT_EQ(size, write(self->fd, image, size));
	ASSERT_EQ(0, commit(self->fd, "a", BLOOMSET_COMMIT_RELOAD | BLOOMSET_COMMIT_ALLOWED));
	EXPECT_EQ(KEYS - 2, matches(self->fd, 0, KEYS));

	/* Released programs get a version that they can read. */
	ASSERT_EQ(0, call(self->fd, BLOOMSET_IOC_SNAPSHOT_ALL, &(struct bloomset_ioc_snapshot){}));
	ASSERT_EQ(sizeof(*preamble), read(self->fd, image, sizeof(*preamble)));
	EXPECT_EQ(2, le32toh(preamble->version));
	size = read_image(self->fd);
	EXPECT_EQ(1, le32toh(preamble->version));
	ASSERT_EQ(size, write(self->fd, image, size));
	EXPECT_EQ(EINVAL, commit(self->fd, "b", BLOOMSET_COMMIT_RELOAD | BLOOMSET_COMMIT_MERGE));
	ASSERT_EQ(size, write(self->fd, image, size));
	ASSERT_EQ(0, commit(self->fd, "a", 0));
	EXPECT_EQ(KEYS - 2, matches(self->fd, 0, KEYS));
}

TEST_F(device, a_read_only_descriptor_can_only_query)
{
	int fd = open(BLOOMSET_DEVICE, O_RDONLY), unbound = open(BLOOMSET_DEVICE, O_RDONLY);

	ASSERT_EQ(0, bind_to(fd, "a"));
	ASSERT_EQ(0, setuid(NOBODY));
	EXPECT_EQ(KEYS, matches(fd, 0, 2 * KEYS));
	EXPECT_EQ(EBADF, send_keys(fd, BLOOMSET_IOC_ADD, KEYS, 1));
	EXPECT_EQ(EBADF, send_keys(fd, BLOOMSET_IOC_REVOKE, 0, 1));
	EXPECT_EQ(EBADF, commit(fd, "a", 0));
	EXPECT_EQ(EBADF, snapshot(fd));
	EXPECT_EQ(-1, read(fd, image, 8));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 0));
	EXPECT_EQ(EPERM, bind_to(unbound, "a"));
	EXPECT_EQ(-ENOTCONN, matches(unbound, 0, 1));
	EXPECT_EQ(-1, open(BLOOMSET_DEVICE, O_RDONLY));
}

TEST_F(device, a_descriptor_stays_in_its_namespace)
{
	int before = open(BLOOMSET_DEVICE, O_RDONLY);

	ASSERT_EQ(0, unshare(CLONE_NEWNET));
	EXPECT_EQ(ENOENT, bind_to(open(BLOOMSET_DEVICE, O_RDONLY), "a"));
	EXPECT_STREQ("no such set", why);
	ASSERT_EQ(0, bind_to(before, "a"));
	EXPECT_EQ(EBUSY, bind_to(before, "a"));
	EXPECT_EQ(1, matches(before, 0, 1));
}

TEST_HARNESS_MAIN
