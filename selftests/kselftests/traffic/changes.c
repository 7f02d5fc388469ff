// SPDX-License-Identifier: GPL-2.0
/* The commands and device events. Each says what it will do to the model, and then does it. */
#include <arpa/inet.h>
#include <errno.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "traffic.h"

/* Commands add these to "fed". No packet comes from them. */
#define OWN_NETWORK	0xc6120000
#define CENTURY		3000000000U

static struct bloomset *bad, *spare, *fed, *other, *old_file, *new_file, *delta_file;

static void must(int result)
{
	if (result < 0)
		errx(1, "%s", bloomset_errmsg());
}

static uint32_t below(struct firewall *firewall, uint32_t limit)
{
	return nrand48(firewall->random) % limit;
}

static void add_address(struct bloomset_keys *keys, uint32_t address)
{
	address = htonl(address);
	must(bloomset_keys_add(keys, &address, sizeof(address)));
}

/* Returns the destinations whose bits are set. The next call frees them. */
static struct bloomset_keys *destinations(uint32_t bits)
{
	static struct bloomset_keys *keys;
	int i;

	bloomset_keys_free(keys);
	must(bloomset_keys_new(&keys, BLOOMSET_KEY_IP));
	for (i = 0; i < DESTINATIONS; i++)
		if (bits >> i & 1)
			add_address(keys, LOCAL_NETWORK + i);
	return keys;
}

/* Returns @count keys that have not been used yet. The next call frees them. */
static struct bloomset_keys *own_keys(struct firewall *firewall, uint32_t count)
{
	static struct bloomset_keys *keys;

	bloomset_keys_free(keys);
	must(bloomset_keys_new(&keys, BLOOMSET_KEY_IP));
	while (count--)
		add_address(keys, OWN_NETWORK + firewall->own_keys++);
	return keys;
}

static uint32_t some_destinations(struct firewall *firewall)
{
	return below(firewall, 1 << DESTINATIONS) & below(firewall, 1 << DESTINATIONS);
}

static const struct bloomset_opts list_opts = {
	.size = sizeof(list_opts), .type = BLOOMSET_TYPE_EXACT, .capacity = 4, .expire = CENTURY,
};

/* Sets that can grow start tiny. No key may be found by chance, so the seed is fixed. */
static struct bloomset_opts fed_opts(const struct firewall *firewall, uint8_t seed_number)
{
	static uint8_t seed[BLOOMSET_SEED_SIZE];

	seed[0] = seed_number;
	return (struct bloomset_opts){
		.size = sizeof(struct bloomset_opts),
		.type = firewall->type,
		.error = firewall->type == BLOOMSET_TYPE_EXACT ? 0 : 1e-9,
		.capacity = firewall->type == BLOOMSET_TYPE_COUNTING ? 5000 : 4,
		.seed = seed,
		.expire = (GENERATIONS - 1) * PERIOD_SECONDS,
	};
}

static void list_keys(struct firewall *firewall, struct state *next)
{
	uint32_t keys = some_destinations(firewall);

	list_add(&next->listed, keys);
	model_begin_change(next);
	must(bloomset_add(bad, destinations(keys), NULL));
}

static void unlist_keys(struct firewall *firewall, struct state *next)
{
	uint32_t keys = some_destinations(firewall);

	list_delete(&next->listed, keys);
	model_begin_change(next);
	must(bloomset_del(bad, destinations(keys), NULL));
}

static void revoke_listed(struct firewall *firewall, struct state *next)
{
	uint32_t keys = some_destinations(firewall);

	next->listed.revoked |= keys;
	model_begin_change(next);
	must(bloomset_revoke(bad, destinations(keys), NULL));
}

static void load_list(struct firewall *firewall, struct state *next)
{
	next->listed = (struct list){ .generations = { some_destinations(firewall) } };
	model_begin_change(next);
	must(bloomset_load(bad, &list_opts, destinations(*next->listed.generations), NULL));
}

static void merge_lists(struct firewall *firewall, struct state *next)
{
	int age;

	for (age = 0; age < GENERATIONS; age++)
		next->listed.generations[age] |= next->spare.generations[age];
	next->listed.revoked |= next->spare.revoked;
	model_begin_change(next);
	must(bloomset_merge(bad, &spare, 1, 0));
}

static void swap_lists(struct firewall *firewall, struct state *next)
{
	struct list listed = next->listed;

	next->listed = next->spare;
	next->spare = listed;
	model_begin_change(next);
	must(bloomset_swap(bad, spare));
}

static void rotate_list(struct firewall *firewall, struct state *next)
{
	list_rotate(&next->listed);
	model_begin_change(next);
	must(bloomset_rotate(bad));
}

static void replace_device(struct firewall *firewall, struct state *next)
{
	model_begin_change(next);
	wire_replace_device(&firewall->wires[below(firewall, SENDERS)]);
}

/* Every device is "t+", and the blocklist holds for "tin0" and "tin1". */
static void rename_device(struct firewall *firewall, struct state *next)
{
	int sender = below(firewall, SENDERS);
	char name[IFNAMSIZ];

	next->named[sender] = !next->named[sender];
	snprintf(name, sizeof(name), "%s%d", next->named[sender] ? "tin" : "tout", sender);
	model_begin_change(next);
	wire_rename_device(&firewall->wires[sender], name);
}

