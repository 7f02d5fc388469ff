/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_INDIRECT_CALL_WRAPPER_H
#define SHIM_INDIRECT_CALL_WRAPPER_H

/* The kernel calls @usual directly if @function is that, where indirect calls are slow. */
#define INDIRECT_CALL_1(function, usual, ...) (function)(__VA_ARGS__)

#endif
