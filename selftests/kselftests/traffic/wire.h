/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A TUN device to send into, and a socket behind the firewall. The kernel takes a
 * packet all the way within write(), so its verdict is known when that returns.
 */
#ifndef WIRE_H
#define WIRE_H

#include <net/if.h>
#include <stdbool.h>
#include <stdint.h>

/* All of 192.0.2.0/24 is local. */
#define LOCAL_NETWORK 0xc0000200

struct wire {
	char name[IFNAMSIZ];
	int tun, socket;
	uint16_t port;
};

enum fate {
	ARRIVED,
	DROPPED,
	NO_DEVICE,
};

void wire_open(struct wire *wire, const char *name, uint16_t port);
void wire_replace_device(struct wire *wire);
void wire_rename_device(struct wire *wire, const char *name);
enum fate wire_send(const struct wire *wire, uint32_t source, uint32_t destination);

#endif /* WIRE_H */
