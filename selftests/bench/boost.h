/* SPDX-License-Identifier: GPL-2.0 */
/* Boost.Bloom's filter of IPv4 addresses with fast_multiblock64, for a benchmark in C. */
#ifndef BOOST_H
#define BOOST_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct boost_filter;

/*
 * Returns a filter of the @count @keys. Its memory comes from @allocate, and is never freed.
 * Boost by itself uses that of malloc().
 */
struct boost_filter *boost_new(const uint32_t *keys, size_t count, double error,
			void *(*allocate)(size_t size));
size_t boost_bytes(const struct boost_filter *filter);
void boost_query(const struct boost_filter *filter, const uint32_t *keys, size_t count,
		 uint64_t *results);

#ifdef __cplusplus
}
#endif

#endif /* BOOST_H */
