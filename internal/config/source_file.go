package config

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/file"
)

// File is the [source.file] table.
type File struct {
	Paced bool `toml:"paced"`
	Loop  bool `toml:"loop"`

	// held is the receiver channel in each channel of a recording that was made through a channel map.
	held []int
}

func (c *Config) fileConfig() file.Config {
	s := &c.Source
	config := file.Config{
		Paths: s.Paths, Channels: c.ReceiverChannels(), Ring: s.ChannelMap, SampleRateHz: s.SampleRateHz, CenterHz: s.CenterHz,
		Paced: s.File.Paced, Loop: s.File.Loop, Stdin: s.Stdin,
	}
	// A format taken from the first recording must not be forced on the next.
	if c.Given("source.format") {
		config.Format = s.Format
	}
	return config
}

// describeRecording returns what the recording says of itself, by dotted key.
func (c *Config) describeRecording() (map[string]any, error) {
	if len(c.Source.Paths) == 0 {
		return nil, errors.New("the file driver needs a recording; set source.uri to its path")
	}
	info, err := file.Describe(c.fileConfig())
	if stored := info.Settings[heldKey]; stored != nil {
		if err = c.followHeld(stored); err == nil {
			info, err = file.Describe(c.fileConfig())
		}
	}
	switch {
	case err != nil:
		return nil, err
	case info.Channels > 0 && info.Channels < minElements:
		return nil, fmt.Errorf("a bearing needs at least %d channels, and the recording has %d; name the files of all channels, or their collection", minElements, info.Channels)
	case info.Channels > 0 && c.Source.Channels > 0 && c.Source.Channels != info.Channels:
		return nil, fmt.Errorf("source.channels is %d, but the recording has %d channels; remove that setting", c.Source.Channels, info.Channels)
	case len(c.Source.ChannelMap) > 0 && info.Settings[calibrationKey] != nil && !c.Given("array.calibration"):
		return nil, errors.New(`the recording's own calibration does not fit another source.channel_map; set array.calibration to one that does, or to "" for none`)
	case info.GeometryErr != nil && !c.Given("array.radius_m") && !c.Given("array.radius_wavelengths"):
		return nil, fmt.Errorf("%w; pick the channels of a circle with source.channel_map, or give the circle yourself with array.radius_m and array.order", info.GeometryErr)
	case info.GeometryErr != nil:
		c.warnf("%v; the configured circle wins", info.GeometryErr)
	}
	c.Source.Frames = info.Frames
	return recordedKeys(info), nil
}

func recordedKeys(info file.Info) map[string]any {
	recorded := map[string]any{}
	maps.Copy(recorded, info.Settings)
	for _, key := range streamKeys() {
		delete(recorded, key) // Only the samples' own description may give these.
	}
	if info.Format != "" {
		recorded["source.format"] = string(info.Format)
	}
	if info.Channels > 0 {
		recorded["source.channels"], recorded["array.elements"] = info.Channels, info.Channels
	}
	if info.SampleRateHz > 0 {
		recorded["source.sample_rate_hz"] = info.SampleRateHz
	}
	if info.CenterHz > 0 {
		recorded["source.center_hz"] = info.CenterHz
	}
	if info.Geometry != nil {
		addGeometry(recorded, info.Geometry, info.CenterHz)
	}
	return recorded
}

// addGeometry lets the standard fields win, as other tools may have corrected
// them. A stored setting that agrees stays, because it is exact.
func addGeometry(recorded map[string]any, geometry *file.Geometry, centerHz float64) {
	number := func(key string) float64 {
		value, _ := recorded[key].(float64)
		return value
	}
	storedM := number("array.radius_m")
	if storedM == 0 && centerHz > 0 {
		storedM = number("array.radius_wavelengths") * array.SpeedOfLightMPerS / centerHz
	}
	if math.Abs(storedM-geometry.RadiusM) > 1e-9 {
		recorded["array.radius_m"] = geometry.RadiusM
		delete(recorded, "array.radius_wavelengths")
	}
	recorded["array.order"] = "ccw"
	if geometry.Clockwise {
		recorded["array.order"] = "cw"
	}
	_, stored := recorded["array.heading_deg"]
	if differs := math.Abs(array.DifferenceDeg(number("array.heading_deg"), geometry.HeadingDeg)) > 1e-5; differs || geometry.HasHeading && !stored {
		recorded["array.heading_deg"] = geometry.HeadingDeg
	}
}

func (c *Config) fillFileDefaults() {}

func (c *Config) validateFile() error {
	if c.Source.File.Paced && c.Source.SampleRateHz == 0 {
		return errors.New("source.file.paced needs a sample rate, and the recording gives none; set source.sample_rate_hz")
	}
	return nil
}

func (c *Config) fileOpener(hooks Hooks) frontend.Opener {
	config := c.fileConfig()
	config.Warn = func(message string) { hooks.Log.Warn(message) }
	return func(ctx context.Context) (frontend.Source, error) { return file.Open(ctx, config) }
}
