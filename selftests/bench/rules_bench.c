// SPDX-License-Identifier: GPL-2.0
/*
 * rules_bench [FILE...]: bloomset_classify(), one packet a call, beside a plain loop and DPDK's
 * rte_acl. The files have ClassBench's rules; some sets that are made up here are always run.
 * Each set of 10,000 is also tried as IPv6, and at ten times its size. Every answer is checked.
 */
#include <arpa/inet.h>

#include "acl.h"
#include "bench.h"

#define PACKETS		32768
#define MOST_RULES	120000
#define COPIES		10
#define BURST		32

struct race {
	struct five_rule *rules;
	size_t count;
	bool ipv6;
	struct five_packet packets[PACKETS];
	struct bloomset_flow flows[PACKETS];
	struct bloomset *set;
	struct rte_acl_ctx *acl;
	double load_ns;
};

static u32 marks[PACKETS];

static bool names_port(const struct five_rule *rule, int side)
{
	return rule->low[side] || rule->high[side] != 65535;
}

static bool has_ports(u8 proto)
{
	return bs_fields_of_proto[proto] & BS_HAS_PORTS;
}

static u32 mask_of(u32 length)
{
	return length ? U32_MAX << (32 - length) : 0;
}

/* Ports are dropped where the protocol has none, as bloomctl does. */
static void add_rule(struct race *race, struct five_rule rule)
{
	int side;

	for (side = 0; side < 2; side++) {
		rule.address[side] &= rule.mask[side];
		if (rule.proto_mask && !has_ports(rule.proto)) {
			rule.low[side] = 0;
			rule.high[side] = 65535;
		}
	}
	must(race->count < MOST_RULES ? 0 : -E2BIG);
	race->rules[race->count++] = rule;
}

static void read_rules(struct race *race, const char *path)
{
	FILE *file = fopen(path, "r");
	struct five_rule rule;
	u8 bytes[2][4];
	u32 length[2];
	int side;

	must(file ? 0 : -errno);
	while (fscanf(file,
		      " @%hhu.%hhu.%hhu.%hhu/%u %hhu.%hhu.%hhu.%hhu/%u %hu : %hu %hu : %hu %hhx/%hhx%*[^@]",
		      &bytes[0][0], &bytes[0][1], &bytes[0][2], &bytes[0][3], &length[0],
		      &bytes[1][0], &bytes[1][1], &bytes[1][2], &bytes[1][3], &length[1],
		      &rule.low[0], &rule.high[0], &rule.low[1], &rule.high[1], &rule.proto,
		      &rule.proto_mask) == 16) {
		for (side = 0; side < 2; side++) {
			rule.address[side] = get_unaligned_be32(bytes[side]);
			rule.mask[side] = mask_of(length[side]);
		}
		add_rule(race, rule);
	}
	fclose(file);
}

/*
 * Makes up rules in no order. @open_share in 100 of them leave one address open. With @crowded, all
 * addresses lie in 10.0.0.0/12.
 */
static void make_up_rules(struct race *race, size_t count, u32 open_share, bool crowded)
{
	while (count--) {
		struct five_rule rule = { .proto = random_below(3) ? 6 : 17, .proto_mask = 0xff };
		int side;

		for (side = 0; side < 2; side++) {
			rule.address[side] = crowded ? 0x0a000000 + random_below(1 << 20) :
						       random_below(1ULL << 32);
			rule.mask[side] = mask_of(crowded ? 22 + random_below(11) :
							    12 + random_below(21));
			rule.high[side] = 65535;
		}
		if (random_below(100) < open_share)
			rule.mask[random_below(2)] = 0;
		if (random_below(4)) {
			rule.low[1] = random_below(random_below(2) ? 1024 : 60000);
			rule.high[1] = rule.low[1] + (random_below(4) ? 0 : random_below(2000));
		}
		add_rule(race, rule);
	}
}

/* Each rule of @from is followed by copies in other networks, where it has one. */
static void multiply_rules(struct race *race, const struct race *from)
{
	size_t i, copy;

	for (i = 0; i < from->count; i++)
		for (copy = 0; copy < COPIES; copy++) {
			struct five_rule rule = from->rules[i];

			rule.address[0] ^= bs_rehash(0, copy);
			rule.address[1] ^= bs_rehash(0, copy) >> 32;
			add_rule(race, rule);
		}
}

