// SPDX-License-Identifier: GPL-2.0
/*
 *   simulation                 the seeds that are run with all other tests
 *   simulation FIRST [LAST]    other seeds
 *   simulation -v SEED         replays one, and prints all that happens
 *
 * simulation.h tells what it is. Each seed has a process and a directory of its own.
 */
#include <dirent.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "simulation.h"

#define YEAR		(365 * DAY)
#define EVENTS		1500
/* So many times in the year does the fleet get a rest, after which all nodes have to agree. */
#define RESTS		4

struct fleet fleet;

/* Between them, these have each sort of set and each trouble, and both 2 and 50 nodes. */
static const uint64_t usual_seeds[] = { 32, 153, 34, 35, 28, 29, 14, 7 };

/* The seeds take these in turn. Counting sets have each of their layouts every other time. */
static const struct {
	const char *name;
	struct bloomset_opts opts;
} sorts[] = {
	{ "bloom", { .type = BLOOMSET_TYPE_BLOOM } },
	{ "counting with del", { .type = BLOOMSET_TYPE_COUNTING, .update = BLOOMSET_UPDATE_ALL } },
	{ "exact", { .type = BLOOMSET_TYPE_EXACT } },
	{ "expiring bloom", { .type = BLOOMSET_TYPE_BLOOM, .expire = 30 * DAY } },
	{ "conservative counting", { .type = BLOOMSET_TYPE_COUNTING, .cell_bits = 8 } },
	{ "expiring counting with del",
	  { .type = BLOOMSET_TYPE_COUNTING, .update = BLOOMSET_UPDATE_ALL, .expire = 20 * DAY } },
	{ "expiring exact", { .type = BLOOMSET_TYPE_EXACT, .expire = 40 * DAY } },
	{ "bloom with a filter of revocations",
	  { .type = BLOOMSET_TYPE_BLOOM, .revocation = BLOOMSET_TYPE_BLOOM } },
};

/* bloomsync has this beside its command line, which is left out here. */
bool name_is_valid(const char *name)
{
	return name && *name == 'n';
}

static void set_up_machine(struct machine *machine, uint64_t history)
{
	sprintf(machine->name, "n%u", (unsigned char)(machine - fleet.machines));
	sprintf(machine->path, "./%s", machine->name);
	sprintf(machine->cache, "./%s.sync", machine->name);
	sprintf(machine->backup, "./%s.backup", machine->name);
	machine->skew = random_below(2);
	machine->options = (struct options){
		.set = machine->path,
		.node = machine->name,
		.state = machine->cache,
		.history = history,
		.verbose = fleet.verbose,
	};
	machine->link = (struct link){ .options = &machine->options, .stream = "the stream" };
	restart(machine, false);
}

static void set_up_fleet(uint64_t seed)
{
	static const unsigned int sizes[] = { 2, 3, 5, 8, 12, 20, 36, MOST_NODES };
	struct machine *machine;
	uint64_t history;

	world_start(seed);
	fleet.seed = seed;
	fleet.opts = sorts[seed % ARRAY_SIZE(sorts)].opts;
	fleet.opts.size = sizeof(fleet.opts);
	if (fleet.opts.type == BLOOMSET_TYPE_COUNTING && !(seed / ARRAY_SIZE(sorts) % 2))
		fleet.opts.layout = BLOOMSET_LAYOUT_COUNTERS;
	fleet.opts.error = one_in(2) ? 1e-2 : 1e-3;
	fleet.opts.capacity = 200 << random_below(3);
	fleet.troubles = random_below(TROUBLES);
	fleet.count = sizes[random_below(ARRAY_SIZE(sizes))];
	history = 40 << random_below(5);
	printf("# %s, %u nodes, a history of %" PRIu64 "; troubles:%s%s%s%s%s\n",
	       sorts[seed % ARRAY_SIZE(sorts)].name, fleet.count, history,
	       fleet.troubles & CRASHES ? " crashes" : "", fleet.troubles & BACKUPS ? " backups" : "",
	       fleet.troubles & REPEATS ? " repeats" : "", fleet.troubles & LOSSES ? " losses" : "",
	       fleet.troubles & LOADS ? " loads" : "");
	for_each_machine(machine)
		set_up_machine(machine, history);
}

/* Lets all nodes run in peace until they fall silent. That must take only a few passes. */
static void rest(void)
{
	struct machine *machine;
	int passes = 0;
	uint64_t sent;
	bool in_step;

	calm = true;
	note("the fleet rests");
	do {
		if (++passes > 6)
			violated("the fleet does not come to rest");
		sent = fake_messages_ever();
		in_step = true;
		for_each_machine(machine)
			in_step &= run_round(machine);
	} while (!in_step || sent != fake_messages_ever());
	model_check_at_rest();
	calm = false;
}

static void live_a_year(uint64_t seed)
{
	struct machine *machine;
	int event;

	set_up_fleet(seed);
	found_fleet();
	for (event = 1; event <= EVENTS; event++) {
		pass(random_below(2 * YEAR / EVENTS));
		any_event();
		if (event % (EVENTS / RESTS) == 0)
			rest();
	}
	model_report();
	for_each_machine(machine)
		restart(machine, false);
	fake_delete();
}

static void remove_directory(const char *path)
{
	DIR *directory = opendir(path);
	struct dirent *entry;

	while (directory && (entry = readdir(directory)))
		unlinkat(dirfd(directory), entry->d_name, 0);
	if (directory)
		closedir(directory);
	rmdir(path);
}

/* Returns whether the fleet of @seed has kept its promises. */
static bool run_seed(uint64_t seed)
{
	char path[64];
	int status = 1;
	pid_t child;

	sprintf(path, "%s/bloomset.XXXXXX", access("/dev/shm", W_OK) ? "/tmp" : "/dev/shm");
	if (!mkdtemp(path))
		return false;
	fflush(stdout);
	child = fork();
	if (!child) {
		if (chdir(path))
			exit(1);
		live_a_year(seed);
		exit(0);
	}
	waitpid(child, &status, 0);
	if (status && fleet.verbose)
		printf("# the nodes' files are left in %s\n", path);
	else
		remove_directory(path);
	return !status;
}

/* Runs @seed as the test with the @number. Returns the exit status for it. */
static int test_seed(const char *program, uint64_t number, uint64_t seed)
{
	bool kept = run_seed(seed);

	if (!kept)
		printf("# '%s -v %" PRIu64 "' replays this\n", program, seed);
	printf("%sok %" PRIu64 " seed %" PRIu64 "\n", kept ? "" : "not ", number, seed);
	return !kept;
}

int main(int argc, char **argv)
{
	uint64_t i, first = 0, count = ARRAY_SIZE(usual_seeds);
	const char *program = *argv++;
	int status = 0;

	/* A run that crashes has printed all that it has done. */
	setlinebuf(stdout);
	fleet.verbose = *argv && !strcmp(*argv, "-v");
	argv += fleet.verbose;
	if (*argv) {
		first = strtoull(argv[0], NULL, 0);
		count = argv[1] ? strtoull(argv[1], NULL, 0) - first + 1 : 1;
	}
	printf("TAP version 13\n1..%" PRIu64 "\n", count);
	for (i = 0; i < count; i++)
		status |= test_seed(program, i + 1, *argv ? first + i : usual_seeds[i]);
	return status;
}
