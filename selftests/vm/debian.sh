#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In an emulated guest with the module loaded: the cases whose outcome depends on the
# kernel's version or configuration, or that need two CPUs. Emulation is slow, so all
# other cases run only in User-Mode Linux.
set -uo pipefail

status=0

run() {
	"$@" || status=1
}

# Netfilter's parts are modules here. Ours has to load those that reassemble datagrams.
verdicts=(hooks_names_are_read_in_whole nft_ports_are_read legacy_merged_datagrams)

# User-Mode Linux cannot use vectors.
run addresses

# Linux 6.1 differs most from User-Mode Linux, which is 6.12.
if [[ $GUEST_KERNEL == 6.1 ]]; then
	run verdicts.py "${verdicts[@]}" hooks_ingress_reads hooks_a_vrf_counts
	run device32
	run devices.sh an_alternative_name_is_the_same_device
	run sets.sh memory_is_charged_to_the_cgroup another_module_uses_a_set
else
	run verdicts.py "${verdicts[@]}"
	run device -r device.a_mapping_is_live_and_read_only
	run iptables.sh cpus_that_count_one_source_lose_no_packet
fi
exit $status
