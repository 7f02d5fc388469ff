// SPDX-License-Identifier: GPL-2.0
/*
 * The iptables extension for "-m bloomset" and "-j BLOOMSET". It turns their options into a struct
 * xt_bloomset_info for the kernel, and prints that back as options. iptables looks for a library
 * of each name, so the target's is a link to the one that is built from this file.
 */
#include <fcntl.h>
#include <getopt.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <xtables.h>

#include "uapi/xt_bloomset.h"

enum { OPTION_SET = '1', OPTION_UNKNOWN, OPTION_MARK, OPTION_MASK, OPTION_COUNT };

static const char *const fields[] = {
	[BLOOMSET_FIELD_SRC] = "src",
	[BLOOMSET_FIELD_DST] = "dst",
	[BLOOMSET_FIELD_DNS] = "dns",
	[BLOOMSET_FIELD_SNI] = "sni",
	[BLOOMSET_FIELD_PACKET] = "packet",
};

/* The kind of keys that a set must have for each field, and what the user calls that kind. */
static const struct {
	__u32 key;
	const char *name;
} needs[] = {
	[BLOOMSET_FIELD_SRC] = { .key = BLOOMSET_KEY_IP, .name = "ip" },
	[BLOOMSET_FIELD_DST] = { .key = BLOOMSET_KEY_IP, .name = "ip" },
	[BLOOMSET_FIELD_DNS] = { .key = BLOOMSET_KEY_DOMAIN, .name = "domain" },
	[BLOOMSET_FIELD_SNI] = { .key = BLOOMSET_KEY_DOMAIN, .name = "domain" },
	[BLOOMSET_FIELD_PACKET] = { .key = BLOOMSET_KEY_PACKET, .name = "packet" },
};

/*
 * Returns the bits in each cell of the set that @fd is bound to, from the head of its image.
 * Returns 0 if the set has no cells, or if the image cannot be read.
 */
static unsigned int cell_bits_of(int fd)
{
	struct bloomset_ioc_snapshot snapshot = {};
	struct {
		struct bloomset_image_preamble preamble;
		struct bloomset_image_chunk chunk;
		struct bloomset_image_set set;
	} head;

	if (ioctl(fd, BLOOMSET_IOC_SNAPSHOT, &snapshot) ||
	    read(fd, &head, sizeof(head)) != sizeof(head))
		return 0;
	return head.set.cells.bits;
}

static bool is_being_deleted(char **argv)
{
	for (; *argv; argv++)
		if (!strcmp(*argv, "-D") || !strcmp(*argv, "--delete"))
			return true;
	return false;
}

/*
 * Ends iptables with a message if the rule's set does not exist or does not suit the rule. The
 * kernel checks this too, but can refuse a rule only with an error number. A rule that is being
 * deleted is not checked, since it must be possible to remove it whatever its set has become.
 */
