#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Prints a directory that has nats-server and promtool, and dkms as a package.
set -euo pipefail
# shellcheck source=selftests/tools/cache.sh
source "$(dirname "$(realpath "$0")")/cache.sh"

fetch() {
	apt_ get update
	unpack nats-server prometheus
	mv usr/sbin/nats-server usr/bin/promtool .
	rm -r usr etc
	apt_ get download dkms
}

home=$cache/programs
cached fetch
