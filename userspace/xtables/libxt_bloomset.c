// SPDX-License-Identifier: GPL-2.0
/*
 * iptables' side of "-m bloomset" and "-j BLOOMSET". It looks for a library of
 * each name; this file is both.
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

static const struct {
	__u32 key;
	const char *name;
} needs[] = {
	[BLOOMSET_FIELD_SRC] = { BLOOMSET_KEY_IP, "ip" },
	[BLOOMSET_FIELD_DST] = { BLOOMSET_KEY_IP, "ip" },
	[BLOOMSET_FIELD_DNS] = { BLOOMSET_KEY_DOMAIN, "domain" },
	[BLOOMSET_FIELD_SNI] = { BLOOMSET_KEY_DOMAIN, "domain" },
	[BLOOMSET_FIELD_PACKET] = { BLOOMSET_KEY_PACKET, "packet" },
};

/* The width of the bound set's cells, from the head of its image; 0 if that cannot be had. */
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
 * The kernel checks again, but can answer a rule only with a number. A rule that is
 * to go needs no set that suits it.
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

/* The option has two values, which getopt does not know. */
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

static __u32 parse_number(const char *option)
{
	unsigned int number;

	if (!xtables_strtoui(optarg, NULL, &number, 1, UINT32_MAX))
		xtables_error(PARAMETER_PROBLEM, "bloomset: %s takes a number from 1 to 2^32 - 1",
			      option);
	return number;
}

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

static void check_seen(unsigned int seen)
{
	if (!seen)
		xtables_error(PARAMETER_PROBLEM,
			      "-m bloomset needs --match-set, and -j BLOOMSET --add-set or --mark-from");
}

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
	{ "match-set", required_argument, NULL, OPTION_SET },
	{ "min-count", required_argument, NULL, OPTION_COUNT },
	{ "match-unknown", no_argument, NULL, OPTION_UNKNOWN },
	{}
};

static const struct option target_options[] = {
	{ "add-set", required_argument, NULL, OPTION_SET },
	{ "mark-from", required_argument, NULL, OPTION_MARK },
	{ "mask", required_argument, NULL, OPTION_MASK },
	{}
};

#define EXTENSION(text, kind) {						\
	.version	= XTABLES_VERSION,				\
	.name		= text,						\
	.family		= NFPROTO_UNSPEC,				\
	.size		= XT_ALIGN(sizeof(struct xt_bloomset_info)),	\
	.userspacesize	= offsetof(struct xt_bloomset_info, set),	\
	.help		= help_##kind,					\
	.parse		= parse_##kind,					\
	.final_check	= check_seen,					\
	.print		= print_##kind,					\
	.save		= save_##kind,					\
	.extra_opts	= kind##_options,				\
}

static struct xtables_match match = EXTENSION("bloomset", match);
static struct xtables_target target = EXTENSION("BLOOMSET", target);

static __attribute__((__constructor__)) void start(void)
{
	xtables_register_match(&match);
	xtables_register_target(&target);
}
