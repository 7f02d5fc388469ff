#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kselftests.sh SERIES KSRC: in a guest, load the module, test it and unload it.
set -euo pipefail

modprobe x_tables
[[ -d /sys/module/bloomset ]] || insmod "build/$1/bloomset.ko"
MODULES=$PWD/build/$1 make -s -C selftests KSRC="$2" run_tests

# Dead namespaces let go of their rules and hooks in the background.
for _ in {1..100}; do
	[[ $(</sys/module/bloomset/refcnt) != 0 ]] || break
	sleep 0.2
done
rmmod bloomset
