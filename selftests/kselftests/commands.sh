#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The commands' contract, on kernel sets.
a=bad b=more c=all
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/contract.sh"
run_in_namespaces "$@"
