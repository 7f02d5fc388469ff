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
}

run_in_namespaces "$@"
