// SPDX-License-Identifier: GPL-2.0
/*
 * What each node has to answer. The model knows nothing of filters or deltas, only of gossip:
 *
 *  - A node holds the changes that its users have made.
 *  - After a round that has succeeded, the stream has what the node held, and the node holds what
 *    the stream had.
 *  - After an accident, nothing is known to be in the stream. The nodes keep what they hold.
 *
 * A node must find each key of an add that it holds, unless the key may have expired or somebody
 * has removed it. Changes are made to runs of addresses, and two runs are the same or apart.
 */
#include <math.h>
#include <stdio.h>

#include "simulation.h"

/* The clocks of two nodes differ by less than this. */
#define SKEW		5
#define FIRST_ADDRESS	0x0b000000
#define FIRST_ABSENT	0x64000000
#define ABSENT		20000
/* A full filter's own rate strays from the one that it was made for. */
#define LEEWAY		1.25

/**
 * struct change - what a user has done
 * @verb: add, del or revoke
 * @run: the number of its run of keys
 * @time: when
 * @final: of a removal: its node had all earlier adds of the run, so none of those can undo it
 */
struct change {
	enum verb verb;
	unsigned int run;
	int64_t time;
	bool final;
};

/**
 * struct expected - what one node may answer for the keys of a run
 * @least: the lowest count, or 1 if they have to be found
 * @most: the highest count that is no false positive, or 0 if they have to be absent
 * @removal: the number of the run's latest del or revoke, plus 1; or 0
 * @revoked: that was a revoke
 */
struct expected {
	int least, most;
	unsigned int removal;
	bool revoked;
};

static struct change changes[MOST_CHANGES];
static struct keys runs[MOST_CHANGES];
static unsigned int nr_changes, nr_runs;
static uint32_t nr_keys;

static struct changes in_stream;
static uint64_t losses;

/* The worst that any check has seen. */
static double highest_rate, most_bytes_a_key;
static unsigned int most_layers;
static uint64_t checks;

static bool has(const struct changes *set, unsigned int change)
{
	return set->bits[change / 64] >> change % 64 & 1;
}

static void unite(struct changes *set, const struct changes *more)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(set->bits); i++)
		set->bits[i] |= more->bits[i];
}

static bool counts(void)
{
	return fleet.opts.type == BLOOMSET_TYPE_COUNTING;
}

static bool surely_lives(const struct change *add)
{
	return !fleet.opts.expire || now() + SKEW < add->time + fleet.opts.expire;
}

/* A key stays for up to a quarter of its lifetime longer. */
static bool may_live(const struct change *add)
{
	return !fleet.opts.expire || now() - SKEW < add->time + fleet.opts.expire * 5LL / 4;
}

static void add_keys(struct bloomset_keys *list, struct keys keys)
{
	uint32_t i;

	for (i = 0; i < keys.count; i++) {
		uint32_t address = htobe32(keys.first + i);

		must(bloomset_keys_add(list, &address, sizeof(address)));
	}
}

struct bloomset_keys *list_of(struct keys keys)
{
	struct bloomset_keys *list;

	must(bloomset_keys_new(&list, BLOOMSET_KEY_IP));
	add_keys(list, keys);
	return list;
}

bool model_is_full(void)
{
	return nr_changes + 2 * MOST_NODES > MOST_CHANGES;
}

struct keys model_new_keys(uint32_t count)
{
	runs[nr_runs] = (struct keys){ .first = FIRST_ADDRESS + nr_keys, .count = count };
	nr_keys += count;
	return runs[nr_runs++];
}

static unsigned int run_of(struct keys keys)
{
	unsigned int run = 0;

	while (runs[run].first != keys.first)
		run++;
	return run;
}

void model_note(struct machine *machine, enum verb verb, struct keys keys)
{
	struct change change = { .verb = verb, .run = run_of(keys), .time = now(), .final = true };
	unsigned int i;

	for (i = 0; i < nr_changes; i++)
		if (changes[i].run == change.run && !has(&machine->held, i))
			change.final = false;
	machine->held.bits[nr_changes / 64] |= 1ULL << nr_changes % 64;
	changes[nr_changes++] = change;
}

