# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the commands do, the same for kernel sets and files. The script that
# includes this sets $a, $b and $c to three names of either sort.
: "${a:?}" "${b:?}" "${c:?}" "${selftests:?}"

test_load_query_merge() {
	{ echo '# a feed'; addresses 0 3000 | sed 's/$/\t7/'; } >bad.txt
	says '3000 taken' bloomctl load "$a" bad.txt
	is $'11.0.0.5\tmaybe\n192.0.2.1\tno' "$(bloomctl query "$a" 11.0.0.5 192.0.2.1)"
	lines 192.0.2.1 2001:db8::/32 | bloomctl load "$b" -
	says 'kept 2 filters as layers.*error rate 1.9e-06' bloomctl merge "$c" "$a" "$b"
	answers "$c" "maybe maybe maybe no" 11.0.0.5 192.0.2.1 2001:db8::9 192.0.2.2
	is "$c bloom ip 3002 3 true" \
		"$(figure "$c" '.name, .type, .key, .entries, .layers, .bytes > 0 and .error > 0')"
}

test_reload_keeps_what_was_revoked_by_hand() {
	lines '||ads.example^' '@@||old.ads.example^' '@@||both.ads.example^' >feed
	bloomctl reload "$a" feed --type exact
	bloomctl revoke "$a" {hand,undone}.ads.example '*.both.ads.example'
	bloomctl add "$a" undone.ads.example
	bloomctl save "$a" ./saved
	bloomctl load "$b" ./saved
	lines '||ads.example^' '@@||new.ads.example^' >feed
	refuses 'is empty' bloomctl reload "$b" feed /dev/null
	bloomctl reload "$b" feed
	answers "$b" "yes no no yes no" {old,both,hand,undone,new}.ads.example
}

# The image has *.ads.example, the exception *.ok.ads.example and the override *.bad.ok.ads.example.
test_a_block_beneath_an_exception() {
	bloomctl merge "$a" "$selftests/data/golden/nested.bloom"
	bloomctl revoke "$a" y.bad.ok.ads.example
	bloomctl save "$a" ./saved
	answers ./saved "yes no yes no" x.{,ok.,bad.ok.}ads.example y.bad.ok.ads.example
	bloomctl del "$a" '*.bad.ok.ads.example'
	answers "$a" "yes no no" x.{,ok.,bad.ok.}ads.example
}

test_query_options_and_status() {
	lines 192.0.2.1 192.0.2.2 | bloomctl load "$a" -
	lines 192.0.2.1 '# remark' '192.0.2.3 and more' 192.0.2.2 >keys
	is 2 "$(bloomctl query "$a" -c -f keys)"
	is $'192.0.2.1\n192.0.2.2' "$(bloomctl query "$a" -m -f - <keys)"
	is 192.0.2.3 "$(bloomctl query "$a" -mv -f keys)"
	is "true false true" "$(bloomctl query -j "$a" -f keys | jq -r 'map(.match) | join(" ")')"
	is "" "$(bloomctl query "$a" -q 192.0.2.1)"
	exits 1 '^$' bloomctl query "$a" 192.0.2.3
	exits 1 '^$' bloomctl query "$a" -v 192.0.2.1
	refuses '192.0.2.300: not an IP address' bloomctl query "$a" 192.0.2.300
}

test_create_add_grow_flush() {
	bloomctl create "$a" --capacity 100 --error 1e-4
	refuses 'exists' bloomctl create "$a"
	addresses 0 5000 >keys
	bloomctl add "$a" -f keys
	is "2 0.0001" "$(figure "$a" '.layers, .error')"
	is 5000 "$(bloomctl query "$a" -c -f keys)"
	refuses 'nonsense: not an IP.*the set has ip keys' bloomctl add "$a" 192.0.2.1 nonsense
	answers "$a" no 192.0.2.1
	bloomctl flush "$a"
	is "0 1 100" "$(figure "$a" '.entries, .layers, .layer_list[0].capacity')"
}

