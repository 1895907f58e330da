#!/bin/sh
# Builds Debian packages, with the radio drivers.
#
#     deploy/package.sh [amd64] [arm64]     both by default; into dist/, or into $DIST
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${DIST:=$root/dist}"
DIST=$(cd "$DIST" && pwd)
cd "$root"
PATH=$root/.tools:$PATH
umask 022

fail() {
    echo "package.sh: $*" >&2
    exit 1
}

compiler_for() {
    case $1 in
    "$(go env GOHOSTARCH)") echo "${CC:-gcc}" ;;
    amd64) echo x86_64-linux-gnu-gcc ;;
    arm64) echo aarch64-linux-gnu-gcc ;;
    *) fail "no package for $1; choose amd64 or arm64" ;;
    esac
}

[ $# -gt 0 ] || set -- amd64 arm64
command -v nfpm >/dev/null || fail "nfpm is missing; \`make package\` installs it"
for arch; do
    compiler=$(compiler_for "$arch")
    command -v "$compiler" >/dev/null || fail "$compiler is missing; install Debian's gcc-$(echo "${compiler%-gcc}" | tr _ -) and libc6-dev-$arch-cross"
done

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
cp -R deploy "$stage"
mkdir -p "$stage/doc/deploy"
cp -R docs configs "$stage/doc"
cp -R deploy/prometheus deploy/grafana "$stage/doc/deploy"
[ ! -f README.md ] || cp README.md "$stage/doc"
cp LICENSE "$stage/doc/copyright"

# The licences of all that is built into the binary.
for library in uplot leaflet; do
    install -D -m 644 internal/web/page/$library/LICENSE "$stage/doc/licenses/$library/LICENSE"
done
[ ! -f "$(go env GOROOT)/LICENSE" ] || install -D -m 644 "$(go env GOROOT)/LICENSE" "$stage/doc/licenses/go/LICENSE"
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/ucad | sort -u |
    while read -r module folder; do
        find "$folder" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -name 'e[dp]l-v*' \) \
            -exec install -D -m 644 -t "$stage/doc/licenses/$module" {} +
    done

# Completions and the version come from a binary that runs here, whatever the target.
go build -o "$stage/host" ./cmd/ucad
for shell in bash zsh fish; do
    "$stage/host" completion $shell >"$stage/completion.$shell"
done
VERSION=$("$stage/host" --version | sed 's/.* //; s/+.*//')

for ARCH; do
    CGO_ENABLED=1 GOOS=linux GOARCH=$ARCH CC=$(compiler_for "$ARCH") go build -trimpath -ldflags='-s -w' -o "$stage/ucad" ./cmd/ucad
    GLIBC=$(grep -ao 'GLIBC_2\.[0-9]*' "$stage/ucad" | cut -d_ -f2 | sort -V | tail -n 1)
    export ARCH VERSION GLIBC
    (cd "$stage" && nfpm package --config deploy/debian/nfpm.yaml --packager deb --target "$DIST")
done
