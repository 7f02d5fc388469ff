#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
#   RELEASED=DIRECTORY fleet.sh [CASE...]
#
# Nodes of an earlier release and of today's share a set, and are upgraded one at a time. The
# directory has that release's bloomctl and bloomsync.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"

: "${RELEASED:?must name the directory with the programs of an earlier release}"

# on NODE COMMAND...: with the node's own programs. It has the old ones until it is upgraded.
on() {
	if [[ -e $1/upgraded ]]; then
		"${@:2}"
	else
		PATH=$RELEASED:$PATH "${@:2}"
	fi
}

round() {
	local node

	for node in a b c a b; do
		on "$node" share "$node/s.bloom" "$node" --once --history 12
	done
}

# Each node adds keys that are new, and the set "whole" gets them too.
add_everywhere() {
	local node

	for node in a b c; do
		addresses "$added" 60 >part
		added=$((added + 60))
		on "$node" bloomctl add -q "$node/s.bloom" -f part
		bloomctl add -q ./whole -f part
	done
}

agree() {
	local node

	addresses 0 "$added" >asked
	for node in a b c; do
		cmp <(bloomctl query ./whole -f asked) <(on "$node" bloomctl query "$node/s.bloom" -f asked)
	done
}

# upgrade_one_by_one FIRST OPTION...: FIRST is "old" or "new", for the node that starts the stream.
# Each node has unsent keys when it is upgraded, and the set outgrows its first filter.
upgrade_one_by_one() {
	local added=0 node

	mkdir a b c
	lone_server
	[[ $1 == old ]] || touch a/upgraded
	on a bloomctl create a/s.bloom --capacity 1k --error 1e-9 "${@:2}"
	cp a/s.bloom whole
	round
	for node in a b c; do
		add_everywhere
		round
		agree
		on c bloomctl revoke c/s.bloom "$(addresses $((added - 1)) 1)"
		bloomctl revoke ./whole "$(addresses $((added - 1)) 1)"
		add_everywhere
		touch "$node/upgraded"
		add_everywhere
		round
		agree
	done

	api 1 STREAM.PURGE.bloomset-s '' .success
	add_everywhere
	round
	agree
}

test_bloom() {
	upgrade_one_by_one old
}

test_exact() {
	upgrade_one_by_one old --type exact
}

test_counting() {
	upgrade_one_by_one old --type counting --expire 1d
}

test_counting_in_a_stream_of_a_new_node() {
	upgrade_one_by_one new --type counting --update all --layout dense
}

test_an_old_node_refuses_sparse_counters() {
	mkdir a b
	lone_server
	touch a/upgraded
	bloomctl create a/s.bloom --type counting
	bloomctl add a/s.bloom 192.0.2.1
	on a share a/s.bloom a --once
	refuses 'version|upgrade' on b share b/s.bloom b --once
}

test_images_go_both_ways() {
	lone_server
	addresses 0 100000 | bloomctl load ./new -
	bloomsync publish ./new --url "$url" --once
	"$RELEASED/bloomsync" follow ./copy --stream new --url "$url" --once
	answers ./copy 'maybe no' 11.0.0.1 12.0.0.1
	addresses 0 100 | "$RELEASED/bloomctl" load ./old - --type exact
	"$RELEASED/bloomsync" publish ./old --stream new --url "$url" --once
	bloomsync follow ./copy --stream new --url "$url" --once
	answers ./copy 'yes no' 11.0.0.1 11.0.1.1
}

run_here "$@"
