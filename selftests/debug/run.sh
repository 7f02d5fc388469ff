#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh COMMAND...: in a guest with checkers, run the command with the module loaded.
# Then search for leaks, and print the lines that ran for coverage.sh.
set -euo pipefail

debug=/sys/kernel/debug
mount -t debugfs debugfs $debug
echo N >$debug/failslab/ignore-gfp-wait
echo 0 >$debug/failslab/verbose
echo scan=off >$debug/kmemleak

selftests/vm/loaded.sh "$@"

# kmemleak ignores objects younger than five seconds, and wants to see one twice.
sleep 6
echo scan >$debug/kmemleak
echo scan >$debug/kmemleak
if grep . $debug/kmemleak; then
	echo "not ok 1 leaks"
else
	echo "ok 1 leaks"
fi

selftests/debug/coverage.sh record
