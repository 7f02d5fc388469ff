#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The match and the target, on addresses.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"

the_story() {
	local tool

	connect
	addresses 0 1000 | bloomctl load bad -
	lines 192.0.2.2 2001:db8::2 | bloomctl load more -
	bloomctl merge all bad more
	for tool in "iptables-$1" "ip6tables-$1"; do
		$tool -A INPUT -m bloomset --match-set all src -j DROP
	done
	blocked 192.0.2.2
	blocked 2001:db8::2
	reaches 192.0.2.3
	reaches 2001:db8::3
	refuses 'in use' bloomctl destroy all
	refuses 'in use' bloomctl load all - <<<a.example
	bloomctl revoke all 192.0.2.2
	reaches 192.0.2.2
	for tool in "iptables-$1" "ip6tables-$1"; do
		$tool -D INPUT -m bloomset --match-set all src -j DROP
	done
	bloomctl destroy all
}

test_nft_drops_listed_sources() {
	the_story nft
}

test_legacy_drops_listed_sources() {
	the_story legacy
}

test_dst_negation_and_prefixes() {
	connect
	lines 192.0.2.0/31 192.0.2.2 | bloomctl load known - --type exact
	iptables -A OUTPUT -m bloomset ! --match-set known dst -j DROP
	reaches 192.0.2.2
	blocked 192.0.2.3
	bloomctl add known 192.0.2.0/24
	reaches 192.0.2.3
	is "2 1" "$(figure known '.counters.matched, .references')"
}

test_save_and_restore() {
	local flavour

	bloomctl create a
	bloomctl create names --key domain
	cat >rules <<-EOF
		-A INPUT -m bloomset --match-set a src -m bloomset ! --match-set a dst -j DROP
		-A INPUT -p tcp -m bloomset --match-set names sni --match-unknown -j DROP
		-A INPUT -j BLOOMSET --add-set names dns
	EOF
	for flavour in nft legacy; do
		lines '*filter' "$(<rules)" COMMIT | iptables-$flavour-restore
		iptables-$flavour-save | iptables-$flavour-restore
		iptables-$flavour-save | grep '^-A' | diff rules -
	done
}

test_bad_rules_are_explained() {
	bloomctl create a
	exits 1 'nothing: no such set' iptables -A INPUT -m bloomset --match-set nothing src
	exits 1 'needs a set of domain keys' iptables -A INPUT -m bloomset --match-set a dns
	exits 2 'src, dst, dns, sni or packet' iptables -A INPUT -m bloomset --match-set a -j DROP
	exits 2 'needs --match-set' iptables -A INPUT -m bloomset
}

test_root_of_a_user_namespace_can_add_no_rule() {
	exits 4 'not permitted' unshare --map-root-user --net \
		iptables -A INPUT -m bloomset --match-set a src
}

matched() {
	hits INPUT | cut -d' ' -f1
}

has_matched() {
	(($(matched) > $1))
}

# misses_no_packet SET FIELD WORK: a rule matches all of a flood, while WORK is repeated
# until it has met 100 packets. The machine's speed decides only how often that is.
misses_no_packet() {
	local before flood

	iptables -A INPUT -m bloomset --match-set "$1" "$2" -j ACCEPT
	iptables -A INPUT
	nsenter --net=peer.ns ping -nqf -I 192.0.2.2 192.0.2.1 &
	flood=$!
	eventually has_matched 0
	before=$(matched)
	for _ in {1..50}; do
		"$3"
		! has_matched $((before + 100)) || break
	done
	kill $flood
	has_matched $((before + 100))
	is 0 "$(hits INPUT | cut -d' ' -f2)"
}

load_add_and_swap() {
	local size

	for size in 10 30000 0 5000 100000 1; do
		{ addresses 0 $size; echo 192.0.2.2; } | bloomctl load bad -
		addresses 200000 3000 | bloomctl add bad -f -
		bloomctl swap bad spare
	done
}

