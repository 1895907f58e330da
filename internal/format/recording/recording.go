// Package recording works out what a recording holds and where its samples
// lie, whatever its format. It plays none.
package recording

import (
	"fmt"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// MaxChannels is the largest array.
	MaxChannels = 1024
	// PositionsKey is the stored setting of an array that is no circle.
	PositionsKey = "array.positions_m"
)

// Options is what the user says of a recording. Zero is not given.
type Options struct {
	// Format wins over a SigMF datatype. Raw IQ needs it.
	Format iq.Format
	// Channels serves where a recording does not tell.
	Channels int
	// Ring, if not empty, lists the channels that form the circle, in its order.
	Ring []int
	// Variable names the samples in a file that holds several arrays.
	Variable string
	// Cache must stay open while the recording is read.
	Cache *container.Cache
	Warn  func(string)
}

func (o Options) warnf(format string, args ...any) { o.Warn(fmt.Sprintf(format, args...)) }

// Recording is the frames of some channels, in spans.
type Recording struct {
	Name     string
	Channels int
	// Format is the one that the recording itself states, if any.
	Format iq.Format
	Spans  []Span
	// Circle is nil when the geometry is unknown, or is no circle, as CircleErr then says.
	Circle    *sigmf.Circle
	CircleErr error
	// PositionsM are the elements' places on SigMF's axes, whatever shape they form; nil when unknown.
	PositionsM [][3]float64
	// Settings are configuration keys stored by ucad.
	Settings map[string]any
	// Files are all that were opened, or will be, to play it.
	Files []string

	// sources are the files that describe it, to notice one that is named twice.
	sources []string
	// elements is the size of the whole array, if stated. firstElement is the
	// place in it of channel 0, if placed.
	elements, firstElement int
	placed                 bool
	// firstIndex is that of the first frame in the original stream.
	firstIndex int64
	// lost and jumped add up the gaps in the spans that sideBySide has taken.
	lost   int64
	jumped time.Duration
	// geometry is the collection's, for spans that have none.
	geometry []sigmf.Point
}

// Span is a run of consecutive frames with one description.
type Span struct {
	iq.Stream
	Frames int64
	Lanes  []Lane
	// Unfit says why the span must give no bearing; it is empty when it may.
	Unfit string
	// Gap and Lost are as in iq.Block.
	Gap  bool
	Lost int64
	Time time.Time
	// BoresightDeg is the compass bearing of the array's +x axis, if HasBoresight.
	BoresightDeg float64
	HasBoresight bool
	// Position and Uncalibrated are as in iq.Block.
	Position     iq.Position
	Uncalibrated bool

	geometry []sigmf.Point
	// jump is the length of a gap that only the times show.
	jump time.Duration
}

// Lane is where neighbouring channels of a span lie, interleaved.
type Lane struct {
	container.File
	Offset   int64
	Channels int
	// PhaseDeg is an error of these channels that the reader must take out.
	PhaseDeg float64
}

// planar describes channels that follow each other whole, channelBytes apart.
func planar(file container.File, offset int64, channels int, channelBytes int64) []Lane {
	lanes := make([]Lane, channels)
	for m := range lanes {
		lanes[m] = Lane{File: file, Offset: offset + int64(m)*channelBytes, Channels: 1}
	}
	return lanes
}

// Frames is the length of the recording, with its unfit spans.
func (r *Recording) Frames() (frames int64) {
	for i := range r.Spans {
		frames += r.Spans[i].Frames
	}
	return frames
}

// partial reports whether the recording needs others beside it to make an array.
func (r *Recording) partial() bool { return r.Channels == 1 || r.elements > r.Channels }

// wholeFrames counts the frames in that many bytes, and warns of a rest.
func wholeFrames(name string, size int64, stream iq.Stream, options Options) int64 {
	frameBytes := int64(stream.FrameBytes())
	if rest := size % frameBytes; rest > 0 {
		options.Warn(CutFrameWarning(name, int(rest), stream))
	}
	return size / frameBytes
}

// CutFrameWarning is for input that ends that many bytes into a frame.
func CutFrameWarning(name string, restBytes int, stream iq.Stream) string {
	return fmt.Sprintf("%s ends in a cut frame (%d of %d bytes), which is left out; unless it was interrupted, check that it holds %d channels of %s",
		name, restBytes, stream.FrameBytes(), stream.Channels, stream.Format)
}

func checkChannels(channels int64) error {
	if channels < 1 || channels > MaxChannels {
		return fmt.Errorf("a count of %d channels is outside the limits of 1 to %d; check the recording's description", channels, MaxChannels)
	}
	return nil
}
