#!/usr/bin/env bash
# Builds the last release from git, once, and prints its folder: the source, and the binary as ucad.
set -euo pipefail
cd "$(dirname "$0")/.."
release=59aabda
dir=$PWD/build/_release-$release

mkdir -p build
exec 9<build
flock 9
if [ ! -x "$dir/ucad" ]; then
	rm -rf "$dir" && mkdir "$dir"
	git archive "$release" | tar -x -C "$dir"
	(cd "$dir" && go build -buildvcs=false -o ucad ./cmd/ucad)
fi
echo "$dir"
