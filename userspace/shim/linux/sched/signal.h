/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SCHED_SIGNAL_H
#define SHIM_SCHED_SIGNAL_H

/* A process is preempted and killed without its help. */
#define cond_resched()			((void)0)
#define fatal_signal_pending(task)	false

#endif /* SHIM_SCHED_SIGNAL_H */
