/* SPDX-License-Identifier: GPL-2.0 */
/* What the words around a key mean: in remarks, and as names of columns, members and sets. */
#ifndef BL_WORDS_H
#define BL_WORDS_H

#include "format.h"

/* Words in the names of columns and members that hold the parts of a range, or a count. */
#define BL_START_WORDS	"start first from begin low min"
#define BL_END_WORDS	"end last to stop high max"
#define BL_MASK_WORDS	"prefix prefixlen cidr mask netmask length len bits subnet"
#define BL_COUNT_WORDS	"count counts hits attacks reports occurrences score lists times seen"
/* These allow in a mail server's access table, but not in a column for a status. */
#define BL_MAIL_ALLOWS	"ok dunno"

/* How likely a column or member is to hold the keys, going by its name. */
enum bl_fitness {
	BL_BYSTANDER,	/* "sensor_ip", "target" */
	BL_UNKNOWN,	/* the name says nothing */
	BL_LIKELY,	/* "cidr", "value": keys, unless the record has better */
	BL_KEYS,	/* "ipAddress", "domain" */
};

/* What a column or member beside the keys can do to them. */
enum bl_meaning {
	BL_REMARK,	/* nothing, unless its value is a word such as "allow" */
	BL_NEGATES,	/* "allowed": a record with "yes" is not of the list */
	BL_AFFIRMS,	/* "blocked": a record with "no" is not */
	BL_SIMULATES,	/* CrowdSec's "simulated" */
};

enum bl_meaning bl_meaning_of(struct span name, bool allowing);
bool bl_negates(enum bl_meaning meaning, struct span value, bool allowing);
bool bl_has_word(struct span name, const char *words);
enum bl_fitness bl_fitness_of(struct span name);
bool bl_sounds_allowing(struct span name);
bool bl_sounds_blocking(struct span name);
bool bl_sounds_removed(struct span name);
bool bl_is_verdict(struct span word);
bool bl_is_heading(struct span line);
bool bl_is_operator(struct span cell, bool allowing);
bool bl_is_harmless(struct span remark, enum bloomset_key kind);
bool bl_is_yes(struct span value);
bool bl_is_sink(struct span address);

#endif /* BL_WORDS_H */
