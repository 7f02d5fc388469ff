/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A year in the life of a fleet that shares a set, in a few seconds.
 *
 * The nodes run bloomsync's own code, on real files. The clock, the random numbers and the stream
 * are fakes, so all that happens follows from one seed. That also picks the sort of set, the size
 * of the fleet and the troubles that it has. The method is that of FoundationDB's simulation.
 *
 *   main.c     the seeds, and a fleet's year
 *   events.c   what users and accidents do to the fleet
 *   model.c    what each node has to answer, worked out without the product's code
 *   stream.c   the stream, which may lose and repeat messages
 *   world.c    the clock, the random numbers, the log, and crashes
 */
#ifndef SIMULATION_H
#define SIMULATION_H

#include <time.h>
#include <unistd.h>

#include "userspace/sync/share.h"

#define MOST_NODES	50
#define MOST_CHANGES	2048
#define DAY		86400

/* The troubles that a fleet may have, beside restarts. */
enum trouble {
	CRASHES		= 1 << 0,	/* nodes die and requests fail, in the middle of a round */
	BACKUPS		= 1 << 1,	/* sets are restored, flushed or repaired; caches go */
	REPEATS		= 1 << 2,	/* messages come twice */
	LOSSES		= 1 << 3,	/* the stream loses its tail, a message, or everything */
	LOADS		= 1 << 4,	/* some nodes join with a list that they have loaded */
	TROUBLES	= 1 << 5,
};

/* A bit for each change that users have made. */
struct changes {
	uint64_t bits[MOST_CHANGES / 64];
};

/**
 * struct machine - one of the fleet
 * @options: bloomsync's command line
 * @link: its connection
 * @node: its memory, which a restart loses
 * @name: the node's name
 * @path: the file of its set
 * @cache: the file of its cache
 * @backup: the file of its backup
 * @skew: how many seconds its clock is ahead
 * @away_until: it runs no round before this time
 * @has_set: its set exists
 * @has_backup: its backup exists
 * @busy: it is in the middle of a round
 * @held: the changes that its set is known to have
 * @backed_up: those that its backup is known to have
 */
struct machine {
	struct options options;
	struct link link;
	struct node node;
	char name[8], path[16], cache[24], backup[24];
	int skew;
	int64_t away_until;
	bool has_set, has_backup, busy;
	struct changes held, backed_up;
};

/**
 * struct fleet - all of one run
 * @seed: what it follows from
 * @opts: what the set is made with
 * @troubles: enum trouble
 * @count: the number of @machines
 * @machines: the nodes
 * @further_rates: how many filters with a rate of their own the set has got, beside its first
 * @inexact: changes may have been sent twice, so counts may be too high and deleted keys back
 * @verbose: print all that happens
 */
struct fleet {
	uint64_t seed;
	struct bloomset_opts opts;
	unsigned int troubles, count;
	struct machine machines[MOST_NODES];
	unsigned int further_rates;
	bool inexact, verbose;
};

extern struct fleet fleet;

#define for_each_machine(machine) \
	for (machine = fleet.machines; machine < fleet.machines + fleet.count; machine++)

/* world.c */
extern struct machine *running;
extern bool crashed;

void world_start(uint64_t seed);
uint64_t random_below(uint64_t limit);
bool one_in(uint64_t chances);
int64_t now(void);
uint64_t next_nanosecond(void);
void pass(int64_t seconds);
int may_fail(void);
void note(const char *format, ...) __attribute__((__format__(__printf__, 1, 2)));
void violated(const char *format, ...) __attribute__((__format__(__printf__, 1, 2), __noreturn__));
void must(int err);

/* The linker gives these the calls of the functions that the Makefile lists. */
time_t __wrap_time(time_t *unused);
int __wrap_usleep(useconds_t duration);
uint32_t __wrap_arc4random(void);
ssize_t __wrap_getrandom(void *to, size_t size, unsigned int flags);
int __wrap_fsync(int fd);
void __wrap_say(const char *format, ...);
int __wrap_local_merge(const char *name, const struct bloomset_contents *delta);
int __real_local_merge(const char *name, const struct bloomset_contents *delta);
int __wrap_cache_write(const char *path, const struct common *common);
int __real_cache_write(const char *path, const struct common *common);

/* stream.c */
void fake_lose_tail(void);
void fake_lose_one(void);
void fake_purge(void);
void fake_delete(void);
void fake_repeat_one(void);
uint64_t fake_messages(void);
uint64_t fake_messages_ever(void);

/* model.c */
enum verb {
	ADD,
	DEL,
	REVOKE,
};

/* A run of neighbouring addresses. */
struct keys {
	uint32_t first, count;
};

/**
 * struct round - what was known when a node began a round
 * @held: the changes that its set had
 * @in_stream: those that the stream had
 * @losses: how often the stream had lost something
 */
struct round {
	struct changes held, in_stream;
	uint64_t losses;
};

struct bloomset_keys *list_of(struct keys keys);
struct keys model_new_keys(uint32_t count);
bool model_pick_keys(const struct machine *machine, enum verb verb, struct keys *keys);
bool model_may_remove(const struct machine *machine, struct keys keys);
bool model_is_full(void);
void model_note(struct machine *machine, enum verb verb, struct keys keys);
void model_stream_has_lost(void);
void model_begin_round(const struct machine *machine, struct round *round);
void model_end_round(struct machine *machine, const struct round *round);
void model_check(const struct machine *machine);
void model_check_at_rest(void);
void model_report(void);

/* events.c */
extern bool calm;

void found_fleet(void);
void any_event(void);
void interrupt(void);
bool run_round(struct machine *machine);
void restart(struct machine *machine, bool orderly);

#endif /* SIMULATION_H */
