#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# reload, on files. contract.sh has the cases that kernel sets run too.
a=./bad.bloom
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

# networks FIRST COUNT STEP: prefixes of 24 bits, from 11.0.0.0 on.
networks() {
	awk -v first="$1" -v count="$2" -v step="$3" 'BEGIN {
		for (i = 0; i < count; i++)
			printf "11.%d.%d.0/24\n", (first + i * step) / 256, (first + i * step) % 256
	}'
}

# stays PATTERN ARGUMENT...: the reload is refused, and the file is as it was.
stays() {
	cp $a before
	refuses "$1" bloomctl reload $a "${@:2}"
	cmp $a before
}

version() {
	od -An -tu1 -j8 -N1 "$1" | tr -d ' '
}

test_a_download_that_is_cut_or_gains_everything_is_refused() {
	networks 0 100 2 >feed
	bloomctl reload $a feed
	head -c -2 feed >short
	stays 'covers 25600 IPv4 addresses, and would cover 1073741824: far more' short
	stays 'would cover 4294967296' feed <(lines 0.0.0.0/0)
	stays 'covers 0 IPv6 addresses, and would cover 2.13e\+37' feed <(lines 2000::/4)
	bloomctl reload $a feed <(lines 12.0.0.0/16 2001:db8::/32)
	says '0.0.0.0/0 is wider than a /8' bloomctl reload $a feed <(lines 0.0.0.0/0) --force
	answers $a maybe 203.0.113.1

	# Tenfold is no measure for a list of bogons.
	lines 224.0.0.0/3 192.0.2.0/24 | bloomctl load $a -
	stays 'far more' - < <(lines 224.0.0.0/3 64.0.0.0/2)
}

test_single_ipv6_addresses_cover_next_to_nothing() {
	lines 2001:db8::1 | bloomctl reload $a -
	seq -f '2001:db8::%g' 5000 | bloomctl reload $a -
	is 5000 "$(figure $a .entries)"
}

test_half_of_the_keys_may_go_and_no_more() {
	addresses 0 1000 | bloomctl reload $a - --type exact
	stays 'has 1000 keys, and would have 1: over half' - <<<11.0.0.1
	stays 'has 1000 keys, and would have 499' <(addresses 0 499) <(addresses 0 499)
	addresses 0 500 | bloomctl reload $a -
	bloomctl reload $a - --force <<<192.0.2.1
	is 192.0.2.1 "$(bloomctl list $a --members)"
}

test_keys_count_as_the_list_had_them_however_they_are_joined() {
	networks 0 512 2 | bloomctl reload $a -
	networks 0 1024 1 | bloomctl reload $a -
	is 1 "$(figure $a .entries)"
	stays 'has 1024 keys, and would have 1:' <(networks 0 1 1)
	addresses 0 1000 | bloomctl load $a -
	bloomctl reload $a <(addresses 0 1000) <(lines 11.0.0.0/22)
}

test_any_empty_file_is_refused() {
	addresses 0 10 >feed
	lines 11.0.0.1 >ours
	lines '# nothing today' >remarks
	: >empty
	tar -cf nothing.tar --no-recursion .
	refuses 'empty: is empty' bloomctl reload $a empty
	[[ ! -e $a ]]
	bloomctl reload $a feed --except ours
	stays 'empty: is empty: it has 0 keys, and ./bad.bloom has 10 entries' empty
	stays 'remarks: is empty' feed remarks
	stays 'an archive is empty' feed nothing.tar
	stays 'empty: is empty' feed --except ours --except empty
	bloomctl reload $a feed empty --except empty --allow-empty
	answers $a maybe 11.0.0.1
	stays 'over half' ours empty --allow-empty
	bloomctl reload $a empty --allow-empty
	is 0 "$(figure $a .entries)"
}

test_type_and_options_stay_unless_they_are_given() {
	local shape='.type, .revocation, .expire, .cell_bits, .update, .layer_list[0].capacity'

	addresses 0 100 | bloomctl load $a - --type counting --cell-bits 5 --update all \
		--expire 1d --revocation bloom --capacity 100
	addresses 50 60 | bloomctl reload $a -
	is "counting bloom 86400 5 all 100" "$(figure $a "$shape")"
	answers $a "0 1" 11.0.0.1 11.0.0.109
	addresses 50 60 | bloomctl reload $a - --type exact --capacity 200
	is "exact bloom 86400   200" "$(figure $a "$shape")"

	addresses 0 100 | bloomctl load $a - --bits 4096 --hashes 3
	cp $a peer.bloom
	addresses 100 100 | bloomctl reload $a -
	says ORed bloomctl merge peer.bloom $a --flat
}

test_a_set_that_was_sized_for_its_keys_is_sized_anew() {
	local size='.layers, .layer_list[0].capacity, (.error | . > 1e-4 and . < 1.1e-3)'

	addresses 0 1000 | bloomctl load $a - --error 1e-3
	addresses 0 3000 | bloomctl reload $a -
	is "1 3000 true" "$(figure $a "$size")"
	addresses 0 2000 | bloomctl reload $a -
	is "1 2000 true" "$(figure $a "$size")"
	bloomctl create ./made --capacity 5000 --error 1e-3
	addresses 0 2000 | bloomctl reload ./made -
	is "1 5000 true" "$(figure ./made "$size")"
}

