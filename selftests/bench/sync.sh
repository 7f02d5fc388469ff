#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bloomsync between two nodes of a three-server cluster, with a million addresses.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"
set -eu -o pipefail
PATH+=:$("$selftests/tools/unpacked.sh")

passed() {
	echo $(($(<"relay.${port[7]}") - $1))
}

# Milliseconds from the start of an add until the other node's file has the key.
delay() {
	local start=${EPOCHREALTIME/./}

	bloomctl add -q "a/$1" "$2"
	until [[ b/$1 -nt seen ]] && bloomctl query -q "b/$1" "$2"; do
		sleep 0.01
	done
	echo $(((${EPOCHREALTIME/./} - start) / 1000))
	touch seen
	sleep "0.$((5 + RANDOM % 5))$((RANDOM % 10))"
}

measure() {
	local before image sent delays n

	addresses 0 1000000 | bloomctl load -q "a/$1" - --type "$1" --capacity 1100k "${@:2}"
	share "a/$1" a --once 2>/dev/null
	share "b/$1" b --once 2>/dev/null
	sharing "a/$1" a
	url=nats://127.0.0.1:${port[7]} sharing "b/$1" b
	sleep 3
	before=$(passed 0)
	addresses 1000000 1000 | bloomctl add -q "a/$1" -f -
	eventually bloomctl query "b/$1" "$(addresses 1000999 1)"
	image=$(stat -c %s "a/$1")
	sent=$(awk '/ sent / { bytes = $(NF - 1) } END { print bytes }' a.log)
	awk -v type="$1" -v image="$image" -v sent="$sent" -v wire="$(passed "$before")" 'BEGIN {
		printf "%-9s image %d B; 0.1%% more keys: delta %d B, on the wire %d B, %.2f%% (target 1%%)\n",
		       type, image, sent, wire, 100 * wire / image
	}'
	sleep 1
	mapfile -t delays < <(for n in {1..15}; do delay "$1" "192.0.2.$n"; done | sort -n)
	printf '%-9s one key: delta %d B, median %d ms, longest %d ms (target 1000); peak memory %d kB\n' \
	       "$1" "$(awk '/ sent / { bytes = $(NF - 1) } END { print bytes }' a.log)" \
	       "${delays[7]}" "${delays[14]}" "$(awk '/VmHWM/ { print $2 }' "/proc/${pids[a]}/status")"
	end a
	end b
}

mkdir a b
cluster
relay 7 1
measure bloom
measure exact
measure counting --error 1e-3 --cell-bits 8
