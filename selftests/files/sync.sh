#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bloomsync on files, with real servers.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"

# feed NODE FIRST COUNT: the node and the set "whole" get the same keys.
feed() {
	addresses "$2" "$3" | tee -a fed >part
	bloomctl add -q "$1/s.bloom" -f part
	bloomctl add -q ./whole -f part
}

test_a_cluster_outlasts_its_leader_a_cut_and_a_crash() {
	local leader

	mkdir a b c
	cluster
	bloomctl create a/s.bloom --type counting --update all --capacity 300k --error 1e-3 --cell-bits 8
	cp a/s.bloom whole
	addresses 0 130000 >asked
	sharing a/s.bloom a
	sharing b/s.bloom b
	eventually test -e b/s.bloom
	leader=$(api 1 STREAM.INFO.bloomset-s '' '.cluster | select(.replicas[1]) | .leader')
	relay 7 $((${leader#s} % 3 + 1))
	url=nats://127.0.0.1:${port[7]} sharing c/s.bloom c
	eventually test -e c/s.bloom

	feed a 0 1000
	feed b 500 1000
	end "$leader" KILL
	feed c 0 2000
	feed a 0 1000
	eventually answer_alike asked ./whole {a,b,c}/s.bloom

	end relay7 KILL
	feed c 100 1000
	feed b 0 500
	addresses 0 100 | bloomctl del c/s.bloom -f -
	addresses 0 100 | bloomctl del ./whole -f -
	bloomctl revoke a/s.bloom 11.0.1.1
	bloomctl revoke ./whole 11.0.1.1
	eventually answers b/s.bloom 0 11.0.1.1
	answers c/s.bloom 4 11.0.1.1

	# This delta has several chunks, of which only some get through.
	feed c 10000 110000
	relay 7 $((${leader#s} % 3 + 1)) 400000
	eventually relayed 7 400000
	end c KILL
	end relay7 KILL
	start_server "${leader#s}"
	sharing c/s.bloom c
	eventually answer_alike asked ./whole {a,b,c}/s.bloom
	end a
	end b
	end c
	everywhere a b c
	answer_alike asked ./whole {a,b,c}/s.bloom
}

test_kills_at_any_moment_count_nothing_twice() {
	local round

	mkdir a b
	lone_server
	bloomctl create a/s.bloom --type counting --update all --capacity 1k
	cp a/s.bloom whole
	everywhere a b
	RANDOM=1
	for round in {1..25}; do
		feed a $((round % 3)) 5
		feed b $((round % 5)) 5
		sharing a/s.bloom a --interval 1
		sharing b/s.bloom b --interval 1
		sleep "0.0$((RANDOM % 9))$((RANDOM % 10))"
		end a KILL
		end b KILL
	done
	everywhere a b
	answer_alike fed ./whole {a,b}/s.bloom
}

# Few cells, so that keys share them, and nodes that add before they have heard each other.
test_conservative_counts_are_never_too_low() {
	local round

	mkdir a b c
	lone_server
	bloomctl create a/s.bloom --type counting --cells 300 --hashes 2 --seed 1
	cp a/s.bloom whole
	feed a 0 40
	everywhere a b c
	for round in 1 2 3 4; do
		feed a $((round * 9)) 40
		feed b 20 40
		feed c $((round * 5)) 60
		everywhere a b c
	done
	answer_alike fed {a,b,c}/s.bloom
	sort fed | uniq -c >truth
	is 0 "$(awk '{ print $2 }' truth | bloomctl query c/s.bloom -f - | paste - truth |
		awk '$2 < $3 { low++ } END { print low + 0 }')"
}

test_nodes_agree_on_seed_and_shape_and_keep_their_keys() {
	mkdir a b c d
	lone_server
	refuses 'neither the set nor its stream' share a/s.bloom a --once
	addresses 0 100 | bloomctl load a/s.bloom - --capacity 200
	bloomctl create b/s.bloom --error 1e-2
	addresses 100 50 | bloomctl load c/s.bloom -
	everywhere a b c
	is '2 true' "$(figure b/s.bloom '.layers, .error < 1e-5')"
	addresses 1000 3000 | bloomctl add a/s.bloom -f -
	addresses 3000 5000 | bloomctl add b/s.bloom -f -
	bloomctl add c/s.bloom 198.51.100.0/24
	everywhere a b c d
	(addresses 0 150 && addresses 1000 7000 && echo 198.51.100.7) >asked
	is 7151 "$(bloomctl query d/s.bloom -c -f asked)"
	answer_alike asked {a,b,c,d}/s.bloom
	refuses 'shared set ages by the clock|does not expire' bloomctl rotate a/s.bloom

	bloomctl create ./s.bloom --type exact
	cp s.bloom before
	refuses 'differs from the shared set' share s.bloom e --once
	cmp s.bloom before
	refuses "not made for 'bloomsync publish'" bloomsync publish s.bloom --url "$url" --once
}

test_deletions_and_revocations_travel() {
	mkdir a b
	lone_server
	lines {one,two}.example '*.wide.example' | bloomctl load a/s.bloom - --type exact
	everywhere a b
	bloomctl del a/s.bloom one.example
	bloomctl revoke b/s.bloom two.example x.wide.example
	everywhere a b
	answers a/s.bloom "no no no yes" {one,two,x.wide,y.wide}.example
	bloomctl add a/s.bloom two.example
	bloomctl flush b/s.bloom
	everywhere a b
	answers b/s.bloom "no yes no yes" {one,two,x.wide,y.wide}.example
}

test_shared_keys_expire() {
	mkdir a b
	lone_server
	bloomctl create a/s.bloom --type counting --capacity 100 --expire 6s
	everywhere a b
	sharing a/s.bloom a
	sharing b/s.bloom b
	bloomctl add a/s.bloom 192.0.2.1
	bloomctl add b/s.bloom 192.0.2.1
	eventually answers b/s.bloom 2 192.0.2.1
	refuses 'ages by the clock' bloomctl rotate a/s.bloom
	eventually answers b/s.bloom 0 192.0.2.1
	bloomctl add a/s.bloom 192.0.2.2
	eventually answers b/s.bloom "0 1" 192.0.2.1 192.0.2.2
	end a
	end b
}

test_repeated_damaged_and_foreign_messages_change_nothing() {
	mkdir a b
	lone_server
	bloomctl create a/s.bloom --type counting --capacity 100
	bloomctl add a/s.bloom 192.0.2.1
	everywhere a b
	lines x | bloomctl load ./other -
	share ./other x --once
	cp b/s.bloom before
	body s '{"last_by_subj": "bloomset.s.delta"}' >sent
	inject s.delta <sent
	head -c -1 sent | inject s.delta
	body other '{"last_by_subj": "bloomset.other.delta"}' | inject s.delta
	echo junk | inject s.snapshot
	says 'refused: it fails its checksum.*refused: it is from no node' share b/s.bloom b --once
	cmp b/s.bloom before
	bloomctl add b/s.bloom 192.0.2.1
	everywhere a b
	answers a/s.bloom 2 192.0.2.1
}

test_an_old_backup_and_a_lost_cache_catch_up() {
	mkdir a b
	lone_server
	bloomctl create a/s.bloom --type counting --capacity 100
	bloomctl add a/s.bloom 192.0.2.1
	everywhere a b
	cp a/s.bloom backup
	bloomctl add a/s.bloom 192.0.2.1
	bloomctl add b/s.bloom 192.0.2.1
	everywhere a b
	cp backup a/s.bloom
	truncate -s 90 b/s.bloom.sync
	bloomctl add b/s.bloom 192.0.2.1
	everywhere a b
	answers a/s.bloom 4 192.0.2.1
	answers b/s.bloom 4 192.0.2.1
	says 'left alone' share a/s.bloom a --once --state ./backup
}

test_history_is_trimmed_behind_snapshots() {
	local options=(--history 5)

	mkdir a away lost unsure new
	lone_server
	bloomctl create a/s.bloom --type counting --capacity 100
	bloomctl add a/s.bloom 192.0.2.2
	everywhere a away lost unsure
	for _ in {1..8}; do
		bloomctl add a/s.bloom 192.0.2.1
		share a/s.bloom a --once --history 5
	done
	is true "$(api 1 STREAM.INFO.bloomset-s '' '.state | .messages < 8 and .first_seq > 8')"
	bloomctl add away/s.bloom 192.0.2.1
	everywhere away new
	answers away/s.bloom 9 192.0.2.1
	answers new/s.bloom 9 192.0.2.1
	rm lost/s.bloom.sync
	bloomctl add lost/s.bloom 192.0.2.1
	everywhere lost
	answers lost/s.bloom 10 192.0.2.1

	# Without a cache, a revocation that the others lack may be a new one or one taken back.
	bloomctl revoke unsure/s.bloom 192.0.2.1
	rm unsure/s.bloom.sync
	refuses 'behind all that the stream keeps' share unsure/s.bloom unsure --once
	bloomctl flush unsure/s.bloom
	everywhere unsure
	answers unsure/s.bloom 10 192.0.2.1
}

test_only_deltas_travel() {
	mkdir a b
	lone_server
	addresses 0 200000 | bloomctl load a/s.bloom - --capacity 210k
	everywhere a b
	relay 7 1
	addresses 200000 200 | tee new | bloomctl add a/s.bloom -f -
	share a/s.bloom a --once
	url=nats://127.0.0.1:${port[7]} share b/s.bloom b --once
	is 200 "$(bloomctl query b/s.bloom -c -f new)"
	relayed 7 1000
	! relayed 7 $(($(stat -c %s a/s.bloom) / 20)) || fail 'too much has travelled'
}

test_followers_get_whole_images() {
	mkdir a b c
	configured_server 'max_payload: 100000'
	refuses 'no stream bloomset-s yet' bloomsync follow b/s.bloom --url "$url" --once
	spawn b bloomsync follow b/s.bloom --url "$url"
	addresses 0 200000 | bloomctl load a/s.bloom -
	spawn a bloomsync publish a/s.bloom --url "$url"
	eventually cmp {a,b}/s.bloom
	for _ in 1 2 3; do
		addresses 5 200000 | bloomctl load a/s.bloom -
		eventually cmp {a,b}/s.bloom
	done
	end a
	end b
	is '' "$(bloomsync publish a/s.bloom --url "$url" --once 2>&1)"
	is '' "$(bloomsync follow b/s.bloom --url "$url" --once 2>&1)"
	is true "$(api 1 STREAM.INFO.bloomset-s '' '.state.bytes < 1700000')"

	echo old >c/s.bloom
	relay 7 1 300000
	spawn c bloomsync follow c/s.bloom --url "nats://127.0.0.1:${port[7]}"
	eventually relayed 7 300000
	end c KILL
	is old "$(<c/s.bloom)"
	bloomsync follow c/s.bloom --url "$url" --once
	cmp {a,c}/s.bloom
}

test_a_bad_image_is_refused() {
	local last

	mkdir a b
	lone_server
	addresses 0 10 | bloomctl load a/s.bloom -
	bloomsync publish a/s.bloom --url "$url" --once
	bloomsync follow b/s.bloom --url "$url" --once
	cp b/s.bloom before
	addresses 0 200000 | bloomctl load a/s.bloom -
	bloomsync publish a/s.bloom --url "$url" --once
	last=$(api 1 STREAM.INFO.bloomset-s '' .state.last_seq)
	api 1 STREAM.MSG.DELETE.bloomset-s "{\"seq\": $((last - 2))}" .success
	refuses 'refused: its chunk .* is not in' bloomsync follow b/s.bloom --url "$url" --once
	cmp b/s.bloom before
	lines a.example | bloomctl load a/s.bloom -
	bloomsync publish a/s.bloom --url "$url" --once
	refuses 'another kind of keys' bloomsync follow b/s.bloom --url "$url" --once
	cmp b/s.bloom before
}

test_a_follower_notices_a_new_stream() {
	mkdir a b
	lone_server
	addresses 0 200000 | bloomctl load a/s.bloom -
	bloomsync publish a/s.bloom --url "$url" --once
	spawn b bloomsync follow b/s.bloom --url "$url"
	eventually cmp {a,b}/s.bloom
	kill -STOP "${pids[b]}"
	api 1 STREAM.DELETE.bloomset-s '' .success
	addresses 0 1 | bloomctl load a/s.bloom -
	bloomsync publish a/s.bloom --url "$url" --once
	kill -CONT "${pids[b]}"
	eventually cmp {a,b}/s.bloom
}

certify() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj "/CN=$1" \
		-keyout "$1.key" -out "$1.pem" "${@:2}" 2>/dev/null
}

test_tls_and_passwords() {
	local publish=(bloomsync publish ./s --once) user=(--user u --password-file password)
	local client=(--cert client.pem --key client.key)

	certify ca
	certify stranger
	certify server -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1
	certify client -CA ca.pem -CAkey ca.key
	configured_server 'tls { cert_file: server.pem, key_file: server.key, ca_file: ca.pem, verify: true }
		authorization { user: u, password: secret }'
	publish+=(--url "tls://127.0.0.1:${port[1]}")
	bloomctl create ./s --capacity 10
	echo secret >password
	says published "${publish[@]}" --ca ca.pem "${client[@]}" "${user[@]}"
	refuses 'cannot connect' "${publish[@]}" --ca stranger.pem "${client[@]}" "${user[@]}"
	refuses 'cannot connect' "${publish[@]}" --ca ca.pem "${user[@]}"
	certify other -CA ca.pem -CAkey ca.key -addext subjectAltName=DNS:other.example
	start_server 2 'tls { cert_file: other.pem, key_file: other.key }'
	refuses 'cannot connect' "${publish[@]}" --ca ca.pem --url "tls://127.0.0.1:${port[2]}"
	echo wrong >password
	refuses '[Aa]uth' "${publish[@]}" --ca ca.pem "${client[@]}" "${user[@]}"
	refuses 'missing: cannot open' "${publish[@]}" --ca missing
}

test_credentials_and_tokens() {
	configured_server "$("$selftests/helpers/nats.py" credentials)"
	bloomctl create ./s --capacity 10
	says published bloomsync publish ./s --once --url "$url" --creds user.creds
	refuses '[Aa]uth' bloomsync publish ./s --once --url "$url"
	start_server 2 'authorization { token: secret }'
	echo secret >token
	says published bloomsync publish ./s --once --url "127.0.0.1:${port[2]}" --token-file token
}

test_the_command_line() {
	take_ports
	refuses 'no default' bloomsync follow ./s
	refuses 'needs --node' bloomsync share ./s --url "127.0.0.1:${port[1]}"
	refuses 'password-file' bloomsync follow ./s --url "u:p@127.0.0.1:${port[1]}"
	refuses 'from 1 to 5' bloomsync follow ./s --replicas 0
	refuses usage bloomsync mirror ./s
	refuses 'cannot connect' bloomsync follow ./s --once --url "127.0.0.1:${port[1]}"
}

run_here "$@"
