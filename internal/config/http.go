package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// HTTP is the [http] table.
type HTTP struct {
	// Listen is empty for no server.
	Listen string `toml:"listen"`
	// Control allows changes over HTTP. StateFile keeps them; it is empty if nothing does.
	Control   bool   `toml:"control"`
	StateFile string `toml:"state_file"`
	TokenFile string `toml:"token_file"`
	// Hosts are the only names answered, beside addresses and localhost. Nil answers any.
	Hosts       []string `toml:"hosts"`
	TLSCertFile string   `toml:"tls_cert_file"`
	TLSKeyFile  string   `toml:"tls_key_file"`
}

func defaultHTTP() HTTP { return HTTP{Listen: "127.0.0.1:9478"} }

// Loopback reports whether only this machine can reach the server.
func (h *HTTP) Loopback() bool {
	host, _, _ := net.SplitHostPort(h.Listen) // A malformed address has no host, and is not loopback.
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && address.IsLoopback())
}

func (h *HTTP) validate() error {
	if h.Listen == "" {
		return nil
	}
	_, port, err := net.SplitHostPort(h.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	switch {
	case err != nil:
		return fmt.Errorf(`http.listen is %q; give HOST:PORT, such as "127.0.0.1:9478", or "" for no server`, h.Listen)
	case h.Control && h.TokenFile == "" && !h.Loopback():
		return fmt.Errorf("http.control on %q would let anyone on the network work the station; set http.token_file, or listen on 127.0.0.1", h.Listen)
	case (h.TLSCertFile == "") != (h.TLSKeyFile == ""):
		return errors.New("TLS needs both http.tls_cert_file and http.tls_key_file; set both, or neither")
	}
	for _, host := range h.Hosts {
		_, err := netip.ParseAddr(host)
		if err != nil && (host == "" || strings.ContainsAny(host, ":/* \t")) {
			return fmt.Errorf(`http.hosts lists %q; give whole names such as "roof.example.org", with no scheme, port or wildcard`, host)
		}
	}
	return nil
}
