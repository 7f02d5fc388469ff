/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding the first of many rules that a packet satisfies, the way FPGAs emulate a ternary
 * memory (TCAM). It takes no hash, and expands no range.
 *
 * A page has up to 1,024 rules, and looks at six bytes of the header, its columns. For each half
 * of such a byte and each of its 16 values, a row has a bit for every rule that such a packet may
 * satisfy. ANDing a packet's twelve rows leaves the candidates. For dst=192.0.2.7 dport=80:
 *
 *   rule                              0 1 2 3
 *   0  dst=192.0.2.0/24 dport=22      1 . 1 1    the third byte of dst ends in the nibble 2
 *   1  dst=192.0.3.0/24               . 1 1 1    the low byte of dport starts with the nibble 5
 *   2  dport=336                      -------
 *   3  dport=80,443                   . . 1 1    the candidates
 *
 * Each row is a filter without false negatives, and the candidates are then checked in their
 * order, so the answer is exact. Rule 2 fails that check, and rule 3 is the answer. Rows for whole
 * bytes would spare some ANDs, but take eight times the memory, which large lists pay for in cache
 * misses. The rows are cut into blocks of 256 rules, so that a search can stop early.
 *
 * More rules than a page has are divided by a tree, each fork of which compares one column
 * with a border. Rules that lie across a border are left for the next tree. So no rule is
 * stored twice, and a packet visits one page of each tree:
 *
 *          src[0] < 64?                     dst[0] < 128?
 *           /        \                       /        \
 *        page      src[0] < 192?          page        page          page
 *                   /        \
 *                page        page
 *
 *   the rules with narrow sources     those with narrow destinations     the rest
 *
 * tcam_trees.c divides the rules, and tcam_page.c chooses each page's columns.
 */
#ifndef BS_TCAM_H
#define BS_TCAM_H

#include "kernel/core/base/conditions.h"
#include "kernel/core/base/entry.h"
#include "kernel/core/base/simd.h"
#include "layer.h"

#define BS_PAGE_RULES	1024
#define BS_PAGE_COLUMNS	6
/* The words of a row in one block, and the rules that they stand for. */
#define BS_BLOCK_ROW	4
#define BS_BLOCK_RULES	(64 * BS_BLOCK_ROW)
#define BS_ROW_LANES	(BS_BLOCK_ROW * sizeof(u64) / sizeof(bs_lane))
/* So few rules get no rows. It is quicker to take each as a candidate. */
#define BS_FEW_RULES	32
/* In place of a rule's number. It is above all of them. */
#define BS_NO_RULE	U32_MAX
/* A link with this bit has the number of a page, and any other has that of a fork. */
#define BS_TO_PAGE	(1U << 31)

/**
 * struct bs_rule_list - rules in their order, as entries of a batch
 * @batch: the entries, whose elements are all conditions
 * @places: where each rule starts in @batch
 * @count: the number of rules
 * @fields: a BS_HAS() for each field that some rule names; for IPv4 ranges, SRC4 or DST4
 */
struct bs_rule_list {
	struct bs_batch batch;
	u32 *places;
	u32 count;
	u32 fields;
};

/* Returns the mark and label of the rule with @number, as entry.h describes them. */
static inline const u8 *bs_rule_head(const struct bs_rule_list *list, u32 number)
{
	return list->batch.at + list->places[number];
}

/* Returns the conditions of the rule with @number. */
static inline struct bs_batch bs_rule_at(const struct bs_rule_list *list, u32 number)
{
	struct bs_batch rule = { .end = list->batch.end, .kind = BLOOMSET_KEY_PACKET };

	rule.at = bs_rule_head(list, number) + bs_head_size(bs_rule_head(list, number));
	return rule;
}

