/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BS_EVENTS_H
#define BS_EVENTS_H

#include "set.h"

void bs_event(const struct bs_set *set, enum bloomset_event event, const char *other, u64 changed);
void bs_announce(const struct bs_set *set, enum bloomset_event event, u64 changed);

#endif /* BS_EVENTS_H */
