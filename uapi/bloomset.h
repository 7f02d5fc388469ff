/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * bloomset's interfaces: generic netlink, /dev/bloomset and the image format.
 *
 * Netlink is the control plane and carries small batches; the device carries
 * large batches and images. Both need CAP_NET_ADMIN in the initial user
 * namespace, and both explain each refusal in a sentence.
 *
 * Rates
 * -----
 * An error rate is a __u64 fraction of 2^64: 1 << 63 is one half.
 *
 * Keys
 * ----
 * The kernel parses no text. A batch is a run of keys without padding, each a
 * little-endian 16-bit length followed by that many bytes:
 *
 *   ip       4 or 16 bytes: an address, in network order. 8 or 32 bytes: the
 *            first and the last address of a range, first below last.
 *   domain   The name in lower-case ASCII without its final dot. A leading
 *            dot makes it a wildcard: the name and all names below it.
 *   hex      The digest's bytes.
 *   string   The bytes as they are.
 *
 * A query gives one __u64 for each key: 0 if the set does not have it. An offset
 * set gives a bit for each source that has it, and a counting set its count.
 *
 * Arrays
 * ------
 * An array's batch has entries. Each is a key with a little-endian 32-bit mark
 * and the label, a key for each element, and an empty key. A search takes only
 * elements, and gives the first key of each entry that matches. Elements are:
 *
 *   element  The bytes as they are.
 *   word     The bytes as they are. A document has each word once, best in
 *            sorted order.
 *   packet   A byte of enum bloomset_packet, a byte with the prefix length, and
 *            the bytes that the prefix touches, in network order, the rest 0.
 *
 * Rules
 * -----
 * An entry of packet elements is a rule, and a packet has to meet all of its
 * elements. In a rule, but not in a search, an element may also be a condition:
 *
 *   a byte of enum bloomset_packet, with BLOOMSET_PACKET_RANGES set, and then
 *   ranges in rising order that do not overlap. Each is its first and its last
 *   value, in network order and in the full size of the field.
 *
 * The packet has to have the field, with a value in one of the ranges; or with
 * BLOOMSET_PACKET_NOT, in none of them. The ranges of SRC6 and DST6 can name IPv4
 * addresses too, as ::ffff:a.b.c.d.
 */
#ifndef _UAPI_BLOOMSET_H
#define _UAPI_BLOOMSET_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* A name has letters, digits and _ . : + @ -, and starts with no dash. */
#define BLOOMSET_NAME_SIZE	32	/* with its NUL */
#define BLOOMSET_SEED_SIZE	16
#define BLOOMSET_KEY_MAX	32768
#define BLOOMSET_DOMAIN_MAX	253
#define BLOOMSET_WILDCARD_LABELS 32
#define BLOOMSET_MAX_LAYERS	32
#define BLOOMSET_MAX_HASHES	64
#define BLOOMSET_MAX_SOURCES	256	/* of one merge */
#define BLOOMSET_OFFSET_SOURCES	64
#define BLOOMSET_SOURCE_SIZE	64	/* a source's name, with its NUL */
#define BLOOMSET_LABEL_MAX	4096
#define BLOOMSET_MAX_QUERY_SIZE	65536
#define BLOOMSET_MAX_BITS	(1ULL << 41)
#define BLOOMSET_MAX_CAPACITY	(1ULL << 36)
#define BLOOMSET_MIN_ERROR	18446744ULL	/* 1e-12 */
#define BLOOMSET_MAX_ERROR	(1ULL << 63)

/* How a set keeps its keys, and so which answers it can give. */
enum bloomset_type {
	BLOOMSET_TYPE_BLOOM = 1,
	BLOOMSET_TYPE_EXACT,
	BLOOMSET_TYPE_OFFSET,
	BLOOMSET_TYPE_ARRAY,
	BLOOMSET_TYPE_COUNTING,
};

/* Which of its cells a key raises in a counting set. */
enum bloomset_update {
	BLOOMSET_UPDATE_CONSERVATIVE = 1,
	BLOOMSET_UPDATE_ALL,
};

/* The kind of keys that a set holds. The last three are those of arrays. */
enum bloomset_key {
	BLOOMSET_KEY_IP = 1,
	BLOOMSET_KEY_DOMAIN,
	BLOOMSET_KEY_HEX,
	BLOOMSET_KEY_STRING,
	BLOOMSET_KEY_ELEMENT,
	BLOOMSET_KEY_WORD,
	BLOOMSET_KEY_PACKET,
};

/*
 * The fields in an array's rules. Devices are names, padded to 16 bytes with zeros. ICMP and
 * ICMPV6 are a byte for the type and one for the code. TCP_FLAGS is the byte that has SYN.
 */
enum bloomset_packet {
	BLOOMSET_PACKET_SRC4 = 1,
	BLOOMSET_PACKET_DST4,
	BLOOMSET_PACKET_SRC6,
	BLOOMSET_PACKET_DST6,
	BLOOMSET_PACKET_SPORT,
	BLOOMSET_PACKET_DPORT,
	BLOOMSET_PACKET_PROTO,
	BLOOMSET_PACKET_IIF,
	BLOOMSET_PACKET_OIF,
	BLOOMSET_PACKET_ICMP,
	BLOOMSET_PACKET_ICMPV6,
	BLOOMSET_PACKET_TCP_FLAGS,
};

