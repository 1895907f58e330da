// Package sim is a source of simulated samples: plane waves on a circular
// array, in white noise.
package sim

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	maxElements = 1024
	maxEmitters = 256
	maxLevelDB  = 200
	maxSeconds  = 1e9
)

// Config describes a scene and the receiver that hears it. Levels are in
// decibels over the nominal noise power of one element in the whole band.
type Config struct {
	// Stream needs a format, channels and a rate. Without a centre frequency,
	// all emitters share one wavelength.
	Stream iq.Stream
	// RadiusWavelengths is taken at the centre frequency.
	RadiusWavelengths float64
	// Emitters may be empty, for noise alone.
	Emitters []Emitter
	// NoiseDB is each element's noise level; empty means 0 for all.
	NoiseDB []float64
	// DCSpike adds a constant of DCSpikeDB to each element, at a phase of its own.
	DCSpike   bool
	DCSpikeDB float64
	// Conjugate imitates a receiver with I and Q swapped.
	Conjugate bool
	Seed      uint64
	// Paced delivers samples in real time, stamped by the clock.
	Paced bool
	// Start is the capture time of the first frame when not paced; zero for unknown.
	Start time.Time
	// Frames ends the stream with io.EOF; 0 means never.
	Frames int64
}

// Modulation is the waveform of an emitter.
type Modulation string

const (
	// Constant is the paper's source: the value 1, at the centre frequency.
	Constant Modulation = "constant"
	// Tone is a bare carrier.
	Tone Modulation = "tone"
	// Gaussian is noise that fills the emitter's bandwidth, or else the whole band.
	Gaussian Modulation = "gaussian"
	// FM is a carrier that three audio tones swing within the emitter's bandwidth.
	FM Modulation = "fm"
)

// Emitter is one distant transmitter.
type Emitter struct {
	// Modulation is Constant when empty.
	Modulation Modulation
	// Direction is where it starts. An elevation that moves past the horizon or the zenith turns back.
	array.Direction
	AzimuthDegPerS, ElevationDegPerS float64
	// OffsetHz is from the centre frequency.
	OffsetHz, BandwidthHz float64
	SNRDB                 float64
	// It is silent for StartS, then on for OnS and off for OffS in turn.
	// With no OnS it stays on; with no OffS it sends once.
	StartS, OnS, OffS float64
}

// Validate names the first setting that cannot be simulated.
func (c *Config) Validate() error {
	stream := c.Stream
	switch {
	case stream.Format.SampleBytes() == 0:
		return fmt.Errorf("cannot simulate the sample format %q; use one such as ci16_le", stream.Format)
	case stream.Channels < 1 || stream.Channels > maxElements:
		return fmt.Errorf("cannot simulate %d elements; use 1 to %d", stream.Channels, maxElements)
	case !(stream.SampleRateHz > 0) || math.IsInf(stream.SampleRateHz, 0):
		return errors.New("the simulator needs a sample rate; set sample_rate_hz above 0")
	case len(c.Emitters) > maxEmitters:
		return fmt.Errorf("%d emitters are over the limit of %d; remove some", len(c.Emitters), maxEmitters)
	case len(c.NoiseDB) != 0 && len(c.NoiseDB) != stream.Channels:
		return fmt.Errorf("noise_db has %d values; give one for each of the %d elements", len(c.NoiseDB), stream.Channels)
	}
	limits := []limit{
		{"radius_wavelengths", c.RadiusWavelengths, 0, 1e6},
		{"center_hz", stream.CenterHz, 0, 1e15},
		{"dc_spike_db", c.DCSpikeDB, -maxLevelDB, maxLevelDB},
	}
	for _, levelDB := range c.NoiseDB {
		limits = append(limits, limit{"noise_db", levelDB, -maxLevelDB, maxLevelDB})
	}
	if err := firstBroken(limits); err != nil {
		return err
	}
	for i, emitter := range c.Emitters {
		if err := emitter.validate(stream); err != nil {
			return fmt.Errorf("emitter %d: %w", i+1, err)
		}
	}
	return nil
}

func (e *Emitter) validate(stream iq.Stream) error {
	switch e.Modulation {
	case "", Constant:
		if e.OffsetHz != 0 {
			return errors.New(`a constant has no offset_hz; use modulation = "tone"`)
		}
	case FM:
		if e.BandwidthHz == 0 {
			return errors.New("fm needs a bandwidth; set bandwidth_hz")
		}
	case Tone, Gaussian:
	default:
		return fmt.Errorf("unknown modulation %q; use constant, tone, gaussian or fm", e.Modulation)
	}
	if e.OffS > 0 && e.OnS == 0 {
		return errors.New("off_s needs on_s; set both")
	}
	reachHz := (stream.SampleRateHz - e.BandwidthHz) / 2
	return firstBroken([]limit{
		{"azimuth_deg", e.AzimuthDeg, -360, 360},
		{"elevation_deg", e.ElevationDeg, 0, 90},
		{"azimuth_deg_per_s", e.AzimuthDegPerS, -1e6, 1e6},
		{"elevation_deg_per_s", e.ElevationDegPerS, -1e6, 1e6},
		{"snr_db", e.SNRDB, -maxLevelDB, maxLevelDB},
		{"bandwidth_hz", e.BandwidthHz, 0, stream.SampleRateHz},
		{"offset_hz", e.OffsetHz, -reachHz, reachHz},
		{"start_s", e.StartS, 0, maxSeconds},
		{"on_s", e.OnS, 0, maxSeconds},
		{"off_s", e.OffS, 0, maxSeconds},
	})
}

type limit struct {
	key                    string
	value, lowest, highest float64
}

func firstBroken(limits []limit) error {
	for _, l := range limits {
		if !(l.value >= l.lowest && l.value <= l.highest) {
			return fmt.Errorf("%s = %.10g is out of range; use %.10g to %.10g", l.key, l.value, l.lowest, l.highest)
		}
	}
	return nil
}
