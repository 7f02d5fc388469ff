// SPDX-License-Identifier: GPL-2.0
/* A small image of each sort of set, and the means to forge and try one. */
#define UNIT_HELPERS
#include <linux/xxhash.h>

#include "kernel/core/image/delta.h"
#include "unit.h"

static void make_delta(struct bs_contents **data)
{
	struct bs_contents *old = *data, *fresh = created(*bs_params_of(old), 11);
	const char *why;

	must(apply(&fresh, BS_ADD, keys_from(BLOOMSET_KEY_IP, "::1 ::3")));
	must(bs_contents_catch_up(data, fresh, old, &why));
	bs_contents_put(fresh);
	bs_contents_put(old);
}

static void make_stamped_delta(struct bs_contents **data)
{
	make_delta(data);
	(*data)->exchange.stamp =
		(struct bloomset_stamp){ cpu_to_le64(1), cpu_to_le64(2), cpu_to_le64(3) };
}

/* A delta with a lineage. */
static void make_traced_delta(struct bs_contents **data)
{
	struct bs_contents *old = *data, *fresh;
	struct image image = image_of(old);
	const char *why;

	must(read_image(image, &fresh));
	must(apply(&fresh, BS_ADD, keys_from(BLOOMSET_KEY_IP, "::4")));
	must(apply(&fresh, BS_DEL, keys_from(BLOOMSET_KEY_IP, "192.0.2.1")));
	must(bs_contents_diff(data, fresh, old, &why));
	bs_contents_put(fresh);
	bs_contents_put(old);
	free(image.bytes);
}

/* A set that has the record of such a delta. */
static void make_record(struct bs_contents **data)
{
	struct bs_merge merge = { .result = bs_contents_get(*data) };

	make_traced_delta(data);
	must(bs_merge_add(&merge, *data, NULL));
	bs_contents_put(*data);
	*data = merge.result;
}

/* DCSO's tool has made these bits of 2001:db8::1. */
static void make_dcso(struct bs_contents **data)
{
	const struct bs_shape shape = {
		BLOOMSET_LAYOUT_DCSO, .kind = BLOOMSET_KEY_IP, .hashes = 7, .bits = 57,
		.capacity = 6,
	};
	struct bs_layer *layer;
	const char *why;

	must(bs_layer_new(&layer, &shape));
	must(bs_store_append(&(*data)->present, layer, &why));
	*layer->bits.words = cpu_to_le64(0x0002022100042200);
}

const struct sample samples[SAMPLES] = {
	{ "bloom", { .capacity = 4 }, "192.0.2.1 2001:db8::1 198.51.100.0/24 2001:db8:1::/48",
	  "198.51.100.7", "2001:db8::1", 1 },
	{ "exact", { .type = BLOOMSET_TYPE_EXACT, .capacity = 4 },
	  "192.0.2.1 2001:db8::1 203.0.113.0/25", "203.0.113.0/30", "203.0.113.4", 1 },
	{ "names", { .key = BLOOMSET_KEY_DOMAIN, .capacity = 2, .revocation = BLOOMSET_TYPE_BLOOM },
	  "a.example *.b.example", "c.b.example", "x.b.example", 1 },
	{ "exact-names", { .type = BLOOMSET_TYPE_EXACT, .key = BLOOMSET_KEY_DOMAIN, .capacity = 2 },
	  "a.example *.b.example", "*.c.b.example", "a.example", 1 },
	{ "classic", { .key = BLOOMSET_KEY_HEX, .bits = 100, .hashes = 3 }, "00ff deadbeef", "",
	  "DEADBEEF", 1 },
	{ "counting", { .type = BLOOMSET_TYPE_COUNTING, .capacity = 2, .cells = { 6, 1, 20 } },
	  "::1 ::1 ::1 ::2", "::2", "::1", 3 },
	{ "expiring", { .type = BLOOMSET_TYPE_EXACT, .capacity = 2, .expire = 1000 }, "::1 ::/8",
	  "::2", "::3", 1 },
	{ "offset", { .type = BLOOMSET_TYPE_OFFSET, .capacity = 2 }, "192.0.2.1 203.0.113.0/25", "",
	  "192.0.2.1", 1 },
	{ "array", { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_ELEMENT, .query_size = 1 },
	  "a\tx\ty\tz b c\tx", "" },
	{ "documents",
	  { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_WORD, .bits = 60, .hashes = 2 },
	  "a\tx,y b\tx", "" },
	{ "rules", { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_PACKET, .query_size = 2 },
	  "a\tdport=1-3 b\tsrc=::/1", "" },
	{ "delta",
	  { .type = BLOOMSET_TYPE_COUNTING, .capacity = 9, .cells.update = BLOOMSET_UPDATE_ALL },
	  "::1 ::2", "", .finish = make_delta },
	{ "stamped", { .type = BLOOMSET_TYPE_EXACT, .capacity = 2 }, "::1 ::2", "",
	  .finish = make_stamped_delta },
	{ "dcso", { .capacity = 2 }, "::1", "", "2001:db8::1", 1, make_dcso },
	{ "exact-rules",
	  { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_PACKET, .keeps_entries = true,
	    .rule_counters = true },
	  "a\tdport=1-3,7\tiif=e+ b\tsrc!=::/1\tproto=ah c\tdst=192.0.2.0/24\ttcp-flags=cwr", "" },
	{ "exact-array",
	  { .type = BLOOMSET_TYPE_ARRAY, .key = BLOOMSET_KEY_ELEMENT, .keeps_entries = true },
	  "a\tx\ty\tz b c\tx", "" },
	{ "lineage",
	  { .type = BLOOMSET_TYPE_COUNTING, .capacity = 9, .cells.update = BLOOMSET_UPDATE_ALL },
	  "192.0.2.1 ::1 ::3", "", .finish = make_traced_delta },
	{ "record", { .type = BLOOMSET_TYPE_EXACT, .capacity = 4 },
	  "192.0.2.1 ::1 203.0.113.0/25", "::2", "::4", 1, make_record },
	{ "sparse", { .type = BLOOMSET_TYPE_COUNTING, .capacity = 2, .sparse = true },
	  "::1 ::1 ::1 ::2 192.0.2.1", "::2", "::1", 3 },
	{ "sparse-delta",
	  { .type = BLOOMSET_TYPE_COUNTING, .capacity = 9, .sparse = true,
	    .cells = { 5, .update = BLOOMSET_UPDATE_ALL } },
	  "192.0.2.1 ::1 ::3", "", .finish = make_traced_delta },
};