/* The flags beside the field's number, in the first byte of a condition. */
#define BLOOMSET_PACKET_RANGES	0x80
#define BLOOMSET_PACKET_NOT	0x40
#define BLOOMSET_MAX_CONDITIONS	32	/* in one rule */

#define BLOOMSET_FLOW_ICMP	(1U << 0)	/* @icmp_type and @icmp_code are given */
#define BLOOMSET_FLOW_TCP_FLAGS	(1U << 1)	/* @tcp_flags is given */
#define BLOOMSET_FLOW_NO_PORTS	(1U << 2)	/* the ports are unknown, as in a later fragment */

/**
 * struct bloomset_flow - a packet's fields, for an array of rules; this structure never grows
 * @family: AF_INET or AF_INET6
 * @proto: the transport protocol. Only TCP, UDP, UDP-Lite, SCTP and DCCP have ports.
 * @sport: the source port, in host order
 * @dport: the destination port, in host order
 * @src: the source address in network order; IPv4 in the first four bytes
 * @dst: the destination address in network order; IPv4 in the first four bytes
 * @flags: BLOOMSET_FLOW_*
 * @icmp_type: the type of an ICMP or ICMPv6 message
 * @icmp_code: the code of that message
 * @tcp_flags: the byte of a TCP header that has SYN
 * @iif: the name of the input device, padded with zeros; all zeros if there is none
 * @oif: the name of the output device, padded with zeros; all zeros if there is none
 * @reserved: zeros
 */
struct bloomset_flow {
	__u8 family;
	__u8 proto;
	__u16 sport;
	__u16 dport;
	__u8 src[16];
	__u8 dst[16];
	__u8 flags;
	__u8 icmp_type;
	__u8 icmp_code;
	__u8 tcp_flags;
	char iif[16];
	char oif[16];
	__u8 reserved[6];
};

/* A search finds the entries that are subsets of the query, unless it asks for supersets. */
#define BLOOMSET_SEARCH_SUPERSETS (1U << 0)
#define BLOOMSET_SEARCH_FIRST	(1U << 1)	/* stop at the first entry that matches */

/* How a layer stores keys. */
enum bloomset_layout {
	BLOOMSET_LAYOUT_BLOCKED = 1,
	BLOOMSET_LAYOUT_CLASSIC,
	BLOOMSET_LAYOUT_TABLE,
	BLOOMSET_LAYOUT_RANGES,
	BLOOMSET_LAYOUT_OFFSET,
	BLOOMSET_LAYOUT_ARRAY,
	BLOOMSET_LAYOUT_COUNTERS,
	BLOOMSET_LAYOUT_DCSO,
	BLOOMSET_LAYOUT_RULES,
	BLOOMSET_LAYOUT_INVERTED,
	BLOOMSET_LAYOUT_TALLY,
	BLOOMSET_LAYOUT_SPARSE,
};

/* Which keys a layer stores. */
enum bloomset_class {
	BLOOMSET_CLASS_SINGLE,
	BLOOMSET_CLASS_WILDCARD,
	BLOOMSET_CLASS_RANGE4,
	BLOOMSET_CLASS_RANGE6,
};

/* The part of a packet that is looked up. */
enum bloomset_field {
	BLOOMSET_FIELD_SRC = 1,
	BLOOMSET_FIELD_DST,
	BLOOMSET_FIELD_DNS,
	BLOOMSET_FIELD_SNI,
	BLOOMSET_FIELD_PACKET,
};

/* Where in netfilter a hook of the module's own sees packets. */
enum bloomset_hook {
	BLOOMSET_HOOK_INGRESS = 1,
	BLOOMSET_HOOK_PREROUTING,
	BLOOMSET_HOOK_INPUT,
	BLOOMSET_HOOK_FORWARD,
	BLOOMSET_HOOK_OUTPUT,
};

#define BLOOMSET_DEFAULT_PRIORITY (-310)	/* after defragmentation, before raw */

/* What a hook does with a packet that matches. */
enum bloomset_action {
	BLOOMSET_ACTION_COUNT = 1,	/* only count it */
	BLOOMSET_ACTION_DROP,
	BLOOMSET_ACTION_MARK,		/* give it a fixed mark */
	BLOOMSET_ACTION_RESULT,		/* mark it with the set's answer */
};

/* What has happened to a set, as the multicast group reports it. */
enum bloomset_event {
	BLOOMSET_EVENT_CREATE = 1,
	BLOOMSET_EVENT_DESTROY,
	BLOOMSET_EVENT_FLUSH,
	BLOOMSET_EVENT_RENAME,
	BLOOMSET_EVENT_SWAP,
	BLOOMSET_EVENT_LOAD,
	BLOOMSET_EVENT_MERGE,
	BLOOMSET_EVENT_ADD,
	BLOOMSET_EVENT_DEL,
	BLOOMSET_EVENT_REVOKE,
	BLOOMSET_EVENT_GROW,
	BLOOMSET_EVENT_ATTACH,
	BLOOMSET_EVENT_DETACH,
	BLOOMSET_EVENT_ROTATE,
	BLOOMSET_EVENT_OVERFULL,	/* a layer has passed the error rate that it was made for */
};

