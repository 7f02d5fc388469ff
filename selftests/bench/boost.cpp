// SPDX-License-Identifier: GPL-2.0
/* The functions of boost.h. They need Boost 1.90 or later, which looks keys up in bulk. */
#include <boost/bloom.hpp>

#include "boost.h"

template <typename T> struct allocator {
	using value_type = T;
	void *(*source)(size_t size);

	explicit allocator(void *(*from)(size_t size)) : source(from) {}
	template <typename U> allocator(const allocator<U> &other) : source(other.source) {}
	T *allocate(size_t count) { return static_cast<T *>(source(count * sizeof(T))); }
	void deallocate(T *, size_t) {}
	bool operator==(const allocator &other) const { return source == other.source; }
};

/* Eight bits in one line are its fastest setting that is no larger than bloomset's filter. */
struct boost_filter {
	boost::bloom::filter<uint32_t, 1, boost::bloom::fast_multiblock64<8>, 0,
			     boost::hash<uint32_t>, allocator<unsigned char>> bits;
};

boost_filter *boost_new(const uint32_t *keys, size_t count, double error,
			void *(*allocate)(size_t size))
{
	auto *filter = new boost_filter{ { count, error, allocator<unsigned char>(allocate) } };

	filter->bits.insert(keys, keys + count);
	return filter;
}

size_t boost_bytes(const boost_filter *filter)
{
	return filter->bits.capacity() / 8;
}

void boost_query(const boost_filter *filter, const uint32_t *keys, size_t count, uint64_t *results)
{
	filter->bits.may_contain(keys, keys + count, [&](uint32_t, bool found) { *results++ = found; });
}