/**
 * struct bs_box - bounds around the packets of one rule, which are quick to check
 * @src: the lowest IPv4 source address
 * @src_span: how far above @src the highest is
 * @dst: the lowest IPv4 destination address
 * @dst_span: how far above @dst the highest is
 * @sport: the lowest source port
 * @sport_span: how far above @sport the highest is
 * @dport: the lowest destination port
 * @dport_span: how far above @dport the highest is
 * @proto: the lowest protocol
 * @proto_span: how far above @proto the highest is
 * @needs: a BS_HAS() for each field that the packet must have; and BS_BOX_IS_LOOSE if a
 *	packet within the bounds may still fail the rule
 * @number: the rule's place in its list
 * @mark: the rule's mark
 */
struct bs_box {
	u32 src, src_span, dst, dst_span;
	u16 sport, sport_span, dport, dport_span;
	u8 proto, proto_span;
	u16 needs;
	u32 number, mark;
};

/* No field has the number 0. */
#define BS_BOX_IS_LOOSE BS_HAS(0)

/**
 * struct bs_rule_block - the rows for some of a page's rules
 * @rows: for each column of the page, its low and its high nibble, and each value of that
 */
struct bs_rule_block {
	u64 rows[2 * BS_PAGE_COLUMNS][16][BS_BLOCK_ROW];
} __aligned(64);

/**
 * struct bs_page - rules that are searched together
 * @blocks: their rows; bit n of a row in block b stands for the rule BS_BLOCK_RULES * b + n
 * @boxes: one for each rule, in the order of the list
 * @firsts: the number of the first rule in each block; BS_NO_RULE after the last block
 * @columns: the place of each column in a header
 */
struct bs_page {
	struct bs_rule_block *blocks;
	struct bs_box *boxes;
	u32 firsts[BS_PAGE_RULES / BS_BLOCK_RULES + 1];
	u8 columns[BS_PAGE_COLUMNS];
};

/**
 * struct bs_fork - a choice between two parts of a tree
 * @next: the links for values below the border, and for the others
 * @column: the place in a header of the byte that decides
 * @border: the least value that takes the second link
 */
struct bs_fork {
	u32 next[2];
	u8 column, border;
};

/**
 * struct bs_tree - some rules, of which a packet can satisfy only those of one page
 * @root: the link to start with
 * @first: the lowest number of its rules
 */
struct bs_tree {
	u32 root, first;
};

/**
 * struct bs_tcam - the index of a list of rules
 * @few: the boxes of a list of at most BS_FEW_RULES, which has no trees; or NULL
 * @nr_few: their number; 0 for a longer list
 * @trees: the trees, by rising first rule
 * @nr_trees: their number
 * @forks: the forks of all trees
 * @pages: the pages of all trees
 * @memory: the one allocation that holds all of these, and what the pages point to
 * @size: its size in bytes
 */
struct bs_tcam {
	struct bs_box *few;
	u32 nr_few;
	struct bs_tree *trees;
	u32 nr_trees;
	struct bs_fork *forks;
	struct bs_page *pages;
	void *memory;
	u64 size;
};

/* Whether the packet with @header is within @box. */
static __always_inline bool bs_box_has(const struct bs_box *box, const struct bs_header *header)
{
	if (get_unaligned_be32(header->src + BS_IPV4_AT) - box->src > box->src_span)
		return false;
	if (get_unaligned_be32(header->dst + BS_IPV4_AT) - box->dst > box->dst_span)
		return false;
	if ((u16)(get_unaligned_be16(header->dport) - box->dport) > box->dport_span)
		return false;
	if ((u16)(get_unaligned_be16(header->sport) - box->sport) > box->sport_span)
		return false;
	if ((u8)(header->proto - box->proto) > box->proto_span)
		return false;
	return !(box->needs & ~(header->has | BS_BOX_IS_LOOSE));
}

/* Returns the only page of @tree whose rules the packet with @header can satisfy. */
static __always_inline const struct bs_page *
bs_tcam_page(const struct bs_tcam *tcam, const struct bs_tree *tree, const struct bs_header *header)
{
	u32 link = tree->root;

	while (!(link & BS_TO_PAGE)) {
		const struct bs_fork *fork = &tcam->forks[link];

		link = fork->next[((const u8 *)header)[fork->column] >= fork->border];
	}
	return &tcam->pages[link & ~BS_TO_PAGE];
}