/*
 * Generic netlink
 * ===============
 * bloomset.yaml says what each command takes and what each attribute means.
 */
#define BLOOMSET_FAMILY_NAME	"bloomset"
#define BLOOMSET_FAMILY_VERSION	1
#define BLOOMSET_MCGRP_EVENTS	"events"
#define BLOOMSET_NETLINK_KEYS	4096	/* in one query */

enum {
	BLOOMSET_CMD_CREATE = 1,
	BLOOMSET_CMD_DESTROY,
	BLOOMSET_CMD_FLUSH,
	BLOOMSET_CMD_RENAME,
	BLOOMSET_CMD_SWAP,
	BLOOMSET_CMD_LIST,
	BLOOMSET_CMD_ADD,
	BLOOMSET_CMD_DEL,
	BLOOMSET_CMD_REVOKE,
	BLOOMSET_CMD_QUERY,
	BLOOMSET_CMD_MERGE,
	BLOOMSET_CMD_EVENT,
	BLOOMSET_CMD_ATTACH,
	BLOOMSET_CMD_DETACH,
	BLOOMSET_CMD_HOOKS,
	BLOOMSET_CMD_SEARCH,
	BLOOMSET_CMD_ROTATE,
};

enum {
	BLOOMSET_A_PAD = 1,
	BLOOMSET_A_NAME,		/* string */
	BLOOMSET_A_OTHER,		/* string */
	BLOOMSET_A_TYPE,		/* u32, enum bloomset_type */
	BLOOMSET_A_KEY,			/* u32, enum bloomset_key */
	BLOOMSET_A_TARGET_ERROR,	/* u64 */
	BLOOMSET_A_CAPACITY,		/* u64 */
	BLOOMSET_A_SEED,		/* binary */
	BLOOMSET_A_BITS,		/* u64 */
	BLOOMSET_A_HASHES,		/* u32 */
	BLOOMSET_A_REVOCATION,		/* u32, enum bloomset_type */
	BLOOMSET_A_ENTRIES,		/* u64 */
	BLOOMSET_A_BYTES,		/* u64 */
	BLOOMSET_A_ERROR,		/* u64 */
	BLOOMSET_A_CURRENT_ERROR,	/* u64 */
	BLOOMSET_A_REVOKED,		/* u64 */
	BLOOMSET_A_FALSE_NEGATIVES,	/* u64 */
	BLOOMSET_A_LAYER,		/* nest of BLOOMSET_A_LAYER_*, repeats */
	BLOOMSET_A_REFERENCES,		/* u32 */
	BLOOMSET_A_COUNTERS,		/* struct bloomset_counters */
	BLOOMSET_A_KEYS,		/* binary, a batch */
	BLOOMSET_A_RESULTS,		/* binary, a u64 for each key */
	BLOOMSET_A_CHANGED,		/* u64 */
	BLOOMSET_A_OVERRULED,		/* u64 */
	BLOOMSET_A_SOURCE,		/* string, repeats */
	BLOOMSET_A_FLAT,		/* flag */
	BLOOMSET_A_ORED,		/* u32 */
	BLOOMSET_A_EVENT,		/* u32, enum bloomset_event */
	BLOOMSET_A_HOOK,		/* u32, enum bloomset_hook */
	BLOOMSET_A_DEV,			/* string */
	BLOOMSET_A_FIELD,		/* u32, enum bloomset_field */
	BLOOMSET_A_ACTION,		/* u32, enum bloomset_action */
	BLOOMSET_A_MARK,		/* u32 */
	BLOOMSET_A_MASK,		/* u32 */
	BLOOMSET_A_MATCH_UNKNOWN,	/* flag */
	BLOOMSET_A_PRIORITY,		/* s32 */
	BLOOMSET_A_HOOK_COUNTERS,	/* struct bloomset_hook_counters, one a CPU */
	BLOOMSET_A_OFFSET,		/* flag */
	BLOOMSET_A_QUERY_SIZE,		/* u32 */
	BLOOMSET_A_SUPERSETS,		/* flag */
	BLOOMSET_A_FIRST,		/* flag */
	BLOOMSET_A_LABELS,		/* binary, a batch */
	BLOOMSET_A_TERM_BYTES,		/* u64 */
	BLOOMSET_A_CELL_BITS,		/* u32 */
	BLOOMSET_A_BASE_BITS,		/* u32 */
	BLOOMSET_A_SLOTS,		/* u32 */
	BLOOMSET_A_UPDATE,		/* u32, enum bloomset_update */
	BLOOMSET_A_EXPIRE,		/* u32 */
	BLOOMSET_A_MIN_COUNT,		/* u32 */
	BLOOMSET_A_ADD,			/* flag */
	BLOOMSET_A_WAIT,		/* flag */
	BLOOMSET_A_SINCE,		/* u64 */
	BLOOMSET_A_SPARE_BYTES,		/* u64 */
	BLOOMSET_A_EXACT,		/* flag */
	BLOOMSET_A_RULE_COUNTERS,	/* flag */
	BLOOMSET_A_KIND_OPEN,		/* flag */
	BLOOMSET_A_LAST_PLACE,		/* u32 */
	BLOOMSET_A_SHARED,		/* flag */
	BLOOMSET_A_OVERFULL,		/* flag */
	BLOOMSET_A_SPARSE,		/* flag */

