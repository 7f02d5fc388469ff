// SPDX-License-Identifier: GPL-2.0
/*
 * Finding out whether a table gives each key in two columns:
 *
 *   192.0.2.0,192.0.2.127	192.0.2.0,255.255.255.128	192.0.2.0,25
 *   3221225984,3221226111
 */
#include <linux/unaligned.h>

#include "table.h"
#include "userspace/lists/words.h"

#define PEER_WORDS	"src source dst dest destination target client server"

/* Returns the size of the address in @column, or 0 if it has none. */
static int get_address(const struct bl_study *study, int column, u8 *bytes)
{
	return bl_parse_address(bl_study_cell(study, column), bytes);
}

/*
 * Two addresses may as well be a source and a target, or just two keys. Unless the
 * header says, they are a range if nearly all rows rise, and most stay in their
 * first byte, end where the row before does not, and have no third address.
 */
static bool has_ranges(struct bl_study *study)
{
	size_t i, pairs = 0, falling = 0, near = 0, typical = 0;
	u8 first[32], last[32], third[32], before[32] = {};
	int key = study->layout->key, size;

	for (i = study->first; i < study->sample->count; i++) {
		if (!bl_study_line(study, i))
			continue;
		size = get_address(study, key, first);
		if (!size || get_address(study, key + 1, last) != size)
			continue;
		pairs++;
		falling += memcmp(first, last, size) > 0;
		near += first[0] == last[0] && memcmp(last, before, size) &&
			!get_address(study, key + 2, third);
		/* The ends of a network, one address twice, or more columns suggest a range. */
		typical += (!(first[size - 1] & 3) && !(~last[size - 1] & 3)) ||
			   !memcmp(first, last, size) || study->row.count > 2;
		memcpy(before, last, size);
	}
	if (2 * pairs <= study->rows || bl_is_called(study, key + 1, PEER_WORDS))
		return false;
	if (bl_is_called(study, key, BL_START_WORDS) || bl_is_called(study, key + 1, BL_END_WORDS))
		return true;
	if (2 * near <= pairs || (pairs == 1 && !typical) ||
	    (100 * falling >= pairs && (falling > 1 || pairs < 10)))
		return false;
	study->layout->doubtful = 4 * typical < pairs;
	return true;
}

/* The first column of addresses whose header has one of @words. */
static int find_called(struct bl_study *study, const char *words)
{
	u8 bytes[32];
	int column;

	bl_study_line(study, study->first);
	for (column = 0; column < study->row.count; column++)
		if (bl_is_called(study, column, words) && get_address(study, column, bytes))
			return column;
	return BL_NO_COLUMN;
}

/*
 * Whether @column has netmasks, or prefix lengths. A number is as likely a count,
 * so either the header says so, or all rows are prefixes without host bits.
 */
static bool has_masks(struct bl_study *study, int column)
{
	size_t i, masks = 0, lengths = 0, networks = 0, hosts = 0;
	u8 bytes[32];
	u64 length;

	for (i = study->first; i < study->sample->count; i++) {
		struct span cell;
		int size;

		if (!bl_study_line(study, i))
			continue;
		size = get_address(study, study->layout->key, bytes);
		cell = bl_study_cell(study, column);
		if (bl_mask_length(cell) >= 0 ||
		    (span_eat(&cell, "/") && span_number(cell, &length)))
			masks += !!size;
		if (!size || !span_number(cell, &length) || length > 8U * size)
			continue;
		lengths++;
		if (length == 8U * size)
			hosts++;
		else if (length >= 8 && !bl_has_host_bits(bytes, size, length))
			networks++;
	}
	if (2 * masks > study->rows)
		return true;
	if (bl_is_called(study, column, BL_MASK_WORDS))
		return 2 * lengths > study->rows;
	return column == study->layout->key + 1 && !study->reader->job->min_count &&
	       !bl_is_called(study, column, BL_COUNT_WORDS " port") && networks &&
	       100 * (networks + hosts) >= 99 * study->rows;
}

/*
 * Looks for a column with the ends of ranges or with masks, in a table of addresses whose keys'
 * column is known. If the header names a start and an end, the keys' column may change.
 */
