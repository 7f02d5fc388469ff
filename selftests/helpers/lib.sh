# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The shell tests' frame. A script defines functions called test_*, and ends
# with run_here or run_in_namespaces. Each case gets an empty directory, and
# fails at its first failing command. Arguments pick cases by name.

script=$(realpath "$0")
selftests=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
BUILD=${BUILD:-$selftests/../build}
export BUILD PATH=$BUILD:$PATH:/usr/sbin:/sbin:$selftests/../build/programs
export LC_ALL=C.UTF-8 PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=$selftests/helpers

fail() {
	echo "$*" >&2
	return 1
}

# is WANTED GOT
is() {
	[[ $1 == "$2" ]] || fail "wanted '$1', got '$2'"
}

# says PATTERN COMMAND...: the command succeeds, and its output has the pattern.
says() {
	local output

	output=$("${@:2}" 2>&1) || fail "${*:2}: failed: $output"
	[[ $output =~ $1 ]] || fail "${*:2}: no '$1' in: $output"
}

# exits STATUS PATTERN COMMAND...: the same for another status, and standard error.
exits() {
	local output status=0

	output=$("${@:3}" 2>&1 >/dev/null) || status=$?
	[[ $status == "$1" && $output =~ $2 ]] ||
		fail "${*:3}: wanted status $1 and '$2', got $status and: $output"
}

refuses() {
	exits 2 "$@"
}

# answers SET WANTED KEY...: WANTED has a word for each key.
answers() {
	local line got=()

	while IFS= read -r line; do
		got+=("${line##*$'\t'}")
	done < <(bloomctl query "$1" -- "${@:3}")
	is "$2" "${got[*]}"
}

# figure SET FILTER: a part of the set's JSON. Booleans make good assertions.
figure() {
	bloomctl list -j "$1" | jq -r "[$2] | join(\" \")"
}

# addresses FIRST COUNT: consecutive ones, from 11.0.0.0 plus FIRST.
addresses() {
	awk -v first="$1" -v count="$2" 'BEGIN {
		for (i = first; i < first + count; i++)
			printf "11.%d.%d.%d\n", i / 65536, i / 256 % 256, i % 256
	}'
}

lines() {
	printf '%s\n' "$@"
}

# Waits for what another process or the kernel does in the background.
eventually() {
	local try

	for ((try = 0; try < 150; try++)); do
		! "$@" >/dev/null 2>&1 || return 0
		sleep 0.2
	done
	"$@"
}

# Runs each case in a process of its own, and speaks TAP.
run_cases() {
	local number=0 status=0 cases=("$@") name work

	if [[ ${1-} == --case ]]; then
		set -eEu -o pipefail
		trap 'echo "failed at ${BASH_SOURCE[0]##*/}:$LINENO, from ${BASH_LINENO[*]}" >&2' ERR
		"test_$2"
		exit
	fi
	(($#)) || mapfile -t cases < <(compgen -A function test_ | cut -c6-)
	printf 'TAP version 13\n1..%d\n' ${#cases[@]}
	for name in "${cases[@]}"; do
		work=$(mktemp -d)
		if (cd "$work" && "${launcher[@]}" "$script" --case "$name") </dev/null \
		   >"$work.log" 2>&1; then
			echo "ok $((++number)) $name"
		else
			sed 's/^/# /' "$work.log"
			echo "not ok $((++number)) $name"
			status=1
		fi
		rm -rf "$work" "$work.log"
	done
	return $status
}

run_here() {
	launcher=()
	run_cases "$@"
}

# Each case has a network namespace of its own, so it meets no other sets, rules
# or devices; and whatever it starts or mounts ends with it.
run_in_namespaces() {
	if [[ ! -w /dev/bloomset ]]; then
		echo "1..0 # SKIP these tests need root and the module"
		exit 4
	fi
	launcher=(unshare --net --mount --pid --fork --kill-child --mount-proc)
	run_cases "$@"
}
