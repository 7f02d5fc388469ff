#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh KSRC [PROGRAM...]: in the debug guest, all selftests, the tests that need
# this kernel, a search for leaks, and the module's line coverage.
set -euo pipefail

debug=/sys/kernel/debug
mount -t debugfs debugfs $debug
echo N >$debug/failslab/ignore-gfp-wait
echo 0 >$debug/failslab/verbose
echo scan=off >$debug/kmemleak

# As the kselftest runner does, so that one count fits all.
programs=("${@:2}")
(($# > 1)) || programs=(build/debug-{races,faults,garbage})
insmod build/debug/bloomset.ko
for program in "${programs[@]}"; do
	"$program" 2>&1 | sed 's/^/# /' || echo "not ok 0 $program"
done
if (($# == 1)); then
	selftests/vm/kselftests.sh debug "$1"
fi

# kmemleak ignores objects younger than five seconds, and wants to see one twice.
sleep 6
echo scan >$debug/kmemleak
echo scan >$debug/kmemleak
if grep . $debug/kmemleak; then
	echo "# not ok 1 leaks"
else
	echo "# ok 1 leaks"
fi

(cd $debug/gcov && find . -name '*.gcda' -exec sh -c 'cat "$1" >"${1#.}"' - {} \;)
selftests/debug/coverage.sh
