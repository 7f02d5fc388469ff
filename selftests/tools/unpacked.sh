#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Prints a directory that has nats-server, promtool and unbound, and dkms as a package.
set -euo pipefail
# shellcheck source=selftests/tools/cache.sh
source "$(dirname "$(realpath "$0")")/cache.sh"

fetch() {
	apt_ get update
	unpack nats-server prometheus unbound
	mv usr/sbin/nats-server usr/bin/promtool usr/sbin/unbound .
	rm -r usr etc lib
	apt_ get download dkms
}

# A cache from before a change to this list is not used.
home=$cache/programs-$(declare -f fetch | cksum | cut -d" " -f1)
cached fetch
