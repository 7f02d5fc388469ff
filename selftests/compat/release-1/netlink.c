// SPDX-License-Identifier: GPL-2.0
/* netlink IMAGES: sends each netlink command of release 1, and checks the replies and events. */
#include <stdbool.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include "device.h"

static struct nl_sock *sock;
static int family, group;

/* The request that is being put together, and the attributes of the latest reply or event. */
static struct nl_msg *request, *reply;
static struct nlattr *attributes[BLOOMSET_A_MAX + 1];

static int keep_reply(struct nl_msg *message, void *unused)
{
	nlmsg_free(reply);
	reply = message;
	nlmsg_get(reply);
	EQUAL(0, genlmsg_parse(nlmsg_hdr(reply), 0, attributes, BLOOMSET_A_MAX, NULL));
	return NL_OK;
}

static bool answered;

/* An acknowledgement ends the replies to a request, and NLMSG_DONE those to a dump. */
static int note_end(struct nl_msg *message, void *unused)
{
	answered = true;
	return NL_STOP;
}

static struct nl_sock *open_socket(void)
{
	struct nl_sock *opened = nl_socket_alloc();

	EQUAL(0, genl_connect(opened));
	nl_socket_disable_seq_check(opened);
	nl_socket_modify_cb(opened, NL_CB_VALID, NL_CB_CUSTOM, keep_reply, NULL);
	nl_socket_modify_cb(opened, NL_CB_ACK, NL_CB_CUSTOM, note_end, NULL);
	nl_socket_modify_cb(opened, NL_CB_FINISH, NL_CB_CUSTOM, note_end, NULL);
	return opened;
}

static void find_family(void)
{
	struct nl_sock *control = nl_socket_alloc();

	EQUAL(0, genl_connect(control));
	family = genl_ctrl_resolve(control, BLOOMSET_FAMILY_NAME);
	group = genl_ctrl_resolve_grp(control, BLOOMSET_FAMILY_NAME, BLOOMSET_MCGRP_EVENTS);
	CHECK(family > 0 && group > 0);
	nl_socket_free(control);
}

/* Starts a request about the set @name, or a dump if that is NULL. */
static void start(int command, const char *name)
{
	request = nlmsg_alloc();
	genlmsg_put(request, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0, name ? 0 : NLM_F_DUMP, command,
		    BLOOMSET_FAMILY_VERSION);
	if (name)
		nla_put_string(request, BLOOMSET_A_NAME, name);
}

/* Sends the request and reads its replies. Returns 0 or one of libnl's errors. */
static int finish(void)
{
	int err = 0;

	memset(attributes, 0, sizeof(attributes));
	CHECK(nl_send_auto(sock, request) > 0);
	nlmsg_free(request);
	for (answered = false; !err && !answered;)
		err = nl_recvmsgs_default(sock);
	return err;
}

/* Returns a number among @table's attributes, which must be there and have @size bytes. */
static uint64_t number_in(struct nlattr *const *table, int type, int size)
{
	EQUAL(type, table[type] ? type : 0);
	EQUAL(size, nla_len(table[type]));
	return size == 4 ? nla_get_u32(table[type]) : nla_get_u64(table[type]);
}

#define U32(name) number_in(attributes, BLOOMSET_A_##name, 4)
#define U64(name) number_in(attributes, BLOOMSET_A_##name, 8)

static void send_key(int command, const char *name, const char *key)
{
	start(command, name);
	nla_put_u32(request, BLOOMSET_A_KEY, BLOOMSET_KEY_IP);
	nla_put(request, BLOOMSET_A_KEYS, KEY_SIZE, key);
	EQUAL(0, finish());
}

static uint64_t answer(const char *name, const char *key)
{
	send_key(BLOOMSET_CMD_QUERY, name, key);
	return U64(RESULTS);
}

