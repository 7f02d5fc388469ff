#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# publish and follow on files, and streams that have limits or fail. The servers are real.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"

# With so small messages, a set of 10,000 addresses takes several chunks.
small_server() {
	configured_server "max_payload: 10000
		${1-}"
}

# fresh [COUNT]: the set s.bloom gets a new image, of so many addresses.
fresh() {
	addresses 0 "${1-10000}" | bloomctl load s.bloom -
}

publish() {
	bloomsync publish s.bloom --url "$url" --once "$@"
}

# arrives [OPTION...]: a new follower gets what s.bloom has.
arrives() {
	rm -f new.bloom
	bloomsync follow new.bloom --stream s --url "$url" --once "$@"
	cmp s.bloom new.bloom
}

# stream CREATE|UPDATE SETTINGS [NAME [KINDS]]: as an administrator would make or change it.
stream() {
	local name=${3-s} subjects

	# shellcheck disable=SC2086 # one word for each kind
	subjects=$(printf "\"bloomset.$name.%s\", " ${4-image chunk})
	api 1 "STREAM.$1.bloomset-$name" "{\"name\": \"bloomset-$name\", \"allow_direct\": true,
		\"subjects\": [${subjects%, }], $2}" .config.name
}

# state FILTER [NAME]
state() {
	api 1 "STREAM.INFO.bloomset-${2-s}" '' ".state | $1"
}

inject() {
	"$selftests/helpers/nats.py" request "${port[1]}" "bloomset.s.$1" | jq -e .seq
}

# Spares the nodes the wait for their next poll.
announce() {
	"$selftests/helpers/nats.py" announce "${port[1]}" s
}

# logged NAME PATTERN COUNT
logged() {
	is "$3" "$(grep -c "$2" "$1.log")"
}

test_room_for_two_images_is_enough() {
	local bytes discard

	small_server
	fresh
	bytes=$(stat -c %s s.bloom)
	for discard in old new; do
		stream CREATE "\"max_bytes\": $((bytes * 21 / 10)), \"discard\": \"$discard\"" $discard
		for _ in 1 2 3 4; do
			fresh
			publish --stream $discard
		done
		arrives --stream $discard
		is true "$(state ".bytes > 2 * $bytes" $discard)"
	done
}

test_an_image_that_does_not_fit_leaves_the_last_one() {
	local limit name needed number=0

	small_server
	fresh 30000
	mv s.bloom large
	fresh
	cp s.bloom small
	for limit in '"max_bytes": 100000' '"max_bytes": 150000' '"max_msgs": 16' \
		'"max_bytes": 150000, "discard": "new"' '"max_msgs_per_subject": 14'; do
		name=s$((++number))
		stream CREATE "$limit" $name
		publish --stream $name
		refuses "needs room for [0-9]+ .* its $(cut -d'"' -f2 <<<"$limit") is" \
			bloomsync publish ./large --url "$url" --once --stream $name
		arrives --stream $name
	done

	# The figure in the error is enough.
	cp large s.bloom
	needed=$(publish --stream s1 2>&1 | grep -oP 'room for \K\d+') || true
	stream UPDATE "\"max_bytes\": $needed" s1
	publish --stream s1
	arrives --stream s1
	is true "$(state ".bytes > 0.99 * $needed" s1)"
}

test_messages_fit_the_streams_size_and_count() {
	small_server
	stream CREATE '"max_msg_size": 2000'
	fresh
	publish
	arrives
	stream CREATE '"max_msg_size": 300' tiny
	refuses 'a message of [0-9]+ bytes is needed, and 300' publish --stream tiny
	is 0 "$(state .messages tiny)"

	# An image of one message replaces another in one step.
	stream CREATE '"max_msgs": 1' single
	for _ in 1 2; do
		fresh 10
		publish --stream single
	done
	arrives --stream single
}

test_the_chunks_of_a_killed_run_are_removed() {
	local messages

	small_server
	fresh
	publish --max-bytes 90k
	messages=$(state .messages)
	cp s.bloom first
	fresh
	relay 7 1 25000
	spawn killed bloomsync publish s.bloom --url "nats://127.0.0.1:${port[7]}" --once
	eventually relayed 7 25000
	end killed KILL
	is true "$(state ".messages > $messages")"
	publish
	arrives
	is $((2 * messages)) "$(state .messages)"
}

