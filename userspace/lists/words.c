// SPDX-License-Identifier: GPL-2.0
/*
 * The words that lists use for allowing, blocking and removing, and for their columns.
 *
 * A key is easy to find on a line, but the line may say "allow" beside it. These functions tell
 * the formats when the words around a key change what it means.
 */
#include "words.h"

#define ALLOWING "allow allowed allowlist allowlisted permit permitted accept whitelist " \
		 "whitelisted nomatch except exception exceptions exclude excluded exempt " \
		 "trusted passthru bypass"
#define BLOCKING "deny denied denylist block blocked blocklist blacklist blacklisted drop " \
		 "reject ban banned"
#define REMOVED	 "unblock unblocked unban unbanned delete deleted remove removed delisted " \
		 "revoked"
/* These are verdicts only as a whole cell. In a sentence they say nothing of the key. */
#define ALONE	 "! not pass del ignore ignored"

#define VERDICTS ALLOWING " " BLOCKING " " REMOVED " " ALONE

#define KEY_WORDS	"ip ips ipv ipaddr ipaddress addr address addresses domain domains host " \
			"hosts hostname fqdn hash sha md indicator ioc"
#define LIKELY_WORDS	"value src source attacker client"
#define NETWORK_WORDS	"cidr cidrs prefix prefixes net network networks netblock range ranges " \
			"subnet subnets"
#define BYSTANDER_WORDS	"dst dest destination target victim server sensor reporter gateway hop " \
			"resolver nameserver mask netmask"

static bool is_lower(char c)
{
	return c >= 'a' && c <= 'z';
}

static bool is_letter(char c)
{
	return is_lower(c | 0x20);
}

/* Takes the next run of letters. In "ipAddress", a capital starts another. */
static struct span next_word(struct span *name)
{
	struct span word;

	while (name->len && !is_letter(*name->at))
		*name = span_from(*name, 1);
	for (word = span_at(name->at, 0); word.len < name->len; word.len++) {
		char c = word.at[word.len];

		if (!is_letter(c) || (word.len && !is_lower(c) && is_lower(word.at[word.len - 1])))
			break;
	}
	*name = span_from(*name, word.len);
	return word;
}

/* Whether one of @words, which have spaces between them, is a word of @name. */
bool bl_has_word(struct span name, const char *words)
{
	while (name.len)
		if (span_is_any(next_word(&name), words))
			return true;
	return false;
}

/* How likely a column or member called @name is to hold the keys. */
enum bl_fitness bl_fitness_of(struct span name)
{
	if (bl_has_word(name, BYSTANDER_WORDS))
		return BL_BYSTANDER;
	if (bl_has_word(name, NETWORK_WORDS))
		return BL_LIKELY;
	if (bl_has_word(name, KEY_WORDS) || span_is_any(name, "v4 v6"))
		return BL_KEYS;
	return bl_has_word(name, LIKELY_WORDS) ? BL_LIKELY : BL_UNKNOWN;
}

/* Whether the @name of a set, a member or a column says that what it holds is allowed. */
bool bl_sounds_allowing(struct span name)
{
	return bl_has_word(name, ALLOWING " allows white ignore ignored") ||
	       span_begins(name, "whitelist") || span_begins(name, "allowlist");
}

/* Whether the @name of a set, a chain, a member or a column says that what it holds is blocked. */
bool bl_sounds_blocking(struct span name)
{
	return bl_has_word(name, BLOCKING " black logdrop logreject");
}

/* Whether the @name of a member says that what it holds has left the list. */
bool bl_sounds_removed(struct span name)
{
	return bl_has_word(name, REMOVED);
}

/* Whether @word says what is to become of a key. */
bool bl_is_verdict(struct span word)
{
	return span_is_any(word, VERDICTS);
}

/* Whether @line is one such as "[allow]" or "Whitelist:", which speaks of the lines after it. */
bool bl_is_heading(struct span line)
{
	struct span word = next_word(&line), second = next_word(&line);

	if (second.len && !span_is_any(second, "list hosts addresses ips domains names"))
		return false;
	return span_is_any(word, ALLOWING " " BLOCKING " " REMOVED) &&
	       (!line.len || span_has_only(line, ":]=-*\",; \t"));
}

/*
 * Whether @cell, which stands beside a key, takes that out of the list: "allow",
 * "action=accept", "nomatch". In a list that is @allowing, "deny" does.
 */
