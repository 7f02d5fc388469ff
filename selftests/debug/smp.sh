#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest with two CPUs and the module loaded: the tests in which CPUs race.
set -uo pipefail

# The kernel patches its packet path when the first hook of a sort comes and when the last
# one goes. Under traffic, that can crash QEMU's guest; see vm/run.sh. So an idle namespace
# keeps one hook of each sort for as long as the guest runs.
hold_all_hooks() {
	local hook

	ip netns add idle || return
	{
		echo 'add table inet idle'
		for hook in 'ingress device lo' prerouting input forward output postrouting; do
			echo "add chain inet idle at_${hook%% *} { type filter hook $hook priority 0; }"
		done
	} | ip netns exec idle nft -f -
}

hold_all_hooks || exit
status=0
debug-races || status=1
traffic || status=1
iptables.sh loads_under_traffic_miss_no_packet updates_of_an_array_miss_no_packet \
	cpus_that_count_one_source_lose_no_packet || status=1
users.sh a_long_change_holds_up_nothing_else || status=1
exit $status
