#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The share of each module source's lines that the guest has run.
set -euo pipefail

find build/debug/kernel -name '*.gcda' -print0 | xargs -0 gcov-12 --no-output 2>/dev/null | awk -F"['%: ]" '
	$1 == "File" { file = $3 }
	$1 == "Lines" && file ~ /\/debug\/kernel\/.*\.c$/ {
		sub(/.*\/debug\//, "", file)
		printf "coverage %5.1f%% %s\n", $3, file
		run += $3 * $6
		all += $6
		file = ""
	}
	END { printf "coverage %5.1f%% of %d lines\n", run / all, all }'
