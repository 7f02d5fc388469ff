// SPDX-License-Identifier: GPL-2.0
/* The table of formats: for detection, for --format, and for the help and the manual. */
#include <stdio.h>

#include "format.h"

/*
 * All formats, and then NULL. The earlier wins a tie, so those that would read a line more
 * closely come first.
 */
const struct bl_format *const bl_formats[] = {
	&bl_hosts, &bl_ipfilter, &bl_p2p, &bl_delegated, &bl_tor,
	&bl_ipset, &bl_nft, &bl_iptables, &bl_pf, &bl_mikrotik,
	&bl_nginx, &bl_apache, &bl_hosts_deny,
	&bl_dnsmasq, &bl_unbound, &bl_rpz, &bl_bind, &bl_clash,
	&bl_json, &bl_plain, &bl_table, &bl_adblock, &bl_v2ray,
	NULL
};

/* Sets @format to the one that is called @name. Returns 0, or -EINVAL if there is none. */
int bl_find_format(const char *name, const struct bl_format **format)
{
	const struct bl_format *const *each;

	for (each = bl_formats; *each; each++) {
		if (span_is_any(span_of(name), (*each)->names)) {
			*format = *each;
			return 0;
		}
	}
	return bloomset_fail(-EINVAL, "%s: unknown format; 'bloomctl load --help' lists them",
			     name);
}

void bl_print_formats(void)
{
	const struct bl_format *const *each;

	for (each = bl_formats; *each; each++)
		printf("  %-12.*s%s\n", (int)strcspn((*each)->names, " "), (*each)->names,
		       (*each)->help);
}
