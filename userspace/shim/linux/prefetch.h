/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_PREFETCH_H
#define SHIM_PREFETCH_H

#define prefetch(address) __builtin_prefetch(address)

#endif /* SHIM_PREFETCH_H */
