#!/bin/sh
# Measures ucad and its peers on the same samples, and prints Markdown tables.
# usage: bench/run.sh [covariance] [window] [scaling] [replay] [channels] [massive] [rtlsdr]
set -eu
cd "$(dirname "$0")/.."
out=$PWD/build/bench
mkdir -p "$out/volk"

install_missing() {
	command -v dpkg-query >/dev/null || { echo "bench: assuming that these are installed: $*" >&2; return; }
	missing=
	for package; do
		dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
	done
	[ -n "$missing" ] || return 0
	echo "bench: installing$missing" >&2
	sudo=
	[ "$(id -u)" = 0 ] || sudo=sudo
	$sudo apt-get update -qq >&2
	# shellcheck disable=SC2086 # one word for each package
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >&2
}
install_missing gcc libc6-dev util-linux libvolk2-dev libvolk2-bin libliquid-dev python3-numpy libopenblas0-pthread

echo "bench: building" >&2
for peer in read covariance channel; do
	cc -O3 -march=native -Wall -Wno-deprecated-declarations -o "$out/$peer" "bench/peers/$peer.c" -lvolk -lliquid -lm
done
cp bench/peers/arrays.py "$out"
go build -o "$out" ./cmd/ucad ./bench/compare
release=$(scripts/build-release.sh)
cp -r bench/release "$release/bench"
(cd "$release" && go build -buildvcs=false -o "$out/release" ./bench/release)
cp "$release/ucad" "$out/ucad-release"

# VOLK picks each kernel's implementation from a profile. Make one at the lengths in use.
export VOLK_CONFIGPATH="$out"
if [ ! -s "$out/volk/volk_config" ]; then
	echo "bench: profiling VOLK's kernels" >&2
	while read -r kernel length; do
		volk_profile --update --path "$out/volk" -R "$kernel" -v "$length" -i $((40000000 / length)) >/dev/null 2>&1
	done <<-LIST
		volk_16i_s32f_convert_32f 400
		volk_32fc_x2_conjugate_dot_prod_32fc 200
		volk_32f_x2_dot_prod_32f 400
		volk_32fc_magnitude_squared_32f 960
		volk_32fc_x2_multiply_conjugate_32fc 60
		volk_32fc_x2_add_32fc 60
		volk_32f_x2_add_32f 120
		volk_32fc_s32fc_rotatorpuppet_32fc 1536
	LIST
fi

# OpenBLAS gets one core, like everyone else, and chooses its own kernels.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
OPENBLAS_NUM_THREADS=1 exec "$out/compare" "$@"
