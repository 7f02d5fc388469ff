// SPDX-License-Identifier: GPL-2.0
/* What the library gives to readers of lists, through nothing but its public header. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "userspace/lib/libbloomset.h"

#include "kselftest_harness.h"

#define ALL_ONES "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"

static struct bloomset_range range_of(const char *text)
{
	static uint8_t key[BLOOMSET_KEY_MAX];
	int len = bloomset_key_parse(BLOOMSET_KEY_IP, text, strlen(text), key);
	struct bloomset_range range;

	if (len < 0 || bloomset_range_from_key(&range, key, len))
		abort();
	return range;
}

/* The result lasts until the next call. */
static const char *text_of(struct bloomset_range range)
{
	static char text[BLOOMSET_RANGE_TEXT_SIZE];
	int len = bloomset_range_format(&range, text);

	if (len < 0)
		return "refused";
	return len == strlen(text) ? text : "wrong length";
}

/* A list of the keys in @words, which has spaces between them. */
static struct bloomset_keys *keys_of(enum bloomset_key kind, const char *words)
{
	struct bloomset_keys *keys;

	if (bloomset_keys_new(&keys, kind))
		abort();
	while (*words) {
		size_t len = strcspn(words, " ");

		if (bloomset_keys_add_text(keys, words, len))
			abort();
		words += len + !!words[len];
	}
	return keys;
}

TEST(a_range_has_the_ends_of_its_key)
{
	const struct bloomset_range wanted = {
		.first = { 192, 0, 2, 0 }, .last = { 192, 0, 2, 255 }, .address_size = 4,
	};
	struct bloomset_range range = range_of("192.0.2.0/24");

	EXPECT_EQ(0, memcmp(&wanted, &range, sizeof(range)));
	EXPECT_EQ(36, sizeof(range));
	EXPECT_EQ(16, range_of("::1").address_size);
	EXPECT_EQ(-EINVAL, bloomset_range_from_key(&range, "12345", 5));
	EXPECT_EQ(-EINVAL, bloomset_range_from_key(&range, "bbbbaaaa", 8));
}

TEST(a_range_is_written_in_its_shortest_form)
{
	EXPECT_STREQ("192.0.2.1", text_of(range_of("192.0.2.1/32")));
	EXPECT_STREQ("192.0.2.0/25", text_of(range_of("192.0.2.0-192.0.2.127")));
	EXPECT_STREQ("192.0.2.1-192.0.2.2", text_of(range_of("192.0.2.1-192.0.2.2")));
	EXPECT_STREQ("0.0.0.0/0", text_of(range_of("0.0.0.0/0")));
	EXPECT_STREQ("::/0", text_of(range_of("::-" ALL_ONES)));
	EXPECT_STREQ("::1-" ALL_ONES, text_of(range_of("::1-" ALL_ONES)));
}

TEST(bad_ranges_are_refused)
{
	struct bloomset_range bad[] = {
		{ .address_size = 0 },
		{ .address_size = 8 },
		{ .first = { 2 }, .last = { 1 }, .address_size = 4 },
	}, prefix;
	size_t i;

	for (i = 0; i < sizeof(bad) / sizeof(*bad); i++) {
		EXPECT_STREQ("refused", text_of(bad[i]));
		EXPECT_EQ(-EINVAL, bloomset_range_widen(&bad[i], 0));
		EXPECT_EQ(-EINVAL, bloomset_range_take_prefix(&bad[i], &prefix));
	}
}

TEST(widening_gives_whole_networks)
{
	struct bloomset_range range = range_of("192.0.2.9-192.0.4.1");

	EXPECT_EQ(-EINVAL, bloomset_range_widen(&range, 33));
	ASSERT_EQ(0, bloomset_range_widen(&range, 32));
	EXPECT_STREQ("192.0.2.9-192.0.4.1", text_of(range));
	ASSERT_EQ(0, bloomset_range_widen(&range, 24));
	EXPECT_STREQ("192.0.2.0-192.0.4.255", text_of(range));
	range = range_of("2001:db8:1:2::3");
	ASSERT_EQ(0, bloomset_range_widen(&range, 48));
	EXPECT_STREQ("2001:db8:1::/48", text_of(range));
	ASSERT_EQ(0, bloomset_range_widen(&range, 0));
	EXPECT_STREQ("::/0", text_of(range));
}

