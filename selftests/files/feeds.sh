#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# bloomset-feeds, against feed_server.py on loopback.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
# shellcheck source=selftests/helpers/background.sh
source "$selftests/helpers/background.sh"
packaging=$selftests/../userspace/packaging

# Serves the directory www at $http and $https. No proxy or .curlrc of the user's applies.
serve() {
	local plain secure

	unset {http,https,ftp,all}_proxy {HTTP,HTTPS,FTP,ALL}_PROXY
	export no_proxy='*' NO_PROXY='*' CURL_HOME=$PWD CURL_CA_BUNDLE=$PWD/server.pem
	export CACHE_DIRECTORY=$PWD/cache
	mkdir www
	touch .curlrc requests
	openssl req -x509 -newkey ed25519 -nodes -subj /CN=feeds -keyout server.key \
		-addext subjectAltName=IP:127.0.0.1,DNS:localhost -out server.pem 2>/dev/null
	cat server.key server.pem >both.pem
	mkfifo ports
	trap end_all EXIT
	spawn web sh -c 'exec "$@" >ports' - /usr/bin/python3 "$selftests/files/feed_server.py" \
		www both.pem
	read -r plain secure <ports
	http=http://127.0.0.1:$plain
	https=https://127.0.0.1:$secure
}

# configure LINE...
configure() {
	lines "$@" >feeds.conf
	chmod 600 feeds.conf
}

feeds() {
	bash "$packaging/bloomset-feeds.in" "$@" feeds.conf
}

# redirect NAME URL
redirect() {
	lines 'Status: 302' "Location: $2" >"www/$1.head"
}

# requested FIELD WANTED: WANTED has a word for each request since the last call: its
# status, its path or one of its headers, or "-" for a header that it lacks.
requested() {
	is "$2" "$(jq -rs --arg field "$1" 'map(.[$field] // "-") | join(" ")' requests)"
	: >requests
}

copies() {
	find cache -name body | wc -l
}

test_a_failed_feed_keeps_its_set() {
	serve
	PREFIX=$PWD/p "$packaging/install.sh" install
	PATH=$PWD/p/bin:$PATH
	is 600 "$(stat -c %a p/etc/bloomset/feeds.conf)"
	lines 192.0.2.1 >www/one.txt
	lines 192.0.2.2 | gzip >www/two.gz
	printf '\xef\xbb\xbf# feeds\r\n\r\n./a %s --type exact # why\r\n./b %s %s --type offset' \
		"$http/one.txt" "$http/one.txt?key=1" "$http/two.gz" >p/etc/bloomset/feeds.conf
	bloomset-feeds
	answers ./b "one.txt two.gz" 192.0.2.1 192.0.2.2

	lines "./c $http/two.gz --like ./b" | bloomset-feeds /dev/stdin
	answers ./c two.gz 192.0.2.2

	lines 192.0.2.3 >www/one.txt
	rm www/two.gz
	refuses 'URL 2 .127.0.0.1.: .* 404.*feeds.conf:4: ./b stays' bloomset-feeds
	answers ./a "no yes" 192.0.2.1 192.0.2.3
	lines '<html><body>Too many requests</body></html>' >www/one.txt
	refuses 'feeds.conf:3: ./a stays' bloomset-feeds
	answers ./a yes 192.0.2.3
	answers ./b "one.txt two.gz" 192.0.2.1 192.0.2.2
}

test_a_line_mixes_urls_files_and_options() {
	serve
	lines 192.0.2.{1,2,3} >www/list
	lines 192.0.2.2 >www/allow
	lines 192.0.2.3 >ours
	lines 192.0.2.4 >local
	lines 192.0.2.5 >other
	lines ip,seen 192.0.2.1,https://a.example/ 192.0.2.2,https://b.example/ >www/rows
	configure "./a $https/list local file://$PWD/other --except $http/allow --type=exact" \
		  "./b --except=$http/allow $http/list --except ours --type exact" \
		  "./c $http/rows --where seen=https://b.example/ --type exact"
	feeds
	answers ./a 'yes no yes yes yes' 192.0.2.{1..5}
	answers ./b 'yes no no' 192.0.2.{1..3}
	answers ./c 'no yes' 192.0.2.{1,2}
}