/* An IPv4 address becomes the subnet of one in 2001:db8::/32, and so a /32 becomes a /64. */
static void put_address(u8 *to, u32 address, bool ipv6)
{
	if (ipv6)
		bs_addr_put(to, 16, (struct bs_addr){ 0x20010db8ULL << 32 | address, 1 });
	else
		put_unaligned_be32(address, to);
}

/* Nine packets in ten lie somewhere within a rule, and the rest anywhere. */
static void make_packet(struct race *race, size_t n)
{
	static const struct five_rule anything = { .high = { 65535, 65535 } };
	const struct five_rule *rule = n % 10 ? &race->rules[random_below(race->count)] : &anything;
	struct five_packet *packet = &race->packets[n];
	struct bloomset_flow *flow = &race->flows[n];
	int side;

	packet->proto = rule->proto_mask ? rule->proto : random_below(2) ? 6 : 17;
	for (side = 0; side < 2; side++) {
		u32 address = rule->address[side] | (random_below(1ULL << 32) & ~rule->mask[side]);

		packet->address[side] = htonl(address);
		packet->port[side] = htons(rule->low[side] +
					   random_below(rule->high[side] - rule->low[side] + 1));
		put_address(side ? flow->dst : flow->src, address, race->ipv6);
	}
	flow->family = race->ipv6 ? AF_INET6 : AF_INET;
	flow->proto = packet->proto;
	flow->sport = ntohs(packet->port[0]);
	flow->dport = ntohs(packet->port[1]);
}

static size_t write_rule(char *text, const struct five_rule *rule, bool ipv6)
{
	char address[INET6_ADDRSTRLEN], *end = text;
	u8 bytes[16];
	int side;

	for (side = 0; side < 2; side++) {
		u32 length = hweight32(rule->mask[side]);

		put_address(bytes, rule->address[side], ipv6);
		inet_ntop(ipv6 ? AF_INET6 : AF_INET, bytes, address, sizeof(address));
		end += sprintf(end, "%s=%s/%u ", side ? "dst" : "src", address,
			       !ipv6 || !length ? length : length == 32 ? 128 : 32 + length);
		if (names_port(rule, side))
			end += sprintf(end, "%cport=%u-%u ", side ? 'd' : 's', rule->low[side],
				       rule->high[side]);
	}
	if (rule->proto_mask)
		end += sprintf(end, "proto=%u", rule->proto);
	return end - text;
}

/* The time of the load is that from the rules' text to a set in memory. */
static void load(struct race *race)
{
	const struct bloomset_opts opts = { .size = sizeof(opts), .type = BLOOMSET_TYPE_ARRAY };
	double start = nanoseconds();
	struct bloomset_keys *keys;
	char text[256], label[24];
	size_t i;

	must(bloomset_keys_new(&keys, BLOOMSET_KEY_PACKET));
	for (i = 0; i < race->count; i++)
		must(bloomset_keys_add_entry(keys, label, sprintf(label, "%zu", i + 1), text,
					     write_rule(text, &race->rules[i], race->ipv6)));
	must(bloomset_open(&race->set, "/dev/null", 0));
	must(bloomset_load(race->set, &opts, keys, NULL));
	race->load_ns = nanoseconds() - start;
	bloomset_keys_free(keys);
	for (i = 0; i < PACKETS; i++)
		make_packet(race, i);
}

static __always_inline u32 first_rule(const struct race *race, const struct five_packet *packet)
{
	u32 src = ntohl(packet->address[0]), dst = ntohl(packet->address[1]);
	u16 sport = ntohs(packet->port[0]), dport = ntohs(packet->port[1]);
	const struct five_rule *rule, *end = race->rules + race->count;

	for (rule = race->rules; rule < end; rule++)
		if ((src & rule->mask[0]) == rule->address[0] &&
		    (dst & rule->mask[1]) == rule->address[1] &&
		    sport >= rule->low[0] && sport <= rule->high[0] &&
		    dport >= rule->low[1] && dport <= rule->high[1] &&
		    !((packet->proto ^ rule->proto) & rule->proto_mask) &&
		    (has_ports(packet->proto) || (!names_port(rule, 0) && !names_port(rule, 1))))
			return rule - race->rules + 1;
	return 0;
}