test_loads_under_traffic_miss_no_packet() {
	connect
	lines 192.0.2.2 | bloomctl load bad -
	lines 192.0.2.2 | bloomctl load spare - --type exact
	misses_no_packet bad src load_add_and_swap
}

test_the_target_adds_and_grows_the_set() {
	local type

	connect
	seq -f 'address add 192.0.2.%g/24 dev v1' 10 29 | peer ip -batch -
	for type in bloom exact; do
		bloomctl create $type --type $type --capacity 4
		iptables -A INPUT -j BLOOMSET --add-set $type src
		ip6tables -A INPUT -p icmpv6 --icmpv6-type echo-request -j BLOOMSET --add-set $type src
	done
	seq -f 192.0.2.%g 10 29 >sources
	echo 2001:db8::3 >>sources
	while read -r source; do
		reaches "$source"
	done <sources
	for type in bloom exact; do
		exits 1 '' bloomctl query $type -v -f sources
		is "21 0" "$(figure $type '.entries, .counters.lost')"
	done
}

send() {
	peer bash -c "echo >/dev/udp/$1/$2"
}

test_an_array_of_rules_matches_and_marks() {
	connect
	{ seq -f $'%g\tproto=tcp' 2000; lines $'1\tproto=udp dport=53,5000-5999' $'2\tproto=udp'; } |
		bloomctl load rules - --type array
	iptables -t mangle -A PREROUTING -j BLOOMSET --mark-from rules packet --mask 0x30
	iptables -A INPUT -m mark --mark 0x10
	iptables -A INPUT -m mark --mark 0x20
	iptables -A INPUT -m bloomset ! --match-set rules packet
	says '-j BLOOMSET --mark-from rules packet --mask 0x30' iptables-save
	send 192.0.2.1 53
	send 192.0.2.1 5432
	send 192.0.2.1 6000
	reaches 192.0.2.2
	is "2 1 1" "$(hits INPUT)"
	exits 4 '' iptables -A INPUT -j BLOOMSET --add-set rules packet
}

add_and_delete_rules() {
	local i

	lines $'ping\tproto=icmp' | bloomctl load rules - --type array
	for i in {1..150}; do
		lines "add rules r$i dport=$i" "del rules r$((i / 2))"
	done | bloomctl batch
}

test_updates_of_an_array_miss_no_packet() {
	connect
	add_and_delete_rules
	misses_no_packet rules packet add_and_delete_rules
	is 76 "$(figure rules .entries)"
}

test_a_rate_limit_in_fixed_memory() {
	local bytes i

	connect
	bloomctl create rates --type counting --capacity 2 --expire 1y
	bytes=$(figure rates .bytes)
	iptables -A INPUT -j BLOOMSET --add-set rates src
	iptables -A INPUT -m bloomset --match-set rates src --min-count 4 -j DROP
	says '--match-set rates src --min-count 4' iptables-save
	says ' 3 received' peer ping -nqc6 -i0.01 -W1 -I 192.0.2.2 192.0.2.1
	reaches 192.0.2.3
	seq -f 'address add 192.0.2.%g/24 dev v1' 10 13 | peer ip -batch -
	for i in {10..13}; do
		reaches "192.0.2.$i"
	done
	answers rates "6 1" 192.0.2.2 192.0.2.3
	is "$bytes" "$(figure rates .bytes)"

	lines 'rotate rates'{,,,,} | bloomctl batch
	reaches 192.0.2.2
	answers rates 1 192.0.2.2
}

test_cpus_that_count_one_source_lose_no_packet() {
	local cpu

	ip link set lo up
	bloomctl create rates --type counting
	iptables -A INPUT -j BLOOMSET --add-set rates src
	for cpu in 0 $(($(nproc) - 1)); do
		taskset -c "$cpu" ping -nqf -c3000 127.0.0.1 &
	done
	wait
	answers rates "$(hits INPUT)" 127.0.0.1
}

run_in_namespaces "$@"
