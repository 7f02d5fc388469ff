#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A fleet that shares a set keeps its error rate and its keys, with real servers. The simulation
# has far more of such cases, but only a fake stream.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"

# fleet OPTION... -- NODE...: the first node creates the set with the options, and all join.
fleet() {
	local create=() node

	while [[ $1 != -- ]]; do
		create+=("$1")
		shift
	done
	shift
	mkdir "$@"
	lone_server
	bloomctl create "$1/s.bloom" "${create[@]}"
	for node; do
		share "$node/s.bloom" "$node" --once
	done
}

# add NODE FIRST COUNT, and del likewise.
add() {
	addresses "$2" "$3" | bloomctl add -q "$1/s.bloom" -f -
}

del() {
	addresses "$2" "$3" | bloomctl del -q "$1/s.bloom" -f -
}

# found NODE FIRST COUNT [OPTION...]: prints how many of these addresses match.
found() {
	addresses "$2" "$3" | bloomctl query "$1/s.bloom" -c -f - "${@:4}" || true
}

# each_once COUNT NODE...: all nodes have the first addresses, and none has counted one twice.
each_once() {
	local node

	for node in "${@:2}"; do
		is "$1 0" "$(found "$node" 0 "$1") $(found "$node" 0 "$1" --min-count 2)" || return
	done
}

# at_once NODE...: all run side by side, and then once more to hear the later ones.
at_once() {
	local node running=()

	for node; do
		share "$node/s.bloom" "$node" --once &
		running+=($!)
	done
	for node in "${running[@]}"; do
		wait "$node"
	done
	share "$1/s.bloom" "$1" --once
}

test_nodes_that_add_at_once_keep_the_rate() {
	local nodes=(n{0..11}) n

	fleet --capacity 2k --error 1e-3 -- "${nodes[@]}"
	for n in {0..11}; do
		add "n$n" $((n * 1500)) 1500
	done
	at_once "${nodes[@]}"
	is 18000 "$(found n0 0 18000)"
	is 'true true false' "$(figure n0/s.bloom '.error < 1.01e-3, .layers < 7, .overfull')"
	(($(found n0 100000 50000) < 80))
}

test_counts_that_nodes_add_at_once_keep_the_rate() {
	local n

	fleet --type counting --capacity 1k --error 1e-3 -- n{0..3}
	for n in {0..3}; do
		add "n$n" $((n * 1000)) 1000
		add "n$n" 4000 10
	done
	at_once n{0..3}
	is '4010 10' "$(found n0 0 4010) $(found n0 4000 10 --min-count 4)"
	is 'true false' "$(figure n0/s.bloom '.error < 1.01e-3, .overfull')"
	(($(found n0 100000 50000) < 80))
}

# They have filled copies of one set before they shared it, so only their bits are left to send.
test_full_filters_of_newcomers_stay_apart() {
	local n

	mkdir n{0..2}
	lone_server
	for n in {0..2}; do
		bloomctl create "n$n/s.bloom" --capacity 1k --error 1e-3 --seed 1
		add "n$n" $((n * 1000)) 1000
	done
	everywhere n{0..2}
	is 3000 "$(found n0 0 3000)"
	is '3 true false' "$(figure n0/s.bloom '.layers, .error < 3e-3, .overfull')"
	(($(found n0 100000 50000) < 180))
}

damage() {
	printf XXXX | dd of="$1" bs=1 seek=1000 conv=notrunc status=none
}

test_a_repair_spoils_no_other_node() {
	fleet --capacity 2k -- a b
	add a 0 1000
	everywhere a b
	damage a/s.bloom
	bloomctl repair a/s.bloom
	is 100 "$(found a 5000 100)"
	add a 1000 10
	everywhere a b
	is '1010 0 1010 0' "$(found a 0 1010) $(found a 5000 100) $(found b 0 1010) $(found b 5000 100)"

	# A set that was not shared yet has nowhere to get its true bits from.
	mkdir c
	addresses 2000 1000 | bloomctl load c/s.bloom -
	damage c/s.bloom
	bloomctl repair c/s.bloom
	refuses 'error rate 1, which was made for 8.8e-07' share c/s.bloom c --once
	everywhere b
	is 0 "$(found b 5000 100)"
}

test_keys_that_two_nodes_delete_cost_no_other_key() {
	fleet --type counting --update all --capacity 2k --error 0.05 -- a b
	add a 0 2000
	everywhere a b
	del a 0 300
	del b 0 300
	del b 300 100
	everywhere a b
	is '1600 1600' "$(found a 400 1600) $(found b 400 1600)"
	(($(found a 0 400) < 40))
}

test_a_set_that_is_loaded_anew_does_not_join() {
	fleet --type counting --capacity 100 -- a b
	add a 0 10
	everywhere a b
	addresses 0 10 >feed
	bloomctl flush a/s.bloom
	refuses 'bloomctl add' bloomctl load a/s.bloom feed --type counting
	rm a/s.bloom
	bloomctl load a/s.bloom feed --type counting
	refuses "loaded anew.*'bloomctl add -f'" share a/s.bloom a --once
	bloomctl flush a/s.bloom
	add a 10 10
	refuses 'loaded anew' share a/s.bloom a --once
	bloomctl flush a/s.bloom
	everywhere a b
	bloomctl flush a/s.bloom
	add a 10 10
	everywhere a b
	each_once 20 a b
}