TEST(a_range_is_cut_into_prefixes)
{
	struct bloomset_range rest = range_of("192.0.2.7-192.0.2.17"), prefix;

	ASSERT_EQ(1, bloomset_range_take_prefix(&rest, &prefix));
	EXPECT_STREQ("192.0.2.7", text_of(prefix));
	ASSERT_EQ(1, bloomset_range_take_prefix(&rest, &prefix));
	EXPECT_STREQ("192.0.2.8/29", text_of(prefix));
	ASSERT_EQ(0, bloomset_range_take_prefix(&rest, &prefix));
	EXPECT_STREQ("192.0.2.16/31", text_of(prefix));
	EXPECT_STREQ("192.0.2.16/31", text_of(rest));
}

/* The address that lies @steps from @text. */
static const char *advanced(const char *text, int64_t steps)
{
	struct bloomset_range range = range_of(text);
	int err = bloomset_address_advance(range.first, range.address_size, steps);

	if (err == -ERANGE && !memcmp(range.first, range.last, sizeof(range.first)))
		return "stays";
	memcpy(range.last, range.first, sizeof(range.last));
	return err ? "refused" : text_of(range);
}

TEST(an_address_moves_within_its_family)
{
	uint8_t bytes[8] = {};

	EXPECT_STREQ("192.0.2.1", advanced("192.0.2.1", 0));
	EXPECT_STREQ("192.0.3.0", advanced("192.0.2.255", 1));
	EXPECT_STREQ("192.0.1.255", advanced("192.0.2.0", -1));
	EXPECT_STREQ("255.255.255.255", advanced("0.0.0.0", UINT32_MAX));
	EXPECT_STREQ("0:0:0:1::", advanced("::ffff:ffff:ffff:ffff", 1));
	EXPECT_STREQ("::8000:0:0:0", advanced("0:0:0:1::", INT64_MIN));
	EXPECT_STREQ("stays", advanced("255.255.255.255", 1));
	EXPECT_STREQ("stays", advanced("0.0.0.0", -1));
	EXPECT_STREQ("stays", advanced("0.0.0.1", INT64_MAX));
	EXPECT_STREQ("stays", advanced(ALL_ONES, 1));
	EXPECT_STREQ("stays", advanced("::", -1));
	EXPECT_EQ(-EINVAL, bloomset_address_advance(bytes, sizeof(bytes), 1));
}

static int append_name(void *text, const void *key, size_t len)
{
	sprintf(strchr(text, 0), "%.*s ", (int)len, (const char *)key);
	return strstr(text, "stop") ? 7 : 0;
}

TEST(a_walk_gives_canonical_keys_until_it_is_stopped)
{
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_DOMAIN, "B.Test. *.a.test stop.test c.d");
	char text[100] = "";

	EXPECT_EQ(7, bloomset_keys_each(keys, append_name, text));
	EXPECT_STREQ("b.test .a.test stop.test ", text);
	bloomset_keys_clear(keys);
	EXPECT_EQ(0, bloomset_keys_each(keys, append_name, text));
	bloomset_keys_free(keys);

	keys = keys_of(BLOOMSET_KEY_ELEMENT, "label");
	EXPECT_EQ(-EINVAL, bloomset_keys_each(keys, append_name, text));
	bloomset_keys_free(keys);
}

static int expect_number(void *context, const void *key, size_t len)
{
	uint32_t *next = context;

	if (len != 1000 || memcmp(key, next, sizeof(*next)))
		return -EBADMSG;
	++*next;
	return 0;
}

