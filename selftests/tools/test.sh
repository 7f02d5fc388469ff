#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# test.sh	the core and the files under sanitizers here, then the kselftests
#		in a guest for each of Debian's kernels
# test.sh debug	the core on other architectures, the fuzzers, and a guest whose
#		kernel has its checkers on
# test.sh packaged	Debian's packages, with DKMS and systemd in a guest
#
# Logs stay in build/logs.
set -euo pipefail
cd "$(dirname "$0")/../.."

series=(6.1 6.12)
logs=build/logs
passed=0
failed=0

# Counts a log's cases. A skipped one is a failure, and so is a log without any.
tally() {
	local name=$1 prefix=$2 status good bad

	status=$(<"$logs/$name.status")
	good=$(grep -E "^${prefix}ok [0-9]" "$logs/$name" | grep -vc '# SKIP' || true)
	bad=$(grep -Ec "^(# )?(not ok [0-9]|ok [0-9].*# SKIP)" "$logs/$name" || true)
	((bad || (good && !status))) || bad=1
	((!bad)) || grep -Ev "^(# )?ok [0-9]+ [^#]*$" "$logs/$name"
	echo "$name: $good ok, $bad not ok, after $SECONDS s"
	passed=$((passed + good))
	failed=$((failed + bad))
}

# logged NAME COMMAND...: leaves the exit status beside the log.
logged() {
	local status=0

	"${@:2}" >"$logs/$1" 2>&1 || status=$?
	echo $status >"$logs/$1.status"
}

# One at a time: emulated CPUs that share a real one wait for each other.
in_guest() {
	logged "linux-$1" selftests/vm/run.sh "$@"
	tally "linux-$1" '# '
}

usual() {
	local kernel source program programs=(selftests/files/*.sh)

	make -s -j"$(nproc)" -f selftests/unit/Makefile O=build/sanitized SANITIZE=1 units
	for kernel in "${series[@]}"; do
		selftests/tools/module.sh "$kernel" -j"$(nproc)"
	done
	for source in selftests/unit/*_test.c; do
		programs+=("build/sanitized/$(basename "$source" .c)")
	done
	for program in "${programs[@]}"; do
		while (($(jobs -rp | wc -l) >= $(nproc))); do
			wait -n
		done
		BUILD=$PWD/build/sanitized logged "${program##*/}" "$program" &
	done
	wait
	for program in "${programs[@]}"; do
		tally "${program##*/}" ''
	done
	for kernel in "${series[@]}"; do
		in_guest "$kernel" selftests/vm/kselftests.sh "$kernel" \
			"$(selftests/tools/kernel.sh source)"
	done
}

debug() {
	local name

	make -s -j"$(nproc)" -f selftests/fuzz/Makefile fuzzers
	make -s -j"$(nproc)" -f selftests/debug/Makefile
	selftests/tools/module.sh debug -j"$(nproc)" GCOV_PROFILE=y
	logged s390x selftests/tools/portable.sh s390x &
	logged i386 selftests/tools/portable.sh i386
	logged fuzzers selftests/fuzz/run.sh
	wait
	for name in i386 s390x fuzzers; do
		tally $name ''
	done
	GUEST_TIMEOUT=3600 in_guest debug selftests/debug/run.sh "$(selftests/tools/kernel.sh source)"
	grep '^coverage.* of ' $logs/linux-debug || true
}

packaged() {
	logged lintian selftests/install/lintian.sh
	tally lintian ''
	GUEST_TIMEOUT=3600 logged systemd selftests/vm/run.sh 6.12 selftests/install/system.sh
	tally systemd ''
}

mkdir -p $logs
ln -sfn "$(selftests/tools/unpacked.sh)" build/programs
echo "Building"
make -s -C selftests
case ${1-} in
debug | packaged) $1 ;;
*) usual ;;
esac
echo "$passed passed, $failed failed"
((!failed))
