#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Runs the manual's examples, each page in its order. A case makes what its page
# takes for granted. helpers/examples.sh says which lines of a page are commands.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"
source "$selftests/helpers/nats.sh"
source "$selftests/helpers/examples.sh"

# examples_of PAGE LEAST: runs the page's commands, of which there must be at least LEAST.
examples_of() {
	local examples

	examples=$(examples_in "$selftests/../$1")
	(($(count_commands "$examples") >= $2)) || fail "$1 has fewer than $2 commands"
	run_examples "$examples"
}

test_readme() {
	lines 192.0.2.1 >blocklist.txt
	examples_of README.md 5
	says 'match-set bad src' iptables -S
}

test_arrays() {
	lines 192.0.2.7 | tee drop.txt >tor.txt
	examples_of Documentation/arrays.rst 7
}

test_rules() {
	sed -n '/rules.txt``::/,/^To /s/^  //p' "$selftests/../Documentation/rules.rst" >rules.txt
	examples_of Documentation/rules.rst 8
}

test_counting() {
	export spam=5a5a5a5a newsletter=0123abcd
	bloomctl create ./empty --type counting --key hex --capacity 10 --cell-bits 5 --expire 7d
	bloomctl diff ./b.delta ./empty ./empty
	examples_of Documentation/counting.rst 13
	answers ./all.bloom "2 0" $spam $newsletter
}

test_documents() {
	mkdir articles
	echo 'A Bloom filter' >articles/one
	examples_of Documentation/documents.rst 2
}

test_lists() {
	lines '||ads.example^' '@@||ok.ads.example^' '||a.example/banner' '/track*' >filters.txt
	echo '[{"ip_prefix": "192.0.2.0/24", "service": "EC2", "region": "eu-west-1"}]' >ip-ranges.json
	echo 'ripencc|BE|ipv4|192.0.2.0|256|20200101|allocated' >delegated-ripencc
	examples_of Documentation/lists.rst 3
}

test_netfilter() {
	ip link add eth0 type veth
	nft 'add table inet filter; add chain inet filter forward { type filter hook forward priority 0; }'
	lines 'create '{bad,known,scanners,'ads --key domain'}' --capacity 10' | bloomctl batch
	examples_of Documentation/netfilter.rst 9
}

test_moving_in() {
	lines 'create bad hash:net' 'add bad 192.0.2.0/24' | ipset restore
	iptables -A INPUT -m set --match-set bad src -j DROP
	lines evil.example | bloom create -n 100 -p 1e-6 intel.bloom
	examples_of Documentation/moving.rst 6
	answers bad yes 192.0.2.9
}

test_install() {
	bloomctl create bad --capacity 10
	examples_of Documentation/install.rst 1
	grep -Fx 'bloomset_entries{set="bad"} 0' bloomset.prom
}

test_sharing() {
	ip link set lo up
	lone_server
	# shellcheck disable=SC2154 # lone_server sets it
	stand_in nats://nats.example "$url"
	lines 192.0.2.1 >blocklist.txt
	export spam=5a5a5a5a
	examples_of Documentation/sharing.rst 7
	answers ./spam.bloom 1 $spam
}

run_in_namespaces "$@"