TEST(a_walk_reaches_the_keys_in_the_temporary_file)
{
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_STRING, "");
	uint32_t key[250] = {}, next = 0;

	for (; key[0] < 20000; key[0]++)
		ASSERT_EQ(0, bloomset_keys_add(keys, key, sizeof(key)));
	EXPECT_EQ(0, bloomset_keys_each(keys, expect_number, &next));
	EXPECT_EQ(20000, next);
	bloomset_keys_free(keys);
}

static int append_risk(void *text, enum bloomset_risk risk, const struct bloomset_range *range)
{
	static const char *const names[] = {
		[BLOOMSET_RISK_WIDE] = "wide", [BLOOMSET_RISK_LOOPBACK] = "loopback",
		[BLOOMSET_RISK_PRIVATE] = "private", [BLOOMSET_RISK_LINK_LOCAL] = "link",
	};

	sprintf(strchr(text, 0), "%s %s;", names[risk], text_of(*range));
	return 0;
}

static const char *risks_of(const char *blocked, const char *exceptions, const char *allowed)
{
	struct bloomset_keys *keys = keys_of(BLOOMSET_KEY_IP, blocked);
	struct bloomset_lists lists = {
		.size = sizeof(lists),
		.keys = &keys,
		.count = 1,
		.exceptions = keys_of(BLOOMSET_KEY_IP, exceptions),
		.allowed = keys_of(BLOOMSET_KEY_IP, allowed),
	};
	static char text[1000];
	int err;

	*text = 0;
	err = bloomset_each_risk(&lists, append_risk, text);
	bloomset_keys_free(keys);
	bloomset_keys_free(lists.exceptions);
	bloomset_keys_free(lists.allowed);
	return err ? "refused" : text;
}

TEST(risks_are_wide_keys_and_local_networks)
{
	EXPECT_STREQ("", risks_of("192.0.2.1 11.0.0.0/8 172.32.0.0/12 2001::/16", "", ""));
	EXPECT_STREQ("wide 12.0.0.0/7;wide 2002::/15;", risks_of("12.0.0.0/7 2002::/15", "", ""));
	EXPECT_STREQ("private 10.0.0.0/8;", risks_of("10.0.0.1 10.0.0.2", "", ""));
	EXPECT_STREQ("loopback ::1;link fe80::/10;", risks_of("::/64 fe80::1", "", ""));
	EXPECT_STREQ("private 10.0.0.0/8;", risks_of("10.0.0.0/24", "10.0.0.0/25", ""));
	EXPECT_STREQ("", risks_of("10.0.0.0/24", "10.0.0.0/25", "10.0.0.128/25"));
}

static int stop(void *context, enum bloomset_risk risk, const struct bloomset_range *range)
{
	return 7;
}

TEST(only_addresses_have_risks)
{
	struct bloomset_keys *names = keys_of(BLOOMSET_KEY_STRING, "\177abc");
	struct bloomset_keys *addresses = keys_of(BLOOMSET_KEY_IP, "127.0.0.1");
	struct bloomset_lists lists = { .size = sizeof(lists), .keys = &names, .count = 1 };

	EXPECT_EQ(0, bloomset_each_risk(&lists, stop, NULL));
	lists.keys = &addresses;
	EXPECT_EQ(7, bloomset_each_risk(&lists, stop, NULL));
	lists.allowed = names;
	EXPECT_EQ(-EINVAL, bloomset_each_risk(&lists, stop, NULL));
	bloomset_keys_free(names);
	bloomset_keys_free(addresses);
}

TEST(a_caller_sets_the_error_line)
{
	EXPECT_EQ(-EIO, bloomset_fail(-EIO, "line %d", 3));
	EXPECT_EQ(-EBADMSG, bloomset_fail(-EBADMSG, "list: %s", bloomset_errmsg()));
	EXPECT_STREQ("list: line 3", bloomset_errmsg());
}

TEST_HARNESS_MAIN
