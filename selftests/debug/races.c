// SPDX-License-Identifier: GPL-2.0
/*
 * Packets and queries on all CPUs, while everything else happens to the set. All
 * types together see over 10 M lookups and 1,000 replacements.
 */
#include <arpa/inet.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "sets.h"

#define KEPT		20
#define BATCH		(200 * KEPT)
#define LOOKUPS		2500000
#define SEARCHES	2000
#define REPLACEMENTS	200

static int type;
static atomic_bool over;
static atomic_ulong lookups, missed;

static int count_kept(void *found, const char *label, size_t len, uint32_t mark)
{
	*(int *)found += len == 4 && !memcmp(label, "kept", 4);
	return 0;
}

static void search(struct bloomset *set)
{
	int found = 0;

	must(bloomset_search(set, "src=127.0.0.1", 13, 0, count_kept, &found));
	missed += !found;
	lookups++;
}

static void query(struct bloomset *set)
{
	static __thread struct bloomset_keys *keys;
	uint64_t results[BATCH];
	int i;

	if (!keys) {
		must(bloomset_keys_new(&keys, BLOOMSET_KEY_IP));
		for (i = 0; i < BATCH; i++)
			must(bloomset_keys_add(keys, (uint8_t[]){ 127, 0, 0, 1 + i % KEPT }, 4));
	}
	must(bloomset_query(set, keys, results));
	for (i = 0; i < BATCH; i++)
		missed += !results[i];
	lookups += BATCH;
}

static void send_packets(struct bloomset *set)
{
	const struct sockaddr_in to = { AF_INET, htons(9), { htonl(INADDR_LOOPBACK) } };
	int i, fd = must(socket(AF_INET, SOCK_DGRAM, 0));

	for (i = 0; i < 20; i++)
		sendto(fd, "", 0, 0, (const void *)&to, sizeof(to));
	close(fd);
}

static int ignore_set(void *context, const struct bloomset_info *info)
{
	return 0;
}

static void map_and_read(void)
{
	struct bloomset_ioc_bind bind = { .name = "a" };
	struct bloomset_ioc_snapshot snapshot = {};
	int fd = must(open(BLOOMSET_DEVICE, O_RDWR));
	static char image[1 << 16];
	volatile char *map;

	must(ioctl(fd, BLOOMSET_IOC_BIND, &bind));
	must(ioctl(fd, BLOOMSET_IOC_SNAPSHOT, &snapshot));
	/* Just after a rotation there is no layer. */
	map = mmap(NULL, 1, PROT_READ, MAP_SHARED, fd, 0);
	while (must(read(fd, image, sizeof(image))))
		;
	close(fd);
	if (map != MAP_FAILED) {
		image[0] = *map;
		munmap((void *)map, 1);
	}
}

static void change(struct bloomset *set)
{
	static unsigned int next = 1000;
	struct bloomset_keys *keys = keys_for(type, next, 5);
	int err = add_keys(set, type, next, 50);

	/* Merges may have used up the layers. */
	must(err == -ENOSPC ? 0 : err);
	if (type == BLOOMSET_TYPE_EXACT || type == BLOOMSET_TYPE_ARRAY)
		must(bloomset_del(set, keys, NULL));
	else
		must(bloomset_revoke(set, keys, NULL));
	bloomset_keys_free(keys);
	next += 50;
	must(bloomset_each(ignore_set, NULL));
	map_and_read();
}

/* Makes a set and a hook in a namespace, which ends with the thread while both are in place. */
static void *visit_a_namespace(void *unused)
{
	const struct bloomset_hook_opts hook = hook_for(type);
	struct bloomset *set = opened("a");

	must(unshare(CLONE_NEWNET));
	must(load_keys(set, type, KEPT));
	must(bloomset_attach(set, &hook));
	bloomset_close(set);
	return NULL;
}

static void take_away(struct bloomset *set)
{
	struct bloomset_hook_opts hook = hook_for(type);
	pthread_t thread;

	hook.hook = BLOOMSET_HOOK_INGRESS;
	hook.dev = "v0";
	must(-system("ip link add v0 type veth"));
	must(bloomset_attach(set, &hook));
	must(-system("ip link del v0"));
	must(-pthread_create(&thread, NULL, visit_a_namespace, NULL));
	must(-pthread_join(thread, NULL));
	must(bloomset_destroy(set) == -EBUSY ? 0 : -1);
	must(syscall(SYS_delete_module, "bloomset", O_NONBLOCK) && errno == EWOULDBLOCK ? 0 : -1);
}

static void *repeat(void *job)
{
	struct bloomset *set = opened("a");

	while (!over)
		((void (*)(struct bloomset *))job)(set);
	bloomset_close(set);
	return NULL;
}

static void replace(struct bloomset *set, struct bloomset *other, unsigned int round)
{
	must(load_keys(round % 3 ? other : set, type, KEPT + round % 7 * 30));
	if (round % 3 == 1)
		must(bloomset_swap(set, other));
	else if (round % 3 == 2)
		must(bloomset_merge(set, &other, 1, 0));
	else if (opts_for(type).expire)
		must(bloomset_rotate(set));
	if (round % 3)
		must(bloomset_destroy(other));
}

static int count_misses(void *packets, const struct bloomset_hook_info *info)
{
	size_t i;

	for (i = 0; i < info->nr_cpus; i++) {
		*(uint64_t *)packets += info->cpus[i].packets;
		missed += info->cpus[i].packets - info->cpus[i].matches;
	}
	return 0;
}

FOR_EACH_TYPE(races)

TEST_F_TIMEOUT(races, a_key_that_stays_is_never_missed, 900)
{
	void (*ask)(struct bloomset *) = variant->type == BLOOMSET_TYPE_ARRAY ? search : query;
	void *jobs[] = { ask, ask, send_packets, send_packets, change, take_away };
	const struct bloomset_hook_opts hook = hook_for(variant->type);
	struct bloomset *set = opened("a"), *other = opened("b");
	pthread_t threads[ARRAY_SIZE(jobs)];
	uint64_t packets = 0;
	unsigned int i;

	type = variant->type;
	ASSERT_EQ(0, system("ip link set lo up"));
	ASSERT_EQ(0, load_keys(set, type, KEPT));
	ASSERT_EQ(0, bloomset_attach(set, &hook));
	for (i = 0; i < ARRAY_SIZE(jobs); i++)
		ASSERT_EQ(0, pthread_create(threads + i, NULL, repeat, jobs[i]));
	for (i = 0; i < REPLACEMENTS || lookups < (ask == query ? LOOKUPS : SEARCHES); i++)
		replace(set, other, i);
	over = true;
	TH_LOG("%lu lookups, %u replacements", lookups, i);
	for (i = 0; i < ARRAY_SIZE(jobs); i++)
		pthread_join(threads[i], NULL);
	ASSERT_EQ(0, bloomset_each_hook(count_misses, &packets));
	EXPECT_GT(packets, 100);
	EXPECT_EQ(0, missed);
}

TEST_HARNESS_MAIN
