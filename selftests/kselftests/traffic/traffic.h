/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The firewall under test has two sets. "bad" lists destinations, and holds for
 * devices of a certain name. "fed" gets the source of packets on all devices, and
 * limits how many each source may send.
 */
#ifndef TRAFFIC_H
#define TRAFFIC_H

#include "model.h"
#include "userspace/lib/libbloomset.h"
#include "wire.h"

/* The set "fed" also ages by the clock, several times in a run. */
#define PERIOD_SECONDS	2
#define DESTINATIONS	16

/**
 * struct firewall - what the changes work on
 * @type: of the set "fed"
 * @random: the state of nrand48()
 * @wires: each sender's
 * @own_keys: how many keys commands have added to "fed"
 */
struct firewall {
	enum bloomset_type type;
	unsigned short random[3];
	struct wire wires[SENDERS];
	uint32_t own_keys;
};

void firewall_start(struct firewall *firewall);
const char *firewall_change(struct firewall *firewall);
uint64_t firewall_lost_keys(void);

#endif /* TRAFFIC_H */