test_an_image_that_has_lost_a_chunk_is_sent_again() {
	small_server
	fresh
	publish
	api 1 STREAM.MSG.DELETE.bloomset-s '{"seq": 2}' .success
	says published publish
	arrives
	is '' "$(publish 2>&1)"
}

test_accounts_with_limits() {
	small_server 'no_auth_user: u
		accounts { A { users: [{user: u, password: p}], jetstream { max_file: 100000 } }
			   B { users: [{user: v, password: p}],
			       jetstream { max_file: 1M, max_bytes_required: true } } }'
	fresh 30000
	refuses 'account, which holds [0-9]+ of 100000 bytes; [0-9]+ more bytes' publish
	is 0 "$(state .messages)"
	refuses 'account, which holds' share s.bloom a --once --stream shared
	is true "$(state '.bytes < 10000' shared)"

	echo p >password
	set -- --user v --password-file password
	refuses 'give that with --max-bytes' publish "$@"
	refuses 'asks for 1073741824 bytes' publish "$@" --max-bytes 1Gi
	refuses 'expected a whole number' publish "$@" --max-bytes 1.5M
	refuses 'expected a whole number' publish "$@" --max-bytes 99999999999T
	publish "$@" --max-bytes 500k
	arrives "$@"
}

test_streams_that_lose_messages_are_noticed() {
	local kinds='delta snapshot chunk'

	small_server
	fresh 10
	stream CREATE '"retention": "interest"'
	refuses 'retention other than limits' publish
	stream CREATE '"no_ack": true' mute
	refuses no_ack publish --stream mute
	stream CREATE '"max_msgs_per_subject": 100' gaps "$kinds"
	refuses max_msgs_per_subject share s.bloom a --once --stream gaps
	stream CREATE '"max_age": 3600000000000' aging "$kinds"
	says 'warning: .* by its max_age' share s.bloom a --once --stream aging

	# A delta that can never fit must not push the snapshot out.
	bloomctl create t.bloom --type exact
	stream CREATE '"max_bytes": 30000' t "$kinds"
	says 'warning: .* by its max_bytes' share t.bloom a --once
	addresses 0 60000 | sed -n '1~2p' | bloomctl add -q t.bloom -f -
	refuses 'needs room for [0-9]+ bytes, but its max_bytes is 30000' share t.bloom a --once
	is 1 "$(state .first_seq t)"
}

# All run at once, since each pauses before it tries again.
test_failures_that_may_pass_are_tried_again() {
	local name names=(refuse-{408,429,503,10005,10008,10023,10076,10077,10118,10164,10167})

	small_server
	meddler 7 1
	fresh
	names+=(doubt-10008 purge overtake)
	for name in "${names[@]}"; do
		spawn "$name" bloomsync publish s.bloom --url "nats://127.0.0.1:${port[7]}" --once \
			--stream "$name"
	done
	spawn daemon bloomsync publish s.bloom --url "nats://127.0.0.1:${port[7]}" --stream refuse-10041
	for name in "${names[@]}"; do
		wait "${pids[$name]}" || fail "$name: $(<"$name.log")"
		unset "pids[$name]"
	done
	eventually logged daemon 'refusal 10041; trying again\|published' 2
	for name in refuse-10023 doubt-10008 purge overtake; do
		arrives --stream $name
		is true "$(state ".bytes < 1.1 * $(stat -c %s s.bloom)" $name)"
	done
	# The head whose fate was in doubt had arrived, and its chunks were left alone.
	is 1 "$(state .first_seq doubt-10008)"
	url=nats://127.0.0.1:${port[7]} refuses 'refusal 10109' publish --stream refuse-10109
}

# Old servers let several heads pass that name the same predecessor, unless the sender sees to it.
test_publishers_at_once_in_a_cluster_send_one_image() {
	local name

	cluster
	fresh 10
	publish
	for _ in 1 2; do
		fresh 10
		for name in a b c d; do
			spawn $name publish
		done
		for name in a b c d; do
			wait "${pids[$name]}"
			unset "pids[$name]"
		done
		arrives
	done
	is 3 "$(state .last_seq)"
}

