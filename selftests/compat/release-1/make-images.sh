#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Writes the images of release 1 into the current directory. record.sh runs it, with that
# release's programs first in $PATH. It also needs DCSO's "bloom" and nats-server.
#
# Each sort of key has a folder, which holds:
#
#   NAME.bloom    an image
#   NAME.N.delta  the deltas that go into that image, in the order of N
#   queries.txt   what each image of the folder is asked
#   more.txt      what the test adds to each image
#
# The error rates are high, so that a few hundred queries meet false positives.
set -euo pipefail

scratch=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server"; rm -rf "$scratch"' EXIT

# keys FIRST LAST: prints those lines of the folder's queries.
keys() {
	sed -n "$1,$2p" queries.txt
}

# load NAME FIRST LAST [OPTION...]: makes an image of those keys. Each name gives another seed.
load() {
	keys "$2" "$3" | bloomctl load -q "$1.bloom" - --key "$kind" --seed "$(seed "$1")" "${@:4}"
}

seed() {
	md5sum <<<"${1##*/}" | cut -c-32
}

# change COMMAND NAME FIRST LAST [OPTION...]: adds, deletes or revokes those keys.
change() {
	keys "$3" "$4" | bloomctl "$1" -q "$2.bloom" -f - "${@:5}"
}

# start_delta NAME: copies the image to $next, which then takes the changes.
next=$scratch/next
start_delta() {
	cp "$1.bloom" "$next.bloom"
	cp "$1.bloom" "$scratch/sent.bloom"
}

# write_delta FILE: writes what has changed in $next since the last delta.
write_delta() {
	bloomctl diff "./$1" "$next.bloom" "$scratch/sent.bloom"
	cp "$next.bloom" "$scratch/sent.bloom"
}

# enter FOLDER KIND: starts a folder, whose queries come from standard input.
enter() {
	mkdir "$top/$1"
	cd "$top/$1"
	kind=$2
	cat >queries.txt
}

# Prints keys that nobody asks for. A small blocked filter has so much room to spare that it
# would give no false positives without them.
ballast() {
	case $kind in
	ip) seq -f 2001:db8:ba::%g 1000 1999 ;;
	domain) seq -f ballast%g.example 1000 1999 ;;
	*) seq -f ba11%g 1000 1999 ;;
	esac
}

# Every kind of single keys gets one image of each type. No image has the last 40 queries.
each_type() {
	tail -n 40 queries.txt >more.txt
	{ keys 1 100; ballast; } |
		bloomctl load -q blocked.bloom - --key "$kind" --error 0.2 --seed "$(seed blocked)"
	load classic 1 100 --bits 499 --hashes 3
	load exact 1 40 --type exact
	load counting 1 60 --type counting --error 0.1 --cell-bits 6 --update all
	change add counting 1 20
	change add counting 1 5
	keys 1 60 >"$scratch/one"
	keys 41 100 >"$scratch/two"
	bloomctl load -q offset.bloom "$scratch"/{one,two} --type offset --key "$kind" --error 0.1 \
		--seed "$(seed offset)"
}

# dcso FIRST LAST: imports a filter of DCSO's tool.
dcso() {
	keys "$1" "$2" | bloom create -p 0.1 -n 100 "$scratch/$kind.dcso"
	bloomctl load -q dcso.bloom "$scratch/$kind.dcso" --key "$kind"
}

# expiring NAME [OPTION...]: three generations. They last 25 years each, so the clock of a test
# run does not matter.
expiring() {
	load "$1" 1 20 --expire 100y --capacity 40 "${@:2}"
	bloomctl rotate "$1.bloom"
	change add "$1" 11 30
	bloomctl rotate "$1.bloom"
	change add "$1" 26 40
	change revoke "$1" 2 2
	start_delta "$1"
	change add "$next" 36 50
	write_delta "$1.1.delta"
}

address_queries() {
	local i

	for ((i = 1; i <= 120; i++)); do
		printf '198.18.%d.%d\n2001:db8::%x:1\n' $((i % 7)) $i $i
	done
	printf '%s\n' 192.0.2.{0,15,16,31,32,63,64,127,128} 192.0.2.{0/25,0/24,64/26} \
		203.0.113.{9,10,20,21} 2001:db8:{1::,1:5::1,1:ffff::,2::} 2001:db8:1:{:/48,6::/64}
	seq -f 198.19.0.%g 40
}