	__BLOOMSET_A_MAX,
	BLOOMSET_A_MAX = __BLOOMSET_A_MAX - 1
};

enum {
	BLOOMSET_A_LAYER_PAD = 1,
	BLOOMSET_A_LAYER_LAYOUT,	/* u32, enum bloomset_layout */
	BLOOMSET_A_LAYER_CLASS,		/* u32, enum bloomset_class */
	BLOOMSET_A_LAYER_BITS,		/* u64 */
	BLOOMSET_A_LAYER_HASHES,	/* u32 */
	BLOOMSET_A_LAYER_CAPACITY,	/* u64 */
	BLOOMSET_A_LAYER_ENTRIES,	/* u64 */
	BLOOMSET_A_LAYER_BYTES,		/* u64 */
	BLOOMSET_A_LAYER_ONES,		/* u64 */
	BLOOMSET_A_LAYER_CURRENT_ERROR,	/* u64 */
	BLOOMSET_A_LAYER_EXPIRES,	/* u64 */

	__BLOOMSET_A_LAYER_MAX,
	BLOOMSET_A_LAYER_MAX = __BLOOMSET_A_LAYER_MAX - 1
};

/**
 * struct bloomset_counters - what became of a set's lookups; may gain members
 * @rejected: the filter said no
 * @matched: the set said maybe, or its table confirmed the key
 * @caught: the table caught a false positive of the filter
 * @revoked: the key was found, but is revoked
 * @unknown: a packet may have had a name or a port, which could not be read
 * @lost: keys that a rule could not add
 */
struct bloomset_counters {
	__u64 rejected;
	__u64 matched;
	__u64 caught;
	__u64 revoked;
	__u64 unknown;
	__u64 lost;
};

/**
 * struct bloomset_hook_counters - what one hook has seen on one CPU
 * @cpu: the CPU's number; the last of 128 rows also counts all further CPUs
 * @packets: the packets that the hook has looked at
 * @matches: those to which it has done its action
 * @unknown: those that had no matching key, but may have had one that could not be read
 */
struct bloomset_hook_counters {
	__u64 cpu;
	__u64 packets;
	__u64 matches;
	__u64 unknown;
};

/*
 * /dev/bloomset
 * =============
 * A descriptor sees the network namespace that it was opened in. Privilege is
 * checked by open(), BIND and COMMIT. One that was opened read-only and then
 * bound can only QUERY, SEARCH or CLASSIFY, so it is safe to give away.
 *
 *   query, change   BIND, then QUERY, SEARCH, CLASSIFY, ADD, DEL or REVOKE
 *   save            BIND, SNAPSHOT, then read() the image to its end
 *   load            write() an image, then COMMIT
 *   map             BIND, SNAPSHOT, LAYER, then mmap(PROT_READ, MAP_SHARED)
 *
 * Structures are the same for 32-bit and 64-bit callers. Each has @why, which
 * is 0 or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence.
 */
#define BLOOMSET_DEVICE		"/dev/bloomset"
#define BLOOMSET_WHY_SIZE	160
#define BLOOMSET_LABELS_MAX	(256 << 20)	/* bytes from one SEARCH */
#define BLOOMSET_CHANGE_MAX	(4 << 20)	/* bytes of keys in one call but QUERY */

/**
 * struct bloomset_ioc_bind - ties the descriptor to a set, which can be done once
 * @why: 0, or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence
 * @name: the set's name
 * @type: out: the set's enum bloomset_type
 * @key: out: the set's enum bloomset_key
 */
struct bloomset_ioc_bind {
	__aligned_u64 why;
	char name[BLOOMSET_NAME_SIZE];
	__u32 type;
	__u32 key;
};

/*
 * The flags of an ADD of documents.
 *
 *   REPLACE  The set loses the documents that have the labels of the new ones.
 *   WIDEN    A long document may get wider filters, which need an image of version 2.
 */
#define BLOOMSET_ADD_REPLACE	(1U << 0)
#define BLOOMSET_ADD_WIDEN	(1U << 1)

/**
 * struct bloomset_ioc_batch - keys to look up or to change
 * @why: 0, or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence
 * @keys: address of the batch
 * @size: its length in bytes
 * @results: QUERY: address of one __u64 for each key
 * @count: the number of keys in the batch
 * @more: ADD, REVOKE: keys still to come, so that a full set grows only once
 * @changed: out: keys that were new, or that were deleted
 * @overruled: out: keys whose answer is still the old one, because a wildcard
 *	or a revocation filter covers them, or two layers of a counting set have them;
 *	and new rules that an earlier rule hides
 * @key: the kind that the keys were written for; must be the set's
 * @flags: ADD: BLOOMSET_ADD_*; otherwise 0
 * @source: ADD to an offset set: the source's name, which may be a new one
 */