test_like_makes_sets_that_are_ored() {
	bloomctl create "$a" --capacity 1000
	addresses 0 400 | bloomctl load "$b" - --like "$a"
	addresses 400 400 | bloomctl add "$a" -f -
	says 'ORed 2 filters into one.*1 layer, error rate 1e-06' bloomctl merge "$a" "$b" "$a"
	is 800 "$(addresses 0 900 | bloomctl query "$a" -c -f -)"
	lines 192.0.2.1 | bloomctl load "$c" -
	refuses 'seeds differ' bloomctl merge "$a" "$c" --flat
	answers "$a" "maybe no" 11.0.0.1 192.0.2.1
}

test_an_overfull_set_says_so() {
	addresses 0 900 | bloomctl load "$a" - --capacity 1000 --error 1e-3 --seed 1
	addresses 1000 900 | bloomctl load "$b" - --like "$a"
	is '' "$(bloomctl merge -q "$c" "$a" "$b" 2>&1)"
	says "^warning: $a is overfull.* 0\.0[0-9]+;" bloomctl merge -q "$a" "$b" --flat
	says "$a is overfull" bloomctl add -q "$a" -f - <<<192.0.2.1
	is "true false" "$(figure "$a" .overfull) $(figure "$c" .overfull)"
	says 'bloomset_overfull[^ ]* 1' bloomctl metrics "$a"

	# A small filter has lines to spare, and keeps its rate with a few keys too many.
	addresses 0 20 | bloomctl load "$a" - --seed 1
	addresses 20 3 | bloomctl load "$b" - --like "$a"
	bloomctl merge "$a" "$b"
	is "true false" "$(figure "$a" '(.layer_list[0] | .entries > .capacity), .overfull')"

	addresses 0 100 | bloomctl load "$a" - --bits 1000 --hashes 4 --seed 1
	is '' "$(bloomctl add "$a" 192.0.2.1 198.51.100.1-198.51.100.6 2>&1)"
	is 1 "$(addresses 100 300 | sed "s|^|add $a |" | bloomctl batch 2>&1 | grep -c 'is overfull')"
}

test_key_kinds() {
	lines 'Two  words # kept' | bloomctl load "$a" - --key string --bits 999 --hashes 5
	answers "$a" "maybe no" 'Two  words # kept' 'two  words # kept'
	is "classic 999 5" "$(figure "$a" '.layer_list[0] | .layout, .bits, .hashes')"
	lines Bücher.example '*.ads.example' | bloomctl load "$b" -
	answers "$b" "maybe maybe no" XN--BCHER-KVA.example. x.ads.example example
	refuses 'different kinds of keys' bloomctl merge "$c" "$a" "$b"
	refuses 'no such' bloomctl list "$c"
}

test_exact_del_and_members() {
	lines 192.0.2.0/29 198.51.100.1 198.51.100.2 2001:db8::1 | bloomctl load "$a" - --type exact
	bloomctl del "$a" 192.0.2.4 198.51.100.1
	bloomctl revoke "$a" 192.0.2.0
	answers "$a" "yes no no no yes" 192.0.2.5 192.0.2.4 192.0.2.0 198.51.100.1 198.51.100.2
	is "192.0.2.1 192.0.2.2/31 192.0.2.5 192.0.2.6/31 198.51.100.2 2001:db8::1" \
		"$(bloomctl list "$a" --members | sort | xargs)"
	bloomctl create "$b"
	refuses 'cannot forget' bloomctl del "$b" 192.0.2.4
	refuses 'different types' bloomctl merge "$a" "$b"
}

test_revocations_are_saved_and_merged() {
	lines 192.0.2.0/24 198.51.100.1 | bloomctl load "$a" -
	bloomctl revoke "$a" 192.0.2.7 198.51.100.1
	bloomctl save "$a" image
	bloomctl load "$b" image
	bloomctl merge "$c" "$b" ./image
	answers "$c" "maybe no no" 192.0.2.6 192.0.2.7 198.51.100.1
	bloomctl add "$c" 192.0.2.7
	answers "$c" maybe 192.0.2.7
}

test_bloom_revocations_hold_no_keys() {
	lines first-secret | bloomctl load "$a" - --key string --revocation bloom
	{ lines first-secret; seq 900; } | bloomctl revoke "$a" -f -
	answers "$a" no first-secret
	is 0 "$(bloomctl save "$a" - | grep -ac secret || true)"
	says '901 revoked \(bloom\), false-negative rate [1-9]' bloomctl list "$a"
	exits 1 'still answer no.*filter.*: first-secret$' bloomctl add "$a" first-secret
}

