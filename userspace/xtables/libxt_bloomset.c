// SPDX-License-Identifier: GPL-2.0
/*
 * iptables' side of "-m bloomset" and "-j BLOOMSET". It looks for a library of
 * each name; this file is both.
 */
#include <fcntl.h>
#include <getopt.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <xtables.h>

#include "uapi/xt_bloomset.h"

enum { OPTION_SET = '1', OPTION_UNKNOWN };

static const char *const fields[] = {
	[BLOOMSET_FIELD_SRC] = "src",
	[BLOOMSET_FIELD_DST] = "dst",
	[BLOOMSET_FIELD_DNS] = "dns",
	[BLOOMSET_FIELD_SNI] = "sni",
};

/* The kernel checks again, but can answer a rule only with a number. */
static void check_set(const struct xt_bloomset_info *info)
{
	int fd = open(BLOOMSET_DEVICE, O_RDONLY | O_CLOEXEC), err;
	bool addresses = info->field <= BLOOMSET_FIELD_DST;
	char why[BLOOMSET_WHY_SIZE] = "cannot be found";
	struct bloomset_ioc_bind bind = { .why = (uintptr_t)why };

	if (fd < 0)
		return;
	memcpy(bind.name, info->name, sizeof(bind.name));
	err = ioctl(fd, BLOOMSET_IOC_BIND, &bind);
	close(fd);
	if (err)
		xtables_error(OTHER_PROBLEM, "bloomset: %s: %s; 'bloomctl load' makes one",
			      info->name, why);
	if (bind.key != (addresses ? BLOOMSET_KEY_IP : BLOOMSET_KEY_DOMAIN))
		xtables_error(OTHER_PROBLEM, "bloomset: %s: %s needs a set of %s keys", info->name,
			      fields[info->field], addresses ? "ip" : "domain");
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

	for (info->field = BLOOMSET_FIELD_SNI; info->field; info->field--)
		if (!strcmp(field, fields[info->field]))
			break;
	if (!info->field)
		xtables_error(PARAMETER_PROBLEM,
			      "bloomset: src, dst, dns or sni must follow the set's name");
	optind++;
	*seen = 1;
	check_set(info);
}

static int parse_match(int option, char **argv, int invert, unsigned int *seen, const void *entry,
		       struct xt_entry_match **match)
{
	struct xt_bloomset_info *info = (void *)(*match)->data;

	if (option == OPTION_SET) {
		parse_set(info, argv, seen);
		info->flags |= invert ? XT_BLOOMSET_INVERT : 0;
	} else if (option == OPTION_UNKNOWN) {
		if (invert)
			xtables_error(PARAMETER_PROBLEM, "bloomset: --match-unknown has no negation");
		info->flags |= XT_BLOOMSET_UNKNOWN;
	}
	return option == OPTION_SET || option == OPTION_UNKNOWN;
}

static int parse_target(int option, char **argv, int invert, unsigned int *seen, const void *entry,
			struct xt_entry_target **target)
{
	if (option != OPTION_SET)
		return 0;
	if (invert)
		xtables_error(PARAMETER_PROBLEM, "BLOOMSET: --add-set has no negation");
	parse_set((void *)(*target)->data, argv, seen);
	return 1;
}

static void check_seen(unsigned int seen)
{
	if (!seen)
		xtables_error(PARAMETER_PROBLEM,
			      "-m bloomset needs --match-set, and -j BLOOMSET needs --add-set");
}

static void print_info(const char *option, const void *data)
{
	const struct xt_bloomset_info *info = data;

	printf("%s %s %s %s%s", info->flags & XT_BLOOMSET_INVERT ? " !" : "", option, info->name,
	       info->field <= BLOOMSET_FIELD_SNI ? fields[info->field] : "?",
	       info->flags & XT_BLOOMSET_UNKNOWN ? " --match-unknown" : "");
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
	print_info("--add-set", target->data);
}

static void print_target(const void *ip, const struct xt_entry_target *target, int numeric)
{
	print_info("add-set", target->data);
}

static void help_match(void)
{
	puts("bloomset match options:\n"
	     "[!] --match-set SET FIELD  look up src, dst, dns (the question) or sni (TLS name)\n"
	     "    --match-unknown        also match a name that cannot be read");
}

static void help_target(void)
{
	puts("BLOOMSET target options:\n"
	     "    --add-set SET FIELD    add the packet's src, dst, dns or sni to the set");
}

static const struct option match_options[] = {
	{ "match-set", required_argument, NULL, OPTION_SET },
	{ "match-unknown", no_argument, NULL, OPTION_UNKNOWN },
	{}
};

static const struct option target_options[] = {
	{ "add-set", required_argument, NULL, OPTION_SET },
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
