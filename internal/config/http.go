package config

import (
	"fmt"
	"net"
	"strconv"
)

// HTTP is the [http] table.
type HTTP struct {
	// Listen is empty for no server.
	Listen string `toml:"listen"`
}

func defaultHTTP() HTTP { return HTTP{Listen: "127.0.0.1:9478"} }

func (h *HTTP) validate() error {
	if h.Listen == "" {
		return nil
	}
	_, port, err := net.SplitHostPort(h.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf(`http.listen is %q; give HOST:PORT, such as "127.0.0.1:9478", or "" for no server`, h.Listen)
	}
	return nil
}