static void create_counting_set(void)
{
	start(BLOOMSET_CMD_CREATE, "counts");
	nla_put_u32(request, BLOOMSET_A_TYPE, BLOOMSET_TYPE_COUNTING);
	nla_put_u32(request, BLOOMSET_A_KEY, BLOOMSET_KEY_IP);
	nla_put_u64(request, BLOOMSET_A_TARGET_ERROR, 1ULL << 44);
	nla_put_u64(request, BLOOMSET_A_CAPACITY, 100);
	nla_put(request, BLOOMSET_A_SEED, BLOOMSET_SEED_SIZE, "0123456789abcdef");
	nla_put_u32(request, BLOOMSET_A_REVOCATION, BLOOMSET_TYPE_EXACT);
	nla_put_u32(request, BLOOMSET_A_CELL_BITS, 12);
	nla_put_u32(request, BLOOMSET_A_BASE_BITS, 4);
	nla_put_u32(request, BLOOMSET_A_SLOTS, 9);
	nla_put_u32(request, BLOOMSET_A_UPDATE, BLOOMSET_UPDATE_ALL);
	nla_put_u32(request, BLOOMSET_A_EXPIRE, 1000000000);
	EQUAL(0, finish());
}

static void creating_gives_an_event(void)
{
	struct nl_sock *listener = open_socket();

	nl_socket_set_nonblocking(listener);
	EQUAL(0, nl_socket_add_membership(listener, group));
	create_counting_set();
	EQUAL(0, nl_recvmsgs_default(listener));
	EQUAL(BLOOMSET_EVENT_CREATE, U32(EVENT));
	EQUAL(BLOOMSET_CMD_EVENT, genlmsg_hdr(nlmsg_hdr(reply))->cmd);
	EQUAL(0, nla_strcmp(attributes[BLOOMSET_A_NAME], "counts"));
	nl_socket_free(listener);
}

static void keys(void)
{
	send_key(BLOOMSET_CMD_ADD, "counts", MEMBER);
	CHECK(U64(CHANGED) == 1 && U64(OVERRULED) == 0);
	send_key(BLOOMSET_CMD_ADD, "counts", MEMBER);
	EQUAL(2, answer("counts", MEMBER));
	send_key(BLOOMSET_CMD_DEL, "counts", MEMBER);
	EQUAL(1, answer("counts", MEMBER));
	send_key(BLOOMSET_CMD_REVOKE, "counts", STRANGER);
	EQUAL(1, U64(CHANGED));
}

static void a_description(void)
{
	struct nlattr *layer[BLOOMSET_A_LAYER_MAX + 1];
	struct bloomset_counters counters;

	start(BLOOMSET_CMD_LIST, NULL);
	EQUAL(0, finish());
	CHECK(U32(TYPE) == BLOOMSET_TYPE_COUNTING && U32(KEY) == BLOOMSET_KEY_IP);
	CHECK(U64(TARGET_ERROR) == 1ULL << 44 && U64(CAPACITY) == 100);
	CHECK(U32(CELL_BITS) == 12 && U32(BASE_BITS) == 4 && U32(SLOTS) == 9);
	CHECK(U32(UPDATE) == BLOOMSET_UPDATE_ALL && U32(EXPIRE) == 1000000000);
	CHECK(U32(REVOCATION) == BLOOMSET_TYPE_EXACT && U64(REVOKED) == 1 && !U64(FALSE_NEGATIVES));
	CHECK(U64(ENTRIES) == 1 && U64(BYTES) && U64(CURRENT_ERROR) <= U64(ERROR));
	EQUAL(0, U32(REFERENCES));
	EQUAL(0, nla_memcmp(attributes[BLOOMSET_A_SEED], "0123456789abcdef", BLOOMSET_SEED_SIZE));
	EQUAL(sizeof(counters),
	      nla_memcpy(&counters, attributes[BLOOMSET_A_COUNTERS], sizeof(counters)));
	EQUAL(2, counters.matched);

	CHECK(attributes[BLOOMSET_A_LAYER]);
	EQUAL(0, nla_parse_nested(layer, BLOOMSET_A_LAYER_MAX, attributes[BLOOMSET_A_LAYER], NULL));
	EQUAL(BLOOMSET_LAYOUT_COUNTERS, number_in(layer, BLOOMSET_A_LAYER_LAYOUT, 4));
	EQUAL(BLOOMSET_CLASS_SINGLE, number_in(layer, BLOOMSET_A_LAYER_CLASS, 4));
	EQUAL(100, number_in(layer, BLOOMSET_A_LAYER_CAPACITY, 8));
	CHECK(number_in(layer, BLOOMSET_A_LAYER_HASHES, 4) <= BLOOMSET_MAX_HASHES);
	CHECK(number_in(layer, BLOOMSET_A_LAYER_ONES, 8) <
	      number_in(layer, BLOOMSET_A_LAYER_BITS, 8));
	CHECK(number_in(layer, BLOOMSET_A_LAYER_EXPIRES, 8) > 1000000000);
}

