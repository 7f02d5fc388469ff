// SPDX-License-Identifier: GPL-2.0
/* Reading and writing sparse cells. sparse.h tells how they are stored. */
#include "sparse.h"

#define LINE_BYTES	(BS_LINE_BITS / 8)
#define MARK_BITS	16

/**
 * struct slot - where a count is
 * @line: the number of the line
 * @index: the number of the slot in that line. The floor's count follows that of the last slot.
 */
struct slot {
	u64 line;
	u32 index;
};

static __always_inline u8 *line_at(const struct bs_sparse *sparse, u64 line)
{
	return (u8 *)sparse->words + line * LINE_BYTES;
}

/* Returns the number of the line that is so many @steps after @home, around their group. */
static __always_inline u64 line_after(u64 home, u32 steps)
{
	return (home & ~(u64)(BS_SPARSE_LINES - 1)) | ((home + steps) & (BS_SPARSE_LINES - 1));
}

static __always_inline u64 home_of(const struct bs_sparse *sparse, u64 cell)
{
	return cell >> sparse->tag_bits;
}

static __always_inline bool is_floor(const struct bs_sparse *sparse, u64 cell)
{
	return (cell & sparse->tag_mask) == sparse->tag_mask;
}

static __always_inline struct slot floor_of(const struct bs_sparse *sparse, u64 home)
{
	return (struct slot){ .line = home, .index = sparse->slots };
}

static __always_inline __le16 *reach_at(const struct bs_sparse *sparse, u64 home)
{
	return (__le16 *)line_at(sparse, home);
}

static __always_inline u32 get_reach(const struct bs_sparse *sparse, u64 home)
{
	return le16_to_cpu(READ_ONCE(*reach_at(sparse, home)));
}

static void change_reach(const struct bs_sparse *sparse, u64 home, u32 bit, bool on)
{
	u32 reach = get_reach(sparse, home);

	WRITE_ONCE(*reach_at(sparse, home), cpu_to_le16(on ? reach | bit : reach & ~bit));
}

/* Returns a bit for each line that may have cells of @home: bit n for the n-th line after it. */
static __always_inline u32 lines_of(const struct bs_sparse *sparse, u64 home)
{
	return get_reach(sparse, home) | 1;
}

static __always_inline __le16 *mark_at(const struct bs_sparse *sparse, struct slot slot)
{
	return reach_at(sparse, slot.line) + 1 + slot.index;
}

static __always_inline u8 *rest_at(const struct bs_sparse *sparse, struct slot slot)
{
	return line_at(sparse, slot.line) + sizeof(__le16) * (1 + sparse->slots) +
	       slot.index * sparse->rest_size;
}

static __always_inline void *count_at(const struct bs_sparse *sparse, struct slot slot)
{
	return line_at(sparse, slot.line + 1) -
	       (sparse->slots + 1 - slot.index) * sparse->count_size;
}

/* Returns the count in @slot. Only a forged or repaired image has one above the maximum. */
static __always_inline u32 get_count(const struct bs_sparse *sparse, struct slot slot)
{
	const void *at = count_at(sparse, slot);

	if (likely(sparse->count_size == sizeof(__le16)))
		return le16_to_cpu(READ_ONCE(*(const __le16 *)at)) & sparse->most;
	if (sparse->count_size == sizeof(u8))
		return READ_ONCE(*(const u8 *)at) & sparse->most;
	return le32_to_cpu(READ_ONCE(*(const __le32 *)at)) & sparse->most;
}

static void put_count(const struct bs_sparse *sparse, struct slot slot, u32 count)
{
	void *at = count_at(sparse, slot);

	if (sparse->count_size == sizeof(__le16))
		WRITE_ONCE(*(__le16 *)at, cpu_to_le16(count));
	else if (sparse->count_size == sizeof(u8))
		WRITE_ONCE(*(u8 *)at, count);
	else
		WRITE_ONCE(*(__le32 *)at, cpu_to_le32(count));
}