static void check_set(const struct xt_bloomset_info *info, char **argv)
{
	char why[BLOOMSET_WHY_SIZE] = "cannot be found";
	struct bloomset_ioc_bind bind = { .why = (uintptr_t)why };
	unsigned int cell_bits;
	int fd, err;

	if (is_being_deleted(argv))
		return;
	fd = open(BLOOMSET_DEVICE, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return;
	memcpy(bind.name, info->name, sizeof(bind.name));
	err = ioctl(fd, BLOOMSET_IOC_BIND, &bind);
	cell_bits = !err && info->min_count ? cell_bits_of(fd) : 0;
	close(fd);
	if (err)
		xtables_error(OTHER_PROBLEM, "bloomset: %s: %s; 'bloomctl load' makes one",
			      info->name, why);
	if (bind.key != needs[info->field].key)
		xtables_error(OTHER_PROBLEM, "bloomset: %s: %s needs a set of %s keys", info->name,
			      fields[info->field], needs[info->field].name);
	if (info->min_count > 1 && bind.type != BLOOMSET_TYPE_COUNTING)
		xtables_error(OTHER_PROBLEM, "bloomset: %s: --min-count needs a counting set",
			      info->name);
	if (cell_bits && (__u64)info->min_count >> cell_bits)
		xtables_error(OTHER_PROBLEM,
			      "bloomset: %s: cells of %u bits cannot count up to %u; make the set with more --cell-bits",
			      info->name, cell_bits, info->min_count);
}

/*
 * Reads the two values of an option such as "--match-set SET FIELD", and sets *@seen. getopt knows
 * only of the first value, so this takes the second from @argv itself.
 */
static void parse_set(struct xt_bloomset_info *info, char **argv, unsigned int *seen)
{
	const char *field = argv[optind] ?: "";

	if (*seen)
		xtables_error(PARAMETER_PROBLEM, "bloomset: only one set can be named");
	if (!*optarg || strlen(optarg) >= sizeof(info->name))
		xtables_error(PARAMETER_PROBLEM, "bloomset: a set's name has 1 to 31 characters");
	memcpy(info->name, optarg, strlen(optarg));

	for (info->field = BLOOMSET_FIELD_PACKET; info->field; info->field--)
		if (!strcmp(field, fields[info->field]))
			break;
	if (!info->field)
		xtables_error(PARAMETER_PROBLEM,
			      "bloomset: src, dst, dns, sni or packet must follow the set's name");
	optind++;
	*seen = 1;
}

/* Returns the present option's value, a number from 1. Messages call the option @option. */
static __u32 parse_number(const char *option)
{
	unsigned int number;

	if (!xtables_strtoui(optarg, NULL, &number, 1, UINT32_MAX))
		xtables_error(PARAMETER_PROBLEM, "bloomset: %s takes a number from 1 to 2^32 - 1",
			      option);
	return number;
}

/* Takes one option of the match. Returns 1 if it is one, and 0 if not, as iptables expects. */
static int parse_match(int option, char **argv, int invert, unsigned int *seen, const void *entry,
		       struct xt_entry_match **match)
{
	struct xt_bloomset_info *info = (void *)(*match)->data;

	if (option == OPTION_SET) {
		parse_set(info, argv, seen);
		info->flags |= invert ? XT_BLOOMSET_INVERT : 0;
	} else if (invert) {
		xtables_error(PARAMETER_PROBLEM, "bloomset: only --match-set has a negation");
	} else if (option == OPTION_UNKNOWN) {
		info->flags |= XT_BLOOMSET_UNKNOWN;
	} else if (option == OPTION_COUNT) {
		info->min_count = parse_number("--min-count");
	} else {
		return 0;
	}
	if (*seen)
		check_set(info, argv);
	return 1;
}

/* Takes one option of the target. Returns 1 if it is one, and 0 if not, as iptables expects. */
static int parse_target(int option, char **argv, int invert, unsigned int *seen, const void *entry,
			struct xt_entry_target **target)
{
	struct xt_bloomset_info *info = (void *)(*target)->data;

	if (invert)
		xtables_error(PARAMETER_PROBLEM, "BLOOMSET: its options have no negation");
	if (option == OPTION_MASK && !(info->flags & XT_BLOOMSET_MARK))
		xtables_error(PARAMETER_PROBLEM, "BLOOMSET: --mask follows --mark-from");
	if (option == OPTION_MASK)
		info->mask = parse_number("--mask");
	else if (option == OPTION_SET || option == OPTION_MARK)
		parse_set(info, argv, seen);
	else
		return 0;
	if (option == OPTION_MARK) {
		info->flags = XT_BLOOMSET_MARK;
		info->mask = UINT32_MAX;
	}
	check_set(info, argv);
	return 1;
}

/* Runs after a rule's last option, and ends iptables with a message if none has named a set. */
static void check_set_is_named(unsigned int seen)
{
	if (!seen)
		xtables_error(PARAMETER_PROBLEM,
			      "-m bloomset needs --match-set, and -j BLOOMSET --add-set or --mark-from");
}

/* Prints the struct xt_bloomset_info at @data as options, with @option before the set's name. */
static void print_info(const char *option, const void *data)
{
	const struct xt_bloomset_info *info = data;

	printf("%s %s %s %s%s", info->flags & XT_BLOOMSET_INVERT ? " !" : "", option, info->name,
	       info->field <= BLOOMSET_FIELD_PACKET ? fields[info->field] : "?",
	       info->flags & XT_BLOOMSET_UNKNOWN ? " --match-unknown" : "");
	if (info->min_count)
		printf(" --min-count %u", info->min_count);
	if (info->mask && info->mask != UINT32_MAX)
		printf(" --mask 0x%x", info->mask);
}

static const char *option_of(const struct xt_entry_target *target)
{
	const struct xt_bloomset_info *info = (const void *)target->data;

	return info->flags & XT_BLOOMSET_MARK ? "--mark-from" : "--add-set";
}

static void save_match(const void *ip, const struct xt_entry_match *match)
{
	print_info("--match-set", match->data);
}

static void print_match(const void *ip, const struct xt_entry_match *match, int numeric)
{
	print_info("bloomset", match->data);
}

static void save_target(const void *ip, const struct xt_entry_target *target)
{
	print_info(option_of(target), target->data);
}

static void print_target(const void *ip, const struct xt_entry_target *target, int numeric)
{
	print_info(option_of(target) + strlen("--"), target->data);
}

static void help_match(void)
{
	puts("bloomset match options:\n"
	     "[!] --match-set SET FIELD  look up src, dst, dns (the question), sni (TLS name),\n"
	     "                           or in an array of rules the whole packet\n"
	     "    --min-count N          match only if a counting set's count reaches N\n"
	     "    --match-unknown        also match a name or port that cannot be read");
}

static void help_target(void)
{
	puts("BLOOMSET target options:\n"
	     "    --add-set SET FIELD    add the packet's src, dst, dns or sni to the set\n"
	     "    --mark-from SET FIELD  make the set's answer the packet's mark\n"
	     "    --mask MASK            put it into these bits only");
}

static const struct option match_options[] = {
	{ .name = "match-set", .has_arg = required_argument, .val = OPTION_SET },
	{ .name = "min-count", .has_arg = required_argument, .val = OPTION_COUNT },
	{ .name = "match-unknown", .has_arg = no_argument, .val = OPTION_UNKNOWN },
	{}
};

static const struct option target_options[] = {
	{ .name = "add-set", .has_arg = required_argument, .val = OPTION_SET },
	{ .name = "mark-from", .has_arg = required_argument, .val = OPTION_MARK },
	{ .name = "mask", .has_arg = required_argument, .val = OPTION_MASK },
	{}
};

/* Describes the match or the target to iptables. @kind picks the functions of that name above. */
#define EXTENSION(text, kind) {						\
	.version	= XTABLES_VERSION,				\
	.name		= text,						\
	.family		= NFPROTO_UNSPEC,				\
	.size		= XT_ALIGN(sizeof(struct xt_bloomset_info)),	\
	.userspacesize	= offsetof(struct xt_bloomset_info, set),	\
	.help		= help_##kind,					\
	.parse		= parse_##kind,					\
	.final_check	= check_set_is_named,				\
	.print		= print_##kind,					\
	.save		= save_##kind,					\
	.extra_opts	= kind##_options,				\
}

static struct xtables_match match = EXTENSION("bloomset", match);
static struct xtables_target target = EXTENSION("BLOOMSET", target);

static __attribute__((__constructor__)) void register_extensions(void)
{
	xtables_register_match(&match);
	xtables_register_target(&target);
}
