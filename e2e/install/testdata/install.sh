#!/bin/sh
# Installs, runs and purges a package. Start it in mount, network and PID namespaces
# of its own: every change then lands in memory, and goes when it ends.
set -eux
package=$1 scratch=$2
[ $$ = 1 ] || { echo "refusing to run outside a namespace"; exit 1; }

mount -t tmpfs tmpfs "$scratch"
cd "$scratch"
for top in etc usr var lib bin sbin; do
    [ ! -L "/$top" ] || continue
    mkdir "$top" "$top.work"
    mount -t overlay overlay -o "lowerdir=/$top,upperdir=$top,workdir=$top.work" "/$top"
done
# Hides the machine's systemd and udev from the package's scripts.
mount -t tmpfs tmpfs /run
ip link set lo up
cd /

dpkg --path-include='/usr/share/doc/*' --install "$package"
systemd-analyze verify /lib/systemd/system/ucad.service /lib/systemd/system/ucad-locate.service
systemd-analyze security --offline=true --threshold=20 /lib/systemd/system/ucad-locate.service >/dev/null
test -f /usr/share/doc/ucad/licenses/leaflet/LICENSE
test -f /lib/udev/rules.d/60-ucad.rules -a -f /usr/share/doc/ucad/licenses/uplot/LICENSE -a -f /usr/share/doc/ucad/docs/operations.md
bash -c '. /usr/share/bash-completion/completions/ucad && complete -p ucad'
as_ucad="setpriv --reuid ucad --regid ucad --groups plugdev"
$as_ucad /usr/bin/ucad check --config /etc/ucad/ucad.toml
$as_ucad $(sed -n 's/^ExecStart=//p' /lib/systemd/system/ucad.service) --output - | head -n 1 >/run/first &
until [ -s /run/first ]; do
    kill -0 $!
    sleep 0.1
done
cat /run/first

# The locator's unit, in the folder that systemd would make for it.
install -d -o ucad -g ucad /var/lib/ucad-locate
$as_ucad $(sed -n 's/^ExecStart=//p' /lib/systemd/system/ucad-locate.service) &
until [ -s /var/lib/ucad-locate/evidence.state ]; do
    kill -0 $!
    sleep 0.1
done

echo '# mine' >>/etc/ucad/ucad.toml
dpkg --install "$package"
grep -q '# mine' /etc/ucad/ucad.toml
dpkg --purge ucad
test ! -e /usr/bin/ucad -a ! -e /etc/ucad
