#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Follows each recipe of Documentation/recipes.rst, with the commands that the page has.
# Between its steps, packets from a second namespace show whether the recipe has the effect
# that it promises, and whether undoing it ends that effect.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"
source "$selftests/helpers/nats.sh"
source "$selftests/helpers/examples.sh"

page=$selftests/../Documentation/recipes.rst

# begin TITLE: picks the recipe that the following steps belong to, and makes the network.
begin() {
	recipe=$(awk -v title="$1" '
		/^===+$/ { inside = previous == title }
		inside { print }
		{ previous = $0 }' "$page")
	commands_run=0
	connect
}

# step TITLE [SHELL...]: runs the commands below one of the recipe's rubrics.
step() {
	local examples

	examples=$(awk -v title="$1" '
		sub(/^[.][.] rubric:: /, "") { inside = $0 == title }
		inside { print }' <<<"$recipe" | examples_in)
	[[ $examples ]] || fail "the recipe has no commands under '$1'"
	run_examples "$examples" "${@:2}"
	commands_run=$((commands_run + $(count_commands "$examples")))
}

# Runs the recipe's last step. By then each of its commands must have run, and no set be left.
undo() {
	step 'Undo it'
	is "$(grep -c '^ *\$ ' <<<"$recipe")" "$commands_run"
	is '[]' "$(bloomctl list -j)"
}

# knocks SOURCE:PORT...: the peer tries a TCP connection from each address to that port here.
# Nothing listens, so an attempt that passes the firewall is refused at once. Prints a word
# for each attempt: "passed" or "dropped".
knocks() {
	peer /usr/bin/python3 -IS - "$@" <<-'EOF' | xargs
		import socket, sys

		for attempt in sys.argv[1:]:
		    source, port = attempt.split(':')
		    try:
		        socket.create_connection(('192.0.2.1', int(port)), 0.5, (source, 0))
		    except ConnectionRefusedError:
		        print('passed')
		    except TimeoutError:
		        print('dropped')
	EOF
}

# The installation only fills in the path of the default file, which the recipe does not use.
bloomset-feeds() {
	CACHE_DIRECTORY=$PWD/cache bash "$selftests/../userspace/packaging/bloomset-feeds.in" "$@"
}

test_block_a_feed() {
	begin 'Block a feed'
	stand_in https://feeds.example "file://$PWD"
	lines 192.0.2.2 2001:db8::2 >drop.txt

	step 'Set it up'
	blocked 192.0.2.2
	blocked 2001:db8::2
	reaches 192.0.2.3
	step 'See that it works'

	lines 192.0.2.3 2001:db8::2 >drop.txt
	step 'Keep it up to date'
	reaches 192.0.2.2
	blocked 192.0.2.3

	undo
	reaches 192.0.2.3
	reaches 2001:db8::2
}

# resolves NAME [SECONDS]: whether the resolver here answers the peer in that time.
resolves() {
	[[ $(peer dig -r +short +tries=1 "+time=${2:-20}" @192.0.2.1 "$1") == 203.0.113.1 ]]
}

# shakes_hands NAME: whether the peer gets a TLS connection to the server here, under that name.
shakes_hands() {
	peer timeout 120 openssl s_client -brief -connect 192.0.2.1:443 -servername "$1" </dev/null
}

has_dropped_a_hello() {
	is true "$(figure ads '.hooks[] | select(.field == "sni") | .matches > 0')"
}

test_block_ads_by_name() {
	local client

	begin 'Block ads by name'
	dnsmasq --keep-in-foreground --conf-file=/dev/null --pid-file= --user=root --no-resolv \
		--no-hosts --address=/example/203.0.113.1 &
	openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout server.pem -out cert.pem
	openssl s_server -www -quiet -accept 443 -key server.pem -cert cert.pem &
	eventually resolves www.ads.example

	step 'Set it up'
	resolves ok.ads.example
	exits 1 '' resolves www.ads.example 1
	eventually shakes_hands ok.ads.example
	shakes_hands www.ads.example >client.log 2>&1 &
	client=$!
	eventually has_dropped_a_hello
	step 'See that it works'
	exits 1 '' grep 'CONNECTION ESTABLISHED' client.log

	# TCP goes on sending the dropped hello, so the waiting client gets through after all.
	undo
	resolves www.ads.example
	wait $client
	grep 'CONNECTION ESTABLISHED' client.log
}

test_limit_a_rate() {
	begin 'Limit a rate'
	step 'Set it up'
	is 'passed passed passed passed passed dropped' "$(knocks 192.0.2.2:{22,22,22,22,22,22})"
	is 'passed passed' "$(knocks 192.0.2.3:22 192.0.2.2:80)"
	step 'See that it works'
	undo
	is passed "$(knocks 192.0.2.2:22)"
}

test_ban_scanners() {
	begin 'Ban scanners'
	step 'Set it up'
	is 'passed dropped dropped' "$(knocks 192.0.2.2:{80,23,80})"
	# This address is revoked, so it cannot be banned.
	is 'passed passed' "$(knocks 192.0.2.3:{23,80})"
	step 'See that it works'
	step 'Lift one ban'
	is 'passed dropped' "$(knocks 192.0.2.2:{80,23})"
	undo
	is 'passed passed' "$(knocks 192.0.2.2:{23,80})"
}

# counted TABLE: prints the packets that each rule of an nftables table has counted.
counted() {
	nft list table inet "$1" | grep -Po 'counter packets \K\d+' | xargs
}

test_mark_by_rule() {
	begin 'Mark by rule'
	nft -f - <<<'table inet witness { chain input { type filter hook input priority 1
		meta l4proto tcp meta mark 0 counter; }; }'

	step 'Set it up'
	# One packet of the first class, three of the second, and two of neither.
	knocks 192.0.2.2:{22,80,25} 192.0.2.3:{22,443,25}
	is '1 3' "$(counted classes)"
	is 2 "$(counted witness)"
	step 'See that it works'

	undo
	knocks 192.0.2.2:22
	is 3 "$(counted witness)"
}

# reaches_peer SOURCE: whether the peer answers a ping from that address here.
reaches_peer() {
	ping -nqc1 -W1 -I "$1" 192.0.2.2 >/dev/null
}

# This namespace is the first machine and has the server. The peer is the other machine.
test_share_between_machines() {
	local on_peer=(peer env --chdir=other bash -c)

	begin 'Share between machines'
	mkdir other
	ip address add 192.0.2.7/24 dev v0
	trap end_all EXIT
	spawn server nats-server --addr 192.0.2.1 --port 4222 --jetstream --store_dir store
	stand_in nats://nats.example nats://192.0.2.1:4222
	eventually grep 'Server is ready' server.log

	step 'Set up the first machine'
	step 'Set up each other machine' "${on_peer[@]}"
	step 'Ban an address'
	reaches_peer 192.0.2.7
	step 'See that it works' "${on_peer[@]}"
	exits 1 '' reaches_peer 192.0.2.7
	reaches_peer 192.0.2.1

	undo
	step 'Undo it' "${on_peer[@]}"
	reaches_peer 192.0.2.7
}

test_each_recipe_has_a_case() {
	local title titles

	mapfile -t titles < <(awk '/^===+$/ && NR > 5 { print previous } { previous = $0 }' "$page")
	((${#titles[@]})) || fail 'found no recipes'
	for title in "${titles[@]}"; do
		grep -F "begin '$title'" "$script" || fail "no case follows '$title'"
	done
}

run_in_namespaces "$@"