test_mistakes_are_named() {
	local wanted='' url

	serve
	url="$http/list?key=hush"
	configure "$url" "./a '$url'" "./a gopher://127.0.0.1/hush" "./a --header Key:hush $url" \
		  "./a $url --header Key: hush" "./a $url --header Authorization:Bearer hush" \
		  "./a $url --header @missing" "./a $url --name a/b" "./a $url --max-size lots" \
		  "./a $url --name"
	wanted+=':1: a line must start with.*:2: URL 1 is malformed.*:3: URL 1: only http'
	wanted+='.*:4: --header must follow.*:5: --header takes.*:6: .*spaces needs @FILE'
	wanted+='.*:7: missing: cannot be read.*:8: --name takes.*:9: --max-size takes'
	wanted+='.*:10: --name needs a value'
	refuses "$wanted" feeds
	is 0 "$(feeds 2>&1 | grep -c hush)"
	requested path ''
	refuses 'has no line for ./b' feeds --set ./b
	refuses 'takes a number of seconds' feeds --max-time 0
	refuses 'takes a number of bytes' feeds --max-size -1
	refuses 'no such option' feeds --forse
	refuses 'only one file' feeds ./a
}

# publish NAME: standard input becomes a list, with an ETag of its own.
publish() {
	cat >"www/$1"
	lines "ETag: \"$(cksum <"www/$1")\"" >"www/$1.head"
}

test_a_broken_download_never_replaces_a_set() {
	serve
	{ addresses 0 999; lines 198.51.100.0/24; } >good
	publish one <good
	lines 192.0.2.1 | publish two
	lines 11.0.0.5 | publish allow
	configure "./a $http/one $http/two --except $http/allow --type exact"
	feeds
	cp a before

	head -c -2 good >www/one
	lines "Content-Length: $(stat -c %s good)" >www/one.head
	refuses 'URL 1 .*curl: .18.*a stays' feeds
	lines 'Content-Length: none' >www/one.head
	refuses 'cover.*a stays' feeds
	{ cat good; lines 0.0.0.0/0; } | publish one
	refuses 'cover.*a stays' feeds
	lines 11.0.0.1 | publish one
	refuses 'half.*a stays' feeds
	publish one <good
	publish two </dev/null
	refuses 'URL 2 .127.0.0.1.: is empty.*a stays' feeds
	lines 192.0.2.1 | publish two
	publish allow </dev/null
	refuses 'URL 3 .127.0.0.1.: is empty.*a stays' feeds
	cmp a before
}

test_a_refusal_lasts_until_it_is_forced() {
	serve
	addresses 0 1000 | publish list
	lines 11.0.0.1 | bloomctl load ./a - --type exact
	bloomctl revoke ./a 11.0.0.2
	configure "./a $http/list" "./b $http/list --type exact"
	feeds
	answers ./a 'yes no yes' 11.0.0.{1..3}

	lines 11.0.0.{1,2} | publish list
	refuses 'a stays.*b stays' feeds
	refuses 'a stays' feeds --set ./a
	feeds --force --set ./a
	refuses 'b stays' feeds
	requested status '200 200 200 200 200 200 304 200'
	answers ./a 'yes no no' 11.0.0.{1..3}
	answers ./b yes 11.0.0.3

	# The feed recovers, and the copy from before the refusals is still good.
	addresses 0 1000 | publish list
	feeds --set ./b
	feeds --set ./b --force
	requested status '304 200'
}

