#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The list readers.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

# members WANTED [OPTION...]: loads standard input, and compares the sorted members.
members() {
	rm -f s.bloom
	bloomctl load s.bloom - --type exact "${@:2}"
	is "$1" "$(bloomctl list s.bloom --members | LC_ALL=C sort | paste -sd' ')"
}

# each_sample COMMAND...: every sample, passed through the command, gives its answers.
each_sample() {
	local expect

	for expect in "$selftests"/data/lists/*.expect; do
		"$@" <"${expect%.expect}" >list
		rm -f s.bloom
		is 0 "$(bloomctl load -j s.bloom list | jq '.lists[0].reasons.bad // 0')"
		cut -f1 "$expect" | xargs bloomctl query s.bloom |
			sed 's/maybe$/in/; s/no$/out/' | diff "$expect" -
	done
}

without_mark() {
	sed '1s/^\xef\xbb\xbf//; s/\r$//'
}

recoded() {
	without_mark | iconv -f UTF-8 -t "$1"
}

edited() {
	without_mark | sed -z "$1"
}

test_samples() {
	each_sample cat
}

test_cases() {
	/usr/bin/python3 "$selftests/files/cases.py" check "$selftests"/data/lists/cases/*
}

test_cases_in_other_spellings() {
	/usr/bin/python3 "$selftests/files/cases.py" vary "$selftests"/data/lists/cases/*
}

test_rules_agree_with_a_model() {
	/usr/bin/python3 "$selftests/files/rules.py"
}

test_the_manual_has_the_helps_formats() {
	bloomctl load --help | sed -n '/^Formats:$/,/^$/ { /^  /p }' >help
	sed -n '/ prints this table::$/,/^[^ ]/ { /^  /p }' "$selftests/../Documentation/lists.rst" |
		diff help -
	says 'dnsmasq.*v2ray' cat help
	refuses 'unknown format.*load --help' bloomctl load s.bloom help --format none
}

test_limits_of_json() {
	/usr/bin/python3 -c 'print("[" + "0," * 4000001 + "0]")' >many
	refuses 'more than 4 million values' bloomctl load s.bloom many
	/usr/bin/python3 -c 'print("[\"192.0.2.1\"," + " " * (17 << 20) + "\"192.0.2.2\"]")' >long
	members '192.0.2.1 192.0.2.2' <long
	/usr/bin/python3 -c 'print("[\n" + ("\"" + "x" * (1 << 20) + "\",\n") * 65 + "0]")' >large
	refuses 'more than 64 MiB' bloomctl load s.bloom large
}

test_max_size_counts_what_is_unpacked() {
	addresses 0 1000 | gzip >list.gz
	refuses 'list.gz: is larger than the 9000 bytes' bloomctl load s.bloom list.gz --max-size 9000
	says '1000 taken' bloomctl load s.bloom list.gz --max-size 12000
}

test_lists_of_rules_in_other_commands() {
	lines address=/a.example/ 'server=/b.a.example/#' address=/c.b.a.example/ >list
	bloomctl load s.bloom list --type exact
	is 'yes no yes' "$(bloomctl query s.bloom -f list | cut -f2 | xargs)"
	refuses 'beneath' bloomctl add s.bloom -f list
	bloomctl revoke s.bloom '*.b.a.example'
	bloomctl reload s.bloom list
	answers s.bloom 'yes no' a.example c.b.a.example
	lines '{"ip":"192.0.2.1"}' | members 192.0.2.1
	is $'192.0.2.1\tyes' "$(lines '192.0.2.1 GET 203.0.113.5 allow' | bloomctl query s.bloom -f -)"
}

test_a_hole_that_may_hide_other_keys_is_announced() {
	lines 'address=/*.a.example/' >below
	lines a.example >name
	bloomctl load s.bloom name
	says 'warning: the list leaves a.example out' bloomctl add s.bloom -f below
	says 'warning: the list leaves a.example out' bloomctl load o.bloom below name --type offset
}

test_a_web_page_does_not_refresh_strings() {
	lines one two | bloomctl load s.bloom - --key string
	refuses 'is a web page' bloomctl reload s.bloom - <<<$'<html>\n</html>'
	answers s.bloom maybe one
}

test_encodings() {
	local encoding

	for encoding in UTF-16 UTF-16BE UTF-16LE UTF-32 WINDOWS-1252; do
		each_sample recoded $encoding
	done
	each_sample edited 's/^/\xef\xbb\xbf/'
	iconv -t KOI8-R <<<пример.рф | members xn--e1afmkfd.xn--p1ai --encoding KOI8-R
	refuses 'unknown encoding' bloomctl load s.bloom - --encoding none <<<192.0.2.1
}

test_line_endings_and_spaces() {
	each_sample edited 's/\n/\r\n/g'
	each_sample edited 's/\n/\r/g'
	each_sample edited 's/\n$//'
	each_sample edited 's/\n/ \n\n  /g'
	each_sample edited 's/\n/\xc2\xa0\n/g'
}

test_titles() {
	each_sample edited 's/^/Our block list\nExported on Monday\n\n/'
	lines domain a.example | members a.example
	lines 'IP address' '"192.0.2.1"' "'192.0.2.2'" ',,' | members '192.0.2.1 192.0.2.2'
	refuses 'input:1: not an IP' bloomctl load s.bloom - <<<$'192.0.2.256\n192.0.2.1'
}

test_compression() {
	local tool

	each_sample gzip
	addresses 0 30000 >list
	for tool in gzip bzip2 xz zstd; do
		$tool <list >packed
		says '30000 taken' bloomctl load s.bloom packed
		says '30000 taken' bloomctl load s.bloom - < <(cat packed)
		refuses 'cut short' bloomctl load s.bloom - < <(head -c -9 packed)
	done
	lines 192.0.2.0/24 >other
	zip -q both.zip list other
	tar czf both.tgz list other
	says 'both.zip\(other\).*30001 entries' bloomctl load s.bloom both.zip
	says '30001 entries' bloomctl load s.bloom both.tgz
	refuses 'cut short' bloomctl load s.bloom - < <(head -c 20000 both.zip)
}

# Stored blocks, so that only the CRC can tell.
gzip_with_a_wrong_digit() {
	/usr/bin/python3 -c 'import gzip, sys
packed = gzip.compress(sys.stdin.buffer.read(), 0)
sys.stdout.buffer.write(packed.replace(b"192.0.2.7", b"192.0.2.9"))'
}

test_gzip() {
	lines 192.0.2.7 >list
	{ gzip <list; lines 192.0.2.8 | gzip; head -c 1000 /dev/zero; } | members '192.0.2.7 192.0.2.8'
	gzip <list | gzip | members 192.0.2.7
	bloomctl load s.bloom list
	gzip_with_a_wrong_digit <list >bad.gz
	tar c -b 1000 list | gzip_with_a_wrong_digit >bad.tgz
	{ gzip <list; echo more; } >long.gz
	{ gzip <s.bloom | head -c -8; printf 12345678; } >image.gz
	refuses 'bad.gz: the archive is damaged.*data check' bloomctl load s.bloom bad.gz
	refuses 'bad.tgz: the archive is damaged.*data check' bloomctl load s.bloom bad.tgz
	refuses 'long.gz: the archive is damaged' bloomctl load s.bloom long.gz
	refuses 'image.gz: the archive is damaged' bloomctl load s.bloom image.gz
	answers s.bloom 'maybe no' 192.0.2.7 192.0.2.9
}

test_bad_lines_under_one_percent() {
	{ addresses 0 50; echo 11.0.0.; addresses 50 49; } >list
	refuses 'list:51: not an IP.*"11.0.0.".*1 of 100 lines are bad' bloomctl load s.bloom list
	echo 192.0.2.1 >>list
	says 'list:51: .*100 taken, 1 skipped \(bad: 1\)' bloomctl load s.bloom list
	refuses 'strict allows none' bloomctl load s.bloom list --strict
}

test_spellings_of_addresses() {
	lines 010.001.002.003 '192.0.2.1 - 192.0.2.3' '192.0.2.8-192.0.2.9 x' '192.0.2.77 - spam' \
	      '::ffff:198.51.100.0/120#x' '[2001:DB8::]/127' |
		members '10.1.2.3 192.0.2.1 192.0.2.2/31 192.0.2.77 192.0.2.8/31 198.51.100.0/24 2001:db8::/127'
	refuses 'longer than' bloomctl query s.bloom 192.0.2.0/33
	refuses 'has a gap' bloomctl query s.bloom 192.0.2.0/255.0.255.0
	refuses 'ends before' bloomctl query s.bloom 192.0.2.9-192.0.2.1
	refuses 'not an IP' bloomctl query s.bloom 192.0.2
	refuses 'not an IP' bloomctl query s.bloom 192.0.2.1-::1
}

test_strings_are_kept_whole() {
	printf '# Not a comment\r\n\r\n  Spaces \r\ncaf\xe9' | members '  Spaces  # Not a comment café'
	lines 192.0.2.1 '<html>' | members '192.0.2.1 <html>' --key string
	head -c 32769 /dev/zero | tr '\0' x >long
	refuses 'at most 32768 bytes' bloomctl load s.bloom long --key string
}

test_counts() {
	lines $'192.0.2.1\t3' '192.0.2.2 2' 192.0.2.3,10 | members '192.0.2.1 192.0.2.3' --min-count 3
	lines 0123456789ABCDEF:9 FEDCBA9876543210:10 | members fedcba9876543210 --min-count 10
	lines '     12 192.0.2.1' '      2 192.0.2.2' | members 192.0.2.1 --min-count 3
	lines ip,port,hits 192.0.2.1,22,1 192.0.2.2,1,22 | members 192.0.2.2 --min-count 5
	members 192.0.2.0/24 --min-count 100 <"$selftests/data/lists/start-end.tsv"
	refuses 'no count' bloomctl load s.bloom - --min-count 2 <<<192.0.2.1
	refuses 'has no counts' bloomctl load s.bloom "$selftests/data/lists/hosts" --min-count 2
}

test_columns() {
	lines id,source,target,note '1,192.0.2.1,192.0.2.9,"two' 'lines, ""quoted"""' \
	      '2,"192.0.2.2",192.0.2.8,x' >table
	members '192.0.2.1 192.0.2.2' <table
	members '192.0.2.8 192.0.2.9' --column TARGET <table
	members '192.0.2.8 192.0.2.9' --column 3 <table
	members 'lines, "quoted" two x' --column note --key string <table
	refuses 'no column port' bloomctl load s.bloom table --column port
	refuses 'quote is not closed' bloomctl load s.bloom - --column source < <(head -2 table)
	lines 'when;ip' ';192.0.2.1' 'now;192.0.2.2' | members '192.0.2.1 192.0.2.2'
	lines 1,a.example 2,b.example | members 'a.example b.example'
	lines '{"host":"a.example","ip":"192.0.2.1"}' | members a.example --column host
}

test_two_addresses_are_a_range_only_with_evidence() {
	lines '192.0.2.0 192.0.2.127' '198.51.100.4 198.51.100.7' |
		members '192.0.2.0/25 198.51.100.4/30'
	lines 'src dst' '192.0.2.1 192.0.2.5' '192.0.2.4 192.0.2.9' | members '192.0.2.1 192.0.2.4'
	lines 192.0.2.0-192.0.2.3,200,x | members 192.0.2.0/30
	lines End,Name,Start 192.0.2.255,x,192.0.2.0 | members 192.0.2.0/24
}

test_ipfilter_levels_survive_a_spreadsheet() {
	local edit

	lines '192.000.002.000 - 192.000.002.003 , 000 , x' \
	      '198.051.100.000 - 198.051.100.255 , 200 , y' >list
	for edit in 's/,/;/g' 's/,/\t/g' 's/-/–/' 's/[^,]*/"&"/g' 's/.*/"&"/' '1i A title,,'; do
		sed "$edit" list | members 192.0.2.0/30
	done
}

