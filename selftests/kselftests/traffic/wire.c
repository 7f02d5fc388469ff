// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "wire.h"

#include <linux/if_tun.h>

static int checked(int result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

static struct ifreq request_for(const struct wire *wire, short flags)
{
	struct ifreq request = { .ifr_flags = flags };

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", wire->name);
	return request;
}

static void set_flags(const struct wire *wire, short flags)
{
	struct ifreq request = request_for(wire, flags);

	checked(ioctl(wire->socket, SIOCSIFFLAGS, &request), "SIOCSIFFLAGS");
}

static int open_tun(void)
{
	return checked(open("/dev/net/tun", O_RDWR | O_CLOEXEC), "/dev/net/tun");
}

/* Deletes the device, and makes one of the same name. The descriptor keeps its number. */
void wire_replace_device(struct wire *wire)
{
	struct ifreq request = request_for(wire, IFF_TUN | IFF_NO_PI);
	int fresh = open_tun();

	checked(dup3(fresh, wire->tun, O_CLOEXEC), "dup3");
	close(fresh);
	/* A write that is under way keeps the old device a moment longer. */
	while (if_nametoindex(wire->name))
		usleep(1000);
	checked(ioctl(wire->tun, TUNSETIFF, &request), "TUNSETIFF");
	set_flags(wire, IFF_UP);
}

void wire_rename_device(struct wire *wire, const char *name)
{
	struct ifreq request = request_for(wire, 0);

	/* Before Linux 6.2, only a device that is down can be renamed. */
	set_flags(wire, 0);
	snprintf(request.ifr_newname, sizeof(request.ifr_newname), "%s", name);
	checked(ioctl(wire->socket, SIOCSIFNAME, &request), "SIOCSIFNAME");
	snprintf(wire->name, sizeof(wire->name), "%s", name);
	set_flags(wire, IFF_UP);
}

void wire_open(struct wire *wire, const char *name, uint16_t port)
{
	const struct sockaddr_in any = { .sin_family = AF_INET, .sin_port = htons(port) };

	snprintf(wire->name, sizeof(wire->name), "%s", name);
	wire->port = port;
	wire->socket = checked(socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
			       "socket");
	checked(bind(wire->socket, (const void *)&any, sizeof(any)), "bind");
	wire->tun = open_tun();
	wire_replace_device(wire);
}

static uint16_t checksum_of(const uint8_t *header, size_t size)
{
	uint32_t sum = 0;
	size_t i;

	for (i = 0; i < size; i += 2)
		sum += header[i] << 8 | header[i + 1];
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return htons(~sum);
}

enum fate wire_send(const struct wire *wire, uint32_t source, uint32_t destination)
{
	struct {
		struct iphdr ip;
		struct udphdr udp;
	} packet = {
		.ip = { .version = 4, .ihl = 5, .tot_len = htons(sizeof(packet)), .ttl = 1,
			.protocol = IPPROTO_UDP, .saddr = htonl(source),
			.daddr = htonl(destination) },
		.udp = { .dest = htons(wire->port), .len = htons(sizeof(packet.udp)) },
	};
	char nothing;

	packet.ip.check = checksum_of((const uint8_t *)&packet.ip, sizeof(packet.ip));
	if (write(wire->tun, &packet, sizeof(packet)) < 0)
		return NO_DEVICE;
	return recv(wire->socket, &nothing, sizeof(nothing), 0) < 0 ? DROPPED : ARRIVED;
}