bloom_addresses() {
	load fine 1 100 --error 1e-9
	load two-chunks 1 100 --capacity 18k
	load grown 1 20 --error 0.2
	change add grown 21 120
	ballast | bloomctl add -q grown.bloom -f -
	change add grown 121 200
	bloomctl create empty.bloom --capacity 10 --seed 1

	load "$scratch/a" 1 50 --error 0.1 --capacity 100
	keys 51 100 | bloomctl load -q "$scratch/b.bloom" - --like "$scratch/a.bloom"
	load "$scratch/c" 101 150 --error 0.05
	load "$scratch/d" 151 170 --bits 200 --hashes 2
	bloomctl merge -q ored.bloom "$scratch"/{a,b}.bloom
	bloomctl merge -q merged.bloom "$scratch"/{a,b,c,d}.bloom
	bloomctl merge -q offset-merged.bloom "$scratch"/{a,b,c}.bloom --offset

	load revoked-in-filter 1 100 --error 0.1 --revocation bloom
	change revoke revoked-in-filter 1 10

	# The first delta is a patch with gaps; the second brings a whole layer.
	load patched 1 50 --error 0.01 --capacity 100
	start_delta patched
	change add "$next" 51 53
	change revoke "$next" 1 4
	write_delta patched.1.delta
	change add "$next" 54 200
	change add "$next" 1 2
	bloomctl add "$next.bloom" 192.0.2.0/25
	write_delta patched.2.delta

	start_delta classic
	change add "$next" 101 140
	write_delta classic.1.delta
}

prefixes() {
	local type

	for type in bloom exact; do
		load "$type-prefixes" 1 20 --type $type
		bloomctl add "$type-prefixes.bloom" 192.0.2.0/25 203.0.113.10-203.0.113.20 \
			2001:db8:1::/48
		bloomctl revoke "$type-prefixes.bloom" 192.0.2.16/28 2001:db8:1:5::/64 198.18.1.1
	done
	start_delta exact-prefixes
	change del "$next" 5 10
	change add "$next" 21 30
	bloomctl del "$next.bloom" 192.0.2.64/27
	bloomctl add "$next.bloom" 192.0.2.16
	write_delta exact-prefixes.1.delta

	cp offset.bloom offset-prefixes.bloom
	bloomctl add offset-prefixes.bloom --source one 192.0.2.0/25
	bloomctl add offset-prefixes.bloom --source three 192.0.2.64/26 2001:db8:1::/48 198.18.1.1
	change revoke offset-prefixes 50 52
}

counting_addresses() {
	local i

	load conservative 1 60 --type counting --error 0.1
	load saturated 1 60 --type counting --cells 200 --hashes 3 --cell-bits 2 --update all
	load split 1 60 --type counting --cells 300 --hashes 2 --cell-bits 12 \
		--base-bits 2 --slots 12
	load wide 1 30 --type counting --error 0.1 --cell-bits 32
	for i in 30 20 10 10 5 5 5; do
		keys 1 $i
	done >"$scratch/repeats"
	for i in conservative saturated split wide; do
		bloomctl add -q $i.bloom -f "$scratch/repeats"
	done
	bloomctl merge -q counting-merged.bloom conservative.bloom wide.bloom
	load counting-grown 1 10 --type counting --error 0.1 --cell-bits 4
	change add counting-grown 1 120

	for i in conservative split; do
		start_delta $i
		change add "$next" 25 40
		write_delta $i.1.delta
	done
	start_delta counting
	change del "$next" 1 10
	change add "$next" 15 30
	change revoke "$next" 40 41
	write_delta counting.1.delta
}

# share NODE NAME: exchanges that node's changes with the stream, once.
share() {
	bloomsync share "$scratch/$1/$2.bloom" --node "$1" --url "$url" --once
}

# replica NAME [OPTION...]: what one of two nodes holds, after both have shared their keys.
replica() {
	mkdir -p "$scratch"/{first,second}
	load "$scratch/first/$1" 1 30 --capacity 100 "${@:2}"
	share first "$1"
	share second "$1"
	change add "$scratch/second/$1" 21 50
	share second "$1"
	share first "$1"
	cp "$scratch/first/$1.bloom" .
}

