// SPDX-License-Identifier: GPL-2.0
/*
 * AdBlock filters, as AdGuard's DNS server reads them:
 *
 *   ||ads.example^		@@||ok.ads.example^		||192.0.2.1^
 *   ||ads.example^$important	||ads.example^$denyallow=ok.ads.example
 *
 * An exception beats a block, however specific, and $important beats both. Only a
 * rule for a whole domain can be a key. One for a path, a page element or a
 * condition would block far more than its author meant, and is skipped.
 */
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

#define PATTERNS "rules for a path or pattern"

/**
 * struct adblock - the list while it is read
 * @for_browsers: its header says that it is for browsers, where a bare word is a pattern
 *	for any URL
 * @group: the group of its rules, which all AdBlock lists of the job share
 */
struct adblock {
	bool for_browsers;
	struct bl_group *group;
};

/* Modifiers that leave a rule one for the whole domain. A rule's rank is made of them. */
enum {
	ALL		= 1 << 0,
	DOCUMENT	= 1 << 1,
	REWRITE		= 1 << 2,
};

/**
 * struct modifiers - what follows a rule's "$"
 * @whole: which of ALL, DOCUMENT and REWRITE it has
 * @important: it has $important, and so beats an ordinary exception
 * @badfilter: the same rule without $badfilter is void
 * @real_answer: $dnsrewrite gives an address or name that works
 * @by_type: it names a type of request, such as $popup
 * @conditional: it holds only for some clients, sites or records
 * @denyallow: the domains that it spares, with "|" between them
 */
struct modifiers {
	u8 whole;
	bool important, badfilter, real_answer, by_type, conditional;
	struct span denyallow;
};

static bool hides_element(struct span line)
{
	static const char *const marks[] = {
		"##", "#@#", "#?#", "#$#", "#%#", "#@$#", "#@?#", "#@%#", "#$?#", "$$", "$@$",
	};
	size_t i;

	if (!memchr(line.at, '#', line.len) && !memchr(line.at, '$', line.len))
		return false;
	for (i = 0; i < ARRAY_SIZE(marks); i++)
		if (memmem(line.at, line.len, marks[i], strlen(marks[i])))
			return true;
	return false;
}

/*
 * Whether the @value of $dnsrewrite, such as "REFUSED", "0.0.0.0" or "NOERROR;A;192.0.2.1",
 * lets the client reach a host. AdGuard's own page for blocked sites does not count as one.
 */
static bool is_real_answer(struct span value)
{
	struct span code = span_cut(&value, ";"), answer = code;

	if (span_is_any(code, "REFUSED NXDOMAIN SERVFAIL"))
		return false;
	if (span_is(code, "NOERROR")) {
		span_cut(&value, ";");
		answer = value;
	}
	return answer.len && !bl_is_sink(answer) && !span_is(answer, "ad-block.dns.adguard.com");
}

static struct modifiers parse_modifiers(struct span text)
{
	struct modifiers found = { .denyallow = span_of("") };

	while (text.len) {
		struct span value = span_trim(span_cut(&text, ",")), name = span_cut(&value, "=");

		if (span_is(name, "important")) {
			found.important = true;
		} else if (span_is(name, "badfilter")) {
			found.badfilter = true;
		} else if (span_is(name, "denyallow")) {
			found.denyallow = value;
		} else if (span_is(name, "dnsrewrite")) {
			found.whole |= REWRITE;
			found.real_answer = is_real_answer(value);
		} else if (span_is_any(name, "all network")) {
			found.whole |= ALL;
		} else if (span_is_any(name, "document doc")) {
			found.whole |= DOCUMENT;
		} else if (span_is_any(name, "popup subdocument script image xmlhttprequest")) {
			found.by_type = true;
		} else {
			found.conditional = true;
		}
	}
	/* Types add up, so one more does not narrow a rule for documents. */
	found.conditional |= found.by_type && !(found.whole & (ALL | DOCUMENT));
	return found;
}

/*
 * Cuts @pattern down to its name, and sets @scope to what it covers. Returns false if the
 * pattern is for a path or for parts of names.
 */
static bool parse_pattern(const struct adblock *adblock, struct span *pattern, u8 *scope)
{
	bool closed, anchored = true;

	if (span_eat(pattern, "||")) {
		*scope = BL_TREE;
	} else if (span_eat(pattern, "|") || span_eat(pattern, "://")) {
		*scope = BL_NAME;
	} else {
		anchored = false;
		*scope = span_ends(*pattern, "^") ? BL_TREE : BL_NAME;
	}
	closed = span_eat_end(pattern, "|");
	closed |= span_eat_end(pattern, "^");

	if (span_eat(pattern, "*.") || (closed && span_eat(pattern, ".")))
		*scope = BL_BELOW;
	else if (!anchored && span_starts(*pattern, "-_"))
		return false;
	if (!anchored && adblock->for_browsers && !closed)
		return false;
	/* "||ads." and "||ads" are the starts of names. */
	return pattern->len && !span_starts(*pattern, "*.") && !span_ends(*pattern, ".") &&
	       (memchr(pattern->at, '.', pattern->len) || (closed && anchored));
}

/*
 * Whether @text is a name or an address. Unlike in other formats, a port or a star makes it a
 * pattern.
 */
