#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# test.sh		the core and the files under sanitizers, the kselftests in
#			User-Mode Linux, and a few of them on each of Debian's kernels
# test.sh debug		the core on other architectures, the fuzzers, the kselftests
#			with a search for leaks, fault injection, and races
# test.sh kernels	all kselftests on each of Debian's kernels, and the races on a
#			kernel with two CPUs and checkers
# test.sh packaged	Debian's packages, with DKMS and systemd in a guest
#
# To add a job, add a line "start NAME COMMAND...". Logs stay in build/logs.
set -euo pipefail
cd "$(dirname "$0")/../.."

# shellcheck source=selftests/tools/jobs.sh
source selftests/tools/jobs.sh

# Debian's kernel has no KASAN. But it can poison freed memory, guard the ends of objects,
# and preempt the kernel's code wherever that is allowed.
debians_checkers='slub_debug=FZP page_poison=1 preempt=full'

build() {
	make -s -j"$(nproc)" "$@"
}

build_modules() {
	local kernel

	for kernel; do
		selftests/tools/module.sh "$kernel" -j"$(nproc)"
	done
}

# in_guest KERNEL COMMAND...: runs the command in a guest that has the module loaded.
in_guest() {
	selftests/vm/run.sh "$1" selftests/vm/loaded.sh "${@:2}"
}

# in_checked_guest KERNEL COMMAND...: also injects faults on request, searches for leaks
# and records the module's line coverage. The kernel must be one with checkers.
in_checked_guest() {
	GUEST_OPTIONS=kmemleak=on selftests/vm/run.sh "$1" selftests/debug/run.sh "${@:2}"
}

# sanitized COMMAND...: runs a test here, with the programs that have sanitizers.
sanitized() {
	BUILD=$PWD/build/sanitized "$@"
}

# start_kselftests RUNNER: each kselftest gets a User-Mode Linux of its own.
start_kselftests() {
	local test tests

	tests=$(make -s -C selftests/kselftests list_native)
	for test in $tests; do
		start "uml-$test" "$1" uml-debug "$test"
	done
}

usual() {
	local source test

	build -f selftests/unit/Makefile O=build/sanitized SANITIZE=1 units
	build -f selftests/simulation/Makefile O=build/sanitized SANITIZE=1 simulation
	build -f selftests/compat/Makefile compat
	build_modules 6.1 6.12 uml-debug

	GUEST_CPUS=1 start linux-6.1 in_guest 6.1 selftests/vm/debian.sh
	start linux-6.12 in_guest 6.12 selftests/vm/debian.sh
	start_kselftests in_guest
	start uml-compat in_guest uml-debug selftests/compat/compat.py kernel
	start uml-deltas in_guest uml-debug env DELTAS_IN_KERNEL=1 selftests/files/deltas.sh
	start compat selftests/compat/compat.py files
	start simulation build/sanitized/simulation
	for test in selftests/files/*.sh; do
		start "${test##*/}" sanitized "$test"
	done
	for source in selftests/unit/*_test.c; do
		test=$(basename "$source" .c)
		start "$test" "build/sanitized/$test"
	done
}

debug() {
	local test

	build -f selftests/fuzz/Makefile fuzzers
	build -f selftests/debug/Makefile
	build -f selftests/compat/Makefile compat
	build_modules 6.12 uml-debug

	start s390x selftests/tools/portable.sh s390x
	start i386 selftests/tools/portable.sh i386
	for test in races faults garbage; do
		start "uml-$test" in_checked_guest uml-debug "debug-$test"
	done
	start_kselftests in_checked_guest
	start uml-compat in_checked_guest uml-debug selftests/compat/compat.py kernel
	start fuzzers selftests/fuzz/run.sh
	wait
	selftests/debug/coverage.sh "${started[@]/#/$logs/}" >$logs/coverage
	tail -n1 $logs/coverage

	# Last and alone, so that the guest's two CPUs really run at the same time.
	GUEST_OPTIONS=$debians_checkers start smp-6.12 in_guest 6.12 selftests/debug/smp.sh
}

# One guest at a time: emulated CPUs that share a real one wait for each other.
kernels() {
	local kernel

	build -f selftests/debug/Makefile
	build_modules 6.1 6.12 smp-debug

	most_jobs=1
	export GUEST_TIMEOUT=3600
	for kernel in 6.1 6.12; do
		start "all-$kernel" in_guest "$kernel" make -s -C selftests run_tests
	done
	start smp-debug in_checked_guest smp-debug selftests/debug/smp.sh
}

packaged() {
	start lintian selftests/install/lintian.sh
	GUEST_TIMEOUT=3600 start systemd selftests/vm/run.sh 6.12 selftests/install/system.sh
}

echo "Building"
ln -sfn "$(selftests/tools/unpacked.sh)" build/programs
build -C selftests
"${1:-usual}"
finish
