#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Hooks as devices come, go and change their names; and the order of hooks.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"

# cable NAME: a new device like v0, to a peer that exists.
cable() {
	ip -batch - <<-EOF
		link add $1 type veth peer name v1 netns ./peer.ns
		address add 192.0.2.1/24 dev $1
		link set $1 up
	EOF
	lines 'address add 192.0.2.'{2,3}'/24 dev v1' 'link set v1 up' | peer ip -batch -
	eventually reaches 192.0.2.3
}

# Before Linux 6.2, only a device that is down can be renamed.
rename() {
	lines "link set $1 down" "link set $1 name $2 up" | ip -batch -
	eventually reaches 192.0.2.3
}

# Each hook of "bad" counts a ping from the listed source, or waits.
all_count_or_wait() {
	local before

	before=$(figure bad '.hooks | map(.matches) | add')
	reaches 192.0.2.2
	is "$(($1 + before)) $2" \
		"$(figure bad '.hooks | (map(.matches) | add), (map(select(.waiting)) | length)')"
}

test_a_hook_belongs_to_the_name() {
	connect
	lines 192.0.2.2 | bloomctl load bad -
	refuses 'ppp0: no such device.*--wait' bloomctl attach bad --hook input --dev ppp0 --field src --count
	refuses 'ppp\+: no such device' bloomctl attach bad --hook ingress --dev ppp+ --field src --count
	refuses 'no device can have' bloomctl attach bad --hook input --dev a/b --wait --field src --count
	lines 'attach bad --field src --count --wait --hook '{ingress,input}' --dev '{ppp0,ppp+} |
		bloomctl batch
	says 'hook input on ppp0, .*waiting for its device' bloomctl list
	all_count_or_wait 0 4
	rename v0 ppp0
	all_count_or_wait 4 0
	ip link del ppp0
	is "true true true true" "$(figure bad '.hooks[].waiting')"
	cable ppp0
	all_count_or_wait 4 0
	rename ppp0 ppp1
	all_count_or_wait 2 2

	ip link set ppp1 netns ./peer.ns
	is "true true true true" "$(figure bad '.hooks[].waiting')"
	peer ip link set ppp1 netns $$
	is "true false true false" "$(figure bad '.hooks[].waiting')"
	bloomctl detach bad --dev ppp+
	is "ppp0 ppp0" "$(figure bad '.hooks[].dev')"
}

# As a script does that runs each time the device comes up.
test_a_hook_can_be_attached_again_once_its_device_is_back() {
	local attach=(bloomctl attach bad --hook ingress --dev v0 --field src)

	connect
	lines 192.0.2.2 | bloomctl load bad -
	"${attach[@]}" --count
	ip link del v0
	refuses 'no such device' "${attach[@]}" --drop
	cable v0
	refuses 'attached there already' "${attach[@]}" --drop --wait
	"${attach[@]}" --drop
	refuses 'attached there already' "${attach[@]}" --drop
	is "1 drop" "$(figure bad '.references, .hooks[].action')"
	blocked 192.0.2.2
}

test_an_alternative_name_is_the_same_device() {
	local long=enx0123456789abcdef

	connect
	lines 192.0.2.2 | bloomctl load bad -
	ip link property add dev v0 altname wan altname $long
	bloomctl attach bad --hook ingress --dev wan --field src --count
	refuses 'attached there already' bloomctl attach bad --hook ingress --dev wan --field src --count
	refuses 'attached there already' bloomctl attach bad --hook ingress --dev v0 --field src --count
	is v0 "$(figure bad '.hooks[].dev')"
	bloomctl detach bad --dev $long

	bloomctl attach bad --hook ingress --dev uplink --wait --field src --count
	ip link property add dev v0 altname uplink
	all_count_or_wait 1 0
	bloomctl detach bad --dev v0
}

test_only_ingress_sees_a_bridges_port() {
	local hook

	connect
	lines 192.0.2.2 | bloomctl load bad -
	bloomctl attach bad --hook input --dev v0 --field dst --count
	lines 'link add br0 up type bridge' 'address flush dev v0' 'link set v0 master br0' \
	      'address add 192.0.2.1/24 dev br0' | ip -batch -
	peer ip neighbour flush dev v1
	eventually reaches 192.0.2.3
	for hook in prerouting input forward output; do
		refuses 'port of a bridge.*ingress' \
			bloomctl attach bad --hook $hook --dev v0 --field src --count
	done
	lines 'attach bad --field src --count --hook '{'ingress --dev v0','input --dev br0'} |
		bloomctl batch
	all_count_or_wait 2 1
}

# Of the sets' hooks, in the order of their names: the turn of each, and whether it sees a ping.
turns_are() {
	local before

	is "$1" "$(bloomctl list -j | jq -r 'sort_by(.name) | map(.hooks[0].order) | join(" ")')"
	before=$(bloomctl list -j)
	blocked 192.0.2.2
	is "$2" "$(bloomctl list -j | jq -r --argjson before "$before" \
		'[., $before] | map(sort_by(.name) | map(.hooks[0].matches)) | transpose |
		 map(.[0] - .[1]) | join(" ")')"
}

test_the_order_outlasts_restores_and_devices() {
	connect
	bloomctl batch <<-EOF
		$(lines 'create '{a,b,c,d}' --capacity 9' 'add '{a,b,c,d}' 192.0.2.2')
		attach c --hook ingress --dev v0 --field src --count
		attach d --hook ingress --dev v+ --field src --count --priority -311
		attach b --hook ingress --dev v0 --field src --drop
		attach a --hook ingress --dev v+ --field src --count
		backup saved
	EOF
	says 'src, drop: .*; priority -310, order 3' bloomctl list b
	turns_are "2 3 4 1" "1 1 0 1"
	lines 'detach '{a,b,c,d} 'destroy '{a,b,c,d} 'restore saved' | bloomctl batch
	turns_are "2 3 4 1" "1 1 0 1"

	# These come back after hooks that have to run before them.
	lines 'detach c' 'restore saved' | bloomctl batch
	turns_are "2 3 4 1" "1 1 0 1"
	rename v0 v9
	rename v9 v0
	turns_are "2 3 4 1" "1 1 0 1"
}

test_a_backup_keeps_waiting_hooks_and_forgets_detached_ones() {
	bloomctl batch <<-EOF
		create bad --capacity 9
		attach bad --hook ingress --dev wg0 --wait --field src --drop
		attach bad --hook ingress --dev tun0 --wait --field src --drop
		backup saved
		detach bad --dev wg0
		backup saved
		detach bad
	EOF
	# Release 1 wrote none of these.
	jq 'del(.[].spare_bytes, .[].hooks[]["since", "order", "waiting"])' saved/sets.json >old
	mv old saved/sets.json
	bloomctl restore saved
	is "tun0 true" "$(figure bad '.hooks[] | .dev, .waiting')"
}

run_in_namespaces "$@"
