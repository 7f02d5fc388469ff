// SPDX-License-Identifier: GPL-2.0
/* What users, machines and servers do to a fleet. The set is checked after each such step. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "simulation.h"

/* A node that has nothing in its way needs no more rounds than this, as "share --once" tries. */
#define MOST_TRIES	8
/* Where the first filter's bits start in an image. */
#define FIRST_BITS	(sizeof(struct bloomset_image_preamble) + \
			 3 * sizeof(struct bloomset_image_chunk) + \
			 sizeof(struct bloomset_image_set) + sizeof(struct bloomset_image_layer))

/* Nothing goes wrong, and nothing comes between. */
bool calm;

static const char *const verbs[] = { [ADD] = "adds", [DEL] = "deletes", [REVOKE] = "revokes" };

static bool has_trouble(enum trouble trouble)
{
	return fleet.troubles & trouble;
}

static struct machine *any_machine(void)
{
	return fleet.machines + random_below(fleet.count);
}

static bool is_there(const struct machine *machine)
{
	return now() >= machine->away_until;
}

static struct bloomset *open_set(const char *path)
{
	struct bloomset *set;

	must(bloomset_open(&set, path, 0));
	return set;
}

static void change(struct machine *machine, enum verb verb, struct keys keys)
{
	struct machine *interrupted = running;
	struct bloomset_keys *list = list_of(keys);
	struct bloomset *set = open_set(machine->path);
	struct bloomset_changes changes;

	running = machine;
	if (verb == ADD)
		must(bloomset_add(set, list, &changes));
	else if (verb == DEL)
		must(bloomset_del(set, list, &changes));
	else
		must(bloomset_revoke(set, list, &changes));
	note("%s %s %u keys from %x", machine->name, verbs[verb], keys.count, keys.first);
	model_note(machine, verb, keys);
	bloomset_close(set);
	bloomset_keys_free(list);
	model_check(machine);
	running = interrupted;
}

static bool can_delete(void)
{
	return fleet.opts.type == BLOOMSET_TYPE_EXACT || fleet.opts.update == BLOOMSET_UPDATE_ALL;
}

/* A user adds new keys or old ones, or removes some. Two may delete the same keys at once. */
static void any_change(struct machine *machine)
{
	enum verb verb = one_in(3) ? (can_delete() && !one_in(3) ? DEL : REVOKE) : ADD;
	struct machine *other = any_machine();
	struct keys keys;
	bool twice;

	if (!machine->has_set || model_is_full())
		return;
	if ((verb == ADD && one_in(2)) || !model_pick_keys(machine, verb, &keys)) {
		change(machine, ADD, model_new_keys(1 + random_below(one_in(20) ? 100 : 8)));
		return;
	}
	twice = verb == DEL && other != machine && other->has_set && model_may_remove(other, keys);
	change(machine, verb, keys);
	if (twice)
		change(other, verb, keys);
}

/* Each node adds a share of the first filter's capacity, before any has heard of the others. */
static void burst(void)
{
	uint32_t each = fleet.opts.capacity / (1 + fleet.count / 3) / 2 + 1;
	struct machine *machine;

	for_each_machine(machine)
		if (machine->has_set && !model_is_full())
			change(machine, ADD, model_new_keys(each));
}

/* A list cannot be loaded into a shared set. The user adds it, as the refusal says. */
static void load_feed(struct machine *machine)
{
	struct bloomset_keys *list;
	struct bloomset *set;
	struct keys keys;

	if (!machine->has_set || model_is_full() || !model_pick_keys(machine, ADD, &keys))
		return;
	list = list_of(keys);
	set = open_set(machine->path);
	if (!bloomset_load(set, &fleet.opts, list, NULL) || !strstr(bloomset_errmsg(), "add"))
		violated("%s: a load into the shared set was not refused", machine->name);
	bloomset_close(set);
	bloomset_keys_free(list);
	change(machine, ADD, keys);
}

/* Ends the node's process. Unless that is @orderly, it does not write its cache. */
void restart(struct machine *machine, bool orderly)
{
	bool was_crashed = crashed;

	crashed = !orderly;
	node_finish(&machine->node);
	crashed = was_crashed;
	machine->node = (struct node){ .options = &machine->options, .link = &machine->link };
}

static void flush(struct machine *machine)
{
	struct bloomset *set = open_set(machine->path);

	note("%s is flushed", machine->name);
	must(bloomset_flush(set));
	bloomset_close(set);
	machine->held = (struct changes){};
}

/* Runs one round, as bloomsync's main loop does. Returns its result. */
static int try_round(struct machine *machine)
{
	struct round round;
	int err;

	model_begin_round(machine, &round);
	machine->node.watch.due = 0;
	machine->node.snapshot_due = 0;
	err = node_round(&machine->node, true);
	machine->has_set = !access(machine->path, F_OK);
	if (crashed) {
		restart(machine, false);
		return -EAGAIN;
	}
	if (!err) {
		model_end_round(machine, &round);
		return 0;
	}
	note("%s fails: %s", machine->name, bloomset_errmsg());
	node_reset(&machine->node);

	/* A set that has lost its cache and is far behind asks its user for this. */
	if (err == -ERANGE && has_trouble(BACKUPS | CRASHES)) {
		flush(machine);
		return -EAGAIN;
	}
	if (err != -EAGAIN && err != -ESTALE && err != -ENODATA)
		violated("%s gives up: %s", machine->name, bloomset_errmsg());
	return err;
}