test_arrays_and_offset_sets() {
	lines $'web\tproto=tcp dport=80' | bloomctl load $a - --type array
	lines $'dns\tproto=udp dport=53' | bloomctl reload $a -
	is "array packet dns" "$(figure $a '.type, .key') $(bloomctl list $a --members | cut -f1)"

	lines 192.0.2.1 192.0.2.9 >one
	lines 192.0.2.2 >two
	bloomctl load $a one two --type offset
	bloomctl revoke $a 192.0.2.9
	lines 192.0.2.1 >two
	bloomctl reload $a one two
	answers $a "one,two no no" 192.0.2.1 192.0.2.2 192.0.2.9
}

test_another_kind_of_keys_needs_force() {
	lines 192.0.2.1 | bloomctl load $a -
	bloomctl revoke $a 192.0.2.2
	stays '' - <<<'Too many requests'
	stays 'another kind' - --key domain <<<a.example
	bloomctl reload $a - --key domain --force <<<a.example
	is "domain 0" "$(figure $a '.key, .revoked')"
}

test_an_allow_list_stays_until_it_is_given_again() {
	lines '||ads.example^' >feed
	bloomctl reload $a feed --except <(lines a.ads.example)
	is 1 "$(version $a)"
	bloomctl revoke $a hand.ads.example
	bloomctl reload $a feed
	answers $a "no maybe no" {a,b,hand}.ads.example
	lines '@@||list.ads.example^' >>feed
	bloomctl reload $a feed --except <(lines b.ads.example)
	answers $a "maybe no no no" {a,b,hand,list}.ads.example
	stays 'give --except again' feed
	bloomctl reload $a feed --force
	answers $a "maybe maybe no no" {a,b,hand,list}.ads.example
}

test_an_image_is_a_list_like_any_other() {
	addresses 0 10 | bloomctl load theirs.bloom -
	bloomctl revoke theirs.bloom 11.0.0.1
	bloomctl reload $a theirs.bloom
	bloomctl revoke $a 11.0.0.2
	answers $a "no no" 11.0.0.1 11.0.0.2
	bloomctl add theirs.bloom 11.0.0.1
	bloomctl reload $a theirs.bloom
	answers $a "maybe no" 11.0.0.1 11.0.0.2

	stays 'has 10 keys, and would have 2' <(addresses 0 2 | bloomctl load - -)
	stays 'another type' <(addresses 0 10 | bloomctl load - - --type exact)
	stays 'takes no options' theirs.bloom --error 1e-3
	bloomctl diff ./delta theirs.bloom theirs.bloom
	stays 'is a delta' ./delta --force
}

# Its revocations may be anybody's, so all stay that the new list does not bring itself.
test_a_set_of_release_1() {
	cp "$selftests/data/golden/exact.bloom" $a
	is true "$(figure $a '.revoked > 0')"
	bloomctl reload $a - --force <<<::/0
	is "$(figure "$selftests/data/golden/exact.bloom" '.type, .revoked') 1" \
		"$(figure $a '.type, .revoked') $(version $a)"
}

test_what_is_no_set_is_left_alone() {
	lines 192.0.2.1 | tee feed >other.txt
	refuses 'is left alone' bloomctl reload ./other.txt feed --force
	cmp feed other.txt
	refuses 'not a regular file' bloomctl reload - feed
	bloomctl load $a feed
	truncate -s -1 $a
	stays 'cut short.*--force makes a new set' feed
	bloomctl reload $a feed --force
	answers $a maybe 192.0.2.1
}

test_revocations_made_meanwhile_stay() {
	local i

	addresses 0 20000 >feed
	bloomctl reload $a feed --type exact --except <(lines 11.0.0.0)
	for i in {1..8}; do
		bloomctl reload $a feed &
		bloomctl revoke $a "11.0.0.$i" &
	done
	wait
	is 9 "$(figure $a .revoked)"
}

test_load_and_add_warn_of_wide_and_local_addresses() {
	is "" "$(lines 11.0.0.0/8 2001::/16 | bloomctl load -q $a - 2>&1)"
	says '12.0.0.0/7 is wider than a /8' bloomctl load $a - <<<12.0.0.0/7
	says '2002::/15 is wider than a /16' bloomctl load $a - <<<2002::/15
	says '11.0.0.0-12.0.0.0 is wider' bloomctl load $a - <<<11.0.0.0-12.0.0.0
	says 'in all, 5 keys are that wide' bloomctl load $a <(lines {20,30,40,50,60}.0.0.0/7)
	says '12.0.0.0/7 is wider' bloomctl add $a 12.0.0.0/7
	says "loopback addresses in 127.0.0.0/8; 'bloomctl revoke'" bloomctl add $a 127.0.0.1
	says 'private addresses in fc00::/7' bloomctl add $a -f - <<<fd00::1
	is "" "$(bloomctl revoke $a 127.0.0.1 2>&1)"
	refuses 'has ip keys, not domain keys' bloomctl add $a --key domain a.example
}

run_here "$@"
