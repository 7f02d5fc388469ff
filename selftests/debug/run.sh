#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh KSRC: in the debug guest, this directory's tests and all kselftests. Then
# a search for leaks, and the module's line coverage.
set -euo pipefail

debug=/sys/kernel/debug
mount -t debugfs debugfs $debug
echo N >$debug/failslab/ignore-gfp-wait
echo 0 >$debug/failslab/verbose
echo scan=off >$debug/kmemleak

# Marked as the kselftest runner does, so that one count fits all.
export PATH=$PWD/build:$PATH
insmod build/debug/bloomset.ko
for program in build/debug-{garbage,faults,races}; do
	"$program" 2>&1 | sed -u 's/^/# /' || echo "not ok 0 $program"
done
selftests/vm/kselftests.sh debug "$1"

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