test_hosts_and_addresses_with_names() {
	lines '192.0.2.1 a.example' '192.0.2.2 b.example' | members '192.0.2.1 192.0.2.2'
	lines '10.0.0.9 '{a,b,c}.example | members 'a.example b.example c.example'
	bloomctl create ip.bloom
	refuses 'has domain keys' bloomctl add ip.bloom -f "$selftests/data/lists/hosts"
}

test_adblock_is_never_widened() {
	lines "||a.example^\$important" '||b.example^/x' '||c.example*' '||ads.' '|https://d.example' \
	      "@@||e.a.example^\$script" 'f.example#@#.x' '||g.example:8080^' "||h.example^\$badfilter" |
		members '*.a.example'
}

test_resolvers() {
	lines server: '  local-zone: "a.example." always_nxdomain' \
	      'local-zone: ok.a.example always_transparent' 'local-zone: "b.example" transparent' \
	      'local-data: "c.example. IN A 0.0.0.0"' |
		members $'*.a.example *.ok.a.example\trevoked c.example'
	lines cache-size=9 server=/a.example/ 'server=/ok.a.example/#' server=/b.example/192.0.2.1 |
		members $'*.a.example *.ok.a.example\trevoked'
}

test_ipset_lets_the_longest_prefix_decide() {
	lines 'add s 192.0.2.130' 'add s 192.0.2.128/26 nomatch' 'add s 192.0.2.128/25' \
	      'add s 192.0.2.160/27 comment "not nomatch"' 'add s 192.0.2.176/28 nomatch' |
		members '192.0.2.130 192.0.2.160/28 192.0.2.192/26'
	says 'several sets' bloomctl load s.bloom - <<<$'add a 192.0.2.1\nadd b 192.0.2.2'
}

