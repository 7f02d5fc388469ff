// SPDX-License-Identifier: GPL-2.0
/* Warning the user of the addresses in a list that may lock them out. The library finds those. */
#include <stdio.h>

#include "format.h"
#include "local.h"

/* Further wide keys are only counted. */
#define WIDE_WARNINGS 3

static const char *const network_names[] = {
	[BLOOMSET_RISK_LOOPBACK] = "loopback",
	[BLOOMSET_RISK_PRIVATE] = "private",
	[BLOOMSET_RISK_LINK_LOCAL] = "link-local",
};

/**
 * struct warnings - the state of one check
 * @wide_keys: how many keys were too wide so far
 * @remedy: the option or command that would keep local addresses out
 * @warn: prints a warning
 */
struct warnings {
	u64 wide_keys;
	const char *remedy;
	void (*warn)(const char *line);
};

static int warn_of_risk(void *context, enum bloomset_risk risk, const struct bloomset_range *range)
{
	char line[BL_MESSAGE_SIZE], text[BLOOMSET_RANGE_TEXT_SIZE];
	struct warnings *warnings = context;

	if (risk >= ARRAY_SIZE(network_names))
		return 0;
	if (risk == BLOOMSET_RISK_WIDE && ++warnings->wide_keys > WIDE_WARNINGS)
		return 0;
	bloomset_range_format(range, text);
	if (risk == BLOOMSET_RISK_WIDE)
		snprintf(line, sizeof(line), "warning: %s is wider than a /%d", text,
			 range->address_size == 4 ? 8 : 16);
	else
		snprintf(line, sizeof(line),
			 "warning: the list covers %s addresses in %s; %s keeps them out",
			 network_names[risk], text, warnings->remedy);
	warnings->warn(line);
	return 0;
}

int bl_check_addresses(const struct bloomset_lists *lists, const char *remedy,
		       void (*warn)(const char *line))
{
	struct warnings warnings = { .remedy = remedy, .warn = warn };
	int err = bloomset_each_risk(lists, warn_of_risk, &warnings);
	char line[BL_MESSAGE_SIZE];

	if (warnings.wide_keys > WIDE_WARNINGS) {
		snprintf(line, sizeof(line), "warning: in all, %llu keys are that wide",
			 warnings.wide_keys);
		warn(line);
	}
	return err;
}