test_a_publisher_sends_again_what_the_stream_has_lost() {
	local count=1 loss

	small_server
	fresh
	spawn a bloomsync publish s.bloom --url "$url"
	eventually logged a published 1
	for loss in PURGE DELETE; do
		api 1 STREAM.$loss.bloomset-s '' .success
		announce
		eventually logged a published $((++count))
		arrives
	done

	# A later image of another publisher is no loss.
	addresses 0 10 | bloomctl load ./other -
	bloomsync publish ./other --stream s --url "$url" --once
	bloomsync follow ./copy --stream s --url "$url" --once
	cmp other copy
	logged a published $count
	stream UPDATE '"max_age": 1000000000, "duplicate_window": 1000000000'
	eventually awk '/published/ { n++ } END { exit n < 4 }' a.log
}

test_a_lost_tail_is_made_good() {
	small_server
	fresh 10
	publish
	end s1 KILL
	cp -a s1 backup
	start_server 1
	fresh 10
	spawn a bloomsync publish s.bloom --url "$url"
	spawn b bloomsync follow copy.bloom --stream s --url "$url"
	eventually cmp s.bloom copy.bloom

	# Another image gets the number 2, while neither node looks.
	kill -STOP "${pids[a]}" "${pids[b]}"
	end s1 KILL
	rm -r s1
	cp -a backup s1
	start_server 1
	addresses 0 20 | bloomctl load ./other -
	says 'as message 2' bloomsync publish ./other --stream s --url "$url" --once
	kill -CONT "${pids[b]}"
	eventually cmp other copy.bloom
	kill -CONT "${pids[a]}"
	eventually cmp s.bloom copy.bloom
}

test_a_follower_restores_its_file() {
	local change count=1

	small_server
	addresses 0 10000 | bloomctl load s.bloom - --type counting --expire 1d
	publish
	spawn b bloomsync follow copy.bloom --stream s --url "$url" --interval 10
	eventually logged b installed 1
	for change in 'bloomctl flush copy.bloom' 'bloomctl destroy copy.bloom' \
		'bloomctl add copy.bloom 192.0.2.1' 'truncate -s 100 copy.bloom'; do
		$change
		eventually logged b installed $((++count))
		cmp s.bloom copy.bloom
	done

	# After a purge, the same image is not installed again, but the next one is.
	api 1 STREAM.PURGE.bloomset-s '' .success
	announce
	eventually logged b 'no image yet' 1
	publish
	eventually logged b 'in step again' 1
	logged b installed $count
	fresh
	publish
	eventually cmp s.bloom copy.bloom
}

test_a_follower_waits_at_a_later_version() {
	small_server
	fresh 10
	publish
	echo '{"version":2}' | "$selftests/helpers/nats.py" seal | inject image
	spawn b bloomsync follow copy.bloom --stream s --url "$url"
	eventually logged b 'message 2 is of a later version; upgrade bloomsync' 1
	cmp s.bloom copy.bloom

	printf '{"version":1,"digest":1}\n\211BLMSET\n\77\0\0\0\0\0\0\0' |
		"$selftests/helpers/nats.py" seal | inject image
	refuses 'message 3 has an image of a later version' \
		bloomsync follow copy.bloom --stream s --url "$url" --once
	fresh 10
	publish
	eventually logged b 'in step again' 1
	cmp s.bloom copy.bloom
	logged b refused 0
	end b
}

# Writes through a mapping change a file's time only once, as if all fell into one tick.
test_a_change_that_keeps_the_inode_and_the_time_is_seen() {
	small_server
	fresh 10
	mv s.bloom next
	fresh 10
	cat >change.py <<-EOF
		import mmap, os, time
		with open('s.bloom', 'r+b') as file, mmap.mmap(file.fileno(), 0) as mapped:
		    mapped[:] = mapped[:]
		    open('mapped', 'w').close()
		    while not os.path.exists('go'):
		        time.sleep(0.01)
		    mapped[:] = open('next', 'rb').read()
	EOF
	spawn change python3 change.py
	eventually test -e mapped
	spawn a bloomsync publish s.bloom --url "$url"
	eventually logged a published 1
	touch go
	eventually logged a published 2
	cmp next s.bloom
	arrives
}

run_here "$@"