test_nft_spellings() {
	lines 'define bad = {' '192.0.2.1, # first' '192.0.2.2' '}' | members '192.0.2.1 192.0.2.2'
	lines 'add element inet t s { 192.0.2.1 timeout 1h, 2001:db8::/32 }' |
		members '192.0.2.1 2001:db8::/32'
	lines 'table ip t { set p { type inet_service; elements = { 22 } }' \
	      'set s { type ipv4_addr; elements = { 192.0.2.1 } }' \
	      'chain c { ip saddr { 192.0.2.9 } accept; } }' | members 192.0.2.1
	refuses 'cut short' bloomctl load s.bloom - < <(head -5 "$selftests/data/lists/set.nft")
}

test_local_ranges_and_except() {
	lines 10.0.0.0/7 127.0.0.1 >list
	lines 10.0.0.0/8 11.0.0.7 >ours
	says 'private addresses in 10.0.0.0/8.*loopback' bloomctl load s.bloom list
	is 0 "$(bloomctl load s.bloom list --except ours 2>&1 | grep -c private || true)"
	answers s.bloom "no no maybe" 10.1.1.1 11.0.0.7 11.0.0.8
}

test_prefixes_agree_with_pythons_ipaddress() {
	/usr/bin/python3 "$selftests/files/prefixes.py"
}

test_an_arrays_list_may_be_quoted() {
	lines $'"web"\t"proto=tcp dport=80"' $'"all"\t""' | bloomctl load ./a - --type array
	is $'packet web\tall' "$(figure ./a .key) $(bloomctl query ./a --subsets-of proto=tcp dport=80)"
}

run_here "$@"
