/* SPDX-License-Identifier: GPL-2.0 */
/* The array of bits that most layouts are built on, and how it is read and written. */
#ifndef BS_BITS_H
#define BS_BITS_H

#include "kernel/core/base/host.h"

/* A line is 64 bytes, which is what most CPUs fetch from memory at once. */
#define BS_LINE_WORDS	8
#define BS_LINE_BITS	512

/**
 * struct bs_bits - the bits of a filter
 * @words: bit n is bit n % 64 of word n / 64. Words are little-endian, as in an image.
 * @count: the number of bits
 * @hashes: how many of them each key sets
 */
struct bs_bits {
	__le64 *words;
	u64 count;
	u32 hashes;
};

/* Returns the size of the whole words that hold @bits, in bytes. */
static inline u64 bs_bits_bytes(const struct bs_bits *bits)
{
	return (bits->count + 63) / 64 * 8;
}

/* Returns the number of bits in the fewest whole words that hold so many @bytes. */
static inline u64 bs_bits_for_bytes(u64 bytes)
{
	return (bytes + 7) / 8 * 64;
}

/* Reads a word that a writer may be changing. */
static __always_inline u64 bs_word(const __le64 *word)
{
	return le64_to_cpu(READ_ONCE(*word));
}

/*
 * Sets a bit of @word. A writer that runs beside other writers passes @concurrent, and
 * pays for an atomic operation. Readers may run beside either sort.
 */
static __always_inline void bs_word_set(__le64 *word, u32 bit, bool concurrent)
{
	u64 old = bs_word(word);

	if (!concurrent)
		WRITE_ONCE(*word, cpu_to_le64(old | BIT_ULL(bit)));
	else if (!(old & BIT_ULL(bit)))
		set_bit_le(bit, word);
}

#endif /* BS_BITS_H */