test_an_overruled_add_or_del_says_so() {
	bloomctl create "$a" --key domain --type exact --capacity 10
	bloomctl revoke "$a" '*.r.example' ok.a.example '*.deep.b.example'
	exits 1 '5 of the keys still answer no.*wildcard.*: r.example, \*.w.r.example, 1.r.example, \.' \
		bloomctl add -q "$a" fine.example r.example '*.w.r.example' {1..3}.r.example
	exits 1 '2 of the keys have revoked names.*: \*.a.example, \*.b.example$' \
		bloomctl add "$a" '*.'{a,b}.example
	is 2 "$(bloomctl add -j "$a" '*.'{a,b,c,x.r}.example ok.a.example | jq .overruled || true)"
	exits 1 '2 of the keys still match.*: \*.x.c.example, c.example$' \
		bloomctl del -j "$a" '*.x.c.example' c.example fine.example
	exits 1 "input:1: $a: 1 of" bloomctl batch <<<"add $a r.example"$'\n'"add $a next.example"
	answers "$a" yes next.example
	exits 2 'no such' bloomctl batch -k <<<"flush $b"$'\n'"add $a r.example"

	bloomctl merge "$b" "$selftests/data/golden/nested.bloom"
	exits 1 'still answer no' bloomctl add "$b" x.ok.ads.example
	exits 1 'revoked names beneath' bloomctl add "$b" '*.example'

	bloomctl create "$c" --revocation bloom --seed 1
	bloomctl revoke "$c" 192.0.2.255 198.51.100.0/25
	exits 1 '1 of the keys have addresses.*: 192.0.2.0/24$' bloomctl add "$c" 192.0.2.0/24
	bloomctl add "$c" 192.0.2.0/25 198.51.100.0/24 2001:db8::/32
}

test_a_lists_own_exceptions_overrule_nothing() {
	lines '||a.example^' '@@||ok.a.example^' '||x.ok.a.example^' '||b.example^' >feed
	bloomctl create "$a" --key domain --capacity 10
	bloomctl revoke "$a" hand.b.example
	exits 1 '1 of the keys have revoked names' bloomctl add "$a" -f feed
	exits 1 '1 of the keys have revoked names.*: \*.b.example' bloomctl add "$a" -f feed
	bloomctl add "$a" hand.b.example
	is '' "$(bloomctl add -q "$a" -f feed 2>&1)"
	answers "$a" "maybe no" a.example ok.a.example
}

test_rename_swap_destroy() {
	bloomctl batch <<-EOF
		create $a
		add $a 192.0.2.1  # a remark
		create $b --key string
		add $b "two words"
		swap $a $b
		rename $b $c
	EOF
	answers "$a" maybe 'two words'
	answers "$c" maybe 192.0.2.1
	refuses "$a.*exists" bloomctl rename "$c" "$a"
	refuses "$b: no such" bloomctl swap "$a" "$b"
	refuses "input:2: $c: no such" bloomctl batch <<<"destroy $c"$'\n'"flush $c"$'\n'"flush $a"
	answers "$a" maybe 'two words'
}

test_a_failed_load_leaves_the_old_set() {
	addresses 0 20000 >list
	bloomctl load "$a" list
	bloomctl save "$a" - | head -c 50000 >short.bloom || true
	gzip <list | head -c 20000 >short.gz || true
	refuses 'web page' bloomctl load "$a" - <<<'<!DOCTYPE html><title>503</title>'
	refuses 'no ip keys' bloomctl load "$a" - <<<'Too many requests'
	refuses 'cut short' bloomctl load "$a" short.gz
	refuses 'chunk 2.*cut short' bloomctl load "$a" short.bloom
	refuses 'allow-empty' bloomctl load "$a" - <<<'# nothing today'
	is 20000 "$(bloomctl query "$a" -c -f list)"
	bloomctl load "$a" /dev/null --allow-empty
	is "0 ip" "$(figure "$a" '.entries, .key')"
}

