// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <stdatomic.h>
#include <time.h>

#include "model.h"

static struct state states[MOST_CHANGES];
static atomic_uint begun, ended;

struct state model_state(void)
{
	return states[ended];
}

/* Packets may meet @next from now on, and after model_end_change() they must. */
void model_begin_change(const struct state *next)
{
	assert(begun + 1 < MOST_CHANGES);
	states[begun + 1] = *next;
	begun++;
}

void model_end_change(void)
{
	ended = begun;
}

struct moment model_before(int period_seconds)
{
	return (struct moment){ ended, time(NULL) / period_seconds };
}

struct moment model_after(int period_seconds)
{
	return (struct moment){ begun, time(NULL) / period_seconds };
}

/* Adding takes a revocation back. */
void list_add(struct list *list, uint32_t keys)
{
	list->generations[0] |= keys;
	list->revoked &= ~keys;
}

void list_delete(struct list *list, uint32_t keys)
{
	int age;

	for (age = 0; age < GENERATIONS; age++)
		list->generations[age] &= ~keys;
}

void list_rotate(struct list *list)
{
	int age;

	for (age = GENERATIONS - 1; age; age--)
		list->generations[age] = list->generations[age - 1];
	list->generations[0] = 0;
}

static bool list_has(const struct list *list, int key)
{
	uint32_t keys = 0;
	int age;

	for (age = 0; age < GENERATIONS; age++)
		keys |= list->generations[age];
	return (keys & ~list->revoked) >> key & 1;
}

/* The device's name and the list are read one after the other, and so in any two states. */
enum verdict model_blocklist(struct span packet, int sender, int destination)
{
	enum verdict by_name = 0, by_list = 0;
	unsigned int i;

	for (i = packet.from.changes; i <= packet.to.changes; i++) {
		by_name |= states[i].named[sender] ? IS_DROPPED : PASSES;
		by_list |= list_has(&states[i].listed, destination) ? IS_DROPPED : PASSES;
	}
	return ((by_name | by_list) & PASSES) | (by_name & by_list & IS_DROPPED);
}

/* Returns the number of rotations by hand between @from and @to. */
static long steps_between(struct moment from, struct moment to)
{
	return (long)states[to.changes].steps - states[from.changes].steps;
}

/*
 * A packet passes if fewer than @allowed of its source's are still in the set. The
 * clock may age the set late, but never early.
 */
enum verdict model_limit(struct span packet, const struct source *source, unsigned int allowed)
{
	unsigned int surely = 0, perhaps = 0, i;

	for (i = 0; i < source->added; i++) {
		const struct span *add = &source->spans[i];
		long periods = packet.to.period - add->from.period;

		surely += steps_between(add->from, packet.to) + periods < GENERATIONS;
		perhaps += steps_between(add->to, packet.from) < GENERATIONS;
	}
	return (surely < allowed ? PASSES : 0) | (perhaps >= allowed ? IS_DROPPED : 0);
}
