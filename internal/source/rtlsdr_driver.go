package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	recheckKey        = "source.rtlsdr.recheck_s"
	firstKrakenSerial = 1000
	maxRecheckS       = 86400
	kerberosDongles   = 4
	// defaultRecheckS stops the wrong bearings of any slip within 2 s.
	defaultRecheckS = 1.5
	// windowsPerRecheck leaves long windows the time to finish.
	windowsPerRecheck = 4
)

func prepareRTLSDR(c *config.Config) error {
	c.Source.Traits = config.Traits{Receiver: true}
	removeDCByDefault(c)
	s := &c.Source
	s.SampleRateHz = cmp.Or(s.SampleRateHz, 2.4e6)
	s.Channels = cmp.Or(s.Channels, len(s.RTLSDR.Serials))
	if !c.Given("array.elements") {
		c.Array.Elements = cmp.Or(c.Array.Elements, s.Channels)
	}
	// In manual mode the antennas stay on and would radiate the noise, so there are no checks unless they are asked for.
	if !c.Given(recheckKey) && !s.RTLSDR.Manual {
		s.RTLSDR.RecheckS = min(max(defaultRecheckS, windowsPerRecheck*longestWindowS(c)), maxRecheckS)
	}
	return nil
}

func validateRTLSDR(c *config.Config) error {
	s := &c.Source
	if s.URI != "" || (s.Format != "" && s.Format != iq.CF32LE) {
		c.Warnf("source.uri and source.format are ignored: the rtlsdr driver finds dongles by serial, and delivers cf32_le")
	}
	s.Format = iq.CF32LE
	serials, checked := len(s.RTLSDR.Serials), c.Given(recheckKey) || !s.RTLSDR.Manual
	switch {
	case s.CenterHz == 0:
		return errors.New("the rtlsdr driver needs a frequency to tune to; set source.center_hz")
	case serials > 0 && serials != s.Channels:
		return fmt.Errorf("source.channels is %d and source.rtlsdr.serials lists %d dongles; remove source.channels", s.Channels, serials)
	case checked && (s.RTLSDR.RecheckS < 1 || s.RTLSDR.RecheckS > maxRecheckS):
		return fmt.Errorf("source.rtlsdr.recheck_s is %g; the limits are 1 to %d seconds", s.RTLSDR.RecheckS, maxRecheckS)
	}
	if windowS := longestWindowS(c); checked && windowS > s.RTLSDR.RecheckS/2 {
		c.Warnf("a window lasts about %.3g s, and a check against the noise source ends it every %g s; lower estimator.snapshots, or raise source.rtlsdr.recheck_s",
			windowS, s.RTLSDR.RecheckS)
	}
	if c.ReceiverChannels() == kerberosDongles && !c.Given("source.rtlsdr.manual") {
		c.Warnf("four dongles may be a KerberosSDR, whose antennas radiate the noise source and spoil the alignment; set source.rtlsdr.manual = true for one, and false otherwise")
	}
	if err := rtlsdrConfig(c).Validate(); err != nil {
		return fmt.Errorf("[source.rtlsdr]: %w", err)
	}
	return nil
}

// longestWindowS takes a channel's rate to be its bandwidth.
func longestWindowS(c *config.Config) float64 {
	rateHz := c.Source.SampleRateHz
	for _, channel := range c.Channels {
		rateHz = min(rateHz, cmp.Or(channel.BandwidthHz, rateHz))
	}
	if c.Scan != nil {
		rateHz = min(rateHz, cmp.Or(c.Scan.BandwidthHz, rateHz))
	}
	return float64(c.Estimator.Snapshots) / rateHz
}

func rtlsdrConfig(c *config.Config) rtlsdr.Config {
	s := &c.Source.RTLSDR
	settings := rtlsdr.Config{
		CenterHz: c.Source.CenterHz, SampleRateHz: c.Source.SampleRateHz, Kernel: c.Estimator.Kernel,
		Ring: c.Source.ChannelMap, RadiusWavelengths: c.Antennas().Circle(c.Source.CenterHz).RadiusWavelengths,
		NoiseSerial: scalarText(s.NoiseSerial), GainDB: s.GainDB, BiasTees: s.BiasTees,
		Recheck: time.Duration(s.RecheckS * float64(time.Second)), Library: s.Library, AllowDithering: s.AllowDithering,
	}
	for channel := range c.ReceiverChannels() {
		serial := strconv.Itoa(firstKrakenSerial + channel)
		if len(s.Serials) > 0 {
			serial = scalarText(s.Serials[channel])
		}
		settings.Serials = append(settings.Serials, serial)
	}
	return settings
}

func rtlsdrTuning(c *config.Config) frontend.Tuning {
	return frontend.Tuning{CenterHz: c.Source.CenterHz, GainDB: new(c.Source.RTLSDR.GainDB)}
}

func rtlsdrOpener(c *config.Config, to hooks) frontend.Opener {
	settings := rtlsdrConfig(c)
	settings.Report, settings.Warn = to.onAlignment, to.warn
	if c.Source.RTLSDR.Manual {
		confirm := make(chan os.Signal, 1)
		signal.Notify(confirm, syscall.SIGUSR1)
		settings.Confirm, settings.ConfirmHint = confirm, fmt.Sprintf("confirm with: kill -USR1 %d", os.Getpid())
	}
	return func(ctx context.Context) (frontend.Source, error) {
		tuning := to.tuning()
		settings.CenterHz, settings.GainDB = tuning.CenterHz, *tuning.GainDB
		settings.RadiusWavelengths = c.Antennas().Circle(tuning.CenterHz).RadiusWavelengths
		settings.DeferCorrection = to.defersCorrection()
		return rtlsdr.Open(ctx, settings)
	}
}
