// Package file plays recordings: SigMF, WAV, MATLAB, NumPy, Heimdall frames and
// raw IQ, each perhaps compressed.
package file

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/recording"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Config names a recording, and what the user says of it. Zero is not given.
type Config struct {
	// Paths that hold one channel each go side by side, in order. Paths that hold
	// a whole array follow each other. "-" is raw IQ on standard input.
	Paths []string
	// Format is needed for raw IQ, and wins over a SigMF datatype.
	Format iq.Format
	// Channels is needed for interleaved raw IQ. A recording that has its own count keeps it.
	Channels int
	// SampleRateHz and CenterHz win over the recording's. Retunes keep their steps.
	SampleRateHz, CenterHz float64
	// Position, if known, wins over that of a recording made in one place, but not over a track.
	Position iq.Position
	// Ring, if not empty, lists the channels that form the circle, in its order.
	// It bears on geometry and heading; blocks keep all channels.
	Ring []int
	// Variable names the samples in a MATLAB or .npz file that holds several arrays.
	Variable string
	// Cache, if not nil, saves unpacking a compressed recording anew for each Describe and Open.
	Cache *Cache
	// Paced delivers samples at their own rate. Loop starts again at the end.
	Paced, Loop bool
	// Recalibrated says that the caller has a calibration for the samples that
	// were recorded as uncalibrated, so that blocks are not marked so.
	Recalibrated bool
	// Stdin stands in for os.Stdin.
	Stdin *os.File
	// Warn, if set, hears of flaws that do not stop the recording from playing.
	Warn func(string)
}

// Cache holds unpacked recordings in a temporary file. Its zero value is ready
// for use. Close frees the space, once the sources that use it are closed.
type Cache = container.Cache

// Info is what a recording says of itself. Zero is not stated.
type Info struct {
	Format   iq.Format
	Channels int
	// SampleRateHz and CenterHz are those of the first usable samples.
	SampleRateHz, CenterHz float64
	// Frames counts calibration segments too, as Block.First does. It is 0 for a pipe.
	Frames int64
	// Geometry is nil when the recording has none, or, as GeometryErr then says,
	// one that is no uniform circle.
	Geometry    *Geometry
	GeometryErr error
	// PositionsM are the elements' places in any shape, or nil: x along the
	// boresight, y to its left and z up. A Ring picks among them.
	PositionsM [][3]float64
	// Unfit says why none of the samples can give a bearing; it is empty when some can.
	Unfit string
	// Settings are the dotted configuration keys that ucad stored with the samples.
	Settings map[string]any
	// Files are all that the recording is read from: metadata, samples and collections.
	Files []string
}

// Geometry is a recording's circle, mounted as it was at the start.
type Geometry struct {
	RadiusM float64
	array.Mount
	// HasHeading says that the heading is a compass bearing. Otherwise it is from the recording's +x axis.
	HasHeading bool
}

// Describe reads a recording's description, and plays none of its samples.
func Describe(config Config) (Info, error) {
	if config.piped() {
		_, err := config.pipeStream()
		return Info{}, permanent(err)
	}
	closeCache := config.ensureCache()
	defer func() { _ = closeCache() }()
	rec, err := config.index()
	if err != nil {
		return Info{}, permanent(err)
	}
	first := firstUsable(rec)
	info := Info{
		Format: rec.Format, Channels: rec.Channels, SampleRateHz: first.SampleRateHz, CenterHz: first.CenterHz,
		Frames: rec.Frames(), GeometryErr: rec.CircleErr, PositionsM: rec.PositionsM, Unfit: first.Unfit, Settings: rec.Settings, Files: rec.Files,
	}
	if circle := rec.Circle; circle != nil {
		mount := array.Mount{Clockwise: circle.Clockwise, HeadingDeg: array.WrapDeg(first.BoresightDeg + circle.FirstDeg)}
		info.Geometry = &Geometry{RadiusM: circle.RadiusM, Mount: mount, HasHeading: first.HasBoresight}
	}
	return info, nil
}

// Open starts playing. Block.First is the frame's index in the recording, and
// keeps rising over loops. Calibration segments show as frontend.ErrCalibrating.
func Open(ctx context.Context, config Config) (frontend.Source, error) {
	if config.Warn == nil {
		config.Warn = func(string) {}
	}
	if config.piped() {
		source, err := openPipe(ctx, config)
		return source, permanent(err)
	}
	closeCache := config.ensureCache()
	source, err := openPlayer(ctx, config)
	if err != nil {
		_ = closeCache() // It was only a copy.
		return nil, permanent(err)
	}
	source.closeCache = closeCache
	return source, nil
}

// ensureCache returns what closes the cache, if it had to make one.
func (c *Config) ensureCache() (closeCache func() error) {
	if c.Cache != nil {
		return func() error { return nil }
	}
	c.Cache = new(Cache)
	return c.Cache.Close
}

func openPlayer(ctx context.Context, config Config) (*player, error) {
	rec, err := config.index()
	if err != nil {
		return nil, err
	}
	config.override(rec)
	config.overridePosition(rec)
	first := firstUsable(rec)
	switch {
	case rec.Frames() == 0 && first.Unfit == "":
		config.Warn(rec.Name + " holds no samples")
	case first.Unfit != "":
		config.Warn(rec.Name + " holds no samples fit for a bearing: " + first.Unfit)
	case config.Paced && first.SampleRateHz == 0:
		return nil, errNoRate(rec.Name)
	}
	config.Loop = config.Loop && first.Unfit == "" && first.Frames > 0
	return &player{pacer: pacer{ctx: ctx, paced: config.Paced}, config: config, recording: rec, fillers: map[*iq.Block]*filler{}}, nil
}

func errNoRate(name string) error {
	return fmt.Errorf("%s does not say its sample rate, which pacing needs; set source.sample_rate_hz", name)
}

func permanent(err error) error {
	if err == nil {
		return nil
	}
	return &frontend.Error{Cause: err, Permanent: true}
}

// piped reports whether the samples can be read only once, from start to end.
func (c Config) piped() bool {
	if len(c.Paths) != 1 || c.Paths[0] == "-" {
		return slices.Contains(c.Paths, "-")
	}
	info, err := os.Stat(c.Paths[0])
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0
}

func (c Config) pipeStream() (iq.Stream, error) {
	switch {
	case len(c.Paths) > 1:
		return iq.Stream{}, errors.New("standard input cannot be combined with other recordings; interleave the channels, or save each to a file")
	case c.Loop:
		return iq.Stream{}, errors.New("a pipe cannot be looped; save it to a file first")
	}
	stream, err := recording.RawStream(c.Format, c.Channels)
	stream.CenterHz, stream.SampleRateHz = c.CenterHz, c.SampleRateHz
	return stream, err
}

func (c Config) index() (*recording.Recording, error) {
	return recording.Open(c.Paths, recording.Options{Format: c.Format, Channels: c.Channels, Ring: c.Ring, Variable: c.Variable, Cache: c.Cache, Warn: c.Warn})
}

// firstUsable returns the first span fit for bearings, or else the last of the others.
func firstUsable(rec *recording.Recording) (span recording.Span) {
	for _, span = range rec.Spans {
		if span.Unfit == "" {
			break
		}
	}
	return span
}
