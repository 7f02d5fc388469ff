#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# All tests: the core and the files under sanitizers here, then the kselftests
# in a guest for each kernel. Logs stay in build/logs.
set -euo pipefail
cd "$(dirname "$0")/../.."

series=(6.1 6.12)
logs=build/logs
passed=0
failed=0

# Counts a log's cases. A skipped one is a failure, and so is a log without any.
tally() {
	local name=$1 status=$2 prefix=$3 good bad

	good=$(grep -E "^${prefix}ok [0-9]" "$logs/$name" | grep -vc '# SKIP' || true)
	bad=$(grep -Ec "^(# )?(not ok [0-9]|ok [0-9].*# SKIP)" "$logs/$name" || true)
	((bad || (good && !status))) || bad=1
	((!bad)) || grep -Ev "^(# )?ok [0-9]+ [^#]*$" "$logs/$name"
	echo "$name: $good ok, $bad not ok, after $SECONDS s"
	passed=$((passed + good))
	failed=$((failed + bad))
}

# Leaves the exit status beside the log.
here() {
	local status=0

	BUILD=$PWD/build/sanitized "$1" >"$logs/${1##*/}" 2>&1 || status=$?
	echo $status >"$logs/${1##*/}.status"
}

rm -rf $logs
mkdir -p $logs
echo "Building"
make -s -j"$(nproc)" -f selftests/unit/Makefile O=build/sanitized SANITIZE=1 units
make -s -C selftests
for kernel in "${series[@]}"; do
	selftests/tools/module.sh "$kernel" -j"$(nproc)"
done

programs=(selftests/files/*.sh)
for source in selftests/unit/*_test.c; do
	programs+=("build/sanitized/$(basename "$source" .c)")
done
for program in "${programs[@]}"; do
	while (($(jobs -rp | wc -l) >= $(nproc))); do
		wait -n || true
	done
	here "$program" &
done
wait
for program in "${programs[@]}"; do
	tally "${program##*/}" "$(<"$logs/${program##*/}.status")" ''
done

# One after the other: emulated CPUs that share a real one wait for each other.
for kernel in "${series[@]}"; do
	status=0
	selftests/vm/run.sh "$kernel" selftests/vm/kselftests.sh "$kernel" \
		"$(selftests/tools/kernel.sh source)" >"$logs/linux-$kernel" 2>&1 || status=$?
	tally "linux-$kernel" $status '# '
done

echo "$passed passed, $failed failed"
((!failed))
