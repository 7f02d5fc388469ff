#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
#   BUILD=DIRECTORY make-stream.sh
#
# Fills the folder "stream" beside this script, with the release's programs in that directory.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../../helpers/lib.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"

test_record() {
	local out=${script%/*}/stream number=0 kind

	mkdir -p a b "$out"
	lone_server
	bloomctl create a/s.bloom --type counting --capacity 100 --cell-bits 4
	addresses 0 20 | bloomctl add a/s.bloom -f -
	everywhere a b
	addresses 20 10 | bloomctl add a/s.bloom -f -
	everywhere a
	addresses 30 10 | bloomctl add b/s.bloom -f -

	cp b/s.bloom{,.sync} "$out"
	for kind in snapshot delta delta; do
		number=$((number + 1))
		body s "{\"seq\": $number}" >"$out/$number.$kind"
	done
}

run_here "$@"