# The server is killed, and comes back with its files as they were at keep_server_files.
keep_server_files() {
	end s1 KILL
	cp -a s1 kept
	start_server 1
}

lose_tail() {
	end s1 KILL
	rm -r s1
	mv kept s1
	start_server 1
}

# The node c has missed the lost deltas, and gives their numbers to its own.
test_a_lost_tail_is_sent_again_and_counts_once() {
	fleet --type counting --capacity 1k -- a b c
	add a 0 100
	everywhere a b c
	keep_server_files
	add a 100 100
	everywhere a b
	add b 200 100
	everywhere b
	lose_tail
	add c 300 50
	everywhere c
	add c 350 50
	add a 400 100
	everywhere c a b c
	each_once 500 a b c
}

test_running_nodes_outlast_a_lost_tail_a_purge_and_a_new_stream() {
	fleet --type counting --capacity 1k -- a b
	sharing a/s.bloom a
	sharing b/s.bloom b
	keep_server_files
	add a 0 100
	eventually each_once 100 b
	lose_tail
	add b 100 100
	eventually each_once 200 a b
	api 1 STREAM.PURGE.bloomset-s '' .success
	add a 200 100
	eventually each_once 300 a b
	api 1 STREAM.DELETE.bloomset-s '' .success
	add b 300 100
	eventually each_once 400 a b
	end a
	end b
	mkdir new
	everywhere new
	each_once 400 new
}

# The node that is furthest behind starts the stream anew.
test_a_purge_loses_no_key_and_no_deletion() {
	fleet --type exact -- a b c
	add a 0 100
	everywhere a b c
	add b 100 100
	del b 0 10
	everywhere b a
	api 1 STREAM.PURGE.bloomset-s '' .success
	add c 200 10
	says 'started anew' share c/s.bloom c --once
	everywhere a b c
	is '0 200 0 200' "$(found a 0 10) $(found a 10 200) $(found c 0 10) $(found c 10 200)"
}

test_a_delta_that_is_gone_from_the_middle_is_noticed() {
	fleet --type counting --capacity 1k -- a b
	add a 0 100
	everywhere a
	add a 100 100
	everywhere a
	api 1 STREAM.MSG.DELETE.bloomset-s '{"seq": 2}' .success
	everywhere b a
	each_once 200 a b
}

test_a_full_stream_gives_up_its_history() {
	local round

	mkdir a b
	lone_server
	bloomctl create a/s.bloom --type exact
	for round in {0..11}; do
		addresses 0 2000 | sed -n '1~2p' >keys
		if ((round % 2)); then
			bloomctl del -q a/s.bloom -f keys
		else
			bloomctl add -q a/s.bloom -f keys
		fi
		add a $((5000 + round)) 1
		share a/s.bloom a --once --max-bytes 30000
	done
	everywhere b
	is '0 12' "$(found b 0 2000) $(found b 5000 12)"
}

test_a_later_version_makes_a_node_wait() {
	fleet --capacity 100 -- a b
	add a 0 10
	share a/s.bloom a --once
	echo '{"version":2}' | "$selftests/helpers/nats.py" seal | inject s.delta
	add b 10 10
	refuses 'message 3 is of a later version; upgrade' share b/s.bloom b --once
	is 20 "$(found b 0 20)"
	refuses 'later version' share b/s.bloom b --once

	# As after an upgrade, nothing stands in the way any more.
	api 1 STREAM.MSG.DELETE.bloomset-s '{"seq": 3}' .success
	everywhere b a
	is 20 "$(found a 0 20)"
}

# The node b of release 1 has heard 20 of the 30 keys of a, and has not sent 10 of its own.
test_a_node_of_release_1_is_upgraded() {
	local recorded=$selftests/compat/release-1/stream kinds message

	mkdir b new
	lone_server
	kinds=$(printf '"bloomset.s.%s",' delta snapshot chunk)
	api 1 STREAM.CREATE.bloomset-s \
		"{\"name\": \"bloomset-s\", \"subjects\": [${kinds%,}], \"allow_direct\": true}" .config.name
	for message in "$recorded"/[0-9].*; do
		inject "s.${message##*.}" <"$message"
	done
	cp "$recorded"/s.bloom{,.sync} b
	add b 40 10
	everywhere b new
	add b 50 10
	everywhere b new
	each_once 60 b new

	# The nodes that are not upgraded yet can read the delta, and the set once it is sent.
	body s '{"last_by_subj": "bloomset.s.delta"}' >sent
	is 1 "$(head -n1 sent | cut -c17- | jq .version)"
	cmp -n 16 "$recorded/s.bloom" <(tail -n +2 sent)
	cmp -n 16 "$recorded/s.bloom" b/s.bloom
}

run_here "$@"