test_size_is_limited_after_decompression() {
	serve
	addresses 0 10 >www/list
	configure "./a $http/list --type exact"
	feeds --max-size "$(stat -c %s www/list)"

	addresses 0 20000 >large
	cp large www/list
	lines 'Content-Length: none' >www/list.head
	refuses 'is larger than 102400 bytes' feeds --max-size 100Ki
	gzip <large >www/list
	(($(stat -c %s www/list) < 100000))
	lines 'Content-Encoding: gzip' >www/list.head
	refuses 'is larger than 100000 bytes' feeds --max-size 100k
	rm www/list.head # so that it is bloomctl that unpacks the list
	refuses 'URL 1 .127.0.0.1.: is larger than the 100000 bytes' feeds --max-size 100k
	is 10 "$(figure ./a .entries)"

	configure "./b $http/list --type exact --max-size 1M"
	feeds --max-size 100k
	is 20000 "$(figure ./b .entries)"
}

test_redirects_never_leave_https() {
	serve
	lines location >.curlrc
	lines 192.0.2.1 >www/list
	redirect up "$https/list"
	redirect down "$http/list"
	redirect chain "$https/down"
	redirect disk "file://$PWD/www/list"
	redirect loop loop
	configure "./a $http/up --type exact" "./b $https/down" "./c $http/chain" "./d $http/disk"
	refuses ':2: .*https to http.*:3: .*https to http.*:4: .*no http or https' feeds
	requested path '/up /list /down /chain /down /disk'
	answers ./a yes 192.0.2.1
	[[ ! -e b && ! -e c && ! -e d ]]

	configure "./a $http/loop"
	refuses 'more than 10 redirects' feeds
	configure "./a $https/list"
	CURL_CA_BUNDLE='' refuses 'curl: .60. SSL cert' feeds
}