/* Returns the cell that @slot names. A free slot names any. */
static __always_inline u64 get_cell(const struct bs_sparse *sparse, struct slot slot)
{
	/* These are the four bytes that end with the rest, without those before it. */
	const u32 surplus = sizeof(u32) - sparse->rest_size;
	u64 rest = get_unaligned_le32(rest_at(sparse, slot) - surplus) >> 8 * surplus;
	u64 first_line = slot.line & ~(u64)(BS_SPARSE_LINES - 1);

	return first_line << sparse->tag_bits | rest << MARK_BITS |
	       le16_to_cpu(READ_ONCE(*mark_at(sparse, slot)));
}

static void put_cell(const struct bs_sparse *sparse, struct slot slot, u64 cell)
{
	u32 n;

	WRITE_ONCE(*mark_at(sparse, slot), cpu_to_le16(cell));
	for (n = 0; n < sparse->rest_size; n++)
		rest_at(sparse, slot)[n] = cell >> (MARK_BITS + 8 * n);
}

/* Returns the top bit of each quarter of @word that is @mark, and maybe those of higher ones. */
static __always_inline u64 quarters_like(u64 word, u64 mark)
{
	const u64 ones = 0x0001000100010001ULL;

	word ^= mark * ones;
	return (word - ones) & ~word & 0x8000 * ones;
}

/* Returns the count of @cell if it is in the line of @slot, and then sets the slot's index. */
static __always_inline u32 find_in_line(const struct bs_sparse *sparse, u64 cell, struct slot *slot)
{
	const __le64 *words = (const void *)line_at(sparse, slot->line);
	const u64 mark = cell & 0xffff;
	u64 like;
	u32 count;

	/* Bit 16 * q + w stands for quarter q of word w. A branch for each would mispredict. */
	like = quarters_like(bs_word(words), mark) >> 15 |
	       quarters_like(bs_word(words + 1), mark) >> 14 |
	       quarters_like(bs_word(words + 2), mark) >> 13 |
	       quarters_like(bs_word(words + 3), mark) >> 12;
	for (; like; like &= like - 1) {
		/* The first quarter is the reach, and wraps around to an index that is too high. */
		slot->index = __ffs64(like) % 16 * 4 + __ffs64(like) / 16 - 1;
		if (slot->index >= sparse->slots || get_cell(sparse, *slot) != cell)
			continue;
		count = get_count(sparse, *slot);
		if (count)
			return count;
	}
	return 0;
}

/* Returns the count of @cell, which is no floor. If that is above 0, it gives the cell's @slot. */
static __always_inline u32 find(const struct bs_sparse *sparse, u64 cell, struct slot *slot)
{
	const u64 home = home_of(sparse, cell);
	u32 lines = lines_of(sparse, home), count;

	slot->line = home;
	for (;;) {
		count = find_in_line(sparse, cell, slot);
		lines &= lines - 1;
		if (count || !lines)
			return count;
		slot->line = line_after(home, __ffs(lines));
	}
}

static __always_inline u32 get_floor(const struct bs_sparse *sparse, u64 home)
{
	/* The floor is read after the slots; pairs with set_floor(). */
	smp_rmb();
	return get_count(sparse, floor_of(sparse, home));
}

/* Returns the count of the key with @hash: its cell and the floor together. Takes no lock. */
u32 bs_sparse_count(const struct bs_sparse *sparse, u64 hash)
{
	const u64 cell = bs_sparse_cell_of(sparse, hash);
	struct slot slot;
	u64 count = find(sparse, cell, &slot);

	count += get_floor(sparse, home_of(sparse, cell));
	return min_t(u64, count, sparse->most);
}

/* Returns the value of @cell alone, which may be a floor. Takes no lock. */
u32 bs_sparse_get(const struct bs_sparse *sparse, u64 cell)
{
	struct slot slot;

	if (is_floor(sparse, cell))
		return get_floor(sparse, home_of(sparse, cell));
	return find(sparse, cell, &slot);
}

