#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bloomsync on kernel sets. files/sync.sh has the rest.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"
source "$selftests/helpers/nats.sh"

# shellcheck disable=SC2154 # lone_server sets $url
test_one_nodes_packets_count_on_another() {
	connect
	lone_server
	bloomctl create rates --type counting --capacity 100 --expire 1d
	bloomctl attach rates --hook input --dev v0 --field src --add
	share rates a --once --state a.sync
	sharing rates a --state a.sync
	share ./rates.bloom b --once
	reaches 192.0.2.2
	reaches 192.0.2.2
	bloomctl add ./rates.bloom 192.0.2.2
	share ./rates.bloom b --once
	sharing copy c --stream rates --state c.sync
	eventually answers rates 3 192.0.2.2
	eventually answers copy 3 192.0.2.2

	# As at a reboot.
	end c KILL
	bloomctl add copy 192.0.2.2
	lines 'save copy saved' 'destroy copy' 'load copy saved' | bloomctl batch
	share copy c --once --stream rates --state c.sync
	eventually answers rates 4 192.0.2.2
	answers copy 4 192.0.2.2

	lines 192.0.2.3 | bloomctl load ./bad.bloom -
	bloomsync publish ./bad.bloom --url "$url" --once
	bloomsync follow bad --url "$url" --once
	answers bad maybe 192.0.2.3
}

# Packets and their counters are no reason to install the image again, but each command is.
test_a_follower_restores_its_kernel_set() {
	local command installs=1

	connect
	lone_server
	lines 192.0.2.3 | bloomctl load ./bad.bloom - --type counting --capacity 100
	bloomctl create ./empty --type counting --capacity 100
	bloomsync publish ./bad.bloom --url "$url" --once
	spawn follower bloomsync follow bad --url "$url" --interval 1
	eventually answers bad 1 192.0.2.3
	for command in 'flush bad' 'destroy bad' 'load bad ./empty' 'add bad 192.0.2.3' \
		'rename bad other' 'flush other\nswap other bad'; do
		printf '%b\n' "$command" | bloomctl batch
		eventually awk "/installed/ { n++ } END { exit n != $((++installs)) }" follower.log
		answers bad 1 192.0.2.3
	done

	bloomctl attach bad --hook input --dev v0 --field src --add
	reaches 192.0.2.2
	bloomctl flush other
	reaches 192.0.2.2
	end follower
	answers bad 2 192.0.2.2
	is $installs "$(grep -c installed follower.log)"
}

# The first delta also makes the set a shared one.
test_deltas_lose_no_count_of_a_flood() {
	local flood

	connect
	lone_server
	bloomctl create ./rates.bloom --type counting --capacity 20k --cell-bits 32 --expire 1y
	bloomctl load rates ./rates.bloom
	iptables -A INPUT -s 192.0.2.2 -j BLOOMSET --add-set rates src
	nsenter --net=peer.ns ping -nq -i0.002 -I 192.0.2.2 192.0.2.1 &
	flood=$!
	for _ in 1 2; do
		bloomctl add ./rates.bloom 192.0.2.9
		share ./rates.bloom b --once
		share rates a --once --state a.sync
	done
	kill $flood
	wait $flood || true
	(($(hits INPUT) > 10))
	answers rates "$(hits INPUT) 2" 192.0.2.2 192.0.2.9
	share rates a --once --state a.sync
	share ./rates.bloom b --once
	answers ./rates.bloom "$(hits INPUT) 2" 192.0.2.2 192.0.2.9
}

# The keys of packets wait in the outbox beside those of commands, and a flush drops only those.
test_packets_and_commands_fill_a_shared_bloom_set() {
	connect
	lone_server
	bloomctl create seen --capacity 100 --error 1e-3
	bloomctl attach seen --hook input --dev v0 --field src --add
	share seen a --once --state a.sync
	share ./seen.bloom b --once
	reaches 192.0.2.2
	addresses 0 90 | bloomctl add -q seen -f -
	addresses 90 90 | bloomctl add -q ./seen.bloom -f -
	share ./seen.bloom b --once
	share seen a --once --state a.sync
	share ./seen.bloom b --once
	answers ./seen.bloom maybe 192.0.2.2

	bloomctl add seen 192.0.2.7
	bloomctl flush seen
	bloomctl add seen 192.0.2.8
	share seen a --once --state a.sync
	answers seen 'maybe no maybe' 192.0.2.{2,7,8}
	is 180 "$(addresses 0 180 | bloomctl query seen -c -f -)"
	is 'true false' "$(figure seen '.error < 1.01e-3, .overfull')"
}

run_in_namespaces "$@"
