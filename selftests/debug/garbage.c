// SPDX-License-Identifier: GPL-2.0
/* Seeded netlink messages and ioctls that are nearly right. The kernel's checkers watch. */
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <sys/ioctl.h>

#include "sets.h"

#define ROUNDS	6000
#define CAP	"/sys/module/bloomset/parameters/max_memory"

static unsigned int below(unsigned int limit)
{
	return random() % limit;
}

/* Returns a number that is mostly small, and so a valid enum or size, and sometimes at an edge. */
static uint64_t number(void)
{
	return below(8) ? below(8) : below(2) ? (1ULL << below(64)) - below(2) : below(300);
}

static const char *name(void)
{
	static const char *const names[] = { "1", "2", "3", "4", "5", "6", "lo", "", "a b" };

	return names[below(ARRAY_SIZE(names))];
}

/* Writes addresses, ranges and entries, some with a wrong length. Returns their size. */
static size_t make_batch(uint8_t *to, uint64_t *count)
{
	static const uint8_t lengths[] = { 4, 4, 4, 16, 8, 32, 6, 0 };
	size_t size = 0, i, len;

	for (*count = 0; below(4) && size < 200; ++*count) {
		len = lengths[below(ARRAY_SIZE(lengths))];
		to[size++] = below(30) ? len : number();
		to[size++] = 0;
		for (i = 0; i < len; i++)
			to[size++] = i == 1 && below(2) ? 32 : below(2) ? i : number();
	}
	return size;
}

static void put_attribute(struct nl_msg *message, int type)
{
	uint8_t bytes[256] = {};
	uint64_t count;

	if (!below(30))
		nla_put(message, type, below(40), bytes);
	else if (type == BLOOMSET_A_NAME || type == BLOOMSET_A_OTHER || type == BLOOMSET_A_SOURCE ||
		 type == BLOOMSET_A_DEV)
		nla_put_string(message, type, name());
	else if (type == BLOOMSET_A_KEYS)
		nla_put(message, type, make_batch(bytes, &count), bytes);
	else if ((type >= BLOOMSET_A_TARGET_ERROR && type <= BLOOMSET_A_BITS) ||
		 type == BLOOMSET_A_SINCE)
		nla_put_u64(message, type, number());
	else if (type == BLOOMSET_A_FLAT || type == BLOOMSET_A_ADD || type == BLOOMSET_A_WAIT ||
		 (type >= BLOOMSET_A_OFFSET && type <= BLOOMSET_A_FIRST &&
		  type != BLOOMSET_A_QUERY_SIZE))
		nla_put_flag(message, type);
	else
		nla_put_u32(message, type, below(2) ? 1 : number());
}

/* Attributes that some command takes together. */
static const uint8_t groups[][8] = {
	{ 0 },
	{ BLOOMSET_A_OTHER },
	{ BLOOMSET_A_KEY, BLOOMSET_A_KEYS },
	{ BLOOMSET_A_KEY, BLOOMSET_A_KEYS, BLOOMSET_A_SOURCE },
	{ BLOOMSET_A_SOURCE, BLOOMSET_A_SOURCE, BLOOMSET_A_FLAT, BLOOMSET_A_OFFSET },
	{ BLOOMSET_A_TYPE, BLOOMSET_A_KEY, BLOOMSET_A_CAPACITY, BLOOMSET_A_EXPIRE },
	{ BLOOMSET_A_TYPE, BLOOMSET_A_BITS, BLOOMSET_A_HASHES, BLOOMSET_A_CELL_BITS,
	  BLOOMSET_A_BASE_BITS },
	{ BLOOMSET_A_HOOK, BLOOMSET_A_FIELD, BLOOMSET_A_ACTION, BLOOMSET_A_DEV, BLOOMSET_A_ADD },
	{ BLOOMSET_A_HOOK, BLOOMSET_A_FIELD, BLOOMSET_A_ACTION, BLOOMSET_A_DEV, BLOOMSET_A_WAIT,
	  BLOOMSET_A_SINCE, BLOOMSET_A_MIN_COUNT },
};

