#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# demo.sh MODULE: in a guest, the main job from insmod to a dropped packet.
set -euo pipefail

export PATH=$PWD/build:$PATH XTABLES_LIBDIR=$PWD/build:/usr/lib/x86_64-linux-gnu/xtables
cp "$1" "$TMPDIR"
cd "$TMPDIR"

show() {
	printf '\n# %s\n' "$*"
	"$@"
}

ping_from() {
	printf '\n# ping from %s\n' "$1"
	ping -qc1 -W2 -I "$1" 127.0.0.1 | grep transmitted
}

awk 'BEGIN {
	print "# A made-up feed: address, number of reports"
	for (i = 0; i < 100000; i++)
		printf "198.%d.%d.%d\t%d\n", 18 + i / 65536, i / 256 % 256, i % 256, 1 + i % 7
}' >feed.txt
printf '%s\n' 203.0.113.0/25 2001:db8:bad::/48 >more.txt
ip address add 203.0.113.9/32 dev lo
ip address add 192.0.2.1/32 dev lo

show modprobe x_tables
show insmod bloomset.ko
show bloomctl load bad feed.txt
show bloomctl query bad 198.18.4.20 192.0.2.1
show bloomctl load more more.txt
show bloomctl merge all bad more
ping_from 203.0.113.9
show iptables -A INPUT -m bloomset --match-set all src -j DROP
if ping_from 203.0.113.9; then
	echo "That packet should have been dropped." >&2
	exit 1
fi
ping_from 192.0.2.1
show bloomctl list
show bloomctl save all ./all.bloom
show bloomctl query ./all.bloom 203.0.113.9 203.0.113.200
