#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The commands' contract on files, and what only files have.
a=./bad b=more.bloom c=./all.bloom
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/contract.sh"

test_new_files_are_private_and_replaced_ones_keep_their_mode() {
	(umask 0 && bloomctl create $a)
	is 600 "$(stat -c %a $a)"
	chmod 640 $a
	ln -s $a link.bloom
	bloomctl add link.bloom 192.0.2.1
	is "640 $a" "$(stat -c %a $a) $(readlink link.bloom)"
	answers $a maybe 192.0.2.1
}

test_a_failed_write_leaves_the_old_file_and_no_litter() {
	lines 192.0.2.1 | bloomctl load $a -
	(ulimit -f 8 && refuses 'cannot write: File too large' bloomctl load $a - --capacity 1M \
		<<<192.0.2.2)
	answers $a "maybe no" 192.0.2.1 192.0.2.2
	is bad "$(ls -A)"
	exits 2 'standard output: cannot write' bash -c "bloomctl list $a >/dev/full"
}

test_writers_at_once_lose_no_update() {
	local i

	for i in {1..12}; do
		lines "192.0.2.$i" | bloomctl load "$i.bloom" - --type exact
	done
	for i in {1..12}; do
		(bloomctl merge $a "$i.bloom" && bloomctl add $a "198.51.100.$i") &
	done
	wait
	is 24 "$(figure $a .entries)"
}

test_other_files_are_left_alone() {
	lines 192.0.2.1 >list.txt
	bloomctl create $b
	refuses 'not a bloomset image' bloomctl load ./list.txt $b
	refuses 'not a bloomset image' bloomctl save $b list.txt
	refuses 'not a bloomset image' bloomctl destroy ./list.txt
	is 192.0.2.1 "$(<list.txt)"
}

test_a_damaged_file_is_named_and_can_be_loaded_again() {
	addresses 0 50000 >list
	bloomctl load $a list
	printf 'spoiled' | dd of=$a bs=1 seek=100000 conv=notrunc
	refuses "^bloomctl: $a: damaged at chunk 3: .*checksum.*load it again" bloomctl query $a 11.0.0.1
	bloomctl load $a list
	answers $a maybe 11.0.0.1
}

test_images_go_through_pipes() {
	lines 192.0.2.1 | bloomctl load - - | zstd -q | bloomctl load $a -
	is $'192.0.2.1\tmaybe' "$(bloomctl save $a - | bloomctl query - 192.0.2.1)"
	refuses 'takes no options' bloomctl load $b $a --error 0.1
	refuses 'loaded alone' bloomctl load $b $a $a
}

test_a_query_answers_a_pipe_line_by_line() {
	local answer

	lines 192.0.2.1 | bloomctl load $a -
	coproc bloomctl query $a -f -
	echo 192.0.2.1 >&"${COPROC[1]}"
	read -rt 20 answer <&"${COPROC[0]}"
	is $'192.0.2.1\tmaybe' "$answer"
}

test_repeats_do_not_enlarge_a_set() {
	local type

	addresses 0 30000 >list
	for type in bloom exact; do
		bloomctl load $a list --type $type
		bloomctl load $b list list list --type $type
		is "1 true" "$(figure $b ".layers, .bytes < 1.01 * $(figure $a .bytes)")"
	done
}

test_a_list_too_long_for_memory_is_spooled() {
	seq -f '%0100.0f' 200000 >list
	TMPDIR=$PWD/nowhere refuses 'nowhere.*TMPDIR' bloomctl load $a list --key string
	bloomctl load $a list --key string --type exact
	is 200000 "$(bloomctl query $a -c -f list)"
}

test_a_seed_makes_the_same_image() {
	addresses 0 100 >list
	bloomctl load $a list --seed 5eed
	bloomctl load $b list --seed 0x005EED
	bloomctl load $c list
	cmp $a $b
	exits 1 '' cmp $a $c
}