/* Says whether the rule of a candidate's @box is the one that a search wants. */
typedef bool (*bs_accept_fn)(void *context, const struct bs_box *box);

/*
 * ANDs the rows of @block that start at these @offsets, in bytes, into @words. Returns whether any
 * candidate is left. The loops have fixed lengths, and become straight code.
 */
static __always_inline bool bs_and_rows(const struct bs_rule_block *block, const size_t *offsets,
					u64 *words)
{
	bs_lane lanes[BS_ROW_LANES];
	u64 any = 0;
	u32 n, l;

#pragma GCC unroll 16
	for (n = 0; n < 2 * BS_PAGE_COLUMNS; n++) {
		const bs_lane *row = (const void *)((const u8 *)block->rows[n] + offsets[n]);

#pragma GCC unroll 16
		for (l = 0; l < BS_ROW_LANES; l++)
			lanes[l] = n ? lanes[l] & row[l] : row[l];
	}
	__builtin_memcpy(words, lanes, sizeof(lanes));
#pragma GCC unroll 16
	for (n = 0; n < BS_BLOCK_ROW; n++)
		any |= words[n];
	return any;
}

/* Returns the first candidate of @page that is numbered below @limit and accepted, or NULL. */
static __always_inline const struct bs_box *
bs_page_find(const struct bs_page *page, const struct bs_header *header, u32 limit,
	     bs_accept_fn accept, void *context)
{
	size_t offsets[2 * BS_PAGE_COLUMNS];
	u64 words[BS_BLOCK_ROW];
	u32 block, n, summary;

#pragma GCC unroll 16
	for (n = 0; n < BS_PAGE_COLUMNS; n++) {
		size_t value = ((const u8 *)header)[page->columns[n]];

		offsets[2 * n] = value % 16 * sizeof(words);
		offsets[2 * n + 1] = value / 16 * sizeof(words);
	}
	for (block = 0; page->firsts[block] < limit; block++) {
		if (!bs_and_rows(&page->blocks[block], offsets, words))
			continue;
		/* A bit for each word with candidates spares the processor a guess at each. */
		summary = 0;
#pragma GCC unroll 16
		for (n = 0; n < BS_BLOCK_ROW; n++)
			summary |= (u32)!!words[n] << n;

		for (; summary; summary &= summary - 1) {
			u32 word = __ffs(summary), first = BS_BLOCK_RULES * block + 64 * word;
			const struct bs_box *boxes = &page->boxes[first];
			u64 candidates = words[word];

			do {
				const struct bs_box *box = &boxes[__ffs64(candidates)];

				if (box->number >= limit)
					return NULL;
				if (accept(context, box))
					return box;
				candidates &= candidates - 1;
			} while (candidates);
		}
	}
	return NULL;
}

/*
 * Returns the box of the first rule that is numbered below @limit and that @accept wants, or
 * NULL. Every rule that the packet with @header satisfies is a candidate, unless it needs the
 * second name of a device. If @accept wants none, it sees all candidates, but not in their
 * order. Takes no lock, and sleeps only if @accept does.
 */
static __always_inline const struct bs_box *
bs_tcam_find(const struct bs_tcam *tcam, const struct bs_header *header, u32 limit,
	     bs_accept_fn accept, void *context)
{
	const struct bs_box *best = NULL, *box;
	u32 n;

	for (n = 0; n < min(tcam->nr_few, limit); n++)
		if (accept(context, &tcam->few[n]))
			return &tcam->few[n];
	for (n = 0; n < tcam->nr_trees && tcam->trees[n].first < limit; n++) {
		box = bs_page_find(bs_tcam_page(tcam, &tcam->trees[n], header), header, limit,
				   accept, context);
		if (box) {
			best = box;
			limit = box->number;
		}
	}
	return best;
}

/* tcam.c */
int bs_tcam_build(struct bs_tcam *tcam, const struct bs_rule_list *list, struct bs_layer *layer);

#endif /* BS_TCAM_H */
