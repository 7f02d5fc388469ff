// SPDX-License-Identifier: GPL-2.0
/*
 * Seeded sequences of commands, device events and rotations, under steady traffic
 * from two CPUs. Each packet's verdict is compared with the model's.
 *
 * TRAFFIC_SEED and TRAFFIC_CHANGES in the environment give other and longer runs.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/mount.h>

#include "kselftest_harness.h"
#include "traffic.h"

#define CHANGES		50
/* A counting set lets so many packets of a source pass. Any other set lets one. */
#define ALLOWED		3
/* Each sender takes turns among so many sources, so that their counts outlast changes. */
#define SOURCES		32
/* Each sender has at least so many packets judged between two changes. */
#define STRETCH		20
/* A pause keeps the sources within the counting set's capacity, however fast the machine is. */
#define PAUSE_US	2000

#define SOURCE_NETWORK	0x0a000000
#define NEVER_LISTED	(LOCAL_NETWORK + 100)

struct sender {
	int number;
	pthread_t thread;
	struct firewall *firewall;
	unsigned short random[3];
	atomic_uint judged;
	unsigned int passed, dropped, wrong;

	uint32_t next_address;
	struct {
		uint32_t address;
		unsigned int visits;
		struct source model;
	} sources[SOURCES];
};

static atomic_bool over;
static const char *_Atomic last_change = "none";

static enum fate send_packet(const struct sender *sender, uint32_t source, uint32_t destination,
			     struct span *span)
{
	enum fate fate;

	span->from = model_before(PERIOD_SECONDS);
	fate = wire_send(&sender->firewall->wires[sender->number], source, destination);
	span->to = model_after(PERIOD_SECONDS);
	return fate;
}

/* Packets that might have had either verdict prove nothing, and are not counted. */
static void judge(struct sender *sender, const char *what, enum fate fate, enum verdict wanted)
{
	enum verdict got = fate == ARRIVED ? PASSES : IS_DROPPED;

	if (wanted == EITHER)
		return;
	if (got != wanted && sender->wrong++ < 5)
		printf("# %s %s a packet wrongly, during or after the change that follows %s\n",
		       what, got == PASSES ? "passed" : "dropped", last_change);
	sender->passed += got == PASSES;
	sender->dropped += got == IS_DROPPED;
	sender->judged++;
}

static uint32_t new_source(struct sender *sender)
{
	return SOURCE_NETWORK + (sender->number << 22) + ++sender->next_address;
}

/* Sends one packet at the blocklist. It has a new source, which the limit lets pass. */
static void try_the_blocklist(struct sender *sender)
{
	int destination = nrand48(sender->random) % DESTINATIONS;
	struct span span;
	enum fate fate;

	fate = send_packet(sender, new_source(sender), LOCAL_NETWORK + destination, &span);
	if (fate != NO_DEVICE)
		judge(sender, "the blocklist", fate,
		      model_blocklist(span, sender->number, destination));
}

static void try_the_limit(struct sender *sender)
{
	const bool counts = sender->firewall->type == BLOOMSET_TYPE_COUNTING;
	typeof(*sender->sources) *source = &sender->sources[nrand48(sender->random) % SOURCES];
	struct span span;
	enum fate fate;

	if (!source->address || source->visits == VISITS)
		*source = (typeof(*source)){ .address = new_source(sender) };
	fate = send_packet(sender, source->address, NEVER_LISTED, &span);
	if (fate == NO_DEVICE)
		return;
	judge(sender, "the limit", fate, model_limit(span, &source->model, counts ? ALLOWED : 1));

	/* A count comes before its test. Other sets get only the sources that pass. */
	source->visits++;
	if (counts || fate == ARRIVED)
		source->model.spans[source->model.added++] = span;
}

static void stay_on_a_cpu(int number)
{
	cpu_set_t allowed, own;
	int cpu;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	number %= CPU_COUNT(&allowed);
	for (cpu = 0; !CPU_ISSET(cpu, &allowed) || number--; cpu++)
		;
	CPU_ZERO(&own);
	CPU_SET(cpu, &own);
	sched_setaffinity(0, sizeof(own), &own);
}

static void *send_steadily(void *context)
{
	struct sender *sender = context;
	int i;

	stay_on_a_cpu(sender->number);
	while (!over) {
		try_the_blocklist(sender);
		for (i = 0; i < 4; i++)
			try_the_limit(sender);
		usleep(PAUSE_US);
	}
	return NULL;
}

static void wait_for_a_stretch(struct sender *senders)
{
	unsigned int before[SENDERS];
	int i;

	for (i = 0; i < SENDERS; i++)
		before[i] = senders[i].judged;
	for (i = 0; i < SENDERS; i++)
		while (senders[i].judged < before[i] + STRETCH)
			usleep(1000);
}

/* The limit comes before the blocklist, so that it sees every packet. */
static int attach_hooks(bool counts)
{
	const char *counting =
		"attach fed --hook ingress --dev t+ --field src --add --min-count 4 --drop";
	const char *once = "attach fed --hook ingress --dev t+ --field src --drop\n"
			   "attach fed --hook prerouting --dev t+ --field src --add";
	char commands[512];

	snprintf(commands, sizeof(commands),
		 "bloomctl batch -q <<EOF\n%s\n"
		 "attach bad --hook ingress --dev tin0 --field dst --drop --priority 1\n"
		 "attach bad --hook input --dev tin1 --field dst --drop --priority 1\nEOF",
		 counts ? counting : once);
	return system(commands);
}