test_plan_tells_what_create_does() {
	local options

	for options in '--capacity 1M' '--capacity 5k --error 1% --type exact' '--bits 1Ki --hashes 3'; do
		read -ra options <<<"$options"
		bloomctl load $a /dev/null "${options[@]}"
		is "$(figure $a .bytes)" "$(bloomctl plan -j "${options[@]}" | jq .bytes)"
	done
	says 'error +0.024' bloomctl plan --bits 80000 --hashes 4 --capacity 10000
}

test_mistakes_get_a_line() {
	refuses 'unknown command' bloomctl lod
	refuses 'usage: bloomctl load' bloomctl load $a
	refuses 'no option --flat' bloomctl create $a --flat
	refuses 'write --capacity' bloomctl create $a --cap 5
	refuses '--error 2: expected a rate' bloomctl create $a --error 2
	refuses '--capacity -5: expected' bloomctl create $a --capacity -5
	refuses 'given together' bloomctl create $a --bits 64
	refuses 'either bits and hashes, or' bloomctl create $a --bits 64 --hashes 2 --error 0.1
	refuses "a set's name has" bloomctl create 'two words'
	refuses 'nothing.txt: cannot open' bloomctl load $a nothing.txt
	refuses 'sees no packets' bloomctl attach $a --hook input --field src --drop
	is "" "$(ls)"
}

test_every_command_has_help_with_examples() {
	local command count=0

	for command in $(bloomctl --help | sed -n '/^Commands/,/^$/s/^  \([a-z]*\) .*/\1/p'); do
		says "Examples:.*bloomctl $command" bloomctl "$command" --help
		count=$((count + 1))
	done
	((count >= 18))
}

test_hostile_text_stays_text() {
	refuses '"1.2.3.\?\[31m"' bloomctl load $a - --key ip <<<$'1.2.3.\e[31m'
	bloomctl create $a --key string --type exact
	bloomctl add $a $'"\e\x81'
	is '"\"\u001b\u0081"' "$(bloomctl list -j $a --members | jq -a '.members[0]')"
}

test_arrays_and_indexes_agree_with_brute_force_on_the_bible() {
	/usr/bin/python3 "$selftests/files/bible.py"
}

test_sources_that_overlap_keep_the_rate() {
	local i

	for i in {1..8}; do
		addresses $((100 * i)) 20000 >"feed$i"
	done
	bloomctl load $a feed? --type offset
	is "1 true" "$(figure $a '.layers, .error <= 1e-6')"
}

