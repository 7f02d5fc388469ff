/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SCHED_SIGNAL_H
#define SHIM_SCHED_SIGNAL_H

/* Kernel code has to yield and to look for signals in long loops. A process need do neither. */
#define cond_resched()			((void)0)
#define fatal_signal_pending(task)	false

#endif /* SHIM_SCHED_SIGNAL_H */
