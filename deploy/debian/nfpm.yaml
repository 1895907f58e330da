# Read by ../package.sh from its staging folder.
name: ucad
arch: ${ARCH}
version: ${VERSION}
section: hamradio
priority: optional
maintainer: The ucad project <root@localhost>
license: MIT
description: |
  real-time direction finder for uniform circular antenna arrays
  ucad reads coherent IQ samples from libiio, KrakenSDR, RTL-SDR arrays, SoapySDR,
  streams or files, and publishes azimuth and elevation as JSON Lines, Prometheus
  metrics, a live page and KrakenSDR's map formats. From the bearings of a moving
  station, or of several, it locates transmitters on a map.
depends:
  - libc6 (>= ${GLIBC})
  - passwd
  - procps
recommends:
  - libiio0
  - logrotate
suggests:
  - gpsd
  - libsoapysdr0.8
umask: 0o022
contents:
  - {src: ucad, dst: /usr/bin/ucad}
  - {src: deploy/ucad.toml, dst: /etc/ucad/ucad.toml, type: config|noreplace}
  - {src: deploy/ucad.logrotate, dst: /etc/logrotate.d/ucad, type: config|noreplace}
  - {src: deploy/ucad.service, dst: /lib/systemd/system/ucad.service}
  - {src: deploy/ucad-locate.toml, dst: /etc/ucad/ucad-locate.toml, type: config|noreplace}
  - {src: deploy/ucad-locate.service, dst: /lib/systemd/system/ucad-locate.service}
  - {src: deploy/60-ucad.rules, dst: /lib/udev/rules.d/60-ucad.rules}
  - {src: completion.bash, dst: /usr/share/bash-completion/completions/ucad}
  - {src: completion.zsh, dst: /usr/share/zsh/vendor-completions/_ucad}
  - {src: completion.fish, dst: /usr/share/fish/vendor_completions.d/ucad.fish}
  - {src: doc, dst: /usr/share/doc/ucad, type: tree}
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
