// Package iio receives from a board through libiio 0.x, which it loads at run time.
package iio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"path"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

// Overflow is how samples that the board drops are dealt with.
type Overflow string

const (
	// Poll reads the overflow flag of an Analog Devices FPGA core after every
	// buffer, and discards the buffers in which the loss may lie.
	Poll Overflow = "poll"
	// Bursts takes each buffer as a capture of its own, for a board that is faster than its link.
	Bursts Overflow = "bursts"
	// Ignore takes the stream as unbroken.
	Ignore Overflow = "ignore"
)

const (
	maxBufferFrames  = 1 << 24
	maxBufferBytes   = 256 << 20
	maxKernelBuffers = 64
	iiodPort         = "30431"
)

// Config describes a board. Its zero value streams from the local board as it is set up.
type Config struct {
	// URI is libiio's: local: (the default), ip:HOST[:PORT], usb:... or serial:...
	URI string
	// Library is a file name or a path; by default libiio.so.0.
	Library string
	// Device is the name or id of the streaming device; by default the one with most scan elements.
	Device string
	// ScanElements lists I and Q of each receiver channel in turn; by default all, in numeric order.
	ScanElements []string
	// These are set on every AD9361 and ADRV9009, unless zero or nil.
	// On other boards CenterHz only labels the samples.
	CenterHz, SampleRateHz, BandwidthHz float64
	GainDB                              *float64
	// Attributes are written in order, after tuning.
	Attributes []Attribute
	// MultichipSync aligns the clocks of several AD9361 or AD9081, unless the board shows that to be done.
	MultichipSync bool
	// Loopback aligns the phases of an FMCOMMS5's two chips through the board's own
	// loopback, at every opening and retune. Other boards ignore it.
	Loopback bool
	// BufferFrames is 65,536 by default, KernelBuffers 4 and Overflow Poll.
	BufferFrames, KernelBuffers int
	Overflow                    Overflow
	// Warn, if not nil, is told what the operator should know but does not stop the stream.
	Warn func(message string)
}

// Attribute is a setting to write. Device and Channel may hold the wildcards of path.Match.
type Attribute struct {
	// Channel is empty for a setting of the device itself.
	Device, Channel string
	// Output picks output channels; Debug picks the device's debug interface.
	Output, Debug bool
	Name, Value   string
}

func (c Config) withDefaults() Config {
	c.URI, c.Library = cmp.Or(c.URI, "local:"), cmp.Or(c.Library, "libiio.so.0")
	c.BufferFrames, c.KernelBuffers = cmp.Or(c.BufferFrames, 1<<16), cmp.Or(c.KernelBuffers, 4)
	c.Overflow = cmp.Or(c.Overflow, Poll)
	if c.Warn == nil {
		c.Warn = func(string) {}
	}
	return c
}

// Validate checks all that can be checked without a board.
func (c Config) Validate() error {
	c = c.withDefaults()
	if _, err := boardAddress(c.URI); err != nil {
		return err
	}
	switch {
	case c.BufferFrames < 1 || c.BufferFrames > maxBufferFrames:
		return fmt.Errorf("buffer_frames is %d; use 1 to %d", c.BufferFrames, maxBufferFrames)
	case c.KernelBuffers < 1 || c.KernelBuffers > maxKernelBuffers:
		return fmt.Errorf("kernel_buffers is %d; use 1 to %d", c.KernelBuffers, maxKernelBuffers)
	case c.Overflow != Poll && c.Overflow != Bursts && c.Overflow != Ignore:
		return fmt.Errorf("overflow is %q; use %s, %s or %s", c.Overflow, Poll, Bursts, Ignore)
	case len(c.ScanElements)%2 != 0:
		return fmt.Errorf("scan_elements has %d names; list I and Q of each receiver channel in turn", len(c.ScanElements))
	case !(c.BandwidthHz >= 0) || math.IsInf(c.BandwidthHz, 0):
		return fmt.Errorf("bandwidth_hz is %v; use a positive number", c.BandwidthHz)
	case c.GainDB != nil && !(math.Abs(*c.GainDB) <= 200):
		return fmt.Errorf("gain_db is %v; use a gain that the board has", *c.GainDB)
	}
	for i, attribute := range c.Attributes {
		if err := attribute.validate(); err != nil {
			return fmt.Errorf("attribute %d: %w", i+1, err)
		}
	}
	return nil
}

func (a Attribute) validate() error {
	for _, pattern := range []string{a.Device, a.Channel} {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("%q is not a name or a pattern such as voltage*_i", pattern)
		}
	}
	switch {
	case a.Device == "" || a.Name == "" || a.Value == "":
		return errors.New("device, name and value are all needed")
	case a.Debug && a.Channel != "":
		return errors.New("only devices have debug attributes; remove channel or debug")
	case a.Output && a.Channel == "":
		return errors.New("output needs a channel")
	}
	return nil
}

// boardAddress returns HOST:PORT for a network URI, and "" for another kind.
func boardAddress(uri string) (string, error) {
	scheme, rest, found := strings.Cut(uri, ":")
	if found && (scheme == "local" || scheme == "usb" || scheme == "serial") {
		return "", nil
	}
	if scheme != "ip" {
		return "", fmt.Errorf("uri %q is not one of libiio's; write ip:HOST, ip:HOST:PORT, local: or usb:BUS.DEVICE.INTERFACE", uri)
	}
	host, port, err := net.SplitHostPort(rest)
	if err != nil {
		host, port = strings.Trim(rest, "[]"), iiodPort
	}
	if !framing.IsPort(port) || host == "" || strings.ContainsAny(host, "/[] ") {
		return "", fmt.Errorf("uri %q does not name a board; write ip:HOST or ip:HOST:PORT", uri)
	}
	return net.JoinHostPort(host, port), nil
}
