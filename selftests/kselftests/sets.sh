#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What only kernel sets have: namespaces, privilege, memory limits, events, users.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

test_sets_and_files_mix() {
	addresses 0 100000 >list
	bloomctl load ./a list
	lines 192.0.2.1 | bloomctl load b -
	bloomctl merge all ./a b
	bloomctl merge ./all all
	answers ./all "maybe maybe no" 11.0.0.1 192.0.2.1 192.0.2.2
	bloomctl load a ./a
	bloomctl save a - | cmp - ./a
	is 100000 "$(bloomctl query a -c -f list)"
	refuses 'both be kernel sets' bloomctl swap a ./a
}

test_namespaces_see_only_their_own_sets() {
	lines 192.0.2.1 | bloomctl load a -
	is '[]' "$(unshare --net bloomctl list -j)"
	unshare --net bloomctl create a --key string
	refuses 'a: no such set.*bloomctl list' unshare --net bloomctl query a 192.0.2.1
	answers a maybe 192.0.2.1
}

test_privilege_is_needed() {
	local command words

	bloomctl create a
	for command in 'create b' list 'query a 192.0.2.1' 'load a /dev/null' monitor; do
		read -ra words <<<"$command"
		refuses 'need CAP_NET_ADMIN.*run as root' \
			setpriv --bounding-set -net_admin timeout 20 bloomctl "${words[@]}"
	done
	refuses 'initial user namespace' unshare --map-root-user --net bloomctl create b
	refuses 'initial user namespace' unshare --map-root-user --net bloomctl load b /dev/null
}

test_a_missing_module_or_device_is_explained() {
	mount -t tmpfs none /dev
	refuses 'a container must be given it' bloomctl query a 192.0.2.1
	mount -t tmpfs none /sys/module
	refuses 'not loaded.*insmod' bloomctl query a 192.0.2.1
}

test_memory_is_capped() {
	cap=/sys/module/bloomset/parameters/max_memory
	before=$(<$cap)
	lines 192.0.2.1 | bloomctl load a -
	trap 'echo "$before" >$cap' EXIT
	echo 1000000 >$cap
	refuses 'memory cap.*max_memory' bloomctl load a - --capacity 1M <<<192.0.2.2
	answers a "maybe no" 192.0.2.1 192.0.2.2
}

test_a_replacement_that_does_not_fit_says_how_much_both_need() {
	local old new both

	cap=/sys/module/bloomset/parameters/max_memory
	before=$(<$cap)
	lines 192.0.2.1 | bloomctl load a - --capacity 200k
	lines 192.0.2.2 | bloomctl load ./new - --capacity 300k
	bloomctl backup saved
	old=$(figure a .bytes) new=$(figure ./new .bytes)
	both="needs $new bytes beside the old set's $old, which is $((old + new)) together"
	trap 'echo "$before" >$cap' EXIT
	echo 1500000 >$cap
	refuses "$both, and max_memory is 1500000; raise it in $cap" bloomctl load a ./new
	refuses "$both" bloomctl reload a ./new
	refuses "needs up to $((old + 2 * new)) bytes beside the old set's $old" bloomctl merge a ./new
	refuses "needs up to $old bytes, and.*other sets hold $old" bloomctl merge b a
	bloomctl rename a b
	refuses "needs $old bytes, and max_memory is 1500000, of which" bloomctl restore saved
	answers b "maybe no" 192.0.2.1 192.0.2.2
}

# The new versions take more than the 4 MiB of one call, and few words of 250 bytes make that quick.
test_a_failed_add_keeps_the_old_versions_of_documents() {
	cap=/sys/module/bloomset/parameters/max_memory
	before=$(<$cap)
	echo old | tee one >two
	bloomctl index docs one two --bits-per-word 64 --seed 1
	seq -f %0250g 9000 | tee one >two
	trap 'echo "$before" >$cap' EXIT
	echo 40000 >$cap
	refuses max_memory bloomctl add docs one two
	is $'one\ttwo' "$(bloomctl search docs old)"
	echo "$before" >$cap
	bloomctl add docs one two one
	is 3 "$(figure docs .entries)"
	exits 1 '^$' bloomctl search docs old
	is $'one\ttwo' "$(bloomctl search docs "$(tail -n1 one)")"
}

test_the_number_of_sets_is_capped() {
	cap=/sys/module/bloomset/parameters/max_sets
	before=$(<$cap)
	trap 'echo "$before" >$cap' EXIT
	echo 1 >$cap
	bloomctl create a
	refuses 'as many sets as.*max_sets' bloomctl create b
	refuses max_sets bloomctl merge b a
	lines 192.0.2.1 | bloomctl load a -
}

test_completion_knows_the_sets() {
	lines 'create '{bad,ban,good}' --capacity 10' 'query -v bad ::1' | bloomctl batch
	# shellcheck source=/dev/null
	source "$selftests/../userspace/packaging/completion/bloomctl"
	COMP_WORDS=(bloomctl query ba) COMP_CWORD=2
	_bloomctl bloomctl ba query
	is 'bad ban' "${COMPREPLY[*]}"
}

