package source

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/file"
)

func fileConfig(c *config.Config) file.Config {
	s := &c.Source
	settings := file.Config{
		Paths: s.Paths, Channels: c.ReceiverChannels(), Ring: s.ChannelMap, SampleRateHz: s.SampleRateHz, CenterHz: s.CenterHz,
		Paced: s.File.Paced, Loop: s.File.Loop, Stdin: s.Stdin,
	}
	// A format taken from the first recording must not be forced on the next.
	if c.Given("source.format") {
		settings.Format = s.Format
	}
	return settings
}

// describeRecording returns what the recording says of itself, by dotted key.
func describeRecording(c *config.Config) (map[string]any, error) {
	if len(c.Source.Paths) == 0 {
		return nil, errors.New("the file driver needs a recording; set source.uri to its path")
	}
	info, err := file.Describe(fileConfig(c))
	if stored := info.Settings[heldKey]; stored != nil {
		if err = followHeld(c, stored); err == nil {
			info, err = file.Describe(fileConfig(c))
		}
	}
	switch {
	case err != nil:
		return nil, err
	case info.Channels > 0 && info.Channels < config.MinElements:
		return nil, fmt.Errorf("a bearing needs at least %d channels, and the recording has %d; name the files of all channels, or their collection", config.MinElements, info.Channels)
	case info.Channels > 0 && c.Source.Channels > 0 && c.Source.Channels != info.Channels:
		return nil, fmt.Errorf("source.channels is %d, but the recording has %d channels; remove that setting", c.Source.Channels, info.Channels)
	case len(c.Source.ChannelMap) > 0 && info.Settings[config.CalibrationKey] != nil && !c.Given("array.calibration"):
		return nil, errors.New(`the recording's own calibration does not fit another source.channel_map; set array.calibration to one that does, or to "" for none`)
	case info.GeometryErr != nil && !c.Given("array.radius_m") && !c.Given("array.radius_wavelengths"):
		return nil, fmt.Errorf("%w; pick the channels of a circle with source.channel_map, or give the circle yourself with array.radius_m and array.order", info.GeometryErr)
	case info.GeometryErr != nil:
		c.Warnf("%v; the configured circle wins", info.GeometryErr)
	}
	c.Source.Frames, c.Source.File.Calibration = info.Frames, info.Settings[config.CalibrationKey]
	c.ReadFiles = append(c.ReadFiles, info.Files...)
	return recordedKeys(info), nil
}

func recordedKeys(info file.Info) map[string]any {
	recorded := map[string]any{}
	maps.Copy(recorded, info.Settings)
	for _, key := range config.StreamKeys() {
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

func prepareFile(c *config.Config) error {
	c.Source.Traits = config.Traits{CanWait: !c.Source.File.Paced}
	recorded, err := describeRecording(c)
	if err != nil {
		return err
	}
	if err := c.Adopt(recorded); err != nil {
		return fmt.Errorf("the recording's metadata: %w", err)
	}
	return nil
}

func validateFile(c *config.Config) error {
	if c.Source.File.Paced && c.Source.SampleRateHz == 0 {
		return errors.New("source.file.paced needs a sample rate, and the recording gives none; set source.sample_rate_hz")
	}
	return nil
}

// recalibrated reports whether the calibration is another than the one that was
// in use while recording. That one was void wherever the samples are marked so.
func recalibrated(c *config.Config) bool {
	if c.Calibration == nil || !c.Given("array.calibration") {
		return false
	}
	ours, _ := json.Marshal(c.Portable()[config.CalibrationKey]) // Both are plain data.
	recorded, _ := json.Marshal(c.Source.File.Calibration)
	return !bytes.Equal(ours, recorded)
}

func fileOpener(c *config.Config, to hooks) frontend.Opener {
	settings := fileConfig(c)
	settings.Warn, settings.Recalibrated = to.warn, recalibrated(c)
	return func(ctx context.Context) (frontend.Source, error) { return file.Open(ctx, settings) }
}
