// Package recorder saves a source as SigMF, with the settings that a replay needs.
package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Source calls consume for each block, until it ends, ctx does or consume fails.
type Source func(ctx context.Context, consume func(*iq.Block) error) error

// Limits end a recording at the first that is reached. Zero is no limit.
type Limits struct {
	// Duration counts recorded signal, not time spent waiting for it.
	Duration      time.Duration
	Frames, Bytes int64
}

// frames is how many of a stream fit the limits.
func (l Limits) frames(stream iq.Stream) (int64, error) {
	most := int64(math.MaxInt64)
	if l.Frames > 0 {
		most = l.Frames
	}
	if l.Bytes > 0 && stream.FrameBytes() > 0 {
		most = min(most, l.Bytes/int64(stream.FrameBytes()))
	}
	if l.Duration > 0 && stream.SampleRateHz == 0 {
		return 0, errors.New("--duration needs a sample rate; set source.sample_rate_hz, or use --samples or --size")
	}
	if lasting := math.Round(l.Duration.Seconds() * stream.SampleRateHz); l.Duration > 0 && lasting < float64(most) {
		most = int64(lasting)
	}
	if most == 0 {
		return 0, errors.New("the limit leaves no room for one sample of every channel; raise it")
	}
	return most, nil
}

// Options say what to write.
type Options struct {
	Name      string
	Overwrite bool
	Limits    Limits
	// Description is completed from the configuration.
	Description sigmf.Description
}

// Recorder writes one recording. Any goroutine may ask for its Frames.
type Recorder struct {
	config  *config.Config
	options Options
	writer  *sigmf.Writer
	stream  iq.Stream
	frames  atomic.Int64
}

// New checks what it can before the source is opened.
func New(cfg *config.Config, options Options) (*Recorder, error) {
	r := &Recorder{config: cfg, options: options}
	if options.Name == "-" || strings.HasSuffix(options.Name, "/") {
		return nil, fmt.Errorf("%q names no file, and SigMF is a pair of them; give a name such as captures/first", options.Name)
	}
	if _, err := os.Stat(filepath.Dir(options.Name)); err != nil {
		return nil, fmt.Errorf("%w; create the folder first", err)
	}
	// A receiver may yet tell its rate.
	if _, err := options.Limits.frames(cfg.Stream()); err != nil && (cfg.Source.SampleRateHz > 0 || !cfg.Source.TellsTuning) {
		return nil, err
	}
	for _, path := range sigmf.Paths(options.Name) {
		if err := overwrite.Check(path, cfg.ReadFiles); err != nil {
			return nil, err
		}
	}
	var err error
	r.writer, err = sigmf.NewWriter(options.Name, options.Overwrite, r.describe)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%w; choose another name, or replace it with --force", err)
	}
	return r, err
}

func (r *Recorder) describe(first iq.Stream) sigmf.Description {
	description := r.options.Description
	description.Recorder = "ucad " + version.Release
	description.Mount, description.Settings = r.config.Mount(), source.Recordable(r.config)
	antennas := r.config.Antennas()
	for _, at := range antennas.PositionsM {
		description.PositionsM = append(description.PositionsM, [3]float64{at.X, at.Y, at.Z})
	}
	description.RadiusM = antennas.RadiusM
	if antennas.RadiusWavelengths > 0 && first.CenterHz > 0 {
		description.RadiusM = antennas.Circle(first.CenterHz).RadiusWavelengths * array.SpeedOfLightMPerS / first.CenterHz
	}
	return description
}

// Frames is how many have been written.
func (r *Recorder) Frames() int64 { return r.frames.Load() }

// ExpectedFrames is how long the recording will be, or 0 when that is unknown.
func (r *Recorder) ExpectedFrames() int64 {
	if frames, err := r.options.Limits.frames(r.config.Stream()); err == nil && frames < math.MaxInt64 {
		return frames
	}
	return r.config.Source.Frames
}

// Run records up to a limit, the end of the source or that of ctx.
func (r *Recorder) Run(ctx context.Context, source Source) error {
	full := errors.New("the limit is reached")
	err := source(ctx, func(block *iq.Block) error {
		most, err := r.options.Limits.frames(block.Stream)
		if err == nil {
			err = r.write(*block, most-r.Frames())
		}
		if err == nil && r.Frames() >= most {
			return full
		}
		return err
	})
	if errors.Is(err, full) {
		err = nil
	}
	err = errors.Join(err, r.writer.Close())
	if err == nil && r.Frames() == 0 {
		return errors.New("no samples arrived, so nothing was written; see the log above")
	}
	return err
}

func (r *Recorder) write(block iq.Block, room int64) error {
	if r.Frames() == 0 {
		r.stream = block.Stream
	}
	block.Data = block.Data[:max(0, min(int64(block.Frames()), room))*int64(block.FrameBytes())]
	// A configured heading replaces that of the source. On a moving station it is part of the block's own.
	if r.config.Given("array.heading_deg") && r.config.Station.GPSD == "" && !r.config.SimulatesDrive() {
		block.HasHeading = false
	}
	block.Position = cmp.Or(block.Position, r.config.Station.Position())
	err := r.writer.Write(&block)
	written, _ := r.writer.Frames()
	r.frames.Store(written)
	if _, onDisk := errors.AsType[*fs.PathError](err); onDisk && r.Frames() > 0 {
		return fmt.Errorf("%w; what was written still opens: make room, or record to another disk", err)
	} else if onDisk {
		return fmt.Errorf("%w; check the folder's permissions and free space", err)
	}
	return err
}

// Summary says what Run has written.
func (r *Recorder) Summary() string {
	frames, lost := r.writer.Frames()
	text := fmt.Sprintf("%s: %d samples of %d channels, %.2f MB of %s", r.writer.Paths()[0], frames, r.stream.Channels, float64(frames)*float64(r.stream.FrameBytes())/1e6, r.stream.Format)
	if r.stream.SampleRateHz > 0 {
		text += fmt.Sprintf(", %v", r.stream.Duration(frames).Round(time.Microsecond))
	}
	if lost > 0 {
		text += fmt.Sprintf("; %d samples were lost, and the gaps are marked", lost)
	}
	return text
}
