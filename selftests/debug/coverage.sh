#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# coverage.sh record	in a guest, print a record for each source of the module:
#			"lines FILE", then each line's number with + if it ran, or else -
# coverage.sh LOG...	from the records in the logs, print the share of each source's
#			lines that ran in any guest
set -euo pipefail

record() {
	find "/sys/kernel/debug/gcov$PWD/build/$GUEST_KERNEL/kernel" -name '*.gcda' -print0 |
		xargs -0 gcov-12 --stdout 2>/dev/null | awk -F: -v top="/build/$GUEST_KERNEL/" '
		$3 == "Source" && $2 == 0 {
			file = substr($4, index($4, top) + length(top))
			wanted = index($4, top) && file ~ /^kernel\/.*\.c$/
		}
		wanted && $1 ~ /[0-9#]\*?$/ { lines[file] = lines[file] " " ($2 + 0) ($1 ~ /#/ ? "-" : "+") }
		END { for (file in lines) print "lines", file lines[file] }'
}

report() {
	awk '
		$1 == "lines" {
			for (i = 3; i <= NF; i++) {
				line = $2 ":" ($i + 0)
				all[$2] += !known[line]++
				if ($i ~ /\+/)
					ran[$2] += !has_run[line]++
			}
		}
		END {
			for (file in all) {
				printf "coverage %5.1f%% %s\n", 100 * ran[file] / all[file], file | "sort -k3"
				sum_ran += ran[file]
				sum += all[file]
			}
			close("sort -k3")
			if (!sum)
				exit 1
			printf "coverage %5.1f%% of %d lines\n", 100 * sum_ran / sum, sum
		}' "$@"
}

if [[ $1 == record ]]; then
	record
else
	report "$@"
fi