static u64 with_loop(const void *context)
{
	const struct race *race = context;
	size_t i;

	for (i = 0; i < PACKETS; i++)
		marks[i] = first_rule(race, &race->packets[i]);
	return marks[0];
}

static u64 with_array(const void *context)
{
	const struct race *race = context;
	size_t i;

	for (i = 0; i < PACKETS; i++)
		bloomset_classify(race->set, &race->flows[i], 1, &marks[i]);
	return marks[0];
}

static u64 with_acl(const void *context)
{
	const struct race *race = context;

	acl_classify(race->acl, race->packets, PACKETS, 1, marks);
	return marks[0];
}

static u64 with_acl_in_bursts(const void *context)
{
	const struct race *race = context;

	acl_classify(race->acl, race->packets, PACKETS, BURST, marks);
	return marks[0];
}

/* Aborts unless @run answers as the loop does. rte_acl cannot tell that a packet has no ports. */
static void check_answers(const struct race *race, u64 (*run)(const void *context))
{
	size_t i;

	run(race);
	for (i = 0; i < PACKETS; i++)
		if (run == with_array || has_ports(race->packets[i].proto))
			must(marks[i] == first_rule(race, &race->packets[i]) ? 0 : -EDOM);
}

static struct race *new_race(void)
{
	struct race *race = calloc(1, sizeof(*race));

	must(race ? 0 : -ENOMEM);
	race->rules = calloc(MOST_RULES, sizeof(*race->rules));
	must(race->rules ? 0 : -ENOMEM);
	return race;
}

static void free_race(struct race *race)
{
	bloomset_close(race->set);
	free(race->rules);
	free(race);
}

/* Times @other, which has the rules of @race in another shape, beside that. Frees @other. */
static void run_other_shape(const struct race *race, struct race *other, const char *what)
{
	load(other);
	check_answers(other, with_array);
	compare(what, PACKETS, (struct contender){ "these", with_array, other },
		(struct contender){ "as above", with_array, race }, 1 / 3.0);
	free_race(other);
}

static void run_other_shapes(const struct race *race)
{
	struct race *other = new_race();

	memcpy(other->rules, race->rules, sizeof(*race->rules) * race->count);
	other->count = race->count;
	other->ipv6 = true;
	run_other_shape(race, other, "  as IPv6");
	other = new_race();
	multiply_rules(other, race);
	run_other_shape(race, other, "  ten times as many");
}

/* Prints all rows for @race, and frees it. */
static void run_race(struct race *race, const char *name)
{
	const struct contender ours = { "array", with_array, race };
	bool is_large = race->count > 5000;
	const struct bloomset_info *info;
	char text[128];
	double start;

	load(race);
	start = nanoseconds();
	race->acl = acl_new(race->rules, race->count);
	sprintf(text, "array %.0f ms, rte_acl %.0f ms", race->load_ns / 1e6,
		(nanoseconds() - start) / 1e6);
	printf("%s, %zu rules\n", name, race->count);
	print_row("  load", text, (nanoseconds() - start) / race->load_ns, 0);
	must(bloomset_info(race->set, &info));
	sprintf(text, "%.0f bytes a rule, allowed 300", (double)info->bytes / race->count);
	print_row("  memory", text, 300.0 * race->count / info->bytes, 1);

	check_answers(race, with_array);
	check_answers(race, with_acl);
	compare("  one packet", PACKETS, ours, (struct contender){ "rte_acl", with_acl, race }, 1);
	compare("  one packet", PACKETS, ours, (struct contender){ "loop", with_loop, race },
		is_large ? 20 : 5);
	compare("  rte_acl takes 32 at a time", PACKETS, ours,
		(struct contender){ "rte_acl", with_acl_in_bursts, race }, 0);
	acl_free(race->acl);
	if (is_large && race->count * COPIES <= MOST_RULES)
		run_other_shapes(race);
	free_race(race);
}

int main(int argc, char **argv)
{
	struct race *race;
	size_t count;
	int i;

	acl_start();
	for (i = 1; i < argc; i++) {
		race = new_race();
		read_rules(race, argv[i]);
		run_race(race, basename(argv[i]));
	}
	for (count = 1000; count <= 10000; count *= 10) {
		race = new_race();
		make_up_rules(race, count, 5, true);
		run_race(race, "crowded hosts");
		race = new_race();
		make_up_rules(race, count, 60, false);
		run_race(race, "scattered networks");
	}
	return 0;
}