bool bl_is_operator(struct span cell, bool allowing)
{
	const char *words = allowing ? BLOCKING " nomatch except " REMOVED : ALLOWING " " REMOVED;
	struct span rest = cell, first[4];
	size_t i;

	if (!cell.len || (*cell.at >= '0' && *cell.at <= '9'))
		return false;
	if (span_is_any(cell, allowing ? "! not del" : ALONE))
		return true;
	/* Not the words in a name, a path or a sentence. */
	for (i = 0; i < ARRAY_SIZE(first); i++)
		first[i] = span_field(&rest, " \t=:()[]\"");
	if (span_is_any(first[0], words))
		return true;
	if (first[3].len || span_is_any(first[0], "not no"))
		return false;
	return span_is_any(first[1], words) || span_is_any(first[2], words);
}

/*
 * A quicker bl_is_verdict() for a @word of letters alone, which also knows a mail server's
 * words.
 */
static bool may_be_verdict(const char *word, size_t len)
{
	char wanted[16] = " ";
	size_t i;

	if (len < 2 || len > sizeof(wanted) - 3)
		return false;
	for (i = 0; i < len; i++)
		wanted[i + 1] = word[i] | 0x20;
	wanted[len + 1] = ' ';
	return strstr(" " VERDICTS " " BL_MAIL_ALLOWS " ", wanted);
}

/*
 * Whether @remark surely holds no key of @kind, no mask and no verdict. Most do
 * not, and this one pass spares them a closer look.
 */
bool bl_is_harmless(struct span remark, enum bloomset_key kind)
{
	size_t i, letters = 0, run = 0, dots = 0, colons = 0;

	for (i = 0; i <= remark.len; i++) {
		char c = i < remark.len ? remark.at[i] : ' ';

		if (is_letter(c) || (c >= '0' && c <= '9')) {
			letters = is_letter(c) ? letters + 1 : 0;
			run++;
			continue;
		}
		if ((letters == run && may_be_verdict(remark.at + i - run, run)) || c == '!' ||
		    (kind == BLOOMSET_KEY_HEX && run >= 16))
			return false;
		/* A defanged dot, a dash that is not ASCII's, or the gap in an IPv6 address. */
		if (c == '[' || c == '(' || (s8)c < 0 || (c == ':' && i && remark.at[i - 1] == ':'))
			return false;
		dots += c == '.';
		colons += c == ':';
		letters = 0;
		run = 0;
	}
	if (kind == BLOOMSET_KEY_DOMAIN)
		return !dots;
	return kind != BLOOMSET_KEY_IP || (dots < 2 && colons < 7);
}

/* Whether @value is one of the ways in which tables write "yes". */
bool bl_is_yes(struct span value)
{
	return span_is_any(value, "1 true yes y x t");
}

/*
 * What a column or member called @name can do to the key beside it, in a list that is @allowing
 * or not.
 */
enum bl_meaning bl_meaning_of(struct span name, bool allowing)
{
	if (span_is(name, "simulated"))
		return BL_SIMULATES;
	/* "times_blocked" is a count, but "is_blocked" says what "blocked" does. */
	if (!span_eat(&name, "is_"))
		span_eat(&name, "is");
	if (!bl_is_verdict(name))
		return BL_REMARK;
	if (allowing ? bl_sounds_allowing(name) : bl_sounds_blocking(name))
		return BL_AFFIRMS;
	return BL_NEGATES;
}

/* Whether @value, in a column or member of that @meaning, takes its record out of the list. */
bool bl_negates(enum bl_meaning meaning, struct span value, bool allowing)
{
	if (meaning == BL_NEGATES)
		return bl_is_yes(value);
	if (meaning == BL_AFFIRMS && span_is_any(value, "0 false no n f"))
		return true;
	return bl_is_operator(value, allowing);
}

/* Whether an answer with @address means that the name is blocked. */
bool bl_is_sink(struct span address)
{
	static const u8 zeros[16];
	u8 bytes[BL_IP_KEY_SIZE];
	int size;

	if (span_is(address, "0"))
		return true;
	size = bl_parse_address(address, bytes);
	if (size == 4)
		return bytes[0] == 127 || !memcmp(bytes, zeros, 4);
	return size == 16 && !memcmp(bytes, zeros, 15) && bytes[15] <= 1;
}
