#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest with two CPUs and the module loaded: the tests in which CPUs race.
set -uo pipefail

status=0
debug-races || status=1
traffic || status=1
iptables.sh loads_under_traffic_miss_no_packet updates_of_an_array_miss_no_packet \
	cpus_that_count_one_source_lose_no_packet || status=1
users.sh a_long_change_holds_up_nothing_else || status=1
exit $status