/**
 * struct walk - a pass over the slots that have the cells of one home
 * @home: that line
 * @lines: a bit for each line that is yet to be finished, as lines_of() gives them
 * @next: the index of the next slot to look at, in the first of those lines
 * @slot: the slot that was found last
 * @cell: its cell
 * @count: its count, which is above 0
 */
struct walk {
	u64 home;
	u32 lines, next;
	struct slot slot;
	u64 cell;
	u32 count;
};

static __always_inline struct walk walk_of(u64 home, u32 lines)
{
	return (struct walk){ .home = home, .lines = lines };
}

/* Moves @walk on to the next slot. Returns false if there is none. */
static __always_inline bool walk_on(const struct bs_sparse *sparse, struct walk *walk)
{
	for (; walk->lines; walk->lines &= walk->lines - 1, walk->next = 0) {
		walk->slot.line = line_after(walk->home, __ffs(walk->lines));
		while (walk->next < sparse->slots) {
			walk->slot.index = walk->next++;
			walk->count = get_count(sparse, walk->slot);
			if (!walk->count)
				continue;
			walk->cell = get_cell(sparse, walk->slot);
			if (home_of(sparse, walk->cell) == walk->home)
				return true;
		}
	}
	return false;
}

/* Works out the summary of @home from its cells and its floor. */
static void summarize(const struct bs_sparse *sparse, u64 home)
{
	struct walk walk = walk_of(home, lines_of(sparse, home));
	u64 summary = get_floor(sparse, home) ? U64_MAX : 0;

	while (summary != U64_MAX && walk_on(sparse, &walk))
		summary |= bs_sparse_summary_bits(walk.cell);
	WRITE_ONCE(sparse->summaries[home], cpu_to_le64(summary));
}

/* Works out all summaries, for lines that have been filled in from elsewhere. May sleep. */
void bs_sparse_summarize(const struct bs_sparse *sparse)
{
	u64 line;

	for (line = 0; line < sparse->groups * BS_SPARSE_LINES; line++) {
		summarize(sparse, line);
		bs_pause(line);
	}
}

static void set_floor(const struct bs_sparse *sparse, u64 home, u32 value)
{
	put_count(sparse, floor_of(sparse, home), value);
	summarize(sparse, home);
	/* Cells fall only after this; pairs with get_floor(). */
	smp_wmb();
}

/* Gives the used @slot of a cell of @home another @count. With 0, it frees the slot. */
static void change_slot(const struct bs_sparse *sparse, u64 home, struct slot slot, u32 count)
{
	const u32 line_bit = 1U << ((slot.line - home) & (BS_SPARSE_LINES - 1));
	struct walk others = walk_of(home, line_bit);

	put_count(sparse, slot, count);
	if (count)
		return;
	put_cell(sparse, slot, 0);
	if (slot.line != home && !walk_on(sparse, &others))
		change_reach(sparse, home, line_bit, false);
	summarize(sparse, home);
}

/* Gives @cell, which has no slot, one with @count. Returns false if its group is full. */
static bool take_slot(const struct bs_sparse *sparse, u64 cell, u32 count)
{
	const u64 home = home_of(sparse, cell);
	__le64 *summary = sparse->summaries + home;
	struct slot slot;
	u32 steps;

	for (steps = 0; steps < BS_SPARSE_LINES; steps++) {
		slot.line = line_after(home, steps);
		for (slot.index = 0; slot.index < sparse->slots; slot.index++) {
			if (get_count(sparse, slot))
				continue;
			put_cell(sparse, slot, cell);
			put_count(sparse, slot, count);
			if (steps)
				change_reach(sparse, home, 1U << steps, true);
			WRITE_ONCE(*summary, *summary | cpu_to_le64(bs_sparse_summary_bits(cell)));
			return true;
		}
	}
	return false;
}

/*
 * Raises the floor of @home by @wanted, or by less if that is enough to free a slot, and lowers the
 * home's cells by as much. Returns that amount. A cell at its maximum stays there.
 */