test_a_shared_set_is_replaced_only_by_the_image_of_one() {
	local images=$selftests/compat/release-1/images/ip
	local advice="is shared.*'bloomctl add $a -f FILE'.*--expire.*publish.*'bloomctl destroy $a'"

	lines 192.0.2.1 >list
	bloomctl load ./plain list
	bloomctl load "$a" "$images/shared-bloom.bloom"
	is "true false" "$(figure "$a" .shared) $(figure ./plain .shared)"
	says 'shared: other nodes' bloomctl list "$a"
	bloomctl save "$a" ./backup
	refuses "$advice" bloomctl load "$a" list
	refuses "$advice" bloomctl load "$a" ./plain
	refuses "$advice" bloomctl reload "$a" list --force
	refuses "$advice" bloomctl reload "$a" ./plain --force
	refuses "$advice" bloomctl index "$a" list
	bloomctl save "$a" - | cmp - backup
	bloomctl load "$a" "$images/shared-exact.bloom"
	is "exact true" "$(figure "$a" '.type, .shared')"
	bloomctl destroy "$a"
	bloomctl load "$a" list
}

test_arrays() {
	lines $'fruit\tapple pear' $'one word\tapple' nothing $'fruit\tplum' >entries
	says '4 entries' bloomctl load "$a" entries --type array
	lines 'pear apple plum' '' pear >queries
	is $'fruit\tone word\tnothing\nnothing\nnothing' "$(bloomctl query "$a" --subsets-of -f queries)"
	is $'\nfruit\nfruit' "$(bloomctl query "$a" --supersets-of --first -f queries)"
	exits 1 '^$' bloomctl query "$a" --supersets-of apple plum
	bloomctl del "$a" fruit nothing
	bloomctl add "$a" nuts hazel apple
	bloomctl load "$b" entries --type array --query-size 100
	bloomctl merge "$b" "$a"
	is '["fruit","one word","nuts"]' \
		"$(bloomctl query -j "$b" --supersets-of apple | jq -c '.[0].labels')"
	is "array string 6 100" "$(figure "$b" '.type, .key, .entries, .query_size')"
	refuses 'needs one of --subsets-of' bloomctl query "$a" apple
	refuses 'no revocations' bloomctl revoke "$a" nuts
	refuses 'input:1: a tab has to part' bloomctl add "$a" -f - <<<'label element'
	says 'input:1: an entry without elements' bloomctl add "$a" -f - <<<$'Title\nfig\tfig'
	is '' "$(bloomctl del -q "$a" -f - <<<Title 2>&1)"
}

test_many_labels() {
	seq -f $'label-%g\tx' 3000 | bloomctl load "$a" - --type array
	is "$(seq -f label-%g 3000 | paste -s)" "$(bloomctl query "$a" --supersets-of x)"
}

test_rules_know_prefixes_and_ranges() {
	lines $'web\tproto=TCP dport=80,8000-8999' $'lan\tsrc=192.0.2.0/24' |
		bloomctl load "$a" - --type array
	is $'web\tlan' "$(bloomctl query "$a" --subsets-of proto=6 dport=8123 src=192.0.2.9)"
	exits 1 '^$' bloomctl query "$a" --subsets-of proto=tcp dport=9000 src=192.0.3.9
	refuses 'a rule has only src' bloomctl add "$a" typo dprot=80
	refuses 'not a port' bloomctl add "$a" big dport=65536
}

test_rules_are_listed_with_their_marks() {
	bloomctl create "$a" --type array
	refuses 'in the place of the label' bloomctl add "$a" proto=tcp dport=22
	bloomctl add "$a" ssh proto=tcp dport=ssh
	bloomctl add "$a" $'lan=0x20\tsrc=192.0.2.0/24' $'web\tproto=tcp dport!=1-79'
	refuses 'without fields' bloomctl add "$a" forgotten
	bloomctl del "$a" ssh
	says 'rule 3 \(alt\) is hidden by rule 2 \(web\)' bloomctl add "$a" alt proto=tcp dport=8080
	is '' "$(bloomctl add "$a" rest any 2>&1)"
	lines $'lan=0x20\tsrc=192.0.2.0/24' $'web\tproto=tcp dport!=1-79 set-mark=3' \
		$'alt\tproto=tcp dport=8080 set-mark=4' $'rest\tany set-mark=5' >wanted
	bloomctl list "$a" --members | diff wanted -
	says 'rule 3 \(alt\) is hidden' bloomctl load "$b" wanted --type array --counters
	bloomctl list "$b" --members | bloomctl reload "$b" -
	sed 's/$/\t# 0 packets, 0 bytes/' wanted | diff - <(bloomctl list "$b" --members)
	is '[32,"src=192.0.2.0/24",0]' \
		"$(bloomctl list -j "$b" --members | jq -c '.entry_list[0] | [.mark, .elements, .packets]')"
	bloomctl flush "$b"
	is "packet 0 true true" "$(figure "$b" '.key, .error, .exact, .rule_counters')"
}