void bl_find_ranges(struct bl_study *study)
{
	int start = find_called(study, BL_START_WORDS), end = find_called(study, BL_END_WORDS);
	struct bl_layout *layout = study->layout;
	int column, columns = study->row.count;

	if (start >= 0 && end >= 0 && start != end) {
		layout->key = start;
		layout->last = end;
		return;
	}
	if (!has_masks(study, layout->key + 1) && has_ranges(study)) {
		layout->last = layout->key + 1;
		return;
	}
	for (column = 0; column < columns && layout->mask < 0; column++)
		if (column != layout->key && has_masks(study, column))
			layout->mask = column;
}

/* Reads a decimal number of up to 128 bits into the 16 bytes at @number, the highest first. */
static bool parse_integer(struct span text, u8 *number)
{
	u32 limbs[4] = {};
	size_t i, j;

	if (!span_has_only(text, "0123456789"))
		return false;
	for (i = 0; i < text.len; i++) {
		u64 carry = text.at[i] - '0';

		for (j = 0; j < ARRAY_SIZE(limbs); j++) {
			carry += 10ULL * limbs[j];
			limbs[j] = carry;
			carry >>= 32;
		}
		if (carry)
			return false;
	}
	put_unaligned_be64((u64)limbs[3] << 32 | limbs[2], number);
	put_unaligned_be64((u64)limbs[1] << 32 | limbs[0], number + 8);
	return true;
}

/* Whether the @count bytes at @bytes, at most 16, are all zeros. */
static bool are_zeros(const u8 *bytes, size_t count)
{
	static const u8 zeros[16];

	return !memcmp(bytes, zeros, count);
}

/*
 * Whether two numbers are the ends of a range; if so, that is put in @range. It is one
 * of IPv4 if both numbers have at most 32 bits.
 */
bool bl_integer_range(struct span first, struct span last, struct bloomset_range *range)
{
	if (!parse_integer(first, range->first) || !parse_integer(last, range->last) ||
	    memcmp(range->first, range->last, 16) > 0)
		return false;
	range->address_size = 16;
	if (are_zeros(range->last, 12)) {
		range->address_size = 4;
		memcpy(range->first, range->first + 12, 4);
		memcpy(range->last, range->last + 12, 4);
	}
	return true;
}

static bool is_country(struct span cell)
{
	return cell.len == 2 && span_has_only(cell, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
}

/*
 * Two numbers may as well be times. They are addresses if the user or the header
 * says so, or if most rows have a country, or start and end as networks do.
 */
static bool has_integers(struct bl_study *study, int column)
{
	size_t i, lines = 0, large = 0, likely = 0;
	struct bloomset_range range;
	u32 size;

	study->rows = 0;
	for (i = 0; i < study->sample->count; i++) {
		if (!bl_study_line(study, i))
			continue;
		lines += study->rows || study->row.count > column + 1;
		if (!bl_integer_range(bl_study_cell(study, column),
				      bl_study_cell(study, column + 1), &range))
			continue;
		if (!study->rows++)
			study->first = i;
		size = range.address_size;
		/* A large number is at least 2^24, which is 1.0.0.0. */
		large += !are_zeros(range.first, size - 3);
		likely += (!(range.first[size - 1] & 7) && !(~range.last[size - 1] & 7)) ||
			  is_country(bl_study_cell(study, column + 2));
	}
	if (2 * study->rows < lines || !large || 2 * large < study->rows)
		return false;
	study->layout->key = column;
	bl_find_header(study);
	return study->reader->job->kind || 2 * likely > study->rows ||
	       bl_is_called(study, column, "ip ipv addr address");
}

/*
 * Whether two columns side by side have addresses as numbers, in a table that has none as text.
 * If so, the layout is set to them.
 */
bool bl_find_integers(struct bl_study *study)
{
	struct bl_layout *layout = study->layout;
	int column;

	for (column = 0; column < 4; column++) {
		if (has_integers(study, column)) {
			layout->last = column + 1;
			layout->integers = true;
			layout->explained = true;
			return true;
		}
	}
	return false;
}
