#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bloomsync on kernel sets. files/sync.sh has the rest.
source "$(dirname "$0")/lib.sh"
source "$selftests/network.sh"
source "$selftests/nats.sh"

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

run_in_namespaces "$@"
