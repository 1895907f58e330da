package config

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/format/units"
)

const (
	// lowestRadioHz is where a number stops looking like megahertz typed without their unit.
	lowestRadioHz = 10e3
	// lowestRateHz is the same for a sample rate.
	lowestRateHz = 100
	// passbandFraction of the sample rate, either side of the centre, is what receivers pass cleanly.
	passbandFraction = 0.46
)

// warnOfSlips warns of settings that are valid, but more likely a slip of the hand than meant.
func (c *Config) warnOfSlips() {
	s := &c.Source
	inMetres := c.Array.RadiusWavelengths == 0
	switch {
	case s.CenterHz > 0 && s.CenterHz < lowestRadioHz && c.Given("source.center_hz") && (inMetres || s.CenterHz < s.SampleRateHz/2):
		c.Warnf("source.center_hz is %g Hz, which is no radio frequency; for megahertz, write %gMHz or %ge6", s.CenterHz, s.CenterHz, s.CenterHz)
	case s.SampleRateHz > 0 && s.SampleRateHz < lowestRateHz && c.Given("source.sample_rate_hz") && s.CenterHz >= lowestRadioHz:
		c.Warnf("source.sample_rate_hz is only %g samples a second; for millions, write %gM or %ge6", s.SampleRateHz, s.SampleRateHz, s.SampleRateHz)
	}
	if warning := c.Antennas().SizeWarning(s.CenterHz); warning != "" {
		c.Warnf("%s; check the units of %s and source.center_hz", warning, c.shapeKey())
	}
	// A sweep places each channel itself.
	if s.CenterHz == 0 || s.SampleRateHz == 0 || c.Sweep != nil {
		return
	}
	for _, listed := range c.Channels {
		c.warnOfChannel(listed)
	}
}

func (c *Config) warnOfChannel(listed Channel) {
	s := &c.Source
	name := units.FormatHertz(listed.FrequencyHz)
	offsetHz := math.Abs(listed.FrequencyHz - s.CenterHz)
	if offsetHz < listed.BandwidthHz/2 && !s.RemoveDC && !c.Given("source.remove_dc") {
		c.Warnf("the channel at %s holds the centre frequency, where a receiver's DC spike passes for a transmitter; set source.remove_dc = true, or tune beside the channel", name)
	}
	reach := (offsetHz + listed.BandwidthHz/2) / s.SampleRateHz
	// A channel outside the band is refused, or rests.
	if reach > passbandFraction && reach <= 0.5 && offsetHz >= listed.BandwidthHz/2 {
		c.Warnf("the channel at %s reaches %.3g of the sample rate from the centre; beyond %g a receiver's filter weakens it, and signals from outside the band fold in, so tune nearer to it",
			name, reach, passbandFraction)
	}
}