/* A set that grows gets more keys at once than it has room for. */
static void add_to_fed(struct firewall *firewall, struct state *next)
{
	bool many = firewall->type != BLOOMSET_TYPE_COUNTING && !below(firewall, 3);

	model_begin_change(next);
	must(bloomset_add(fed, own_keys(firewall, many ? 20000 : 3), NULL));
}

static void revoke_in_fed(struct firewall *firewall, struct state *next)
{
	model_begin_change(next);
	must(bloomset_revoke(fed, own_keys(firewall, 3), NULL));
}

static void save_fed(struct firewall *firewall, struct state *next)
{
	model_begin_change(next);
	must(bloomset_copy(old_file, fed));
}

static void make_other(struct firewall *firewall, uint8_t seed_number)
{
	const struct bloomset_opts opts = fed_opts(firewall, seed_number);

	must(bloomset_load(other, &opts, own_keys(firewall, 3), NULL));
}

static void merge_into_fed(struct firewall *firewall, struct state *next)
{
	make_other(firewall, below(firewall, 4) ? 1 : 2);
	model_begin_change(next);
	must(bloomset_merge(fed, &other, 1, 0));
}

static void merge_from_fed(struct firewall *firewall, struct state *next)
{
	make_other(firewall, 1);
	model_begin_change(next);
	must(bloomset_merge(other, &fed, 1, 0));
}

/* Packets may have filled the filter since the copy, or have made conservative adds to it. */
static void merge_delta_into_fed(struct firewall *firewall, struct state *next)
{
	int err;

	must(bloomset_copy(old_file, fed));
	must(bloomset_copy(new_file, old_file));
	must(bloomset_add(new_file, own_keys(firewall, 3), NULL));
	must(bloomset_diff(delta_file, new_file, old_file));
	model_begin_change(next);
	err = bloomset_merge(fed, &delta_file, 1, 0);
	if (err == -EOVERFLOW || (err == -EINVAL && firewall->type == BLOOMSET_TYPE_COUNTING))
		return;
	must(err);
}

static void rotate_fed(struct firewall *firewall, struct state *next)
{
	next->steps++;
	model_begin_change(next);
	must(bloomset_rotate(fed));
}

static void empty_fed(struct firewall *firewall, struct state *next)
{
	uint32_t way = below(firewall, 3);

	make_other(firewall, 1);
	next->steps += GENERATIONS;
	model_begin_change(next);
	if (way == 0)
		must(bloomset_flush(fed));
	else if (way == 1)
		must(bloomset_copy(fed, other));
	else
		must(bloomset_swap(fed, other));
}

#define CHANGE(function) { #function, function }

/* The sequence draws from these changes, so one that is listed twice comes twice as often. */
static const struct {
	const char *name;
	void (*make)(struct firewall *firewall, struct state *next);
} changes[] = {
	CHANGE(list_keys), CHANGE(list_keys), CHANGE(unlist_keys), CHANGE(revoke_listed),
	CHANGE(load_list), CHANGE(merge_lists), CHANGE(swap_lists), CHANGE(rotate_list),
	CHANGE(replace_device), CHANGE(rename_device), CHANGE(rename_device),
	CHANGE(add_to_fed), CHANGE(add_to_fed), CHANGE(revoke_in_fed), CHANGE(save_fed),
	CHANGE(merge_into_fed), CHANGE(merge_from_fed), CHANGE(merge_delta_into_fed),
	CHANGE(rotate_fed), CHANGE(rotate_fed), CHANGE(empty_fed),
};

/* Makes the next change of the seeded sequence, and gives its name. */
const char *firewall_change(struct firewall *firewall)
{
	uint32_t which = below(firewall, sizeof(changes) / sizeof(*changes));
	struct state next = model_state();

	changes[which].make(firewall, &next);
	model_end_change();
	return changes[which].name;
}

/* Makes the sets and the devices. Files go into the present directory. */
void firewall_start(struct firewall *firewall)
{
	const struct bloomset_opts opts = fed_opts(firewall, 1);
	struct state first = { .named = { true, true } };

	must(bloomset_open(&bad, "bad", 0));
	must(bloomset_open(&spare, "spare", 0));
	must(bloomset_open(&fed, "fed", 0));
	must(bloomset_open(&other, "other", 0));
	must(bloomset_open(&old_file, "./old", 0));
	must(bloomset_open(&new_file, "./new", 0));
	must(bloomset_open(&delta_file, "./delta", 0));
	must(bloomset_create(spare, &list_opts));
	must(bloomset_create(fed, &opts));
	wire_open(&firewall->wires[0], "tin0", 5000);
	wire_open(&firewall->wires[1], "tin1", 5001);
	load_list(firewall, &first);
	model_end_change();
}

uint64_t firewall_lost_keys(void)
{
	const struct bloomset_info *info;

	must(bloomset_info(fed, &info));
	return info->counters->lost;
}