test_an_array_of_strings_stays_one() {
	bloomctl create "$a" --type array --key string
	says 'no prefix or range' bloomctl add "$a" lan src=192.0.2.0/24
	bloomctl create "$b" --type array
	bloomctl add "$b" pie apple
	says 'no prefix or range' bloomctl add "$b" lan src=192.0.2.0/24
	is "string string" "$(figure "$a" .key) $(figure "$b" .key)"
}

test_exact_arrays() {
	lines $'pie\tflour apple' $'cider\tapple' | bloomctl load "$a" - --type array --exact
	bloomctl add "$a" pie plum
	bloomctl create "$b" --like "$a"
	bloomctl add "$b" bread flour
	bloomctl merge "$a" "$b"
	bloomctl del "$a" cider
	is $'pie\tapple flour\npie\tplum\nbread\tflour' "$(bloomctl list "$a" --members)"
	is $'pie\tbread' "$(bloomctl query "$a" --subsets-of apple, flour, plum)"
	is $'pie\tbread' "$(bloomctl query "$a" --supersets-of flour)"
	is "0 true" "$(figure "$a" '.error, .exact')"
	lines $'tart\tapple' | bloomctl load "$c" - --type array
	refuses 'only filters' bloomctl merge "$a" "$c"
}

test_a_changed_document_loses_its_old_words() {
	local exact

	for exact in --bits-per-word=64 --exact; do
		echo 'old same' | tee one >two
		bloomctl index "$a" one two $exact
		echo 'new same' >one
		bloomctl add "$a" one
		is $'two\none\ntwo\tone' "$(lines old new same | bloomctl search "$a" -f -)"
	done
}

test_offset_sets() {
	lines 192.0.2.1 192.0.2.2 >one.txt
	lines 192.0.2.2 198.51.100.0/24 >two.txt
	bloomctl load "$a" one.txt two.txt --type offset
	answers "$a" "one.txt one.txt,two.txt two.txt no" 192.0.2.1 192.0.2.2 198.51.100.9 192.0.2.3
	refuses 'needs --source' bloomctl add "$a" 192.0.2.3
	bloomctl add "$a" --source ours 192.0.2.1
	bloomctl load "$b" two.txt
	bloomctl merge "$c" "$a" "$b" --offset
	answers "$c" "one.txt,ours two.txt,${b#./}" 192.0.2.1 198.51.100.9
	is "one.txt two.txt ours ${b#./}" "$(figure "$c" '.sources[]')"
	refuses 'cannot forget' bloomctl del "$c" 192.0.2.1
	refuses 'only an offset set' bloomctl add "$b" --source x 192.0.2.1
}

test_an_offset_set_keeps_its_rate_with_lists_that_agree() {
	local capacity

	addresses 0 200 | tee list{1..31} >late
	for capacity in '' --capacity=6400; do
		bloomctl load "$a" list* --type offset --error 1e-3 --seed 1 $capacity
		bloomctl add "$a" -f late
		is "0.001 true" "$(figure "$a" '.error, .current_error > 0')"
		is 32 "$(bloomctl query -j "$a" -f late | jq 'map(.sources | length) | min')"
	done
}