spoil() {
	head -c "$3" /dev/zero | tr '\0' U | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

test_repair_loses_no_key() {
	addresses 0 200000 >list
	bloomctl load $a list
	bloomctl load $b list list --type counting --base-bits 3
	says 'nothing is damaged' bloomctl repair $a
	# Across the head of a chunk.
	spoil $a 129000 4096
	spoil $b 129000 4096
	spoil $b $(($(stat -c %s $b) - 5000)) 10
	says 'filled 2 damaged chunks.*error rate 0.0' bloomctl repair $a
	says 'filled 3 damaged' bloomctl repair $b
	is "200000 200000" "$(bloomctl query $a -c -f list) $(bloomctl query $b -c -f list --min-count 2)"
}

test_repair_of_sparse_counters_lowers_no_count() {
	addresses 0 50000 >list
	bloomctl load $a list list --type counting
	spoil $a 129000 4096
	says 'filled 2 damaged' bloomctl repair $a
	is 50000 "$(bloomctl query $a -c -f list --min-count 2)"
	is true "$(figure $a '.error > 0.1')"
}

# counters FILE: whether the first layer is sparse, and the version of the image.
counters() {
	echo "$(figure "$1" '.layer_list[0] | .layout, .sparse == true') $(($(od -An -j8 -N1 -tu1 "$1")))"
}

test_counters_are_sparse_unless_release_1_is_to_read_them() {
	local options

	addresses 0 100000 >list
	bloomctl load $a list --type counting --error 1e-3
	is "counters true 2" "$(counters $a)"
	is true "$(figure $a '.bytes < 10 * 100000')"
	for options in '--layout dense' '--cells 1000 --hashes 4' '--base-bits 4'; do
		rm -f $b ./like
		# shellcheck disable=SC2086
		bloomctl create $b --type counting $options
		bloomctl create ./like --like $b
		is "counters false 1, counters false 1" "$(counters $b), $(counters ./like)"
	done
	refuses 'only a counting set' bloomctl create ./c --layout sparse
	refuses 'not split' bloomctl create ./c --type counting --layout sparse --base-bits 4
	refuses 'sparse.*dense' bloomctl create ./c --type counting --layout blocked
}

test_sparse_and_dense_counts_add_up() {
	addresses 0 1000 >list
	bloomctl load $a list --type counting
	bloomctl load $b list list --type counting --layout dense
	bloomctl merge $b $a
	is 1000 "$(bloomctl query $b -c -f list --min-count 3)"
}

test_repair_refuses_what_is_not_safe() {
	local place

	addresses 0 1000 >list
	bloomctl load $a list --type exact
	bloomctl load $b list --revocation bloom
	bloomctl revoke $b 11.0.0.1
	for place in "$a 2000" "$b 40" "$b $(($(stat -c %s $b) - 100))"; do
		cp "${place% *}" $c
		spoil $c "${place#* }" 30
		cp $c before
		refuses 'damaged at chunk.*can be repaired' bloomctl repair $c
		cmp $c before
	done
}

test_distinct_words_of_the_bible() {
	local truth seed count

	bible -f gen1:1-rev22:21 | cut -d' ' -f2- >text
	truth=$(tr -cs 'A-Za-z0-9' '\n' <text | tr '[:upper:]' '[:lower:]' | sort -u | grep -c .)
	is "$truth" "$(bloomctl count text --exact)"
	is "$(sort -u text | wc -l)" "$(bloomctl count --lines --exact <text)"
	is $((truth - 2)) "$(bloomctl count text --exact --stop-words <(lines The 'and, zzz'))"
	for seed in 1 2 3; do
		count=$(bloomctl count text --bits 60000 --hashes 4 --seed $seed)
		((100 * count > 99 * truth && 100 * count < 101 * truth))
	done
	is true "$(bloomctl count -j text --sweep --bits 60000 |
		jq '.distinct as $n | .sweep | length == 10 and all(.uncorrected < 0.99 * $n)')"
	refuses 'filter is full' bloomctl count text --bits 100 --hashes 2
}

test_list_estimates_an_overfull_union() {
	addresses 0 20000 | bloomctl load $a - --bits 100000 --hashes 3
	addresses 10000 30000 | bloomctl load $b - --like $a
	is true "$(figure $b '.entries < 29000 and (.cardinality - 30000 | fabs) < 500')"
	bloomctl merge $a $b
	is "true true" "$(figure $a '(.cardinality - 40000 | fabs) < 600,
		(.current_error - pow(.fill; 3) | fabs) < 1e-4')"
}

test_durations() {
	local pair

	for pair in 90=90 1h30m=5400 '2 weeks=1209600' 1.5d=129600 1y=31557600 5min=300; do
		bloomctl load $a /dev/null --expire "${pair%=*}"
		is "${pair#*=}" "$(figure $a .expire)"
	done
	refuses 'expected a lifetime' bloomctl create $b --expire 5x
	refuses 'expected a lifetime' bloomctl create $b --expire 0
	refuses 'can expire' bloomctl create $b --expire 1h --type array
}

# The worked example of counting.rst.
test_two_mail_servers() {
	local spam=5a5a5a5a newsletter=0123abcd server

	mkdir a b
	bloomctl create a/own --type counting --key hex --capacity 1k --cell-bits 5 --expire 7d
	tee a/{sent,all} b/{own,sent} <a/own >b/all
	bloomctl add b/own $newsletter
	for _ in 1 2; do
		bloomctl add a/own $spam $spam $newsletter
		bloomctl revoke a/own $newsletter
		bloomctl add b/own $spam
		for server in a b; do
			bloomctl diff ./$server.delta $server/own $server/sent
			cp $server/own $server/sent
		done
		bloomctl merge a/all ./a.delta ./b.delta
		bloomctl merge b/all ./b.delta ./a.delta
	done
	answers a/all "6 0" $spam $newsletter
	answers b/all "6 0" $spam $newsletter
}

run_here "$@"
