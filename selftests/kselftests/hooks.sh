#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The module's own hooks, alone and with nft.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"

test_each_hook_drops() {
	local place

	connect
	lines 192.0.2.2 2001:db8::2 | bloomctl load bad -
	for place in 'ingress --dev v0 --field src' 'prerouting --field src' 'input --field src' \
		     'output --dev v0 --field dst'; do
		read -ra place <<<"$place"
		bloomctl attach bad --hook "${place[@]}" --drop
		blocked 192.0.2.2
		blocked 2001:db8::2
		reaches 192.0.2.3
		is true "$(figure bad '.hooks[0] | .matches >= 2 and .packets > .matches')"
		bloomctl detach bad
	done
	reaches 192.0.2.2
}

test_forward() {
	connect
	touch far.ns
	unshare --net=far.ns true
	ip link add v2 type veth peer name v3 netns ./far.ns
	ip address add 198.51.100.1/24 dev v2
	ip link set v2 up
	lines 'address add 198.51.100.2/24 dev v3' 'link set v3 up' \
	      'route add default via 198.51.100.1' | nsenter --net=far.ns ip -batch -
	peer ip route add default via 192.0.2.1
	echo 1 >/proc/sys/net/ipv4/ip_forward
	lines 192.0.2.2 | bloomctl load bad -
	bloomctl attach bad --hook forward --field src --drop
	eventually peer ping -nqc1 -W1 -I 192.0.2.3 198.51.100.2
	exits 1 '' peer ping -nqc1 -W1 -I 192.0.2.2 198.51.100.2
	reaches 192.0.2.2
}

test_nft_acts_on_the_mark() {
	connect
	lines 192.0.2.2 2001:db8::2 | bloomctl load bad -
	bloomctl attach bad --hook prerouting --field src --mark 0x10/0x30
	nft -f - <<-EOF
		table inet t {
			chain early { type filter hook prerouting priority -400; meta mark set 0x21; }
			chain input { type filter hook input priority 0; meta mark 0x11 drop; }
		}
	EOF
	nft list ruleset >saved
	nft flush ruleset
	nft -f saved
	blocked 192.0.2.2
	blocked 2001:db8::2
	reaches 192.0.2.3
	says 'hook prerouting, src, mark 0x10/0x30: [0-9]+ packets, [2-9] matches.*cpu [0-9]' \
		bloomctl list bad
}

test_a_mark_on_output_chooses_the_route() {
	connect
	lines 192.0.2.2 | bloomctl load bad -
	bloomctl attach bad --hook output --field dst --mark 5
	ip rule add fwmark 5 prohibit
	exits 1 '' ping -nqc1 -W1 192.0.2.2
	ping -nqc1 -W1 192.0.2.3
}

test_counting_and_devices() {
	connect
	lines 192.0.2.2 | bloomctl load bad -
	bloomctl attach bad --hook input --field src --dev v0 --count
	bloomctl attach bad --hook input --field src --dev lo --drop
	bloomctl attach bad --hook ingress --field src --dev v0 --count
	reaches 192.0.2.2
	is "1 0 1" "$(figure bad '.hooks[].matches')"
	refuses 'attached there already' bloomctl attach bad --hook input --field src --dev v0 --drop
	refuses 'needs a device' bloomctl attach bad --hook ingress --field src --drop
	refuses 'v9: no such device' bloomctl attach bad --hook input --dev v9 --field src --drop
	refuses 'one of domain keys' bloomctl attach bad --hook input --field sni --drop
	refuses 'not attached' bloomctl detach bad --hook output
	refuses 'in use' bloomctl destroy bad
}

test_rules_and_sources_set_the_mark() {
	connect
	lines $'a=7\tproto=tcp' $'b=0x15\tproto=icmp src=192.0.2.2/31 iif=v0' \
	      $'third\tproto=icmpv6 src=2001:db8::2' | bloomctl load rules - --type array
	lines 192.0.2.2 >one
	lines 192.0.2.0/24 >two
	bloomctl load feeds one two --type offset
	bloomctl attach rules --hook prerouting --field packet --mark result/0xff00
	bloomctl attach feeds --hook prerouting --field src --mark result/0xf
	nft -f - <<<'table inet t { chain input { type filter hook input priority 0
		meta mark { 0x1503, 0x300 } drop; }; }'
	blocked 192.0.2.2
	blocked 2001:db8::2
	reaches 192.0.2.3
	reaches 2001:db8::3
}

test_a_rate_limit() {
	connect
	bloomctl create rates --type counting
	bloomctl attach rates --hook input --field src --add --min-count 3 --drop
	says ' 2 received' peer ping -nqc5 -i0.01 -W1 -I 192.0.2.2 192.0.2.1
	reaches 192.0.2.3
	answers rates "5 1" 192.0.2.2 192.0.2.3
	refuses 'a rule adds to the set' bloomctl load rates - --type offset <<<192.0.2.1
}

test_backup_and_restore() {
	local before

	connect
	says 'no backup yet' bloomctl restore .
	lines 192.0.2.2 | bloomctl load bad -
	bloomctl batch <<-EOF
		create rates --type counting --capacity 100 --expire 1d
		create gone --capacity 100
		backup saved
		destroy gone
		attach bad --hook ingress --dev v0 --field src --drop --priority -5
		attach rates --hook output --dev lo --field dst --add --min-count 9 --mark 4/6
		backup saved
	EOF
	hooks() { bloomctl list -j | jq -c 'map(.name, (.hooks[] | del(.packets, .matches, .cpus)))'; }
	before=$(hooks)
	lines 'detach '{bad,rates} 'destroy '{bad,rates} | bloomctl batch
	ip link set v0 down # before Linux 6.2, only then can it be renamed
	ip link set v0 name v9
	bloomctl restore saved
	is true "$(figure bad '.hooks[].waiting')"
	bloomctl backup saved
	ip link set v9 name v0 up
	bloomctl add bad 192.0.2.9
	bloomctl restore saved
	is "$before" "$(hooks)"
	answers bad "maybe maybe" 192.0.2.2 192.0.2.9
	eventually reaches 192.0.2.3
	blocked 192.0.2.2

	lines 'detach '{bad,rates} 'destroy '{bad,rates} | bloomctl batch
	truncate -s 100 saved/bad.bloom
	refuses 'bad.bloom: damaged' bloomctl restore saved
	is 1 "$(figure rates '.hooks | length')"
}

test_metrics_count_packets() {
	connect
	lines 192.0.2.2 | bloomctl load bad -
	bloomctl attach bad --hook input --dev v0 --field src --count
	reaches 192.0.2.2
	bloomctl metrics >scraped
	grep -Fx 'bloomset_matches_total{set="bad"} 1' scraped
	grep -Fx 'bloomset_hook_matches_total{set="bad",hook="input",field="src",dev="v0"} 1' scraped
}

test_a_filter_of_dcso_drops_packets() {
	connect
	lines 192.0.2.2 2001:db8::2 | bloom create -n 100 -p 1e-6 feed.bloom
	bloomctl load bad feed.bloom --key ip
	bloomctl attach bad --hook input --field src --drop
	blocked 192.0.2.2
	blocked 2001:db8::2
	reaches 192.0.2.3
	reaches 2001:db8::3
}

[[ -z ${MODULES-} ]] || test_the_example_module_drops_packets() {
	connect
	lines 192.0.2.2 | bloomctl load bad -
	insmod "$MODULES/example/bloomset_example.ko"
	trap 'rmmod bloomset_example' EXIT
	blocked 192.0.2.2
	reaches 192.0.2.3
}

run_in_namespaces "$@"