struct bloomset_ioc_batch {
	__aligned_u64 why;
	__aligned_u64 keys;
	__aligned_u64 size;
	__aligned_u64 results;
	__aligned_u64 count;
	__aligned_u64 more;
	__aligned_u64 changed;
	__aligned_u64 overruled;
	__u32 key;
	__u32 flags;
	char source[BLOOMSET_SOURCE_SIZE];
};

/**
 * struct bloomset_ioc_search - a query of an array
 * @why: 0, or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence
 * @keys: address of the batch of elements
 * @size: its length in bytes
 * @labels: address for the batch of marks and labels
 * @room: the bytes at @labels; out: the bytes that all labels take. If that is more,
 *	none was copied, and the caller has to ask again with more room.
 * @key: the kind that the elements were written for; must be the set's
 * @flags: BLOOMSET_SEARCH_*
 */
struct bloomset_ioc_search {
	__aligned_u64 why;
	__aligned_u64 keys;
	__aligned_u64 size;
	__aligned_u64 labels;
	__aligned_u64 room;
	__u32 key;
	__u32 flags;
};

/**
 * struct bloomset_ioc_classify - packets for an array of rules
 * @why: 0, or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence
 * @flows: address of a struct bloomset_flow for each packet
 * @marks: address of a __u32 for each, which gets the mark of its first rule, or 0
 * @count: the number of packets
 */
struct bloomset_ioc_classify {
	__aligned_u64 why;
	__aligned_u64 flows;
	__aligned_u64 marks;
	__aligned_u64 count;
};

/*
 * Without flags, COMMIT replaces the set's contents, or creates the set.
 *
 *   MERGE    Unite the image with the set, if that exists.
 *   FLAT     With MERGE: OR the filters, whatever that does to the error rate.
 *   RELOAD   Replace the contents, but keep the revocations that were made by hand.
 *   ALLOWED  With RELOAD: also keep the revocations from allow lists, unless they
 *            are mixed with the exceptions of other lists.
 *
 * A merge of a delta changes nothing and gives EALREADY if the set has had that delta,
 * ESTALE if the set lacks its base, and EOVERFLOW if it would overfill a filter.
 */
#define BLOOMSET_COMMIT_MERGE	(1U << 0)
#define BLOOMSET_COMMIT_FLAT	(1U << 1)
#define BLOOMSET_COMMIT_RELOAD	(1U << 2)
#define BLOOMSET_COMMIT_ALLOWED	(1U << 3)

/**
 * struct bloomset_ioc_commit - gives the image that was written to a set
 * @why: 0, or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence
 * @name: the set's name
 * @flags: BLOOMSET_COMMIT_*
 * @ored: out: the number of filters that a merge has ORed into another
 *
 * After a failed write(), COMMIT fails with the reason. Whether it fails or not, the
 * descriptor is ready for another image afterwards.
 */
struct bloomset_ioc_commit {
	__aligned_u64 why;
	char name[BLOOMSET_NAME_SIZE];
	__u32 flags;
	__u32 ored;
};

/**
 * struct bloomset_ioc_layer - describes a filter of the snapshot
 * @why: 0, or the address of BLOOMSET_WHY_SIZE bytes for a refusal's sentence
 * @index: the number of the layer, from 0
 * @layout: out: its enum bloomset_layout
 * @key_class: out: its enum bloomset_class
 * @hashes: out: its number of hashes
 * @bits: out: its size in bits
 * @offset: out: the offset at which mmap() finds it
 * @seed: out: the seed of its hashes
 *
 * A mapped filter shows later adds, until the set is replaced or grows.
 */
struct bloomset_ioc_layer {
	__aligned_u64 why;
	__u32 index;
	__u32 layout;
	__u32 key_class;
	__u32 hashes;
	__aligned_u64 bits;
	__aligned_u64 offset;
	__u8 seed[BLOOMSET_SEED_SIZE];
};

/*
 * SNAPSHOT and SNAPSHOT_ALL keep the set's present layers for read() and mmap(), and
 * start read() afresh. SNAPSHOT leaves out the part BY_HAND and the chunk LINEAGE, so that
 * the image is of version 1 unless its answers need more. SNAPSHOT_ALL leaves out nothing.
 *
 * A module that does not know SNAPSHOT_ALL gives ENOTTY. Such a module reads only
 * images of version 1, and has no BLOOMSET_COMMIT_RELOAD.
 */
struct bloomset_ioc_snapshot {
	__aligned_u64 why;
};

