#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Merges and deltas keep the error rate, every key and every count.
#
# The destination is a file. With DELTAS_IN_KERNEL=1, as root and with the module loaded, it is
# a kernel set.

# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

dest=./dest
[[ -z ${DELTAS_IN_KERNEL-} ]] || dest=dest

# change COMMAND SET FIRST COUNT: adds or deletes those addresses.
change() {
	addresses "$3" "$4" | bloomctl "$1" -q "$2" -f -
}

# found FIRST COUNT [LEAST]: how many of those addresses the destination has, at least so often.
found() {
	addresses "$1" "$2" | { bloomctl query "$dest" -m ${3:+--min-count "$3"} -f - || :; } | wc -l
}

# start KEYS OPTION...: makes ./base with the first KEYS addresses, and the destination as a copy.
start() {
	addresses 0 "$1" | bloomctl load -q ./base - --seed 1 --capacity 10000 --error 1e-3 "${@:2}"
	bloomctl load -q "$dest" ./base
}

# fork DELTA COMMAND FIRST COUNT: writes a delta from ./base, and the new set as DELTA.bloom.
fork() {
	cp base "$1.bloom"
	change "$2" "$1.bloom" "$3" "$4"
	bloomctl diff "$1" "$1.bloom" ./base
}

# keeps_rate: absent keys match no more often than the destination promises, and chance allows.
keeps_rate() {
	is true "$(figure "$dest" "$(found 500000 20000) < 30000 * .error + 15 and .error < 5e-3")"
}

test_large_deltas_from_one_base_become_layers() {
	start 500
	for i in 1 2 3; do
		fork ./d$i add $((10000 * i)) 9000
	done
	bloomctl merge "$dest" ./d1 ./d2 ./d3
	is "9000 9000 9000" "$(found 10000 9000) $(found 20000 9000) $(found 30000 9000)"
	keeps_rate

	# Each series goes on in its own layer.
	cp d2.bloom base
	fork ./next add 40000 400
	bloomctl merge "$dest" ./next
	is "400 3" "$(found 40000 400) $(figure "$dest" .layers)"
	keeps_rate
}

test_a_patch_without_room_is_refused_with_the_figures() {
	local type

	for type in bloom 'counting --update all --layout dense'; do
		# shellcheck disable=SC2086
		start 9000 --type $type
		fork ./d1 add 10000 900
		fork ./d2 add 20000 900
		refuses 'rate of 0.001[0-9]*, for 0.00088 promised.*whole set.*--flat' \
			bloomctl merge "$dest" ./d1 ./d2
		keeps_rate
		says 'is overfull' bloomctl merge "$dest" ./d1 ./d2 --flat
		is "900 900" "$(found 10000 900) $(found 20000 900)"
	done
}

# Sparse counters keep their rate for as long as they have slots, which is beyond their capacity.
test_a_patch_without_slots_is_refused() {
	local i

	start 9000 --type counting
	for i in 1 2 3 4 5 6; do
		fork ./d$i add $((10000 * i)) 900
	done
	bloomctl merge "$dest" ./d1 ./d2
	refuses 'rate of 0.*, for 0.00088 promised.*--flat' bloomctl merge "$dest" ./d{3..6}
	keeps_rate
	says 'is overfull' bloomctl merge "$dest" ./d{3..6} --flat
	is "9000 900 900" "$(found 0 9000) $(found 10000 900) $(found 60000 900)"
}

test_full_counting_sets_stay_layers() {
	start 10000 --type counting
	for i in 1 2 3; do
		bloomctl create ./s$i --like ./base
		change add ./s$i $((10000 * i)) 10000
	done
	says 'kept 4 filters' bloomctl merge "$dest" ./s1 ./s2 ./s3
	is 40000 "$(found 0 40000)"
	keeps_rate

	# The same keys again take no more room.
	says 'added 1 filter and kept 4' bloomctl merge "$dest" ./s2
	is 10000 "$(found 20000 10000 2)"
}

test_adds_never_overfill_a_counting_set() {
	start 9990 --type counting --update all
	for i in 1 2 3; do
		change add "$dest" $((9990 * i)) 9990
		change del "$dest" $((100 * i)) 100
		change add "$dest" $((100000 * i)) 1
	done
	is "false true" "$(figure "$dest" '.overfull, .current_error <= 1e-3')"
	keeps_rate
}