struct image sample_image(int i)
{
	struct bs_contents *data;
	struct bs_layer **slot;
	struct image image;

	bs_test_time = SAMPLE_TIME;
	data = created(samples[i].params, i);
	must(apply(&data, BS_ADD, keys_from(bs_params_of(data)->key, samples[i].added)));
	if (*samples[i].revoked)
		must(apply(&data, BS_REVOKE,
			   keys_from(bs_params_of(data)->key, samples[i].revoked)));
	/* The golden images are of release 1, which knew no origins and no histories. */
	bs_origins_set(data, 0);
	bs_for_each_layer(slot, &data->present)
		(*slot)->history = 0;
	must(bs_draft_age_at(data, ktime_get_real_seconds(), true));
	if (samples[i].finish)
		samples[i].finish(&data);
	image = image_of(data);
	bs_contents_put(data);
	return image;
}

void forge_checksums(struct image image)
{
	size_t at = sizeof(struct bloomset_image_preamble);
	u64 digest = 0;

	while (at + BS_CHUNK_HEAD <= image.size) {
		u8 *head = image.bytes + at, *payload = head + BS_CHUNK_HEAD;
		u32 kind = get_unaligned_le32(head), size = get_unaligned_le32(head + 4);

		at += BS_CHUNK_HEAD + size;
		if (at > image.size)
			return;
		if (kind == BLOOMSET_CHUNK_END && size == 8)
			put_unaligned_le64(digest, payload);
		put_unaligned_le64(xxh64(payload, size, kind), head + 8);
		digest = bs_digest_step(digest, get_unaligned_le64(head + 8));
	}
}

static int ignore_entry(void *context, const struct bloomset_entry *entry)
{
	return 0;
}

static void ask(const struct bs_contents *data, const char *keys)
{
	static const u8 element[] = { 4, 0, BLOOMSET_PACKET_DPORT, 16, 0, 2 };
	struct bs_search search = {
		.elements = bs_batch_of(bs_params_of(data)->key, element, sizeof(element)),
	};
	const struct bloomset_flow flow = { .family = 2, .proto = 6, .dport = 2, .iif = "e" };
	const char *why;
	u32 mark;

	stats_of(data);
	if (bs_params_of(data)->type != BLOOMSET_TYPE_ARRAY && !data->exchange.is_delta)
		count_matches(data, keys_from(bs_params_of(data)->key, keys));
	for (; search.flags < 4; search.flags++)
		bs_array_search(data, &search);
	bs_array_classify_flows(data, &flow, 1, &mark, &why);
	if (bs_type_of(data)->has_entries)
		must(bs_list_entries(data, ignore_entry, NULL));
}

/* Tries every operation on a forged set, which may refuse them. Drops the reference to @data. */
void exercise(struct bs_contents *data)
{
	static const char *const some[] = {
		"", "192.0.2.1 ::1 ::3", "a.example x.b.example", "00ff", "x", "a\tx\ty", "a\tx",
		"a\tdport=2"
	};
	const char *keys = some[bs_params_of(data)->key], *why;
	struct bs_merge merge = {};
	struct bs_contents *delta;
	struct image image;
	enum bs_op op;

	ask(data, keys);
	if (data->exchange.is_delta && !bs_contents_create(&merge.result, bs_params_of(data), &why))
		apply(&merge.result, BS_ADD, keys_from(bs_params_of(data)->key, keys));
	if (!bs_merge_add(&merge, data, NULL))
		bs_merge_add(&merge, data, NULL);
	for (op = BS_ADD; op <= BS_REVOKE; op++)
		apply(&data, op, keys_from(bs_params_of(data)->key, keys));
	bs_draft_age_at(data, ktime_get_real_seconds(), true);
	if (merge.result && !bs_contents_diff(&delta, data, merge.result, &why)) {
		bs_merge_add(&merge, delta, NULL);
		bs_contents_put(delta);
	}
	if (merge.result) {
		ask(merge.result, keys);
		image = image_of(merge.result);
		bs_contents_put(merge.result);
		must(read_image(image, &merge.result));
		free(image.bytes);
	}
	bs_contents_put(merge.result);
	bs_contents_put(data);
}