static bool send_message(struct nl_sock *socket, int family)
{
	const uint8_t *type = groups[below(ARRAY_SIZE(groups))];
	struct nl_msg *message = nlmsg_alloc();
	int err;

	genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, 0,
		    below(BLOOMSET_CMD_ROTATE + 2), 1);
	for (put_attribute(message, BLOOMSET_A_NAME); *type; type++)
		if (below(5))
			put_attribute(message, *type);
	if (!below(10))
		put_attribute(message, below(BLOOMSET_A_MAX + 3));
	must(nl_send_auto(socket, message));
	nlmsg_free(message);
	do
		err = nl_wait_for_ack(socket);
	while (err > 0);
	return !err;
}

static bool call_device(int fd)
{
	static const unsigned long commands[] = {
		BLOOMSET_IOC_QUERY, BLOOMSET_IOC_ADD, BLOOMSET_IOC_DEL, BLOOMSET_IOC_REVOKE,
		BLOOMSET_IOC_SEARCH, BLOOMSET_IOC_SNAPSHOT, BLOOMSET_IOC_LAYER, BLOOMSET_IOC_COMMIT,
		BLOOMSET_IOC_SNAPSHOT_ALL, BLOOMSET_IOC_CLASSIFY,
	};
	unsigned long command = commands[below(ARRAY_SIZE(commands))];
	static uint8_t keys[1 << 12], results[1 << 20];
	struct bloomset_ioc_batch arg = { .keys = (uintptr_t)keys, .results = (uintptr_t)results };
	uint64_t count;

	arg.size = make_batch(keys, &count);
	arg.count = count;
	arg.key = below(2) ? 1 : number();
	if (command == BLOOMSET_IOC_SEARCH)
		arg.more = BLOOMSET_KEY_PACKET | (uint64_t)below(5) << 32;
	if (!below(4))
		((uint32_t *)&arg)[below(sizeof(arg) / 4)] = number();
	if (command == BLOOMSET_IOC_COMMIT)
		arg.more = write(fd, keys, below(64));
	return !ioctl(fd, command, &arg);
}

static int open_bound(void)
{
	struct bloomset_ioc_bind bind = {};
	int fd = must(open(BLOOMSET_DEVICE, O_RDWR));

	snprintf(bind.name, sizeof(bind.name), "%s", name());
	ioctl(fd, BLOOMSET_IOC_BIND, &bind);
	return fd;
}

FIXTURE(garbage) { };
FIXTURE_SETUP(garbage)
{
	ASSERT_EQ(0, unshare(CLONE_NEWNET));
	ASSERT_EQ(0, system("cp " CAP " $TMPDIR/cap && echo 20000000 >" CAP));
}

FIXTURE_TEARDOWN(garbage)
{
	ASSERT_EQ(0, system("cat $TMPDIR/cap >" CAP));
}

TEST_F_TIMEOUT(garbage, is_refused_or_harmless, 900)
{
	struct bloomset_keys *keys = keys_for(BLOOMSET_TYPE_BLOOM, 0, 1);
	int round, type, family, fd = -1, messages = 0, calls = 0;
	struct nl_sock *socket;
	uint64_t result;

	socket = nl_socket_alloc();
	must(genl_connect(socket));
	family = must(genl_ctrl_resolve(socket, BLOOMSET_FAMILY_NAME));
	nl_socket_enable_msg_peek(socket);
	must(load_keys(opened("bystander"), BLOOMSET_TYPE_BLOOM, 1));
	for (round = 0; round < ROUNDS; round++) {
		for (type = 1; round % 1000 == 0 && type <= BLOOMSET_TYPE_COUNTING; type++)
			load_keys(opened((char[]){ '0' + type, 0 }), type, 10);
		if (round % 20 == 0) {
			close(fd);
			fd = open_bound();
		}
		messages += send_message(socket, family);
		calls += call_device(fd);
	}
	TH_LOG("%d messages and %d calls were accepted", messages, calls);
	EXPECT_TRUE(messages > ROUNDS / 100 && messages < ROUNDS / 2);
	EXPECT_TRUE(calls > ROUNDS / 100 && calls < ROUNDS / 2);
	ASSERT_EQ(0, bloomset_query(opened("bystander"), keys, &result));
	EXPECT_EQ(1, result);
}

TEST_HARNESS_MAIN
