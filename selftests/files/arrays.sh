#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The lists of arrays, and documents, on files. contract.sh has the cases that kernel sets run too.
a=./a.bloom
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"

# loads WANTED OPTION...: the list on standard input gives these entries, with | between them.
loads() {
	bloomctl load -q $a - --type array --exact "${@:2}"
	is "$1" "$(bloomctl list $a --members | sed 's/ set-mark=.*//; s/\t/: /' | paste -sd'|')"
}

# rejects PATTERN LINE...: a good rule and these lines are refused.
rejects() {
	refuses "$1" bloomctl load $a - --type array < <(lines $'ok\tproto=udp dport=53' "${@:2}")
}

version() {
	od -An -tu1 -j8 -N1 "$1" | tr -d ' '
}

# Each line of LIST.expect has a query's arguments, "=>", and the labels that it prints. "refuse"
# says that the load must fail and name a line, and "or refuse" that it may.
test_lists_that_look_like_something_else() {
	local expect query labels

	for expect in "$selftests"/data/arrays/*.expect; do
		if ! bloomctl load -q $a "${expect%.expect}" --type array 2>errors; then
			grep -q refuse "$expect" || fail "$expect: $(<errors)"
			grep -q ':[12]: ' errors
			continue
		fi
		[[ $(<"$expect") != refuse ]] || fail "$expect: was loaded"
		while IFS='>' read -r query labels; do
			# shellcheck disable=SC2086
			is "${labels# }" "$(bloomctl query $a ${query%=} | tr '\t' ' ' || true)"
		done < <(grep '=>' "$expect")
	done
}

test_rules_as_people_write_them() {
	loads 'a: proto=tcp dport=20,22-23,80,443 src!=192.0.2.0/24' \
		<<<$'a\tPROTO=TCP, dport=https, www,ssh:telnet,ftp-data src!=192.0.2.0/24 sport=any # x'
	loads 'a: iif=eth+ oif!=wg+|b: icmp-type=destination-unreachable/4,echo-request|c: any' \
		<<<$'a\tiif="eth*" oif!=wg+\nb\ticmp-type=8,3/4\n;x\tproto=udp\n"#y"\t"proto=udp"\nc\tany'
	loads 'a: tcp-flags=syn/syn+ack|b: tcp-flags=none|c: icmpv6-type=neighbor-solicitation' \
		<<<$'a\ttcp-flags=SYN/SYN+ACK\nb\ttcp-flags=none\nc\ticmpv6-type=nd-neighbor-solicit'
	loads 'a: src=::/0,192.0.2.1-192.0.2.6 proto=ah proto=tcp' \
		<<<$'a\tsrc=192.0.2.1-192.0.2.6,::/0 proto=ah proto=tcp'
	loads 'a: proto=tcp dport=80,443|b: proto=udp' <<<$'a;proto=tcp;"dport=80,443"\nb;proto=udp;;'
	loads 'a: proto=tcp dport=80,443|b: dport!=22' <<<$'name,proto,dport\na,tcp,"80,443"\nb,,!22'
	loads 'a: dport=80 proto=tcp' <<<$'sep=;\ndport;Name;Comment;proto\n;;;\n80;a;for the web;tcp'
	loads '1: proto=tcp dport=80|2: proto=udp' <<<$'proto,dport\ntcp,80\nudp,'
	loads 'a: proto=tcp' --column name,rule <<<$'id,name,rule,note\n1,a,proto=tcp,hello'
	loads 'a: proto=tcp dport=80' --join <<<$'a,proto=tcp\na,dport=80'
}

test_a_header_names_only_fields() {
	local load=(bloomctl load "$a" - --type array)

	refuses 'column "dprot"' "${load[@]}" <<<$'name,proto,dprot\na,tcp,22'
	refuses 'column "action"' "${load[@]}" <<<$'name,proto,dport,action\na,tcp,22,drop'
	refuses 'has to come first' "${load[@]}" <<<$'Firewall,,\nname,proto,dport\na,tcp,22'
	refuses '=22: a rule has only' "${load[@]}" <<<$'name,proto\na,tcp,22'
}

test_names_come_from_the_systems_files() {
	local port protocol

	port=$(getent services gopher/tcp | grep -o '[0-9]\+')
	protocol=$(getent protocols pim | awk '{ print $2 }')
	loads "a: dport=$port|b: proto=$protocol" <<<$'a\tdport=Gopher\nb\tproto=PIM'
}

test_a_list_of_rules_allows_no_bad_line() {
	rejects 'input:2: .*commas part alternatives' $'a\tproto=tcp proto=udp'
	rejects 'commas part alternatives' $'a\tsrc=192.0.2.0/25 src!=192.0.2.0/24'
	rejects 'commas part alternatives' $'a\tiif=eth0 iif=eth1'
	rejects 'lacks a field' $'a\tproto=udp tcp-flags=syn'
	rejects 'lacks a field' $'a\tdport=80 icmp-type=8'
	rejects 'lacks a field' $'a\tproto=icmpv6 icmp-type=echo-request'
	rejects 'no value differs from any' $'a\tdport!=any'
	rejects 'after the last comma' $'a\tdport=80,'
	rejects '443: a rule has only' $'a\tdport=80 443'
	rejects 'known service' $'a\tdport=htps'
	rejects "not a device's name" $'a\tiif=!eth0'
	rejects 'not flags of TCP' $'a\ttcp-flags=syn/ack'
	rejects 'set-mark another' $'a=1\tproto=tcp set-mark=2'
	rejects 'in the place of the label' 'a proto=tcp dport=80,443'
	rejects 'in the place of the label' $'proto=tcp\tdport=80'
	rejects 'in the place of the label' 'a,proto=tcp'
	rejects 'input:2: a rule without fields' $'DMZ\t' $'b\tproto=tcp'
	rejects 'input:2: a rule without fields' end
	refuses 'input:501: .*allows none' bloomctl load $a - --type array \
		< <(seq -f $'%g\tproto=tcp' 500; lines $'a\tdprot=1')
	[[ ! -e $a ]]
}

test_a_last_rule_may_do_without_fields() {
	says 'matches every packet' loads 'a: proto=tcp|fallback: any' <<<$'a\tproto=tcp\nfallback\t'
	is '' "$(loads 'a: proto=tcp|default=9: any' <<<$'a\tproto=tcp\ndefault=9' 2>&1)"
}

test_the_first_list_with_entries_tells_the_kind() {
	lines '# nothing yet' >first
	lines $'a\tsrc=192.0.2.0/24' >second
	bloomctl load $a first second --type array
	is packet "$(figure $a .key)"
	bloomctl load $a first --type array --allow-empty
	bloomctl reload $a second
	is packet "$(figure $a .key)"
	lines $'a\tsrc=home colour=red size=4' | bloomctl load $a - --type array
	is "string 1" "$(figure $a .key) $(version $a)"
	says 'no prefix or range' bloomctl add $a -f second
	is '' "$(bloomctl add -q $a -f second --key string 2>&1)"
}

test_classbench() {
	printf '@%s\t%s\t%s\t%s\t%s\t%s\t\r\n' \
		192.0.2.0/24 0.0.0.0/0 '0 : 65535' '80 : 80' 0x06/0xFF 0x0000/0x0200 \
		192.0.2.0/25 192.0.2.1/32 '8 : 8' '0 : 65535' 0x01/0xFF 0x0000/0x0000 \
		0.0.0.0/0 0.0.0.0/0 '0 : 65535' '0 : 65535' 0x00/0x00 0x0000/0x0000 >acl
	says 'input:2: ports are dropped.*input:1: the flags are ignored' loads \
		'1: src=192.0.2.0/24 dst=0.0.0.0/0 dport=80 proto=tcp|2: src=192.0.2.0/25 dst=192.0.2.1 proto=icmp|3: src=0.0.0.0/0 dst=0.0.0.0/0' <acl
	says 'rule 6 \(6\) is hidden by rule 3 \(3\)' bloomctl add $a -f acl
	head -c100 acl >short
	refuses 'short:2: not a rule of ClassBench' bloomctl load $a short --type array
}

test_queries_name_their_faults() {
	lines $'web\tproto=tcp dport=8000-8999' $'other\tdport!=8080' $'all\tany' |
		bloomctl load $a - --type array
	is web "$(bloomctl query $a --supersets-of dport=8080,8100-8200)"
	is $'web\tother' "$(bloomctl query $a --supersets-of dport=8081)"
	refuses 'dprot=22: a rule has only' bloomctl query $a --subsets-of dprot=22
	refuses 'one value or prefix' bloomctl query $a --subsets-of dport=1,3
	refuses 'values of a packet' bloomctl query $a --subsets-of 'dport!=1'
	refuses 'input:3: dport=x: not a port' bloomctl query $a --subsets-of -f - \
		<<<$'dport=1\n\ndport=x'
}

test_tags_as_spreadsheets_and_databases_write_them() {
	local pie='pie: apple flour|cider: apple'

	loads "$pie" <<<$'pie\tapple, flour\n#old\tpear\ncider\t"apple" # dry'
	loads "$pie" <<<$'"pie"\t"apple,flour"\ncider\tapple,'
	loads "$pie" <<<$'pie,apple,flour\ncider,apple,'
	loads "$pie" <<<$'name;tags\npie;"apple, flour"\ncider;apple'
	loads "$pie" --column 3 <<<$'pie,2,"{apple,flour}"\ncider,3,{apple}'
	loads "$pie" --column tags <<<$'what,tags,price\npie,"[""apple"",""flour""]",2\ncider,apple,3'
	loads "$pie" --join <<<$'order_id,product\npie,apple\ncider,apple\npie,flour\npie,apple'
	loads '7: a c|8: b' --join --column 2,1 <<<$'a|7\nb|8\nc|7'
	loads '1: a|2: b' --join <<<$'cart,thing\n1,a\n2,b'
	loads '"#1": #tag|a "b", c: x' <<<$'"#1"\t#tag\n"a ""b"", c"\tx'
	says 'several elements' loads 'a: milk whole' --join <<<'a,whole milk'
	refuses 'input:1: a quote is not closed' bloomctl load $a - --type array <<<$'a,"b\nc"'
	refuses 'no such columns' bloomctl load $a - --type array --column 3 <<<'a,b'
	refuses 'no such columns' bloomctl load $a - --type array --column tags <<<'a,b'
	refuses 'list of an array' bloomctl load $a - --join <<<192.0.2.1
	refuses 'only an array' bloomctl load $a - --exact <<<192.0.2.1
	refuses 'array of rules has counters' bloomctl create ./b --type array --key word --counters
}

# release-1.bloom has the entry "pie" with the elements "apple," and "a,b". The index has a
# document "old" whose only word is the one that is searched for here.
test_arrays_of_release_1_are_asked_in_its_spelling() {
	local old=$selftests/data/arrays

	is pie "$(bloomctl query "$old/release-1.bloom" --supersets-of a,b)"
	is pie "$(bloomctl query "$old/release-1.bloom" --subsets-of apple, a,b)"
	cp "$old/release-1-index.bloom" $a
	lines $'new\t我们喜欢布隆过滤器。' | bloomctl add $a -f -
	is $'new\told' "$(bloomctl search $a 布隆过滤器)"
}

test_scripts_without_spaces() {
	local exact

	mkdir docs
	{ printf '字%.0s' {1..200}; echo '我们喜欢Linux内核的布隆过滤器。'; } >docs/chinese
	echo '東京タワーへ行きました。ガイド' >docs/japanese
	echo '过滤，滤器' >docs/pieces
	for exact in --bits-per-word=64 --exact; do
		bloomctl index $a docs $exact --seed 1
		is $'docs/chinese\ndocs/chinese\ndocs/japanese\ndocs/japanese\ndocs/japanese\n\n' \
			"$(lines 布隆 'LINUX 核' タワー 京 $'\u30ab\u3099イド' 京都 '' | bloomctl search $a -f -)"$'\n\n'
		is $'docs/chinese\tdocs/pieces' "$(bloomctl search $a 过滤器)"
		is docs/chinese "$(bloomctl search $a 过滤器 --verify)"
	done
	refuses 'has no word' bloomctl search $a '?!'
	exits 1 '^$' bloomctl search $a -f - <<<'?!'
	refuses 'no COCA' bloomctl index $a docs --exact --coca
}

test_encodings_and_links() {
	mkdir docs elsewhere
	echo 'привет мир' | iconv -t KOI8-R | tee docs/one >elsewhere/two
	ln -s ../elsewhere/two docs/link
	ln -s ../elsewhere docs/folder
	ln -s nowhere docs/gone
	says 'docs/folder: skipped.*docs/gone: skipped' bloomctl index $a docs --exact --encoding KOI8-R
	bloomctl add $a elsewhere --encoding KOI8-R
	is $'docs/link\tdocs/one\telsewhere/two' "$(bloomctl search $a МИР --verify --encoding KOI8-R)"
	exits 1 'give that here too' bloomctl search $a мир --verify
}

test_one_long_document_matches_few_words() {
	local i coca

	mkdir docs
	for i in {1..100}; do
		seq -f w%g "$i" $((i + 9)) >"docs/$i"
	done
	bloomctl index $a docs
	is 1 "$(version $a)"
	seq -f w%g 5000 >docs/long
	for coca in --seed=1 --coca; do
		bloomctl index $a docs $coca --seed 1
		(($(seq -f x%g 1000 | bloomctl search $a -f - | grep -c long) < 5))
		is 1000 "$(seq -f w%g 5 5 5000 | bloomctl search $a -f - | grep -c long)"
	done
}

run_here "$@"
