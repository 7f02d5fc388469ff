// SPDX-License-Identifier: GPL-2.0
/*
 * Which addresses a packet filter drops. Each chain is a group for sources and one
 * for destinations. A rule links its addresses to that group with its verdict, and
 * a jump links one chain to another. So an address that an earlier rule accepts is
 * a hole in what a later one drops.
 */
#include "filter.h"
#include "userspace/lists/words.h"

static struct bl_group *chain_group(struct bl_reader *reader, struct span table, struct span chain,
				    enum bl_side side)
{
	return bl_list_group(reader, BL_BY_RANK, "chain %.*s\n%.*s %d", SPAN_ARGS(table),
			     SPAN_ARGS(chain), side);
}

/*
 * Gives the group for the addresses that are written in @rule itself. They come
 * to nothing unless the rule turns out to be one for all their packets.
 */
struct bl_group *bl_rule_addresses(struct bl_reader *reader, struct bl_filter_rule *rule,
				   enum bl_side side)
{
	u32 *count = bl_group_notes(bl_list_group(reader, BL_BY_RANK, "rules"));

	rule->narrowed |= !!rule->addresses[side];
	rule->anonymous[side] = true;
	rule->addresses[side] = bl_list_group(reader, BL_BY_RANK, "rule %u", ++*count);
	bl_group_mute(rule->addresses[side], "rules with a condition or no verdict");
	return rule->addresses[side];
}

/* The verdict that @word stands for, or BL_NO_VERDICT. A jump needs the @target that follows it. */
enum bl_verdict bl_verdict_of(struct span word, struct span target)
{
	if (span_is_any(word, "drop reject block tarpit"))
		return BL_VERDICT_DROP;
	if (span_is_any(word, "accept pass"))
		return BL_VERDICT_ACCEPT;
	if (span_is(word, "return"))
		return BL_VERDICT_RETURN;
	return span_is_any(word, "jump goto") && target.len ? BL_VERDICT_JUMP : BL_NO_VERDICT;
}

/* Links the addresses that @rule has on @side to its chain, or mutes them, as its verdict asks. */
static void apply_to_side(struct bl_reader *reader, const struct bl_filter_rule *rule,
			  enum bl_side side)
{
	struct bl_rule use = {
		.group = chain_group(reader, rule->table, rule->chain, side),
		.rank = rule->rank,
	};
	bool narrowed = rule->narrowed || rule->addresses[!side];
	struct bl_group *set = rule->addresses[side];
	enum bl_verdict verdict = rule->verdict;
	bool drops, spares;

	/* A chain that is called "LOGDROP" is taken to drop. */
	drops = verdict == BL_VERDICT_DROP || verdict == BL_VERDICT_MAP ||
		(verdict == BL_VERDICT_JUMP && bl_sounds_blocking(rule->target));
	spares = verdict == BL_VERDICT_ACCEPT || verdict == BL_VERDICT_RETURN;

	if (rule->negated) {
		/* To drop all others is to allow these. */
		if (drops)
			bl_group_mute(set, BL_ALLOWS);
	} else if (spares && (narrowed || rule->on_interface)) {
		bl_group_mute(set, BL_ALLOWS);
	} else if (spares) {
		use.effect = verdict == BL_VERDICT_ACCEPT ? BL_ACCEPT : BL_PASS;
		bl_group_link(set, use);
	} else if (drops && !(narrowed && rule->anonymous[side])) {
		/* A set with a name is a list of its own, for whichever ports it is used. */
		use.effect = BL_BLOCK;
		bl_group_link(set, use);
	}
}

/*
 * Puts a @rule that has been read whole into its chain. A jump without addresses links its
 * target to that chain.
 */
void bl_apply_filter_rule(struct bl_reader *reader, const struct bl_filter_rule *rule)
{
	bool for_all = !rule->addresses[BL_SOURCE] && !rule->addresses[BL_DESTINATION];
	enum bl_side side;

	for (side = 0; side < BL_SIDES; side++) {
		struct bl_rule use = { .rank = rule->rank, .effect = BL_BLOCK };

		if (rule->addresses[side]) {
			apply_to_side(reader, rule, side);
		} else if (for_all && rule->verdict == BL_VERDICT_JUMP) {
			use.group = chain_group(reader, rule->table, rule->chain, side);
			bl_group_link(chain_group(reader, rule->table, rule->target, side), use);
		}
	}
}