/* Works out what @machine may answer for each run. */
static void expect(const struct machine *machine, struct expected *all)
{
	unsigned int i;

	memset(all, 0, nr_runs * sizeof(*all));
	for (i = 0; i < nr_changes; i++) {
		const struct change *change = &changes[i];
		struct expected *run = &all[change->run];
		bool held = has(&machine->held, i);

		if (change->verb == ADD) {
			run->least += held && surely_lives(change);
			run->most += may_live(change);
			continue;
		}
		run->removal = i + 1;
		run->revoked = change->verb == REVOKE;
		if (counts() && !run->revoked) {
			run->least--;
			continue;
		}
		/* A later add takes back a revocation, but the counts before that are forgiven. */
		run->least = MIN(run->least, 0);
		if (held && change->final && !counts())
			run->most = 0;
	}
}

/* Whether the @machine's user may remove @keys: they have surely been added, and only that. */
bool model_may_remove(const struct machine *machine, struct keys keys)
{
	static struct expected all[MOST_CHANGES];
	const struct expected *run = &all[run_of(keys)];

	expect(machine, all);
	return !run->removal && run->least > 0;
}

/* Whether each node that has a set, and each backup, is known to have the @change. */
static bool all_hold(unsigned int change)
{
	const struct machine *machine;

	for_each_machine(machine)
		if ((machine->has_set && !has(&machine->held, change)) ||
		    (machine->has_backup && !has(&machine->backed_up, change)))
			return false;
	return true;
}

/*
 * Picks a recent run for a change at @machine. A removed run is added again only once everybody
 * knows of the removal, since nothing says which of two changes at the same time wins.
 */
bool model_pick_keys(const struct machine *machine, enum verb verb, struct keys *keys)
{
	static struct expected all[MOST_CHANGES];
	unsigned int run;

	if (!nr_runs)
		return false;
	run = nr_runs - 1 - random_below(MIN(nr_runs, 40));
	*keys = runs[run];
	if (verb != ADD)
		return model_may_remove(machine, *keys);
	expect(machine, all);
	if (all[run].revoked && fleet.opts.revocation == BLOOMSET_TYPE_BLOOM)
		return false;
	return !all[run].removal || all_hold(all[run].removal - 1);
}

void model_stream_has_lost(void)
{
	in_stream = (struct changes){};
	losses++;
}

void model_begin_round(const struct machine *machine, struct round *round)
{
	*round = (struct round){ .held = machine->held, .in_stream = in_stream, .losses = losses };
}

void model_end_round(struct machine *machine, const struct round *round)
{
	if (round->losses != losses)
		return;
	unite(&in_stream, &round->held);
	unite(&machine->held, &round->in_stream);
}

/* The rate that the set may have: the one it was made for, and that of each further filter. */
static double allowed_rate(void)
{
	if (fleet.opts.type == BLOOMSET_TYPE_EXACT)
		return 0;
	return fleet.opts.error * (1 + fleet.further_rates);
}

/* The most mistakes that chance gives in so many @trials at @rate. */
static uint64_t at_most(double rate, uint64_t trials)
{
	return rate ? LEEWAY * rate * trials + 5 * sqrt(rate * trials) + 2 : 0;
}

/* Gives the answers of @set for the keys of all runs. The caller frees them. */
static uint64_t *ask_all(struct bloomset *set)
{
	struct bloomset_keys *list = list_of((struct keys){ FIRST_ADDRESS, nr_keys });
	uint64_t *answers = calloc(nr_keys + 1, sizeof(*answers));

	must(bloomset_query(set, list, answers));
	bloomset_keys_free(list);
	return answers;
}

