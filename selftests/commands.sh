#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The commands' contract, on kernel sets.
a=bad b=more c=all
source "$(dirname "$0")/lib.sh"
source "$selftests/contract.sh"
run_in_namespaces "$@"
