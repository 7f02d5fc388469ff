/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lists whose lines overrule each other.
 *
 * A set has keys and exceptions, but dnsmasq lets the most specific line decide,
 * nginx the first, and AdGuard the strongest. So such a format hands in rules,
 * and says only which of them compete:
 *
 *   address=/ads.example/		BL_BLOCK  \
 *   server=/ok.ads.example/#		BL_ALLOW   > one group, where the closest wins
 *   address=/bad.ok.ads.example/	BL_BLOCK  /
 *
 * For each name or address, one rule wins in each group, and the strongest effect
 * among those winners holds. When all lists are read, that outcome is turned
 * into the keys and exceptions that give the same answers.
 */
#ifndef BL_RULES_H
#define BL_RULES_H

#include "format.h"

/*
 * What a rule does to its key. The first six go from the weakest to the strongest, and the last
 * two take other rules back.
 */
enum bl_effect {
	BL_PASS,	/* this group does not block it, but another may */
	BL_ACCEPT,	/* like BL_PASS, but a key if the list is read as an allow list */
	BL_BLOCK,	/* it is a key, unless some list allows it */
	BL_ALLOW,	/* no list blocks it */
	BL_BLOCK_ANYWAY, /* it is a key even against BL_ALLOW */
	BL_ALLOW_ANYWAY, /* no list blocks it, even with BL_BLOCK_ANYWAY */
	BL_DELETE,	/* the group's earlier rules for the same key are void */
	BL_DISABLE,	/* the group's rules of the same key and rank are void; ranks below 64 */
};

/* What a rule for a name covers, if the name has no "*." to say so. */
enum bl_scope {
	BL_NAME,	/* only the name */
	BL_TREE,	/* the name and its subdomains */
	BL_BELOW,	/* only its subdomains */
};

/* Which rule wins in a group, of those that cover a name or an address. */
enum bl_precedence {
	BL_BY_RANK,	/* the highest rank wins */
	BL_CLOSEST,	/* the longest name or prefix wins, and then the highest rank */
};

/**
 * struct bl_rule - what a line says of a key
 * @group: the rules that it competes with
 * @rank: decides between rules as enum bl_precedence says; of equals, the earlier rule wins
 * @order: its number among all rules, which bl_add_rule() sets
 * @effect: what it does to its key, as an enum bl_effect
 * @scope: the names that it covers, as an enum bl_scope
 * @ignores_names: where this BL_TREE rule wins, the group's BL_NAME rules do not count
 * @echoes_name: where this BL_TREE rule wins, the group's BL_NAME rule for the same
 *	name, if there is one, holds for the subdomains too
 * @given: the job has the key already
 */
struct bl_rule {
	struct bl_group *group;
	s64 rank;
	u32 order;
	u8 effect, scope;
	bool ignores_names:1, echoes_name:1, given:1;
};

/* Each of these gives a group, and the same one for the same name. They never give NULL. */
struct bl_group *bl_direct_group(struct bl_reader *reader);
__printf(3, 4) struct bl_group *bl_shared_group(struct bl_reader *reader,
						enum bl_precedence precedence,
						const char *format, ...);
__printf(3, 4) struct bl_group *bl_list_group(struct bl_reader *reader,
					      enum bl_precedence precedence,
					      const char *format, ...);
struct bl_group *bl_named_set(struct bl_reader *reader, enum bl_precedence precedence,
			      struct span scope, struct span name);

void bl_add_rule(struct bl_reader *reader, struct span text, struct bl_rule rule);
void bl_add_rule_for_all(struct bl_reader *reader, struct bl_rule rule, bool denies);

void bl_group_link(struct bl_group *group, struct bl_rule use);
void bl_group_mute(struct bl_group *group, const char *reason);
void bl_group_disable(struct bl_group *group);
void bl_group_flush(struct bl_reader *reader, struct bl_group *group);
void bl_group_swap(struct bl_group *a, struct bl_group *b);
void bl_group_set_precedence(struct bl_group *group, enum bl_precedence precedence);
u32 *bl_group_notes(struct bl_group *group);

/* The rank of the present line's rules, in a format where the first rule that matches wins. */
static inline s64 bl_first_wins(const struct bl_reader *reader)
{
	return -(s64)reader->line;
}

/* The rank of the present line's rules, in a format where the last rule that matches wins. */
static inline s64 bl_last_wins(const struct bl_reader *reader)
{
	return reader->line;
}

/* Reasons for skipping that several formats have. */
#define BL_CONDITIONAL	"rules with a condition"
#define BL_ALLOWS	"entries that allow"

int bl_rules_new(struct bl_rules **rules, struct bl_job *job);
void bl_rules_end_list(struct bl_reader *reader);
int bl_rules_settle(struct bl_rules *rules);
void bl_rules_free(struct bl_rules *rules);

#endif /* BL_RULES_H */
