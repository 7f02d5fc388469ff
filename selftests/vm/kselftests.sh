#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kselftests.sh SERIES KSRC: in a guest, load the module, test it and unload it.
set -euo pipefail

modprobe x_tables
[[ -d /sys/module/bloomset ]] || insmod "build/$1/bloomset.ko"
MODULES=$PWD/build/$1 make -s -C selftests KSRC="$2" run_tests

# This one tests the list readers, so one kernel will do. The marks are the runner's.
if [[ $1 == 6.12 ]]; then
	PYTHONPATH=selftests/helpers PATH=$PWD/build:$PWD/build/programs:$PATH:/usr/sbin:/sbin \
		selftests/kselftests/programs.py 2>&1 |
		sed -u 's/^/# /' || echo "not ok 0 programs.py"
fi

# Dead namespaces let go of their rules and hooks in the background.
for _ in {1..100}; do
	[[ $(</sys/module/bloomset/refcnt) != 0 ]] || break
	sleep 0.2
done
rmmod bloomset
