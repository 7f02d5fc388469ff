# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # $home is the caller's
#
# Packages are unpacked into a cache on first use. They are never installed,
# because that would change how this machine boots, or start a server on it.

cache=${BLOOMSET_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/bloomset}

# The package lists are private too, so that no step needs root.
apt_() {
	"apt-$1" -qq -o Dir::State::Lists="$home/apt" -o Dir::Cache="$home/apt" \
		-o APT::Sandbox::User="$(id -un)" "${@:2}"
}

unpack() {
	echo "Unpacking into $cache: $*" >&2
	apt_ get download "$@"
	for deb in *.deb; do
		dpkg -x "$deb" .
		rm "$deb"
	done
}

# cached COMMAND...: fills the directory $home, once, and prints its name.
cached() {
	mkdir -p "$cache"
	exec 9>"$home.lock"
	flock 9
	if [[ ! -e $home/ready ]]; then
		rm -rf "$home"
		mkdir -p "$home/apt/partial"
		cd "$home" || exit
		"$@" >&2
		rm -r apt
		touch ready
	fi
	echo "$home"
}