static void hooks(void)
{
	start(BLOOMSET_CMD_ATTACH, "counts");
	nla_put_u32(request, BLOOMSET_A_HOOK, BLOOMSET_HOOK_INPUT);
	nla_put_string(request, BLOOMSET_A_DEV, "lo");
	nla_put_u32(request, BLOOMSET_A_FIELD, BLOOMSET_FIELD_SRC);
	nla_put_u32(request, BLOOMSET_A_ACTION, BLOOMSET_ACTION_MARK);
	nla_put_u32(request, BLOOMSET_A_MARK, 1);
	nla_put_u32(request, BLOOMSET_A_MASK, 3);
	nla_put_u32(request, BLOOMSET_A_MIN_COUNT, 7);
	nla_put_flag(request, BLOOMSET_A_ADD);
	EQUAL(0, finish());

	start(BLOOMSET_CMD_HOOKS, NULL);
	EQUAL(0, finish());
	CHECK(U32(HOOK) == BLOOMSET_HOOK_INPUT && U32(FIELD) == BLOOMSET_FIELD_SRC);
	CHECK(U32(ACTION) == BLOOMSET_ACTION_MARK && U32(MARK) == 1 && U32(MASK) == 3);
	CHECK(U32(MIN_COUNT) == 7 && attributes[BLOOMSET_A_ADD] && attributes[BLOOMSET_A_DEV]);
	EQUAL(BLOOMSET_DEFAULT_PRIORITY, (int32_t)U32(PRIORITY));
	CHECK(attributes[BLOOMSET_A_HOOK_COUNTERS]);
	EQUAL(0, nla_len(attributes[BLOOMSET_A_HOOK_COUNTERS]) %
		 sizeof(struct bloomset_hook_counters));

	start(BLOOMSET_CMD_DESTROY, "counts");
	EQUAL(-NLE_BUSY, finish());
	start(BLOOMSET_CMD_DETACH, "counts");
	EQUAL(0, finish());
}

static void whole_sets(void)
{
	int turn;

	start(BLOOMSET_CMD_MERGE, "sum");
	nla_put_string(request, BLOOMSET_A_SOURCE, "counts");
	EQUAL(0, finish());
	EQUAL(0, U32(ORED));
	for (turn = 0; turn < 5; turn++) {
		start(BLOOMSET_CMD_ROTATE, "counts");
		EQUAL(0, finish());
	}
	start(BLOOMSET_CMD_SWAP, "sum");
	nla_put_string(request, BLOOMSET_A_OTHER, "counts");
	EQUAL(0, finish());
	CHECK(answer("counts", MEMBER) == 1 && answer("sum", MEMBER) == 0);

	start(BLOOMSET_CMD_DESTROY, "sum");
	EQUAL(0, finish());
	start(BLOOMSET_CMD_RENAME, "counts");
	nla_put_string(request, BLOOMSET_A_OTHER, "sum");
	EQUAL(0, finish());
	start(BLOOMSET_CMD_FLUSH, "sum");
	EQUAL(0, finish());
	EQUAL(0, answer("sum", MEMBER));
	start(BLOOMSET_CMD_LIST, "counts");
	EQUAL(-NLE_OBJ_NOTFOUND, finish());
}

static void a_search(void)
{
	static const char element[] = "\2\0t1", wanted[] = "\x09\0\1\0\0\0item1";

	commit_image("tags", "tags/tags.bloom", 0);
	start(BLOOMSET_CMD_SEARCH, "tags");
	nla_put_u32(request, BLOOMSET_A_KEY, BLOOMSET_KEY_ELEMENT);
	nla_put(request, BLOOMSET_A_KEYS, sizeof(element) - 1, element);
	nla_put_flag(request, BLOOMSET_A_SUPERSETS);
	nla_put_flag(request, BLOOMSET_A_FIRST);
	EQUAL(0, finish());
	CHECK(attributes[BLOOMSET_A_LABELS]);
	EQUAL(0, nla_memcmp(attributes[BLOOMSET_A_LABELS], wanted, sizeof(wanted) - 1));
}

int main(int argc, char **argv)
{
	CHECK(argc == 2 && !chdir(argv[1]));
	find_family();
	sock = open_socket();

	creating_gives_an_event();
	keys();
	a_description();
	hooks();
	whole_sets();
	a_search();
	return 0;
}