/* No live key is missing, and no count is low. Returns the number of keys that may be live. */
static uint64_t check_answers(const struct machine *machine, struct bloomset *set, double hidden)
{
	static struct expected all[MOST_CHANGES];
	uint64_t *answers = ask_all(set), *answer = answers, live = 0, missing = 0, wrong = 0;
	unsigned int run, i, first_wrong = 0;

	expect(machine, all);
	for (run = 0; run < nr_runs; run++) {
		int least = counts() ? all[run].least : MIN(all[run].least, 1);

		live += all[run].most || all[run].removal ? runs[run].count : 0;
		for (i = 0; i < runs[run].count; i++, answer++) {
			if (*answer > (uint64_t)all[run].most && !wrong++)
				first_wrong = run;
			if ((int64_t)*answer >= least)
				continue;
			/* A filter of revocations hides some keys, and the set says how many. */
			if (!*answer && ++missing <= at_most(hidden, nr_keys))
				continue;
			violated("%s answers %" PRIu64 " for key %u from %x, which has at least %d",
				 machine->name, *answer, i, runs[run].first, least);
		}
	}
	free(answers);
	if (!fleet.inexact && wrong > at_most(allowed_rate(), nr_keys))
		violated("%s has too much of %" PRIu64 " of %u keys, first from %x", machine->name,
			 wrong, nr_keys, runs[first_wrong].first);
	return live;
}

/* The rate of the bits is within the promise, and memory is in proportion to the keys. */
static void check_figures(const struct machine *machine, const struct bloomset_info *info,
			  uint64_t live)
{
	const uint64_t keys = live + fleet.opts.capacity * (fleet.opts.expire ? 5 : 1) + 2048;
	const uint64_t bytes_a_key = counts() ? 400 : 100;

	if (info->current_error > LEEWAY * allowed_rate())
		violated("%s has the error rate %g, for %g", machine->name, info->current_error,
			 allowed_rate());
	if (info->false_negatives > LEEWAY * allowed_rate())
		violated("%s hides keys at the rate %g", machine->name, info->false_negatives);
	if (info->bytes > keys * bytes_a_key)
		violated("%s takes %" PRIu64 " bytes for %" PRIu64 " keys", machine->name,
			 info->bytes, live);
	highest_rate = MAX(highest_rate, info->current_error / fleet.opts.error);
	most_bytes_a_key = MAX(most_bytes_a_key, (double)info->bytes / keys);
	most_layers = MAX(most_layers, info->nr_layers);
}

/* Holds the set of @machine to all promises. */
void model_check(const struct machine *machine)
{
	const struct bloomset_info *info;
	struct bloomset *set;

	if (!machine->has_set)
		return;
	must(bloomset_open(&set, machine->path, 0));
	must(bloomset_info(set, &info));
	check_figures(machine, info, check_answers(machine, set, info->false_negatives));
	bloomset_close(set);
	checks++;
}

/* Counts the absent keys that @set matches, so that the rate is not only the set's own word. */
static void check_absent_keys(struct bloomset *set)
{
	struct bloomset_keys *list = list_of((struct keys){ FIRST_ABSENT, ABSENT });
	static uint64_t answers[ABSENT];
	uint64_t i, wrong = 0;

	must(bloomset_query(set, list, answers));
	for (i = 0; i < ABSENT; i++)
		wrong += !!answers[i];
	if (wrong > at_most(allowed_rate(), ABSENT))
		violated("%" PRIu64 " of %d absent keys match, at the rate %g", wrong, ABSENT,
			 allowed_rate());
	bloomset_keys_free(list);
}

/* For a fleet that has had time to rest: all nodes give the same answers. */
void model_check_at_rest(void)
{
	const struct machine *machine;
	uint64_t *first = NULL;

	for_each_machine(machine) {
		struct bloomset *set;
		uint64_t *answers;

		must(bloomset_open(&set, machine->path, 0));
		answers = ask_all(set);
		if (!first) {
			check_absent_keys(set);
			first = answers;
		} else if (memcmp(first, answers, nr_keys * sizeof(*first))) {
			violated("%s and %s differ", fleet.machines->name, machine->name);
		} else {
			free(answers);
		}
		bloomset_close(set);
	}
	free(first);
	if (fake_messages() > 4 * fleet.machines->options.history + 500)
		violated("the stream has %" PRIu64 " messages", fake_messages());
}

void model_report(void)
{
	printf("# %u changes of %u keys, %" PRIu64 " checks; at most %.2f of the rate, %u layers, %.0f bytes a key\n",
	       nr_changes, nr_keys, checks, highest_rate, most_layers, most_bytes_a_key);
}