#define BLOOMSET_IOC_MAGIC	0xBF
#define BLOOMSET_IOC_BIND	_IOWR(BLOOMSET_IOC_MAGIC, 1, struct bloomset_ioc_bind)
#define BLOOMSET_IOC_QUERY	_IOWR(BLOOMSET_IOC_MAGIC, 2, struct bloomset_ioc_batch)
#define BLOOMSET_IOC_ADD	_IOWR(BLOOMSET_IOC_MAGIC, 3, struct bloomset_ioc_batch)
#define BLOOMSET_IOC_DEL	_IOWR(BLOOMSET_IOC_MAGIC, 4, struct bloomset_ioc_batch)
#define BLOOMSET_IOC_REVOKE	_IOWR(BLOOMSET_IOC_MAGIC, 5, struct bloomset_ioc_batch)
#define BLOOMSET_IOC_COMMIT	_IOWR(BLOOMSET_IOC_MAGIC, 6, struct bloomset_ioc_commit)
#define BLOOMSET_IOC_SNAPSHOT	_IOW(BLOOMSET_IOC_MAGIC, 7, struct bloomset_ioc_snapshot)
#define BLOOMSET_IOC_LAYER	_IOWR(BLOOMSET_IOC_MAGIC, 8, struct bloomset_ioc_layer)
#define BLOOMSET_IOC_SEARCH	_IOWR(BLOOMSET_IOC_MAGIC, 9, struct bloomset_ioc_search)
#define BLOOMSET_IOC_SNAPSHOT_ALL _IOW(BLOOMSET_IOC_MAGIC, 10, struct bloomset_ioc_snapshot)
#define BLOOMSET_IOC_CLASSIFY	_IOW(BLOOMSET_IOC_MAGIC, 11, struct bloomset_ioc_classify)

/*
 * The image
 * =========
 * A preamble and then chunks, all little-endian:
 *
 *   preamble  set  set*  LINEAGE?  STAMP?  END	later sets are parts of the first
 *   set    =  SET  (LAYER  DATA*  HITS*)*  (SOURCE  (LAYER  DATA*)*)*
 *
 * Documentation/format.rst has the rest.
 */
#define BLOOMSET_IMAGE_MAGIC	"\211BLMSET\n"
#define BLOOMSET_IMAGE_VERSION	2	/* the latest; an image has the lowest that it can */
#define BLOOMSET_CHUNK_MAX	65536

struct bloomset_image_preamble {
	__u8 magic[8];
	__le32 version;
	__le32 reserved;
};

enum bloomset_chunk {
	BLOOMSET_CHUNK_SET = 1,
	BLOOMSET_CHUNK_LAYER,
	BLOOMSET_CHUNK_DATA,
	BLOOMSET_CHUNK_END,
	BLOOMSET_CHUNK_SOURCE,
	BLOOMSET_CHUNK_GAPS,
	BLOOMSET_CHUNK_STAMP,
	BLOOMSET_CHUNK_HITS,
	BLOOMSET_CHUNK_LINEAGE,
};

/* Which part of a set a SET chunk starts. */
enum bloomset_part {
	BLOOMSET_PART_MAIN,
	BLOOMSET_PART_OLDER,
	BLOOMSET_PART_REVOKED,
	BLOOMSET_PART_REMOVED,
	/* These need version 2. */
	BLOOMSET_PART_YIELDING,
	BLOOMSET_PART_OVERRIDES,
	BLOOMSET_PART_BY_HAND,
};

/*
 * The flags of a SET chunk. The first three say where revocations came from. If none of
 * them is set, that is unknown.
 */
#define BLOOMSET_SET_FROM_LISTS		(1U << 0)	/* the exceptions of its lists */
#define BLOOMSET_SET_FROM_ALLOWED	(1U << 1)	/* allow lists */
#define BLOOMSET_SET_BY_HAND		(1U << 2)	/* REVOKE */
#define BLOOMSET_SET_CAPACITY_GIVEN	(1U << 3)	/* a reload is to keep the capacity */
#define BLOOMSET_SET_EXACT		(1U << 4)	/* an array keeps its elements */
#define BLOOMSET_SET_RULE_COUNTERS	(1U << 5)	/* each rule counts its packets */
#define BLOOMSET_SET_KIND_OPEN		(1U << 6)	/* nobody has chosen the array's key kind */
#define BLOOMSET_SET_SPARSE		(1U << 7)	/* new layers have sparse counters */

/* How a counting set's cells are kept; @base_bits and @slots are 0 unless they are split. */
struct bloomset_cells {
	__u8 bits;
	__u8 base_bits;
	__u8 slots;
	__u8 update;
};

/* Starts each chunk. @checksum is XXH64 of the @length bytes that follow, seeded with @kind. */
struct bloomset_image_chunk {
	__le32 kind;
	__le32 length;
	__le64 checksum;
};

/**
 * struct bloomset_image_set - the body of a SET chunk, which starts a part of a set
 * @type: enum bloomset_type
 * @key: enum bloomset_key
 * @revocation: the enum bloomset_type in which revocations are kept
 * @hashes: the number of hashes of a filter whose size is given in @bits
 * @query_size: for an array, how many elements of a query its filters have room for
 * @seed: the seed of each new layer
 * @target_error: the error rate that the set was made for
 * @capacity: how many keys the first layer holds
 * @bits: the size of the only filter, if that was chosen instead of a rate; otherwise 0
 * @error: the error rate that this part promises now
 * @cells: for a counting set, how its cells are kept
 * @expire: the keys' lifetime in seconds, or 0 if they stay for ever
 * @closes: in the main part of an expiring set, when its period ends, in seconds since 1970
 * @part: enum bloomset_part
 * @age: for BLOOMSET_PART_OLDER, how many periods before the main part it ended
 * @delta: 1 if the image is a delta, and otherwise 0
 * @flags: BLOOMSET_SET_*
 * @joined: in the main part, how many keys of its lists became part of another key's range
 */