static int add_rules(const char *back_end, bool counts)
{
	char commands[512];

	snprintf(commands, sizeof(commands),
		 "XTABLES_LOCKFILE=lock iptables-%s-restore <<EOF\n*filter\n%s\n"
		 "-A INPUT -i tin+ -m bloomset --match-set bad dst -j DROP\nCOMMIT\nEOF", back_end,
		 counts ? "-A INPUT -j BLOOMSET --add-set fed src\n"
			  "-A INPUT -m bloomset --match-set fed src --min-count 4 -j DROP" :
			  "-A INPUT -m bloomset --match-set fed src -j DROP\n"
			  "-A INPUT -j BLOOMSET --add-set fed src");
	return system(commands);
}

static unsigned int from_environment(const char *name, unsigned int otherwise)
{
	return getenv(name) ? strtoul(getenv(name), NULL, 0) : otherwise;
}

FIXTURE(traffic) {
	struct firewall firewall;
	struct sender senders[SENDERS];
};

/* @back_end is that of iptables, or NULL for the module's own hooks. */
FIXTURE_VARIANT(traffic) {
	const char *back_end;
	enum bloomset_type type;
	unsigned short seed;
};

FIXTURE_VARIANT_ADD(traffic, hooks_counting) { NULL, BLOOMSET_TYPE_COUNTING, 1 };
FIXTURE_VARIANT_ADD(traffic, hooks_bloom) { NULL, BLOOMSET_TYPE_BLOOM, 2 };
FIXTURE_VARIANT_ADD(traffic, hooks_exact) { NULL, BLOOMSET_TYPE_EXACT, 3 };
FIXTURE_VARIANT_ADD(traffic, nft_counting) { "nft", BLOOMSET_TYPE_COUNTING, 4 };
FIXTURE_VARIANT_ADD(traffic, nft_exact) { "nft", BLOOMSET_TYPE_EXACT, 5 };
FIXTURE_VARIANT_ADD(traffic, legacy_counting) { "legacy", BLOOMSET_TYPE_COUNTING, 6 };
FIXTURE_VARIANT_ADD(traffic, legacy_bloom) { "legacy", BLOOMSET_TYPE_BLOOM, 7 };

/* The network and the directory are the test's own, and go with it. */
FIXTURE_SETUP(traffic)
{
	const bool counts = variant->type == BLOOMSET_TYPE_COUNTING;

	if (access(BLOOMSET_DEVICE, W_OK))
		SKIP(return, "these tests need root and the module");
	ASSERT_EQ(0, unshare(CLONE_NEWNET | CLONE_NEWNS));
	ASSERT_EQ(0, mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL));
	ASSERT_EQ(0, mount("files", "/mnt", "tmpfs", 0, NULL));
	ASSERT_EQ(0, chdir("/mnt"));
	ASSERT_EQ(0, system("ip link set lo up && ip route add local 192.0.2.0/24 dev lo"));
	ASSERT_EQ(0, system("echo 0 >/proc/sys/net/ipv4/conf/all/rp_filter"));
	ASSERT_EQ(0, system("echo 0 >/proc/sys/net/ipv4/conf/default/rp_filter"));
	ASSERT_EQ(0, system("[ -e /dev/net/tun ] || modprobe tun"));

	self->firewall = (struct firewall){
		.type = variant->type,
		.random = { 0, variant->seed, from_environment("TRAFFIC_SEED", 0) },
	};
	firewall_start(&self->firewall);
	ASSERT_EQ(0, variant->back_end ? add_rules(variant->back_end, counts) :
					 attach_hooks(counts));
}

FIXTURE_TEARDOWN(traffic)
{
}

TEST_F_TIMEOUT(traffic, each_packet_gets_the_models_verdict, 600)
{
	struct sender *senders = self->senders, *sender;
	unsigned int changes = from_environment("TRAFFIC_CHANGES", CHANGES);

	for (sender = senders; sender < senders + SENDERS; sender++) {
		*sender = (struct sender){ .number = sender - senders, .firewall = &self->firewall,
					   .random = { 1, variant->seed, sender - senders } };
		ASSERT_EQ(0, pthread_create(&sender->thread, NULL, send_steadily, sender));
	}
	while (changes--) {
		wait_for_a_stretch(senders);
		last_change = firewall_change(&self->firewall);
	}
	wait_for_a_stretch(senders);
	over = true;

	for (sender = senders; sender < senders + SENDERS; sender++) {
		pthread_join(sender->thread, NULL);
		TH_LOG("%u passed, %u dropped, %u wrongly", sender->passed, sender->dropped,
		       sender->wrong);
		EXPECT_EQ(0, sender->wrong);
		EXPECT_GT(sender->passed, 100);
		EXPECT_GT(sender->dropped, 100);
	}
	EXPECT_EQ(0, firewall_lost_keys());
}

TEST_HARNESS_MAIN
