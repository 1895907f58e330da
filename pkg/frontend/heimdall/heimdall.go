// Package heimdall reads a KrakenSDR or KerberosSDR through Heimdall, its
// acquisition server. Only frames that Heimdall has calibrated become blocks.
package heimdall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"strings"
	"syscall"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

const v2SampleRateHz = 2.4e6

// Config says where Heimdall is, and how to tune it.
type Config struct {
	// Address is HOST:PORT of the samples. The port defaults to 5000, or 8091 for version 2.
	Address string
	// Version is 1 or 2; zero means 1.
	Version int
	// ControlPort, usually 5001 or 8092, lets the driver set CenterHz and GainDB.
	// With none, it follows what Heimdall is tuned to.
	ControlPort int
	CenterHz    float64
	// GainDB is taken to the tuner's nearest step. Nil leaves the gain alone.
	GainDB *float64
	// SampleRateHz serves version 2, whose packets carry none. Zero means 2.4 MHz.
	SampleRateHz float64
	// Warn, if set, hears of what the operator should look at.
	Warn func(string)
}

// NewOpener checks the configuration. Its sources are frontend.Tuners, given a ControlPort.
func NewOpener(config Config) (frontend.Opener, error) {
	config.Version = cmp.Or(config.Version, 1)
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.Warn == nil {
		config.Warn = func(string) {}
	}
	host, port, _ := splitAddress(config.Address)
	config.Address = net.JoinHostPort(host, cmp.Or(port, map[int]string{1: "5000", 2: "8091"}[config.Version]))
	stalled := &stalledConns{}
	return func(ctx context.Context) (frontend.Source, error) { return open(ctx, config, stalled) }, nil
}

func (c *Config) validate() error {
	_, _, valid := splitAddress(c.Address)
	switch {
	case c.Version != 1 && c.Version != 2:
		return fmt.Errorf("there is no Heimdall version %d; use 1 or 2", c.Version)
	case !valid:
		return fmt.Errorf("%q is no address of Heimdall; write HOST:PORT, such as 127.0.0.1:5000", c.Address)
	case c.ControlPort < 0 || c.ControlPort > math.MaxUint16:
		return fmt.Errorf("control_port %d is no port; use 5001, or 8092 for version 2", c.ControlPort)
	case c.GainDB != nil && c.ControlPort == 0:
		return errors.New("gain_db is set through Heimdall's control port; add control_port = 5001, or 8092 for version 2")
	case c.GainDB != nil && !(*c.GainDB >= 0 && *c.GainDB <= 50):
		return fmt.Errorf("gain_db = %g is beyond the tuner; use 0 to 49.6", *c.GainDB)
	case c.ControlPort != 0 && c.Version == 1 && c.CenterHz > math.MaxUint32:
		return fmt.Errorf("center_hz = %g is beyond what Heimdall v1 can be tuned to; a KrakenSDR covers 24e6 to 1766e6", c.CenterHz)
	}
	return nil
}

func splitAddress(address string) (host, port string, valid bool) {
	if scheme, rest, isURL := strings.Cut(address, "://"); isURL && strings.EqualFold(scheme, "tcp") {
		address = strings.TrimSuffix(rest, "/")
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
		return host, "", net.ParseIP(host) != nil || host != "" && !strings.ContainsAny(host, ":/ ")
	}
	return host, port, framing.IsPort(port)
}

func open(ctx context.Context, config Config, stalled *stalledConns) (frontend.Source, error) {
	conn, err := framing.Dial(ctx, config.Address)
	if err != nil {
		remedy := "check the address, the network and that Heimdall is running"
		if errors.Is(err, syscall.ECONNREFUSED) && config.Version == 1 {
			remedy = "start Heimdall in Ethernet mode: set out_data_iface_type = eth under [data_interface] in daq_chain_config.ini, stop krakensdr_doa, and restart Heimdall alone"
		}
		return nil, &frontend.Error{Cause: err, Remedy: remedy}
	}
	s := &source{ctx: ctx, config: config, tuner: newTuner(ctx, config)}
	if config.Version == 1 {
		s.feed = &v1Feed{conn: conn, stalled: stalled}
	} else {
		s.feed = newV2Feed(conn, cmp.Or(config.SampleRateHz, v2SampleRateHz))
	}
	return s, nil
}