test_documents() {
	local coca

	mkdir docs
	{ echo Aardvark; seq 1000; echo 'Zebra, CAFÉ.'; } >docs/long
	echo 'A zebra' | iconv -t UTF-16 >docs/short
	echo 'a new zebra' >late
	for coca in --seed=1 --coca=paper --coca; do
		bloomctl index "$a" docs $coca --seed 1 --bits-per-word 40
		is docs/long "$(bloomctl search "$a" --verify aardvark zebra café)"
		bloomctl add "$a" late
		is $'docs/long\tdocs/short\tlate\nlate' "$(lines zebra new | bloomctl search "$a" -f -)"
	done
	is true "$(figure "$a" '.term_bytes > 8000')"
	exits 1 '^$' bloomctl search "$a" unheard
	rm late
	refuses 'late: cannot open' bloomctl search "$a" --verify zebra
	refuses 'nowhere: cannot open' bloomctl index "$a" docs nowhere
}

test_counting() {
	lines x x x y | bloomctl load "$a" - --type counting --update all --cell-bits 5
	answers "$a" "3 1 0" x y z
	is x "$(bloomctl query "$a" -m --min-count 2 x y z)"
	exits 1 '^$' bloomctl query "$a" --min-count 4 x
	bloomctl create "$b" --like "$a"
	printf 'y\n%.0s' {1..40} | bloomctl add "$b" -f -
	says 'added 2 filters' bloomctl merge "$a" "$b"
	bloomctl del "$a" x y
	answers "$a" "2 31" x y
	bloomctl create "$c" --type counting --cells 1000 --hashes 3 --base-bits 4
	is "conservative 16 4 24 1000" \
		"$(figure "$c" '.update, .cell_bits, .base_bits, .slots, .layer_list[0].bits')"
	refuses 'conservative update, deleting would' bloomctl del "$c" 192.0.2.1
	refuses 'not prefixes' bloomctl add "$c" 192.0.2.0/24
}

test_deltas() {
	addresses 0 3000 | bloomctl load "$a" - --capacity 5000
	bloomctl save "$a" old.bloom
	bloomctl load "$b" old.bloom
	bloomctl add "$a" 192.0.2.1 198.51.100.0/24
	bloomctl revoke "$a" 11.0.0.1
	bloomctl diff ./delta "$a" old.bloom
	(($(stat -c %s delta) < 1000))
	bloomctl merge "$b" ./delta
	answers "$b" "maybe maybe no maybe" 192.0.2.1 198.51.100.7 11.0.0.1 11.0.0.2
	refuses 'is a delta' bloomctl query ./delta 192.0.2.1
	refuses 'is a delta' bloomctl merge "$c" ./delta
	refuses 'send it whole' bloomctl diff ./delta old.bloom "$a"
}

test_rotate_and_ages_in_images() {
	lines 192.0.2.1 192.0.2.2 | bloomctl load "$a" - --type exact --expire 4y
	bloomctl batch <<-EOF
		rotate $a
		rotate $a
		add $a 192.0.2.2
		save $a image
		load $b image
		rotate $b
		rotate $b
	EOF
	is "192.0.2.1 192.0.2.2" "$(bloomctl list "$b" --members | sort | xargs)"
	bloomctl rotate "$b"
	answers "$b" "no yes" 192.0.2.1 192.0.2.2
	bloomctl create "$c"
	refuses 'does not expire' bloomctl rotate "$c"
}

test_a_prefix_matches_in_pieces_of_several_generations() {
	local type yes

	for type in bloom:maybe exact:yes; do
		yes=${type#*:}
		bloomctl batch <<-EOF
			create $a --type ${type%:*} --expire 4y --capacity 10
			add $a 192.0.2.0/25 198.51.100.0/31 198.51.100.3
			rotate $a
			add $a 192.0.2.128/25 198.51.100.2 198.51.100.6/31
			rotate $a
			add $a 198.51.100.4 198.51.100.5
		EOF
		answers "$a" "$yes $yes no" 192.0.2.0/24 198.51.100.0/29 198.51.100.0/28
		lines "rotate $a"{,,} | bloomctl batch
		answers "$a" "no $yes no $yes" 192.0.2.{0/24,128/25} 198.51.100.{0/29,4/30}
		bloomctl destroy "$a"
	done
}

# Only that the key goes, and not early, is checked; how soon depends on the machine.
test_keys_expire_by_the_clock() {
	local start=$EPOCHSECONDS

	lines 192.0.2.1 | bloomctl load "$a" - --expire 2s
	eventually exits 1 '^$' bloomctl query "$a" 192.0.2.1
	((EPOCHSECONDS - start >= 2))
}
