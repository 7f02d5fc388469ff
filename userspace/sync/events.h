/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Noticing that a command has changed a kernel set.
 *
 * The set's image cannot tell: it also changes when keys expire, when packets add keys, and when
 * rules count. But the module announces each command as an event, and nothing that packets do.
 * So a thread counts the events of one set, which costs nothing while none come.
 */
#ifndef SYNC_EVENTS_H
#define SYNC_EVENTS_H

int events_came(const char *name);
void events_expect_load(void);

#endif /* SYNC_EVENTS_H */
