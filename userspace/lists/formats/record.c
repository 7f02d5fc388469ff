// SPDX-License-Identifier: GPL-2.0
/* Parsing a DNS record, "[OWNER] [TTL] [IN] TYPE DATA", for the readers of RPZ and Unbound. */
#include "record.h"
#include "userspace/lists/format.h"

#define TYPES "A AAAA CNAME DNAME NS SOA MX TXT PTR SRV CAA HTTPS SVCB NAPTR DS DNSKEY RRSIG " \
	      "NSEC NSEC3 NSEC3PARAM TLSA SSHFP SPF ZONEMD"

static bool is_ttl_or_class(struct span word)
{
	return span_is(word, "IN") ||
	       (span_starts(word, "0123456789") && span_has_only(word, "0123456789smhdwSMHDW"));
}

/* Whether @text is "[TTL] [class] type data". The type and data go to @record. */
static bool parse_rest(struct span text, struct bl_record *record)
{
	do {
		record->type = span_word(&text);
	} while (is_ttl_or_class(record->type));
	record->data = span_word(&text);
	if (span_is_any(record->type, "A AAAA"))
		return bl_is_key(BLOOMSET_KEY_IP, record->data);
	return span_is_any(record->type, TYPES) && record->data.len;
}

/*
 * Whether @text is a DNS record; if so, its parts are put in @record. Lists are indented in all
 * manners, so a leading blank does not say that the owner is left out. It is left out only if
 * the text is no record otherwise.
 */
bool bl_parse_record(struct span text, struct bl_record *record)
{
	struct span rest = text;

	record->owner = span_word(&rest);
	if (!is_ttl_or_class(record->owner) && parse_rest(rest, record))
		return true;
	record->owner.len = 0;
	return parse_rest(text, record);
}