struct bloomset_image_set {
	__u8 type;
	__u8 key;
	__u8 revocation;
	__u8 hashes;
	__le32 query_size;
	__u8 seed[BLOOMSET_SEED_SIZE];
	__le64 target_error;
	__le64 capacity;
	__le64 bits;
	__le64 error;
	struct bloomset_cells cells;
	__le32 expire;
	__le64 closes;
	__u8 part;
	__u8 age;
	__u8 delta;
	__u8 flags;
	__le32 joined;
};

/* The flags of a layer in the outbox of a shared set. They need version 2. */
#define BLOOMSET_OUTBOX_UNSENT	(1U << 0)	/* each such layer has this one */
#define BLOOMSET_OUTBOX_SEALED	(1U << 1)	/* it is being sent, and takes no more keys */
#define BLOOMSET_OUTBOX_PACKETS	(1U << 2)	/* packets count in it */

/*
 * The history of a layer of counters, from which a merge tells whether a patch is right there.
 * Release 1 ignores it, and writes 0. All but the last two are only for conservative update.
 */
#define BLOOMSET_HISTORY_OWN		(1U << 0)	/* keys were added to it */
#define BLOOMSET_HISTORY_COPIED		(1U << 1)	/* a merge copied one of only adds */
#define BLOOMSET_HISTORY_SUMMED		(1U << 2)	/* it is a sum of several */
#define BLOOMSET_HISTORY_FOLLOWS	(1U << 3)	/* it has had a delta; adds raise all */
#define BLOOMSET_HISTORY_FELL		(1U << 4)	/* its last patch lowered cells */
#define BLOOMSET_HISTORY_MARK		0xffffff00U	/* these bits of that patch's base */

/**
 * struct bloomset_image_layer - the body of a LAYER chunk, which describes the DATA after it
 * @layout: enum bloomset_layout
 * @key_class: enum bloomset_class
 * @hashes: how many bits or cells each key has
 * @outbox: BLOOMSET_OUTBOX_*, for a layer that a shared set has yet to send; otherwise 0
 * @depths: bit n is set if the layer has a wildcard of n + 1 labels
 * @seed: the seed of its hashes
 * @bits: the number of bits; of counters that of the cells, and of sparse ones that of the slots
 * @capacity: the number of keys that fit
 * @entries: the number of keys that it has
 * @error: the rate that the filter keeps until it is full; 0 if none is promised
 * @key_bytes: a table's room for keys that do not fit in a slot; of sparse counters, the bytes
 *	with which a slot names its cell
 * @sources: a bit for each source whose keys an offset filter has
 * @base: in a delta's patch, the fingerprint of the filter that it is for; otherwise 0
 * @cells: how a layer of counters stores its cells
 * @history: BLOOMSET_HISTORY_*, for a layer of counters in a set; otherwise 0
 */
struct bloomset_image_layer {
	__u8 layout;
	__u8 key_class;
	__u8 hashes;
	__u8 outbox;
	__le32 depths;
	__u8 seed[BLOOMSET_SEED_SIZE];
	__le64 bits;
	__le64 capacity;
	__le64 entries;
	__le64 error;
	__le64 key_bytes;
	__le64 sources;
	__le64 base;
	struct bloomset_cells cells;
	__le32 history;
};

#define BLOOMSET_SHAPE_WORDS	6

/* The bits of an array's layer start with this header. The term table and the records follow. */
struct bloomset_image_array {
	__le32 width;
	__le32 query_size;
	__le32 terms;
	__le32 patterns;
	__le64 shapes[BLOOMSET_SHAPE_WORDS];
};

/* An entry's record is this header, the filter and the label, each padded to 8 bytes. */
struct bloomset_image_entry {
	__le64 signature;
	__le32 pivot;
	__le32 mark;
	__le16 label_len;
	__u8 scale;
	__u8 reserved[5];
};

/**
 * struct bloomset_image_rules - starts the bits of a layer of rules
 * @size: the bytes of the batch that follows, in which every element is a condition
 * @counted: 1 if each rule counts its packets, and otherwise 0
 */
struct bloomset_image_rules {
	__le32 size;
	__le32 counted;
};

/* HITS chunks have one of these for each rule of the layer before them. */
struct bloomset_image_hits {
	__le64 packets;
	__le64 bytes;
};

/**
 * struct bloomset_image_inverted - starts the bits of a layer of the inverted layout
 * @elements_size: the bytes of the batch that follows, which has each element once
 * @records_size: the bytes of the entries' records, which follow that batch
 */
struct bloomset_image_inverted {
	__le32 elements_size;
	__le32 records_size;
};

/* The flags of a set's lineage. */
#define BLOOMSET_LINEAGE_CLOSED		(1U << 0)	/* it names all that was merged in */
#define BLOOMSET_LINEAGE_LOST_RANGES	(1U << 1)	/* deltas have taken ranges out */

