#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# DNS questions and TLS server names, from real clients and in crafted packets.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"

load_names() {
	lines '||ads.example^' '@@||ok.ads.example^' | bloomctl load names -
	bloomctl add names bad.example '*.ads.example.com'
}

resolves() {
	[[ $(peer dig -r +short +tries=1 +time=20 "$@") == 203.0.113.1 ]]
}

unresolved() {
	! resolves +time=2 "$@" || fail "$* was answered"
}

start_resolver() {
	dnsmasq --keep-in-foreground --conf-file=/dev/null --pid-file= --user=root --no-resolv \
		--no-hosts --address=/example/203.0.113.1 &
	eventually resolves @192.0.2.1 a.example
}

test_dig() {
	connect
	load_names
	start_resolver
	iptables -A INPUT -m bloomset --match-set names dns -j DROP
	bloomctl attach names --hook ingress --dev v0 --field dns --count
	ip6tables -A INPUT -m bloomset --match-set names dns -j DROP
	unresolved @192.0.2.1 BAD.example
	unresolved @2001:db8::1 x.y.ads.example
	unresolved @192.0.2.1 +tcp ads.example
	resolves @192.0.2.1 www.bad.example
	resolves @2001:db8::1 +tcp x.ok.ads.example
	is "true 0" "$(figure names '.hooks[0] | .matches >= 3, .unknown')"
}

test_the_target_adds_names() {
	connect
	start_resolver
	bloomctl create asked --key domain --type exact
	iptables -A INPUT -j BLOOMSET --add-set asked dns
	resolves @192.0.2.1 WWW.Example
	is www.example "$(bloomctl list asked --members)"
}

shakes_hands() {
	peer timeout 30 openssl s_client -brief -connect "$@" </dev/null
}

is_reset() {
	exits 1 'errno=104' shakes_hands "$@"
}

test_openssl() {
	local tool

	connect
	load_names
	openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout server.pem -out cert.pem
	openssl s_server -www -quiet -accept 443 -key server.pem -cert cert.pem &
	eventually shakes_hands 192.0.2.1:443 -noservername
	for tool in iptables ip6tables; do
		$tool -A INPUT -p tcp -m bloomset --match-set names sni -j REJECT --reject-with tcp-reset
	done
	shakes_hands 192.0.2.1:443 -servername ok.ads.example
	shakes_hands '[2001:db8::1]:443' -noservername
	is 0 "$(figure names .counters.unknown)"

	# In segments of 88 bytes, the name is not in the first.
	peer ip link set v1 gso_max_segs 1
	ip route add 192.0.2.2 dev v0 advmss 88
	shakes_hands 192.0.2.1:443 -servername bad.example
	is true "$(figure names '.counters.unknown > 0')"
	iptables -R INPUT 1 -p tcp -m bloomset --match-set names sni --match-unknown \
		-j REJECT --reject-with tcp-reset

	# These come last, since the server goes on waiting for their hellos.
	is_reset 192.0.2.1:443 -servername bad.example
	ip route del 192.0.2.2
	is_reset 192.0.2.1:443 -servername bad.example
	is_reset '[2001:db8::1]:443' -servername x.ads.example -tls1_2
}

test_crafted_packets() {
	load_names
	lines 'link add v0 mtu 9000 type veth peer name v1 mtu 9000' \
	      'link set v0 addrgenmode none up' 'link set v1 addrgenmode none up' | ip -batch -
	bloomctl attach names --hook ingress --dev v0 --field dns --count
	bloomctl attach names --hook ingress --dev v0 --field sni --count
	lines 192.0.2.2 2001:db8::2 | bloomctl load sources -
	bloomctl attach sources --hook ingress --dev v0 --field src --count
	lines $'1\t'{'proto=udp dport=53',proto=sctp,'proto=ah sport=7'} |
		bloomctl load rules - --type array
	bloomctl attach rules --hook ingress --dev v0 --field packet --count
	/usr/bin/python3 "$selftests/kselftests/packets.py"
}

run_in_namespaces "$@"
