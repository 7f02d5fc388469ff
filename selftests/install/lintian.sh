#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The packages that "make deb" has left.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

test_lintian_finds_no_errors() {
	lintian --allow-root --fail-on error "$BUILD"/deb/*.changes
}

run_here "$@"
