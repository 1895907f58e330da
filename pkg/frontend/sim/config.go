// Package sim is a source of simulated samples: plane waves and their echoes on
// an array, in noise, through a receiver that can be tuned and driven about.
package sim

import (
	"cmp"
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

	maxWavelengths = 1e6
	maxFrequencyHz = 1e15
)

// Config describes a scene and the receiver that hears it. Levels are in
// decibels over the nominal noise power of one element in the whole band.
type Config struct {
	// Stream needs a format, channels and a rate. Without a centre frequency,
	// all emitters share one wavelength.
	Stream iq.Stream
	// RadiusWavelengths is taken at the centre frequency.
	RadiusWavelengths float64
	// Antennas makes the array other than an ideal circle.
	Antennas Antennas
	// Emitters may be empty, for noise alone.
	Emitters   []Emitter
	Echoes     []Echo
	Background []Background
	// Route is needed for emitters and echoes that have a Place.
	Route Route
	// GainDB is 0 for peaks at 90% of full scale. With more, integer formats clip.
	GainDB float64
	// IQImage mirrors every signal about the centre, IQImageDB below itself (a negative number).
	IQImage   bool
	IQImageDB float64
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
	// Place, if not nil, is where it lies on the map, and replaces the azimuth.
	Place *Place
	// OffsetHz is from the configured centre frequency, and must lie in the band.
	OffsetHz, BandwidthHz float64
	// FrequencyHz, if not 0, replaces the offset, and may lie outside the band.
	FrequencyHz float64
	SNRDB       float64
	// It is silent for StartS, then on for OnS and off for OffS in turn.
	// With no OnS it stays on; with no OffS it sends once.
	StartS, OnS, OffS float64
}

func (e *Emitter) offsetFrom(centerHz float64) float64 {
	if e.FrequencyHz != 0 {
		return e.FrequencyHz - centerHz
	}
	return e.OffsetHz
}

func (c *Config) circle() array.Circle {
	return array.Circle{Elements: c.Stream.Channels, RadiusWavelengths: c.RadiusWavelengths}
}

// frequencyRatio is the frequency at an offset, over that at the centre.
func (c *Config) frequencyRatio(offsetHz float64) float64 {
	if c.Stream.CenterHz == 0 {
		return 1
	}
	return 1 + offsetHz/c.Stream.CenterHz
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
	case len(c.Echoes) > maxEchoes:
		return fmt.Errorf("%d echoes are over the limit of %d; remove some", len(c.Echoes), maxEchoes)
	}
	err := cmp.Or(
		firstBroken([]limit{
			{"radius_wavelengths", c.RadiusWavelengths, 0, maxWavelengths},
			{"center_hz", stream.CenterHz, 0, maxFrequencyHz},
			{"dc_spike_db", c.DCSpikeDB, -maxLevelDB, maxLevelDB},
			{"iq_image_db", c.IQImageDB, -maxLevelDB, 0},
			{"gain_db", c.GainDB, -maxGainDB, maxGainDB},
		}),
		checkEachElement("noise_db", c.NoiseDB, stream.Channels, maxLevelDB),
		c.Antennas.Validate(stream.Channels),
	)
	if err != nil {
		return err
	}
	return c.validateSurroundings()
}

func (c *Config) validateSurroundings() error {
	if err := c.Route.validate(); err != nil {
		return fmt.Errorf("route: %w", err)
	}
	for i, emitter := range c.Emitters {
		if err := cmp.Or(emitter.validatePlace(&c.Route), emitter.validate(c.Stream)); err != nil {
			return fmt.Errorf("emitter %d: %w", i+1, err)
		}
	}
	for _, echo := range c.Echoes {
		if err := echo.validate(c); err != nil {
			return fmt.Errorf("an echo of emitter %d: %w", echo.Emitter+1, err)
		}
	}
	for i, background := range c.Background {
		if err := background.validate(c.Stream.Channels); err != nil {
			return fmt.Errorf("background %d: %w", i+1, err)
		}
	}
	return nil
}

func (e *Emitter) validatePlace(route *Route) error {
	if e.Place != nil && (e.AzimuthDeg != 0 || e.AzimuthDegPerS != 0) {
		return errors.New("its place on the map gives its azimuth; remove azimuth_deg and azimuth_deg_per_s")
	}
	return route.checkPlace(e.Place)
}

func (e *Emitter) validate(stream iq.Stream) error {
	switch {
	case e.FrequencyHz != 0 && e.OffsetHz != 0:
		return errors.New("frequency_hz and offset_hz are both set; keep one")
	case e.FrequencyHz != 0 && stream.CenterHz == 0:
		return errors.New("frequency_hz needs a centre frequency; set center_hz")
	}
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
		{"frequency_hz", e.FrequencyHz, 0, maxFrequencyHz},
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

// checkEachElement accepts an empty list, or one value within ±most for each element.
func checkEachElement(key string, values []float64, elements int, most float64) error {
	if len(values) != 0 && len(values) != elements {
		return fmt.Errorf("%s has %d values; give one for each of the %d elements", key, len(values), elements)
	}
	var limits []limit
	for _, value := range values {
		limits = append(limits, limit{key, value, -most, most})
	}
	return firstBroken(limits)
}

func firstBroken(limits []limit) error {
	for _, l := range limits {
		if !(l.value >= l.lowest && l.value <= l.highest) {
			return fmt.Errorf("%s = %.10g is out of range; use %.10g to %.10g", l.key, l.value, l.lowest, l.highest)
		}
	}
	return nil
}