static u32 raise_floor(const struct bs_sparse *sparse, u64 home, u32 wanted)
{
	struct walk walk = walk_of(home, lines_of(sparse, home));
	u32 by = wanted;

	while (walk_on(sparse, &walk))
		by = min(by, walk.count);
	set_floor(sparse, home, min_t(u64, (u64)get_floor(sparse, home) + by, sparse->most));

	walk = walk_of(home, lines_of(sparse, home));
	while (walk_on(sparse, &walk))
		if (walk.count < sparse->most)
			change_slot(sparse, home, walk.slot, walk.count - by);
	return by;
}

/*
 * Gives @cell a @value up to the maximum. If the cell finds no slot, a part of that or all goes
 * to its floor. The caller must be the only writer of the cell's group.
 */
void bs_sparse_set(const struct bs_sparse *sparse, u64 cell, u32 value)
{
	const u64 home = home_of(sparse, cell);
	struct slot slot;

	if (is_floor(sparse, cell)) {
		set_floor(sparse, home, value);
		return;
	}
	if (find(sparse, cell, &slot)) {
		change_slot(sparse, home, slot, value);
		return;
	}
	while (value && !take_slot(sparse, cell, value)) {
		u32 by = raise_floor(sparse, home, value);

		/* A cell at its maximum may stand for more, so it never falls. */
		if (value < sparse->most || by == value)
			value -= by;
	}
}

/* Returns the first cell from @cell on that has its home and is above 0, or else U64_MAX. */
static u64 next_in_home(const struct bs_sparse *sparse, u64 cell)
{
	const u64 home = home_of(sparse, cell);
	struct walk walk = walk_of(home, lines_of(sparse, home));
	u64 next = U64_MAX;

	while (walk_on(sparse, &walk))
		next = min(next, walk.cell >= cell ? walk.cell : U64_MAX);
	if (next == U64_MAX && get_floor(sparse, home))
		return cell | sparse->tag_mask;
	return next;
}

/*
 * Returns the first cell from @cell on that is above 0, or @end if none before that is. A floor
 * comes after the other cells of its line. Takes no lock.
 */
u64 bs_sparse_next(const struct bs_sparse *sparse, u64 cell, u64 end)
{
	for (; cell < end; cell = (cell | sparse->tag_mask) + 1) {
		u64 next = next_in_home(sparse, cell);

		if (next != U64_MAX)
			return min(next, end);
	}
	return end;
}

/*
 * Returns the first cell from @cell on in which @a and @b, which are alike, may differ; or @end
 * if none before it does. It compares whole groups, and in the others gives each cell above 0.
 */
u64 bs_sparse_skip_equal(const struct bs_sparse *a, const struct bs_sparse *b, u64 cell, u64 end)
{
	const u64 in_group = bs_sparse_group_cells(a) - 1;

	for (; cell < end; cell = (cell | in_group) + 1) {
		u64 next, line = home_of(a, cell), stop = min((cell | in_group) + 1, end);

		if (!(cell & in_group) &&
		    !memcmp(line_at(a, line), line_at(b, line), BS_SPARSE_BYTES))
			continue;
		next = bs_sparse_next(b, cell, bs_sparse_next(a, cell, stop));
		if (next < stop)
			return next;
	}
	return end;
}

/*
 * Counts the slots that are @used, and gives the @error rate: the share of the cells that are
 * above 0, or whose floor is. May sleep. Returns 0 or -EINTR.
 */
int bs_sparse_measure(const struct bs_sparse *sparse, u64 *used, u64 *error)
{
	const u64 lines = sparse->groups * BS_SPARSE_LINES;
	struct slot slot;
	u64 floors = 0;

	*used = 0;
	for (slot.line = 0; slot.line < lines; slot.line++) {
		for (slot.index = 0; slot.index < sparse->slots; slot.index++)
			*used += !!get_count(sparse, slot);
		floors += !!get_count(sparse, slot);
		if (bs_time_to_yield(slot.line) && bs_yield())
			return -EINTR;
	}
	*error = bs_rate_of(*used + (floors << sparse->tag_bits), lines << sparse->tag_bits);
	return 0;
}
