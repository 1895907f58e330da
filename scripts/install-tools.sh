#!/usr/bin/env bash
# Installs what a job lacks, and says so. Debian packages go into the system;
# daemons and Go tools go into .tools/, so that no service is started or enabled.
set -euo pipefail
cd "$(dirname "$0")/.."
tools=$PWD/.tools
PATH=$tools:$PATH:/usr/sbin
lists_are_fresh=

as_root() {
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_get() {
	if [ -z "$lists_are_fresh" ]; then
		as_root apt-get update -qq
		lists_are_fresh=yes
	fi
	as_root env DEBIAN_FRONTEND=noninteractive apt-get -y -qq --no-install-recommends "$@"
}

is_debian() {
	command -v apt-get >/dev/null && return
	echo "No apt-get here. Install the equivalents of these yourself, or their tests are skipped: $*" >&2
	return 1
}

packages() {
	is_debian "$@" || return 0
	local package missing=()
	for package; do
		[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
	done
	if [ ${#missing[@]} -gt 0 ]; then
		echo "Installing Debian packages: ${missing[*]}"
		apt_get install "${missing[@]}" >/dev/null
	fi
}

# daemon PACKAGE PATH...: unpacks a package, and links those programs of it.
daemon() {
	local package=$1 dir=$tools/unpacked/$1 program
	shift
	command -v "$(basename "$1")" >/dev/null && return
	is_debian "$package" || return 0
	echo "Unpacking Debian's $package into .tools/, and installing its libraries"
	apt_get check >/dev/null
	rm -rf "$dir" && mkdir -p "$dir"
	(cd "$dir" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package")
	apt_get satisfy "$(dpkg-deb -f "$dir"/*.deb Depends)" >/dev/null
	dpkg-deb -x "$dir"/*.deb "$dir"
	for program; do ln -sf "unpacked/$package/$program" "$tools/"; done
}

# go_tool NAME PACKAGE VERSION
go_tool() {
	if ! go version -m "$tools/$1" 2>/dev/null | grep -E "^\s+mod\s.*\s$3\s" >/dev/null; then
		echo "Building $1 $3 into .tools/"
		GOBIN=$tools go install "$2@$3"
	fi
}

base() {
	packages make gcc libc6-dev git
}

packaging() {
	case $(uname -m) in
	aarch64) packages gcc-x86-64-linux-gnu libc6-dev-amd64-cross ;;
	*) packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross ;;
	esac
	go_tool nfpm github.com/goreleaser/nfpm/v2/cmd/nfpm v2.48.0
}

case ${1:-} in
base) base ;;
package) packaging ;;
lint) go_tool golangci-lint github.com/golangci/golangci-lint/v2/cmd/golangci-lint v2.15.0 ;;
test)
	base
	packages libiio0 libiio-dev librtlsdr0 librtlsdr-dev iproute2 util-linux mount time \
		qemu-user chromium fonts-dejavu-core systemd udev python3-jsonschema python3-numpy \
		python3-scipy nec2c gdal-bin mosquitto-clients zstd libsoapysdr-dev g++
	daemon iiod usr/sbin/iiod
	daemon gpsd usr/sbin/gpsd
	daemon mosquitto usr/sbin/mosquitto usr/bin/mosquitto_passwd
	daemon prometheus usr/bin/prometheus usr/bin/promtool
	go_tool apidiff golang.org/x/exp/cmd/apidiff v0.0.0-20261211212107-2c960c75c82f
	packaging
	;;
*)
	echo "usage: $0 base|test|lint|package" >&2
	exit 2
	;;
esac