/**
 * struct bloomset_image_lineage - starts a LINEAGE chunk, which needs version 2
 * @serial: in a delta, a random number that is its name
 * @latest: the last delta that the set, or a delta's old set, has had; 0 if there is none
 * @before: in a delta, the name of the whole old set; 0 if that is empty
 * @after: in a delta, the name of the whole new set; 0 if that is empty
 * @lost: in a set, how many keys deltas have taken out of its tables
 * @bases: how many of struct bloomset_image_base follow; 0 in a set
 * @flags: in a set, BLOOMSET_LINEAGE_*
 *
 * The rest of the chunk is of struct bloomset_image_state. In a delta, those are the layers that
 * are new or changed. In a set they are what it has had, with the latest last.
 */
struct bloomset_image_lineage {
	__le64 serial;
	__le64 latest;
	__le64 before;
	__le64 after;
	__le64 lost;
	__le32 bases;
	__le32 flags;
};

/* The flags of a base. */
#define BLOOMSET_BASE_CHANGED		(1U << 0)	/* the new set has it no longer as it was */
#define BLOOMSET_BASE_ONLY_GAINS	(1U << 1)	/* a filter that can lose nothing */
#define BLOOMSET_BASE_COUNTS		(1U << 2)	/* it has counters */
#define BLOOMSET_BASE_CONSERVATIVE	(1U << 3)	/* their update is conservative */
#define BLOOMSET_BASE_SPLIT		(1U << 4)	/* their storage is split */

#define BLOOMSET_SAMPLE_SIZE		158

/**
 * struct bloomset_image_base - describes a layer of the set that a delta was made from
 * @digest: of its contents; for a filter, that is the fingerprint
 * @shape: a hash that is the same for layers that a merge can make one
 * @closes: when its generation ends; 0 if its keys do not expire
 * @weight: the number of its ones, counts, keys or addresses, with the low half first
 * @signature: a hash of a few of its items, which seldom changes with a few keys
 * @part: the enum bloomset_part of its side store; 0 if it is in a generation
 * @key_class: enum bloomset_class
 * @flags: BLOOMSET_BASE_*
 * @risen: the number of its patch in the delta's part, plus 1; 0 if it has none
 * @fallen: the number of its patch in the part REMOVED after that, plus 1; 0 if it has none
 * @sample_size: how many bytes of @sample are in use
 * @sample: its first items
 */
struct bloomset_image_base {
	__le64 digest;
	__le64 shape;
	__le64 closes;
	__le64 weight[2];
	__le32 signature;
	__u8 part;
	__u8 key_class;
	__u8 flags;
	__u8 risen;
	__u8 fallen;
	__u8 sample_size;
	__u8 sample[BLOOMSET_SAMPLE_SIZE];
};

/* A flag of a state: a delta has lowered counts from there. */
#define BLOOMSET_STATE_FELL		(1U << 0)

/**
 * struct bloomset_image_state - names a state of a layer or of a whole set, or a delta
 * @name: the name
 * @signature: of a layer, as in struct bloomset_image_base; otherwise 0
 * @copies: how often the set has this state in it, and has had no delta that goes on from there
 * @flags: BLOOMSET_STATE_*
 */
struct bloomset_image_state {
	__le64 name;
	__le32 signature;
	__le16 copies;
	__le16 flags;
};

/**
 * struct bloomset_stamp - how far a shared set has followed its stream
 * @stream: a random number that identifies the stream of deltas
 * @sequence: the number of the last message whose delta the set has
 * @ticket: a random number that marks the delta which this node is sending; otherwise 0
 *
 * Documentation/format.rst explains how a STAMP chunk is made of these and of a note.
 */
struct bloomset_stamp {
	__le64 stream;
	__le64 sequence;
	__le64 ticket;
};

/* The time of a shared set that has nothing of its stream yet. */
#define BLOOMSET_TIME_START	1

/* The flags of a note. The first is for a set, and the others are for a delta. */
#define BLOOMSET_NOTE_REPAIRED	(1U << 0)	/* a repair has filled in its common filters */
#define BLOOMSET_NOTE_JOIN	(1U << 1)	/* the set gets the stream's seed and shape */
#define BLOOMSET_NOTE_SEAL	(1U << 2)	/* the set's outbox is sealed */
#define BLOOMSET_NOTE_SENT	(1U << 3)	/* the set loses the sealed part of its outbox */
#define BLOOMSET_NOTE_REPLACE	(1U << 4)	/* the delta's filters replace the common ones */

/**
 * struct bloomset_stamp_note - goes with the stamp of a shared set that has an outbox
 * @time: when the servers stored the last delta that the set has, in nanoseconds since 1970.
 *	That tells the delta from any other which has had the same number. It is never 0.
 * @check: the stamp's stream XOR its sequence. A program that knows no notes leaves a wrong one.
 * @flags: BLOOMSET_NOTE_*
 */
struct bloomset_stamp_note {
	__le64 time;
	__le64 check;
	__le64 flags;
};

/* @digest ties the chunks together, in their order. */
struct bloomset_image_end {
	__le64 digest;
};

#endif /* _UAPI_BLOOMSET_H */
