#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Changes to sets that rules and hooks use: what is refused, and who waits for whom.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"

limit_rule=(INPUT -m bloomset --match-set rates src --min-count 100 -j DROP)

# stays_countable COMMAND...: the command puts a limit of 100 on "rates".
stays_countable() {
	lines 'create rates --type counting --capacity 9' 'create plain --capacity 9' \
	      'create narrow --type counting --capacity 9 --cell-bits 6' 'add narrow ::1' \
	      'create wide --type counting --capacity 9 --cell-bits 7' | bloomctl batch
	"$@"
	refuses 'has to stay a counting set' bloomctl swap rates plain
	refuses 'has to stay a counting set' bloomctl swap plain rates
	refuses 'has to stay a counting set' bloomctl load rates - <<<192.0.2.1
	refuses 'cells cannot reach' bloomctl swap rates narrow
	refuses 'cells cannot reach' bloomctl merge rates narrow
	bloomctl swap rates wide
}

test_a_hooks_limit_keeps_its_counting_set() {
	stays_countable bloomctl attach rates --hook input --field src --min-count 100 --drop
	refuses 'cannot count up to --min-count' \
		bloomctl attach narrow --hook input --field src --min-count 64 --drop
	lines 'detach rates' 'swap rates plain' | bloomctl batch
}

a_rules_limit_keeps_its_counting_set() {
	stays_countable "iptables-$1" -A "${limit_rule[@]}"
	exits 1 'cells of 6 bits cannot count up to 64' \
		"iptables-$1" -A INPUT -m bloomset --match-set narrow src --min-count 64
	"iptables-$1-save" | "iptables-$1-restore"
	exits 1 'Bad rule' "iptables-$1" -D INPUT -m bloomset --match-set plain src --min-count 9
	"iptables-$1" -D "${limit_rule[@]}"
	eventually bloomctl swap rates plain
}

test_nft_limit_keeps_its_counting_set() {
	a_rules_limit_keeps_its_counting_set nft
}

test_legacy_limit_keeps_its_counting_set() {
	a_rules_limit_keeps_its_counting_set legacy
}

test_spares_come_and_go_with_the_rules_that_add() {
	cap=/sys/module/bloomset/parameters/max_memory
	before=$(<$cap)
	trap 'echo "$before" >$cap' EXIT
	bloomctl create rates --type counting --capacity 1000 --expire 1d
	echo 1 >$cap
	refuses 'memory cap' bloomctl attach rates --hook input --field src --add
	echo "$before" >$cap
	bloomctl attach rates --hook input --field src --add
	is true "$(figure rates '.spare_bytes == .bytes')"
	bloomctl detach rates
	eventually has_no_spares rates
}

has_no_spares() {
	is 0 "$(figure "$1" .spare_bytes)"
}

is_throttled() {
	(($(awk '$1 == "kernel" { print $2 }' "$group/memory.stat") > 8 << 20)) &&
	(($(awk '$1 == "high" { print $2 }' "$group/memory.events") > 0))
}

# Starts a merge into "held", and keeps it within the kernel: beyond memory.high, a
# cgroup gets its memory in small pieces, with seconds between them.
hold_a_merge() {
	group=/sys/fs/cgroup/bloomset-test
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir $group
	trap 'echo max >$group/memory.high; wait; rmdir $group' EXIT
	lines 'create held --capacity 9' 'create large --capacity 80M' 'add large ::1' | bloomctl batch -q
	echo 16M >$group/memory.high
	(echo $BASHPID >$group/cgroup.procs && exec bloomctl merge -q held large) &
	merge=$!
	eventually is_throttled
}

is_in_the_kernel() {
	grep -Eq '^State:\s+D' "/proc/$1/status"
}

# The time limits only end a test that would otherwise hang.
test_a_long_change_holds_up_nothing_else() {
	local waiters=() pid

	bloomctl batch -q <<-EOF
		create other --capacity 9 --expire 1d
		create brief --capacity 9 --expire 1s
	EOF
	ip link add gone type veth
	hold_a_merge
	timeout 60 bloomctl attach held --hook ingress --dev gone --field src --drop

	# These have to wait for the merge, and must hold no lock meanwhile.
	bloomctl attach held --hook input --field src --add &
	waiters+=($!)
	bloomctl swap other held &
	waiters+=($!)
	for pid in "${waiters[@]}"; do
		eventually is_in_the_kernel "$pid"
	done
	for tool in iptables-{nft,legacy}; do
		$tool -A INPUT -j BLOOMSET --add-set held src &
		waiters+=($!)
		eventually is_in_the_kernel $!
	done

	lines 'link add new type veth' 'link del gone' | timeout 60 ip -batch -
	lines 'add other ::2' 'rotate other' 'add brief ::2' 'detach held' | timeout 60 bloomctl batch
	eventually exits 1 '' timeout 60 bloomctl query brief ::2
	answers held no ::1

	echo max >$group/memory.high
	for pid in $merge "${waiters[@]}"; do
		wait "$pid"
	done
	answers other maybe ::1
	is 3 "$(figure held .references)"
}

run_in_namespaces "$@"