static bool is_whole_key(struct span text)
{
	u8 key[BLOOMSET_KEY_MAX];

	return bloomset_key_parse(BLOOMSET_KEY_DOMAIN, text.at, text.len, key) > 0 ||
	       (!memchr(text.at, '/', text.len) &&
		bloomset_key_parse(BLOOMSET_KEY_IP, text.at, text.len, key) > 0);
}

/* The domains of $denyallow are spared only by this one rule, so it is a group of its own. */
static void add_with_denyallow(struct bl_reader *reader, struct span name, struct bl_rule rule,
			       const struct modifiers *modifiers)
{
	struct span spared = modifiers->denyallow;

	rule.group = bl_shared_group(reader, BL_BY_RANK, "adblock %d %lld %.*s %.*s", rule.scope,
				     (long long)rule.rank, SPAN_ARGS(name), (int)spared.len,
				     spared.at);
	if (modifiers->badfilter) {
		bl_group_disable(rule.group);
		bl_skip(reader, "rules that take others back");
		return;
	}
	bl_add_rule(reader, name, rule);
	rule.effect = BL_PASS;
	rule.scope = BL_TREE;
	rule.rank++;
	while (spared.len && reader->kind == BLOOMSET_KEY_DOMAIN)
		bl_add_rule(reader, span_field(&spared, "|"), rule);
}

static void add_rule(struct bl_reader *reader, struct span name, struct bl_rule rule,
		     const struct modifiers *modifiers, bool exception)
{
	bool strong = modifiers->important || modifiers->whole & REWRITE;

	if (exception || modifiers->real_answer)
		rule.effect = strong ? BL_ALLOW_ANYWAY : BL_ALLOW;
	else
		rule.effect = strong ? BL_BLOCK_ANYWAY : BL_BLOCK;
	rule.rank = 8 * rule.effect + modifiers->whole;

	if (modifiers->denyallow.len) {
		add_with_denyallow(reader, name, rule, modifiers);
		return;
	}
	if (modifiers->badfilter)
		rule.effect = BL_DISABLE;
	bl_add_rule(reader, name, rule);
}

static void read_rule(struct bl_reader *reader, struct span text)
{
	const struct adblock *adblock = reader->state;
	struct bl_rule rule = { .group = adblock->group };
	bool exception = span_eat(&text, "@@"), marked;
	struct span pattern = span_cut(&text, "$");
	struct modifiers modifiers = parse_modifiers(text);

	marked = exception || adblock->for_browsers || span_starts(pattern, "|") ||
		 span_ends(pattern, "^");
	if (!parse_pattern(adblock, &pattern, &rule.scope) || !is_whole_key(pattern)) {
		bl_skip(reader, PATTERNS);
	} else if (modifiers.conditional || (exception && modifiers.whole & REWRITE)) {
		bl_skip(reader, BL_CONDITIONAL);
		marked = true;
	} else {
		add_rule(reader, pattern, rule, &modifiers, exception);
		return;
	}
	if (marked)
		bl_vote(reader);
}

/* AdGuard also takes the lines of a hosts file. */
static void read_hosts_line(struct bl_reader *reader, struct span address, struct span names)
{
	const struct adblock *adblock = reader->state;
	struct bl_rule rule = { .group = adblock->group, .effect = BL_BLOCK, .rank = 8 * BL_BLOCK };
	struct span name;

	while ((name = span_word(&names)).len) {
		if (bl_is_sink(address) && bl_is_key(BLOOMSET_KEY_DOMAIN, name))
			bl_add_rule(reader, name, rule);
		else
			bl_skip(reader, "local names and names with a real address");
	}
}

static void adblock_line(struct bl_reader *reader, struct span line)
{
	struct adblock *adblock = reader->state;
	struct span rest = span_unquote(line), first = span_word(&rest);

	rest = span_trim(rest);
	if (span_begins(first, "[Adblock") || span_begins(first, "[uBlock") ||
	    span_begins(first, "[AdGuard")) {
		adblock->for_browsers = true;
		bl_vote(reader);
	} else if (hides_element(first)) {
		bl_vote(reader);
		bl_skip(reader, "rules for page elements");
	} else if (!span_starts(first, "<") && (!rest.len || span_starts(rest, "#!"))) {
		read_rule(reader, first);
	} else if (span_has(first, "$") && (span_starts(first, "|@") || adblock->for_browsers)) {
		/* Only the value of a modifier has spaces. */
		read_rule(reader, span_unquote(line));
	} else if (bl_is_key(BLOOMSET_KEY_IP, first) && reader->kind == BLOOMSET_KEY_DOMAIN) {
		read_hosts_line(reader, first, span_cut(&rest, "#"));
	} else {
		bl_bad(reader, line, "not an AdBlock rule");
	}
}

static int adblock_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct adblock *adblock = reader->state;

	adblock->group = bl_shared_group(reader, BL_BY_RANK, "adblock");
	return BL_NO_CLAIM;
}

const struct bl_format bl_adblock = {
	.names		= "adblock adguard",
	.help		= "AdBlock's and AdGuard's rules for whole domains or addresses",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.also		= BLOOMSET_KEY_IP,
	.state_size	= sizeof(struct adblock),
	.prepare	= adblock_prepare,
	.line		= adblock_line,
};