replicas() {
	nats-server -a 127.0.0.1 -p -1 -js -sd "$scratch/nats" --ports_file_dir "$scratch" \
		-l "$scratch/nats.log" &
	server=$!
	until url=$(jq -er '.nats[0]' "$scratch"/*.ports 2>/dev/null) && [[ $url ]]; do
		kill -0 "$server"
		sleep 0.1
	done
	replica shared-bloom --error 0.1
	replica shared-exact --type exact
	replica shared-counting --type counting --error 0.1 --cell-bits 8 --expire 100y
}

wildcards() {
	local type

	for type in bloom exact; do
		load "$type-wildcards" 1 20 --type $type --error 0.1
		bloomctl add "$type-wildcards.bloom" '*.ads.example' '*.a.b.deep.example' \
			Bücher.example
		bloomctl revoke "$type-wildcards.bloom" good.ads.example '*.fine.ads.example'
		start_delta "$type-wildcards"
		bloomctl add "$next.bloom" '*.late.example' good.ads.example
		write_delta "$type-wildcards.1.delta"
	done
}

tags() {
	local i

	for ((i = 1; i <= 24; i++)); do
		printf 'item%d\tt%d u%d v%d\n' $i $((i % 5)) $((i % 7)) $((i % 3))
	done >"$scratch/tags"
	printf 'large\t%s\nitem1\tt4\n' "$(seq -s ' ' -f t%g 0 60)" >>"$scratch/tags"
	printf 'late\tt1 u1 v1\n' >more.txt
	bloomctl load -q tags.bloom "$scratch/tags" --type array --seed 1
	bloomctl load -q narrow.bloom "$scratch/tags" --type array --bits 16 --hashes 1 --seed 2
	bloomctl load -q changed.bloom "$scratch/tags" --type array --query-size 4 --error 0.1 \
		--seed 3
	bloomctl del changed.bloom item2 item3
	bloomctl add changed.bloom added t2 u2
	bloomctl merge -q merged.bloom changed.bloom narrow.bloom
}

rules() {
	printf '%s\t%s\n' 0x10 'proto=tcp dport=80,443,8000-8999' \
		lan=2 'src=192.0.2.0/24 iif=eth1' \
		six 'src=2001:db8::/32 dst=2001:db8:1::1' out 'dst=198.51.100.0/25 oif=eth0' \
		dns 'proto=udp sport=53' >"$scratch/rules"
	printf 'late\tproto=udp\n' >more.txt
	bloomctl load -q rules.bloom "$scratch/rules" --type array --seed 1
}

# index NAME ARGUMENT...: the documents' labels are their bare names.
index() {
	env -C "$scratch/docs" bloomctl index -q "$PWD/$1.bloom" --bits-per-word 4 "${@:2}"
}

documents() {
	local i

	mkdir "$scratch/docs"
	for ((i = 2; i <= 13; i++)); do
		seq -f w%g $i $i 90 >"$scratch/docs/$i"
	done
	{ seq -f w%g 450; echo 'Café'; } >"$scratch/docs/long"
	printf 'late\tw1 w2 unheard\n' >more.txt
	index plain --seed 1 2 3 4 5 long
	index coca --seed 2 --coca {2..13}
	index coca-paper --seed 3 --coca=paper {2..13}
	cp coca.bloom coca-added.bloom
	printf 'added\tw5 w7 w449\n' | bloomctl add -q coca-added.bloom -f -
	bloomctl merge -q merged.bloom coca-paper.bloom plain.bloom
}

top=$PWD

enter ip ip < <(address_queries)
each_type
dcso 1 100
bloom_addresses
prefixes
counting_addresses
expiring expiring-bloom --error 0.2
expiring expiring-exact --type exact
expiring expiring-counting --type counting --error 0.2 --cell-bits 4
load expired 1 20 --type exact --expire 1s
change revoke expired 30 31
replicas

enter domain domain < <(
	seq -f host%g.example 200
	printf '%s\n' {,x.,x.y.,good.,fine.,x.fine.}ads.example {,b.,a.b.,x.a.b.}deep.example \
		x.late.example xn--bcher-kva.example
	seq -f more%g.example 40
)
each_type
wildcards

enter hex hex < <(for i in {1..240}; do sha256sum <<<"$i" | cut -c-$((8 << i % 4)); done)
each_type

enter string string < <(for i in {1..240}; do printf 'Key é %0*d\n' $((i % 20)) "$i"; done)
each_type
dcso 1 100

enter tags string < <(printf '%s\n' t{0..4} t{0..4}\ u{0..2} t{1,2}\ u{1..4}\ v{0..2} \
	't1 t2 t4 u1 u2 v1 v2')
tags

enter rules packet < <(printf '%s\n' \
	proto={tcp,udp}\ {dport={80,81,443,7999,8000,8999,9000},sport=53} \
	src=192.0.{2,3}.9\ iif=eth{0,1} 'src=192.0.2.9 iif=eth1 proto=tcp dport=80' \
	src=2001:db{8,9}::5\ dst=2001:db8:1::{1,2} dst=198.51.100.{127,128}\ oif=eth0)
rules

enter documents word < <(printf '%s\n' w{1..40} w{6,12}\ w{18,60,449} CAFÉ unheard)
documents

# The image "expired" has to be so before its answers are recorded.
sleep 3