test_credentials_stay_with_their_server() {
	local all='Basic bWU6cHc=' site

	serve
	site=${http/\/\//\/\/me:pw@}
	lines 192.0.2.1 >www/list
	redirect relative absolute
	redirect absolute "$http/away"
	redirect away "//localhost:${http##*:}/back"
	redirect back "$http/list"
	redirect port "$https/list"
	configure "./a $site/relative --header Key:k $http/list $site/port --header=Key:\"\\"
	feeds
	cp requests again
	requested key 'k k k - - - "\ -'
	cp again requests
	requested authorization "$all $all $all - - - $all -"
}

test_waiting_is_bounded() {
	serve
	lines 192.0.2.1 >www/list
	lines 'Status: 503' 'Retry-After: 0' | tee www/list.once >www/busy.head
	lines 'Status: 429' 'Retry-After: 86400' >www/day.head
	lines 'Status: 429' 'Retry-After: Fri, 01 Jan 2100 00:00:00 GMT' >www/date.head
	configure "./b $http/busy" "./b $http/day" "./b $http/date" "./a $http/list --type exact"
	refuses ':1: .*status 503.*:2: .*no time to wait 86400 s.*:3: .*no time to wait' feeds
	requested path '/busy /busy /busy /day /date /list /list'
	answers ./a yes 192.0.2.1

	lines 'Status: never' >www/silent.head
	configure "./b $http/silent" "./b $http/silent"
	refuses ":1: .*run's 1 s are over.*:2: .*run's 1 s are over" feeds --max-time 1
}

test_unchanged_lists_come_from_the_cache() {
	serve
	lines 192.0.2.1 >www/tagged
	lines 192.0.2.2 >www/dated
	lines 'ETag: W/"1"' >www/tagged.head
	lines 'Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT' >www/dated.head
	redirect moved dated
	configure "./a $http/tagged $http/moved --type exact"
	feeds
	rm a
	feeds
	requested status '200 302 200 304 302 304'
	answers ./a 'yes yes' 192.0.2.{1,2}
	is '' "$(find cache -perm /077)"

	lines 192.0.2.3 >www/tagged
	lines 'ETag: W/"2"' >www/tagged.head
	feeds
	requested status '200 302 304'
	answers ./a 'no yes yes' 192.0.2.{1..3}

	# Another list of the same date, and a damaged copy.
	lines 192.0.2.4 >www/other
	cp www/dated.head www/other.head
	redirect moved other
	lines 192.0.2.9 >"$(grep -rlF 192.0.2.3 cache)"
	feeds
	requested status '200 302 200'
	answers ./a 'no yes yes no' 192.0.2.{2,3,4,9}
}

test_a_date_of_this_second_is_not_trusted() {
	serve
	lines 192.0.2.1 >www/list
	lines {Date,Last-Modified}': Mon, 01 Jan 2024 00:00:00 GMT' >www/list.head
	configure "./a $http/list --type exact"
	feeds
	lines 192.0.2.2 >www/list
	feeds
	answers ./a yes 192.0.2.2
	lines 'Status: 304' >www/list.head
	refuses 'status 304' feeds
}

test_unused_copies_are_removed() {
	local old=cache/feeds-0123456789abcdef0123456789abcdef

	serve
	lines 192.0.2.1 >www/list
	lines 'ETag: "1"' >www/list.head
	configure "./a $http/list" "./b $http/list"
	mkdir -p $old cache/foreign
	touch -d '40 days ago' $old cache/foreign
	feeds
	[[ ! -e $old && -e cache/foreign ]]
	feeds --set ./b
	requested status '200 200 304'
	is 2 "$(copies)"
	configure "./b $http/missing $http/list"
	refuses 404 feeds
	is 1 "$(copies)"

	exec 8<"$(echo cache/feeds-*)"
	flock 8
	refuses 'waiting for another run.*has not ended' feeds --max-time 1

	configure "./c $http/list --type exact"
	CACHE_DIRECTORY=feeds.conf/cache says 'cannot keep a private cache' feeds
	answers ./c yes 192.0.2.1
}

# Every token has "hush" in it. Scripts in the place of the programs note their arguments.
test_tokens_stay_secret() {
	local program long=hush0123456789abcdef

	serve
	mkdir bin
	for program in curl bloomctl; do
		lines '#!/bin/sh' "echo $program \"\$@\" >>arguments" \
		      "exec $(command -v $program) \"\$@\"" >bin/$program
		chmod +x bin/$program
	done
	lines 192.0.2.1 | tee www/{hush1,hush2} >www/list.txt
	lines 192.0.2.2 >www/$long
	lines 192.0.2.3 >www/hush3
	lines 'ETag: "1"' >www/hush1.head
	lines 192.0.2.1 "hush-key-4 is not a valid key" >www/excuse
	lines 'Authorization: Bearer hush5' '' $'X-Api-Key: hush6\r' >headers
	chmod 600 headers
	configure "./a ${https/\/\//\/\/hush7:hush8@}/hush9/hush1?key=hush10 --header Key:hush11" \
		  "./b $http/hush2/list.txt $http/$long $http/hush3 --name third --type offset" \
		  "./c $http/hush2 --header @headers" "./d $http/hush12?hush13" \
		  "./e $http/excuse?key=hush-key-4 --strict --key ip"
	PATH=$PWD/bin:$PATH feeds >output 2>&1 || is 2 $?
	answers ./b 'list.txt 127.0.0.1 third' 192.0.2.{1..3}
	says ':4: ./d stays.*URL 1 .127.0.0.1.:2: .*\*\*\*.*:5: ./e stays' cat output
	says 'curl .*bloomctl .*list.txt' cat arguments
	is '' "$(grep -ra hush output arguments cache a b c; find cache -name '*hush*')"
	says '/hush9/hush1\?key=hush10' cat requests
	says '"key": "hush11".*"Bearer hush5", "x-api-key": "hush6"' cat requests

	chmod 644 feeds.conf headers
	refuses 'all users can read.*chmod 600 feeds.conf.*./a stays' feeds --set ./a
	refuses 'all users can read.*chmod 600 headers.*./c stays' feeds --set ./c
	says 'warning: URL 2 may hold a token.*chmod 600 feeds.conf' feeds --set ./b
}

run_here "$@"
