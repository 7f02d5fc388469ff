/* SPDX-License-Identifier: GPL-2.0 */
/* Names of sets are plain, so that they need no quoting in rules, JSON or shells. */
#ifndef BS_NAME_H
#define BS_NAME_H

#include "host.h"

#define BS_NAME_RULE "a set's name has 1 to 31 letters, digits or _.:+@- and starts with no dash"

/* Whether @name keeps BS_NAME_RULE. Reads at most BLOOMSET_NAME_SIZE bytes. */
static inline bool bs_name_valid(const char *name)
{
	size_t i, len = strnlen(name, BLOOMSET_NAME_SIZE);

	for (i = 0; i < len; i++) {
		char letter = name[i] | 0x20;	/* in lower case, if it is one */

		if ((letter < 'a' || letter > 'z') && !strchr("0123456789_.:+@-", name[i]))
			return false;
	}
	return len && len < BLOOMSET_NAME_SIZE && name[0] != '-';
}

#endif /* BS_NAME_H */