test_keys_are_not_deleted_twice() {
	start 10000 --type counting --update all
	fork ./d1 del 0 100
	fork ./d2 del 0 100
	bloomctl merge "$dest" ./d1
	refuses 'counts.*anew' bloomctl merge "$dest" ./d2
	is 9900 "$(found 100 9900)"

	bloomctl load "$dest" ./base
	change del "$dest" 0 100
	refuses 'anew' bloomctl merge "$dest" ./d1
	is 9900 "$(found 100 9900)"
}

# A key has one sparse cell, so a conservative add raises all its cells, and any adds can be summed.
test_conservative_sparse_counts_are_summed() {
	start 5000 --type counting
	fork ./d1 add 10000 1000
	fork ./d2 add 10000 1000
	change add "$dest" 10000 1000
	bloomctl merge "$dest" ./d1 ./d2
	is "5000 1000" "$(found 0 5000) $(found 10000 1000 3)"
}

test_conservative_counts_are_not_summed_too_low() {
	start 5000 --type counting --layout dense
	fork ./d1 add 10000 1000
	fork ./d2 add 10000 1000
	bloomctl merge "$dest" ./d1
	refuses 'conservative counts.*anew' bloomctl merge "$dest" ./d2

	# Once the set has had a delta, its own adds can be summed with the next.
	change add "$dest" 20000 1000
	cp d1.bloom base
	fork ./d3 add 20000 1000
	bloomctl merge "$dest" ./d3
	is 1000 "$(found 20000 1000 2)"

	bloomctl load "$dest" ./base
	change add "$dest" 20000 1000
	refuses 'both have conservative adds' bloomctl merge "$dest" ./d3
}

test_a_series_has_no_gap_and_no_repeat() {
	local type i

	for type in bloom exact counting; do
		start 1000 --type $type
		for i in 1 2 3; do
			fork ./d$i add $((3000 * i)) 3000
			cp d$i.bloom base
		done
		refuses 'lacks some of what the delta was made from' bloomctl merge "$dest" ./d2
		bloomctl merge "$dest" ./d1
		refuses 'deltas before it first' bloomctl merge "$dest" ./d3

		bloomctl save "$dest" ./saved
		bloomctl load "$dest" ./saved
		says 'has had ./d1 already' bloomctl merge "$dest" ./d1 ./d2 ./d3
		bloomctl add "$dest" 192.0.2.1
		says 'has had ./d3 and 1 more' bloomctl merge "$dest" ./d3 ./d1
		is "9000 true" "$(found 3000 9000) $(jq -n "$(found 3000 9000 2) < 30")"
	done
}

test_a_copy_with_adds_of_its_own_takes_the_first_delta() {
	local type

	for type in bloom exact 'counting --update all'; do
		# shellcheck disable=SC2086
		start 1000 --type $type
		bloomctl revoke ./base 11.0.0.1 11.0.0.2
		bloomctl load "$dest" ./base
		fork ./delta add 2000 100
		change add "$dest" 3000 100
		bloomctl add "$dest" 11.0.0.1
		bloomctl merge "$dest" ./delta
		is "100 100" "$(found 2000 100) $(found 3000 100)"
	done
}

# Both sets have the same history, so that their deltas differ in nothing but their names.
test_equal_deltas_of_two_sets_both_count() {
	local server round

	start 0 --type counting --expire 4y
	tee {a,b}.{own,sent} <base >/dev/null
	for round in 1 2 3; do
		for server in a b; do
			change add ./$server.own 0 1000
			bloomctl diff ./delta ./$server.own ./$server.sent
			bloomctl merge "$dest" ./delta
			[[ $round != 2 ]] || bloomctl rotate ./$server.own
			cp $server.own $server.sent
		done
		[[ $round != 2 ]] || bloomctl rotate "$dest"
	done
	is 1000 "$(found 0 1000 6)"
}

test_many_exact_sets() {
	local sources=()

	for i in {0..19}; do
		sources+=("$dest$i")
		addresses $((90 * i)) 100 | bloomctl load -q "$dest$i" - --type exact
	done
	bloomctl merge "$dest" "${sources[@]}"
	is "1810 1810" "$(found 0 2000) $(figure "$dest" '.layer_list[0].capacity')"
	refuses 'nowhere' bloomctl merge "$dest" "${sources[@]}" "${dest}nowhere"
}

if [[ $dest == ./* ]]; then
	run_here "$@"
else
	run_in_namespaces "$@"
fi
