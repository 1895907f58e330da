package source

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/file"
)

func fileConfig(c *config.Config) file.Config {
	s := &c.Source
	settings := file.Config{
		Paths: s.Paths, Channels: c.ReceiverChannels(), Ring: s.ChannelMap, SampleRateHz: s.SampleRateHz, CenterHz: s.CenterHz,
		Paced: s.File.Paced, Loop: s.File.Loop, Stdin: s.Stdin, Position: c.Station.Position(), Variable: s.File.Variable, Cache: s.File.Cache,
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
	info, warnings, err := describeFiles(c)
	if stored := info.Settings[heldKey]; stored != nil {
		if err = followHeld(c, stored); err == nil {
			info, warnings, err = describeFiles(c)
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
	}
	c.Warnings = append(c.Warnings, warnings...)
	c.ReadFiles = append(c.ReadFiles, info.Files...)
	c.Source.Frames, c.Source.File.Calibration = info.Frames, info.Settings[config.CalibrationKey]
	recorded := recordedKeys(info)
	return recorded, addShape(c, recorded, info)
}

func describeFiles(c *config.Config) (info file.Info, warnings []string, err error) {
	settings := fileConfig(c)
	settings.Warn = func(warning string) { warnings = append(warnings, warning) }
	info, err = file.Describe(settings)
	return info, warnings, err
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
	return recorded
}

func prepareFile(c *config.Config) error {
	c.Source.Traits = config.Traits{CanWait: !c.Source.File.Paced}
	c.Source.File.Cache = new(file.Cache) // Its file closes with the process, or when it is collected.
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
	text, err := json.Marshal(c.Calibration)
	var ours any
	return err == nil && json.Unmarshal(text, &ours) == nil && !reflect.DeepEqual(ours, c.Source.File.Calibration)
}

func fileOpener(c *config.Config, to hooks) frontend.Opener {
	settings := fileConfig(c)
	settings.Recalibrated = recalibrated(c)
	settings.Warn = func(warning string) {
		// What describing the recording found has been logged with the settings.
		if !slices.Contains(c.Warnings, warning) {
			to.warn(warning)
		}
	}
	return func(ctx context.Context) (frontend.Source, error) { return file.Open(ctx, settings) }
}