test_memory_is_charged_to_the_cgroup() {
	group=/sys/fs/cgroup/bloomset-test
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir $group
	trap 'rmdir $group' EXIT
	(echo $BASHPID >$group/cgroup.procs && exec bloomctl create a --capacity 10M)
	(($(awk '$1 == "vmalloc" { print $2 }' $group/memory.stat) > $(figure a .bytes) * 9 / 10))
}

test_a_cgroups_limit_leaves_the_old_set() {
	group=/sys/fs/cgroup/bloomset-test
	lines 192.0.2.1 | bloomctl load a -
	bloomctl create ./big --capacity 10M
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir $group
	trap 'rmdir $group' EXIT
	echo 60M >$group/memory.max
	# There is room for bloomctl's copy, but not for the kernel's too. It fails, or is killed.
	! (echo $BASHPID >$group/cgroup.procs && exec bloomctl load a ./big) || fail 'it was loaded'
	answers a maybe 192.0.2.1
}

test_a_killed_load_and_a_full_disk_leave_the_old_set() {
	lines 192.0.2.1 | bloomctl load a -
	addresses 0 50000 | bloomctl load big -
	exits 137 '' bash -c 'exec 3>/dev/bloomset; bloomctl save big - | head -c 90000 >&3; kill -9 $$'
	answers a maybe 192.0.2.1

	mkdir small
	mount -t tmpfs -o size=64k none small
	bloomctl save a small/a
	refuses 'No space left' bloomctl save big small/a
	answers small/a maybe 192.0.2.1
	is a "$(ls -A small)"
}

test_monitor() {
	bloomctl monitor >events 2>ready &
	eventually grep listening ready
	unshare --net bloomctl create elsewhere
	bloomctl batch <<-EOF
		create a --capacity 1
		add a 192.0.2.1 192.0.2.2
		merge b a
		swap a b
		rename b c
		flush c
		load c /dev/null
		destroy c
	EOF
	eventually grep destroy events
	is 'create a,add a 2,grow a,merge b,swap a b,rename b c,flush c,load c,destroy c' \
		"$(paste -sd, events)"
}

test_an_overfull_set_is_announced_once() {
	local name

	bloomctl monitor >events 2>ready &
	eventually grep listening ready
	ip link set lo up
	addresses 0 900 >first
	addresses 1000 900 >second
	bloomctl batch <<-EOF
		load merged first --capacity 1000
		load grown second --like merged
		merge merged grown --flat
		add grown -f first
		load loaded first --bits 1000 --hashes 4
		create added --bits 1000 --hashes 4
		add added -f first
		create counted --type counting --capacity 10 --error 0.01
		attach counted --hook output --field dst --add --count
	EOF
	# Even the smallest counting set has 192 slots.
	for name in {1..250}; do
		echo >"/dev/udp/127.0.1.$name/9"
	done
	for name in merged loaded added counted; do
		eventually grep "overfull $name" events
	done
	lines 'add added -f second' 'merge merged grown' 'flush loaded' 'add loaded -f first' |
		bloomctl batch
	eventually awk '/overfull loaded/ { count++ } END { exit count < 2 }' events
	is 'added counted loaded loaded merged' "$(sed -n 's/^overfull //p' events | sort | xargs)"
}

# The kernel asks listeners for privilege only over the network namespace.
test_events_go_to_root_of_the_namespaces_owner_and_to_no_other_user() {
	unshare --map-root-user --net bloomctl monitor >events 2>ready &
	eventually grep listening ready
	bloomctl create here
	nsenter --net=/proc/$!/ns/net bloomctl create there
	eventually grep there events
	is 'create there' "$(<events)"
	refuses CAP_NET_ADMIN unshare --map-root-user timeout 20 bloomctl monitor
}

test_an_exact_set_counts_its_lookups() {
	addresses 0 1000 | bloomctl load a - --type exact --error 0.1
	is 1000 "$(addresses 0 11000 | bloomctl query a -c -f -)"
	is "1000 10000 true" \
		"$(figure a '.counters | .matched, .rejected + .caught, .caught > 0 and .caught < 1200')"
	says 'filter said no to [0-9]+, the table confirmed 1000 and caught' bloomctl list a
}

# Only a guest's kernel is sure to take the module that the tests have built.
[[ -z ${MODULES-} ]] || test_another_module_uses_a_set() {
	lines present | bloomctl load api - --key string --capacity 100
	insmod "$MODULES/selftests/kselftests/api/bloomset_api_test.ko"
	trap 'rmmod bloomset_api_test' EXIT
	answers api maybe added
	refuses 'in use' bloomctl destroy api
	refuses 'in use' bloomctl rename api other
}

run_in_namespaces "$@"
