#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What an operator sees and brings along: listings, metrics, progress, DCSO's filters.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

test_promtool_accepts_the_metrics() {
	local odd=$'./a"b\\c\nd\xff'

	addresses 0 50 | bloomctl load ./plain -
	lines $'x\ty' | bloomctl load "$odd" - --type array
	bloomctl metrics ./plain "$odd" ./plain >scraped
	promtool check metrics <scraped
	is 1 "$(grep -cFx 'bloomset_entries{set="./plain"} 50' scraped)"
	grep -Fx 'bloomset_entries{set="./a\"b\\c\ndÿ"} 1' scraped
}

test_list_flags_an_overfull_set_and_draws_layers() {
	addresses 0 500 | bloomctl load ./a - --capacity 1000
	says '\[#{20}\.{20}\] 50% of its room' bloomctl list -v ./a
	addresses 1000 900 | bloomctl load ./b - --like ./a
	cp a grown
	bloomctl merge ./grown ./b
	is false "$(figure ./grown .overfull)"
	bloomctl merge ./a ./b --flat
	says 'OVERFULL.*\[#{40}\]' bloomctl list ./a
	addresses 0 500 | bloomctl load ./classic - --bits 1000 --hashes 4
	is true "$(figure ./classic .overfull)"
}

test_progress_shows_only_on_a_terminal() {
	addresses 0 40000 >list
	slowly='(cat list; sleep 1; cat list) | bloomctl load ./a -'
	says ' s: read [0-9]+ keys.* s: building the set' script -qec "$slowly" /dev/null
	[[ $(bash -c "$slowly" 2>&1) != *$'\r'* ]]
}

# as_bloom_does KIND: every other line of "asked" is added. The rate makes false positives.
as_bloom_does() {
	awk 'NR % 2' asked | bloom create -n 1000 -p 0.1 feed
	bloom check feed <asked >wanted
	(($(wc -l <wanted) > $(wc -l <asked) / 2 + 20))
	bloomctl load ./a feed --key "$1"
	bloomctl save ./a ./b
	bloomctl query ./b -m -f asked | diff wanted -
}

test_filters_of_dcso_answer_as_there() {
	seq -f 'Key number %g, ünïcode' 2000 >asked
	as_bloom_does string
	seq -f 'host%g.example' 2000 >asked
	as_bloom_does domain
	seq -f '00abcdef%024.0f' 2000 >asked
	as_bloom_does hex
	/usr/bin/python3 - >asked <<-EOF
		import ipaddress, random
		random.seed(1)
		for _ in range(1000):
		    print(ipaddress.IPv4Address(random.getrandbits(32)))
		    groups = [random.choice((0, 0, 1, 0xab, 0xf00d)) for _ in range(8)]
		    print(ipaddress.IPv6Address(':'.join(f'{group:x}' for group in groups)))
	EOF
	sort -uo asked asked
	as_bloom_does ip
}

test_filters_of_dcso_are_sets_like_others() {
	lines one | bloom --gzip create -n 100 -p 1e-6 feed.gz
	lines two | bloom create -n 100 -p 1e-6 feed
	echo remark | bloom set-data feed
	bloomctl load ./a feed.gz
	bloomctl load ./b - <feed
	bloomctl merge ./a ./b
	is "string dcso 1" "$(figure ./a '.key, .layer_list[0].layout, .layers')"
	bloomctl add ./a three
	bloomctl revoke ./a one
	answers ./a "no maybe maybe no" one two three four
	head -c 100 feed >short
	refuses 'DCSO filter is cut short' bloomctl load ./a short
	lines one | bloom create -n 10 -p 1e-30 fine
	refuses '64 hashes' bloomctl load ./a fine
	answers ./a maybe three
}

test_a_released_index_still_answers() {
	is $'one\tthree' "$(bloomctl search "$selftests/data/golden/coca.bloom" pear plum)"
}

test_an_archive_cannot_unpack_without_end() {
	local tool

	lines 192.0.2.1 | bloomctl load ./a -
	for tool in zstd gzip; do
		(lines 192.0.2.2 && { yes "#$(printf %9999s '')" || true; } | head -c 300M) | $tool >bomb
		refuses 'unpacks to more than 256 MiB and 500 times' bloomctl load ./a bomb
	done
	answers ./a "maybe no" 192.0.2.1 192.0.2.2
}

run_here "$@"
