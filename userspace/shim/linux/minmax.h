/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_MINMAX_H
#define SHIM_MINMAX_H

#define shim_pick(a, op, b, x, y) ({ __auto_type x = (a); __auto_type y = (b); x op y ? x : y; })
#define shim_paste(name, n)	name##n
#define shim_with(a, op, b, n)	shim_pick(a, op, b, shim_paste(_a, n), shim_paste(_b, n))

#define min(a, b)		shim_with(a, <, b, __COUNTER__)
#define max(a, b)		shim_with(a, >, b, __COUNTER__)
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define max3(a, b, c)		max(max(a, b), c)
#define swap(a, b)		do { __auto_type _was = (a); (a) = (b); (b) = _was; } while (0)
#define clamp(x, low, high)	min(max(x, low), high)

#endif /* SHIM_MINMAX_H */
