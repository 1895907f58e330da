package setup

import (
	"cmp"
	"errors"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Running is the station as a change finds it.
type Running struct {
	// Config is nil until settings have been fitted to the Stream.
	Config *config.Config
	// Stream is zero before the first samples.
	Stream iq.Stream
	// ReferenceHz is where a radius in wavelengths has held so far; 0 for wherever the settings say.
	ReferenceHz float64
}

// RateHz is the receiver's own sample rate, or else the configured one.
func (r Running) RateHz(c *config.Config) float64 {
	return cmp.Or(r.Stream.SampleRateHz, c.Source.SampleRateHz)
}

// Change lays changes over loaded settings, picks a centre where that is left
// to ucad, and validates the result. It reads no file. A channel that a retune
// leaves behind rests; a new one must be in the band.
func Change(loaded *config.Config, changes config.Changes, running Running) (*config.Config, error) {
	c, err := loaded.With(changes)
	if err != nil {
		return nil, err
	}
	if changes[config.CenterKey] != nil && c.Source.CenterHz == 0 {
		return nil, errors.New("source.center_hz is 0; give a frequency, or null to leave the centre to ucad")
	}
	c.ReferenceHz = cmp.Or(running.ReferenceHz, ReferenceHz(loaded))
	if err := chooseCenter(c, running); err != nil {
		return nil, err
	}
	if err := c.Validate(func() error { return source.Validate(c) }); err != nil {
		return nil, err
	}
	stream := c.Stream()
	stream.CenterHz = cmp.Or(stream.CenterHz, running.Stream.CenterHz)
	stream.SampleRateHz = running.RateHz(c)
	mayRest := c.Channels
	if running.Config != nil {
		mayRest = slices.Concat(loaded.Channels, running.Config.Channels)
	}
	return c, checkTunings(c, stream, mayRest)
}

// ReferenceHz is the centre at which the settings' radius in wavelengths holds.
func ReferenceHz(c *config.Config) float64 { return cmp.Or(c.ReferenceHz, c.Source.CenterHz) }

// chooseCenter sets the centre at which a sweep begins, or one that suits the channels if the user gave none.
func chooseCenter(c *config.Config, running Running) error {
	rateHz := running.RateHz(c)
	if c.Sweep != nil {
		if err := completeSweep(c); err != nil {
			return err
		}
		passes, err := SweepPasses(c, rateHz)
		if len(passes) > 0 {
			c.Source.CenterHz = passes[0][0]
		}
		return err
	}
	if c.Given(config.CenterKey) || len(c.Channels) == 0 || rateHz <= 0 || !c.Source.Tunable || keepCenter(c, running, rateHz) {
		return nil
	}
	var err error
	c.Source.CenterHz, err = pickCenter(c.Channels, rateHz)
	return err
}

// keepCenter leaves the receiver where it is if that will do, as a retune interrupts every channel.
func keepCenter(c *config.Config, running Running, rateHz float64) bool {
	before := running.Config
	if before == nil {
		// A receiver that somebody else has tuned is moved only if it must be.
		tunedHz := cmp.Or(c.Source.CenterHz, running.Stream.CenterHz)
		return (tunedHz == 0 && c.Source.TellsTuning) || holds(c.Channels, tunedHz, bandEdge*rateHz)
	}
	if before.Given(config.CenterKey) || before.Sweep != nil {
		return false
	}
	c.Source.CenterHz = before.Source.CenterHz
	tunedHz := cmp.Or(before.Source.CenterHz, running.Stream.CenterHz)
	return slices.Equal(before.Channels, c.Channels) || clearance{usableEdge, 0, true}.suits(c.Channels, tunedHz, rateHz)
}

// CheckTunings refuses settings that the pipeline cannot serve at a tuning that they ask for.
func CheckTunings(c *config.Config) error { return checkTunings(c, c.Stream(), nil) }

func checkTunings(c *config.Config, stream iq.Stream, mayRest []config.Channel) error {
	passes, err := SweepPasses(c, stream.SampleRateHz)
	if err != nil {
		return err
	}
	if len(passes) == 0 {
		return checkTuning(c, stream, mayRest)
	}
	lowHz, highHz := passes[0][0], passes[0][len(passes[0])-1]
	if highHz != lowHz {
		// Validate has judged the centre at which the sweep begins.
		warnOfArray(c, highHz)
	}
	// The ends bound the array's size, and the bands between differ only in their channels.
	for i, centerHz := range passes[0] {
		stream.CenterHz = centerHz
		isEnd := i == 0 || i == len(passes[0])-1
		if !isEnd && !slices.ContainsFunc(c.Channels, func(listed config.Channel) bool { return inBand(listed, stream) }) {
			continue
		}
		if err := checkTuning(c, stream, c.Channels); err != nil {
			return err
		}
	}
	return nil
}

func warnOfArray(c *config.Config, frequencyHz float64) {
	antennas := c.Antennas()
	if warning := antennas.SizeWarning(frequencyHz); warning != "" && !slices.Contains(c.Warnings, warning) {
		c.Warnf("%s", warning)
	}
}

func checkTuning(c *config.Config, stream iq.Stream, mayRest []config.Channel) error {
	tuned := *c
	tuned.ReferenceHz = ReferenceHz(c)
	tuned.Source.CenterHz, tuned.Source.SampleRateHz = stream.CenterHz, stream.SampleRateHz
	tuned.Channels = slices.DeleteFunc(slices.Clone(c.Channels), func(listed config.Channel) bool {
		return slices.Contains(mayRest, listed) && !inBand(listed, stream)
	})
	return checkPipeline(&tuned)
}

func inBand(listed config.Channel, stream iq.Stream) bool {
	return channel.Channel(listed).Check(stream) == nil
}
