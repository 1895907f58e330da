package source

import (
	"fmt"
	"strings"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
)

// driver is one value of source.driver.
type driver struct {
	name string
	// prepare sets the source's traits, and fills in what the user left out.
	prepare func(*config.Config) error
	// validate runs once [array] and [source] are known to be sound.
	validate func(*config.Config) error
	opener   func(*config.Config, hooks) frontend.Opener
	// tuning is nil for a source that cannot be tuned.
	tuning  func(*config.Config) frontend.Tuning
	gainKey string
}

// hooks are what a running driver reports to.
type hooks struct {
	log *zap.Logger
	// onAlignment keeps the slice that it is given.
	onAlignment func([]frontend.Alignment)
	// tuning is what a new connection is to be tuned to.
	tuning func() frontend.Tuning
	// defersCorrection reports whether the consumer takes blocks with a Response.
	defersCorrection func() bool
}

func (h hooks) warn(message string) { h.log.Warn(message) }

func drivers() []driver {
	return []driver{
		{"sim", prepareSim, validateSim, simOpener, simTuning, "source.sim.gain_db"},
		{"file", prepareFile, validateFile, fileOpener, nil, ""},
		{"stream", prepareStream, validateStream, streamOpener, nil, ""},
		{"iio", prepareIIO, validateIIO, iioOpener, iioTuning, "source.iio.gain_db"},
		{"heimdall", prepareHeimdall, validateHeimdall, heimdallOpener, heimdallTuning, "source.heimdall.gain_db"},
		{"rtlsdr", prepareRTLSDR, validateRTLSDR, rtlsdrOpener, rtlsdrTuning, "source.rtlsdr.gain_db"},
		{"soapy", prepareSoapy, validateSoapy, soapyOpener, soapyTuning, "source.soapy.gain_db"},
	}
}

// removeDCByDefault serves a radio, whose own offset would pass for a transmitter.
func removeDCByDefault(c *config.Config) {
	if !c.Given("source.remove_dc") {
		c.Source.RemoveDC = c.Estimator.Snapshots > 1
	}
}

func findDriver(name string) (driver, error) {
	var names []string
	for _, d := range drivers() {
		if d.name == name {
			return d, nil
		}
		names = append(names, d.name)
	}
	return driver{}, fmt.Errorf("source.driver is %q; use one of %s", name, strings.Join(names, ", "))
}

// Prepare lets the driver complete the settings. It reads a recording's
// metadata, but contacts no receiver.
func Prepare(c *config.Config) error {
	d, err := findDriver(c.Source.Driver)
	if err != nil {
		return err
	}
	if !c.Given("array.elements") && c.Array.Elements == 0 {
		c.Array.Elements = len(c.Source.ChannelMap)
	}
	err = d.prepare(c)
	c.Source.Tunable = d.tuning != nil
	return err
}

// Validate is the driver's check of prepared settings.
func Validate(c *config.Config) error {
	d, err := findDriver(c.Source.Driver)
	if err != nil {
		return err
	}
	return d.validate(c)
}