/* Lets @machine do what is due, and checks its set. Returns whether it is in step. */
bool run_round(struct machine *machine)
{
	struct machine *interrupted = running;
	bool was_crashed = crashed;
	int tries = 0, err;

	running = machine;
	machine->busy = true;
	note("%s runs", machine->name);
	do {
		crashed = false;
		err = try_round(machine);
		model_check(machine);
	} while (err && ++tries < (calm ? MOST_TRIES : 2));
	machine->busy = false;
	running = interrupted;
	crashed = was_crashed;
	return !err;
}

static void harm_stream(void)
{
	static void (*const accidents[])(void) = {
		fake_lose_tail, fake_lose_tail, fake_lose_tail,
		fake_lose_one, fake_purge, fake_delete,
	};
	static bool harmed;

	accidents[random_below(ARRAY_SIZE(accidents))]();
	/* Keys of before and after the loss may have filled one filter, and then need two. */
	fleet.further_rates += !harmed;
	harmed = true;
}

/* Called before each request and write of a round. Something else may happen just then. */
void interrupt(void)
{
	static bool interrupting;
	struct machine *other = any_machine();

	if (calm || interrupting || !one_in(25))
		return;
	interrupting = true;
	if (has_trouble(LOSSES) && one_in(150)) {
		harm_stream();
	} else if (one_in(3)) {
		any_change(running);
	} else if (!other->busy && is_there(other)) {
		any_change(other);
		run_round(other);
	}
	interrupting = false;
}

static void copy_set(const char *to, const char *from)
{
	struct bloomset *source = open_set(from), *set = open_set(to);

	must(bloomset_copy(set, source));
	bloomset_close(source);
	bloomset_close(set);
}

static void back_up(struct machine *machine)
{
	note("%s is backed up", machine->name);
	copy_set(machine->backup, machine->path);
	machine->backed_up = machine->held;
	machine->has_backup = true;
}

static void restore(struct machine *machine)
{
	note("%s is restored", machine->name);
	copy_set(machine->path, machine->backup);
	machine->held = machine->backed_up;
	machine->has_backup = one_in(2);
	fleet.inexact = true;
	model_check(machine);
}

/* Turns over one byte of the set's file, in its first filter unless it has none. */
static void turn_byte(const struct machine *machine)
{
	int fd = open(machine->path, O_RDWR);
	unsigned char byte;

	if (pread(fd, &byte, 1, FIRST_BITS) == 1) {
		byte = ~byte;
		if (pwrite(fd, &byte, 1, FIRST_BITS) != 1)
			violated("%s cannot be written", machine->path);
	}
	close(fd);
}

/* A repaired set matches far too much, until its next round. The others must not. */
static void damage_and_repair(struct machine *machine)
{
	struct bloomset *set = open_set(machine->path);
	bool was_calm = calm;
	int repaired;

	calm = true;
	if (run_round(machine)) {
		turn_byte(machine);
		repaired = bloomset_repair(set);
		note("%s is damaged, and its repair gives %d", machine->name, repaired);
		if (repaired <= 0)
			turn_byte(machine);
		run_round(machine);
	}
	calm = was_calm;
	bloomset_close(set);
}

static void mishap(struct machine *machine)
{
	unsigned int which = random_below(12);

	if (!machine->has_set)
		return;
	if (which < 5) {
		back_up(machine);
	} else if (which < 8 && machine->has_backup) {
		restore(machine);
	} else if (which == 8) {
		flush(machine);
	} else if (which == 9) {
		note("%s loses its cache", machine->name);
		restart(machine, false);
		unlink(machine->cache);
	} else if (which == 10) {
		damage_and_repair(machine);
	}
}

/* Does one thing to one machine, or to all. */
void any_event(void)
{
	struct machine *machine = any_machine();
	unsigned int which = random_below(1000);

	if (which < 300) {
		any_change(machine);
	} else if (which < 320) {
		load_feed(machine);
	} else if (which < 324) {
		burst();
	} else if (which < 360) {
		note("%s restarts", machine->name);
		restart(machine, !has_trouble(CRASHES) || one_in(2));
	} else if (which < 366) {
		machine->away_until = now() + random_below(60 * DAY);
	} else if (which < 400 && has_trouble(BACKUPS)) {
		mishap(machine);
	} else if (which >= 400 && which < 420 && has_trouble(REPEATS)) {
		fake_repeat_one();
	} else if (which >= 420 && which < 428 && has_trouble(LOSSES)) {
		harm_stream();
	} else if (is_there(machine)) {
		run_round(machine);
	}
}

/* Gives a machine that has not joined yet a set of its own, with a list and another seed. */
static void load_before_joining(struct machine *machine)
{
	struct keys keys = model_new_keys(50 + random_below(200));
	struct bloomset_keys *list = list_of(keys);
	struct bloomset *set = open_set(machine->path);

	running = machine;
	must(bloomset_load(set, &fleet.opts, list, NULL));
	machine->has_set = true;
	model_note(machine, ADD, keys);
	fleet.further_rates++;
	bloomset_close(set);
	bloomset_keys_free(list);
}

/* The first machine creates the set, and then all join. */
void found_fleet(void)
{
	struct bloomset *set = open_set(fleet.machines->path);
	struct machine *machine;

	calm = true;
	must(bloomset_create(set, &fleet.opts));
	bloomset_close(set);
	for_each_machine(machine) {
		if (has_trouble(LOADS) && machine != fleet.machines && machine < fleet.machines + 3)
			load_before_joining(machine);
		if (!run_round(machine))
			violated("%s cannot join", machine->name);
	}
	calm = false;
}
