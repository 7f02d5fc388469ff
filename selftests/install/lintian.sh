#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The packages that "make deb" has left.
# shellcheck source=selftests/lib.sh
source "$(dirname "$0")/../lib.sh"

test_lintian_finds_no_errors() {
	lintian --allow-root --fail-on error "$BUILD"/deb/*.changes
}

run_here "$@"
