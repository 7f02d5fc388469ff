// SPDX-License-Identifier: GPL-2.0
/* Checking the keys and batches that come from outside; see key.h. */
#include "key.h"

/* Returns the number of keys in @census, of all classes. */
u64 bs_census_total(const struct bs_census *census)
{
	u64 total = 0;
	int class;

	for (class = 0; class < BS_CLASSES; class++)
		total += census->keys[class];
	return total;
}

/* Returns the number of labels in a name: 3 for www.example.com. */
u32 bs_key_labels(const struct bs_key *key)
{
	u32 labels = 1, i;

	for (i = 0; i < key->len; i++)
		labels += key->bytes[i] == '.';
	return labels;
}

static int check_ip(const u8 *bytes, size_t len, const char **why)
{
	if (len == 4 || len == 16)
		return 0;
	if (len != 8 && len != 32)
		return bs_refuse(why, -EINVAL, "an ip key has 4, 8, 16 or 32 bytes");
	if (memcmp(bytes, bytes + len / 2, len / 2) >= 0)
		return bs_refuse(why, -EINVAL, "a range must start below its end");
	return 0;
}

static int check_domain(struct bs_key key, const char **why)
{
	u32 i;

	if (!key.len || key.len > BLOOMSET_DOMAIN_MAX)
		return bs_refuse(why, -EINVAL, "a name has 1 to 253 characters");
	if (key.bytes[0] == '.' || key.bytes[key.len - 1] == '.')
		return bs_refuse(why, -EINVAL, "a name neither starts nor ends with a dot");
	for (i = 0; i < key.len; i++)
		if (key.bytes[i] >= 'A' && key.bytes[i] <= 'Z')
			return bs_refuse(why, -EINVAL, "a name must be in lower case");
	if (key.class == BLOOMSET_CLASS_WILDCARD &&
	    bs_key_labels(&key) > BLOOMSET_WILDCARD_LABELS)
		return bs_refuse(why, -EINVAL, "a wildcard has at most 32 labels");
	return 0;
}

/*
 * Returns 0 if the @len @bytes are a canonical key of @kind, or else -EINVAL with the reason
 * in @why. Only an array has empty keys, which end its entries.
 */
int bs_key_check(u8 kind, const u8 *bytes, size_t len, const char **why)
{
	if (kind == BLOOMSET_KEY_IP)
		return check_ip(bytes, len, why);
	if ((!len && !bs_kind_is_array(kind)) || len > BLOOMSET_KEY_MAX)
		return bs_refuse(why, -EINVAL, "a key has 1 to 32768 bytes");
	if (kind == BLOOMSET_KEY_DOMAIN)
		return check_domain(bs_key_of(kind, bytes, len), why);
	return 0;
}

/* Returns how many of the @size bytes at @keys are whole keys; a last one may be cut off. */
size_t bs_batch_whole(const u8 *keys, size_t size)
{
	size_t at = 0, next;

	while (size - at >= BS_KEY_HEAD) {
		next = at + BS_KEY_HEAD + get_unaligned_le16(keys + at);
		if (next > size)
			break;
		at = next;
	}
	return at;
}

/*
 * Checks a batch from outside, and adds its keys to @census. Returns 0, or -EINVAL with the
 * reason in @why.
 */
int bs_batch_check(struct bs_batch batch, struct bs_census *census, const char **why)
{
	while (batch.at != batch.end) {
		size_t left = batch.end - batch.at;
		struct bs_key key;
		int err;

		if (left < BS_KEY_HEAD || left - BS_KEY_HEAD < get_unaligned_le16(batch.at))
			return bs_refuse(why, -EINVAL, "the batch ends inside a key");
		err = bs_key_check(batch.kind, batch.at + BS_KEY_HEAD,
				   get_unaligned_le16(batch.at), why);
		if (err)
			return err;
		bs_batch_next(&batch, &key);
		bs_census_count(census, &key);
	}
	return 0;
}
