package pipeline

import (
	"slices"
	"sync"

	"github.com/ucad-dsp/ucad/internal/dsp/artefact"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	excerptsPerWindow = 24
	minExcerptFrames  = 16
)

// excerpt is a run of raw frames, from an input index on.
type excerpt struct {
	first  int64
	frames []byte
}

// excerptLog keeps evenly spaced runs of the input until the channels of one width are past them.
type excerptLog struct {
	// stream has the number of channels that are kept.
	stream          iq.Stream
	inputFrameBytes int
	// An excerpt is length frames long, and one starts every spacing.
	length, spacing int

	// These belong to the writer. phase is its position within the spacing.
	filling excerpt
	phase   int
	spare   [][]byte

	mutex sync.RWMutex
	kept  []excerpt
}

func newExcerptLog(stream iq.Stream, bandwidthHz float64, snapshots int) *excerptLog {
	l := &excerptLog{stream: stream, inputFrameBytes: stream.FrameBytes()}
	l.stream.Channels = artefact.ExcerptChannels(stream.Channels)
	l.length = max(minExcerptFrames, artefact.ExcerptFrames(stream.SampleRateHz, bandwidthHz))
	l.spacing = max(l.length, int(float64(snapshots)*stream.SampleRateHz/bandwidthHz/excerptsPerWindow))
	return l
}

// due is how many frames it takes to end the excerpt under way, or the pause after it.
func (l *excerptLog) due() int {
	if l.phase < l.length {
		return l.length - l.phase
	}
	return l.spacing - l.phase
}

// write takes frames from an input index on. It returns the last excerpt that they
// complete, if any. Those that end before the input index needed are forgotten.
func (l *excerptLog) write(first int64, frames []byte, needed int64) (completed []byte) {
	for len(frames) > 0 {
		count := min(len(frames)/l.inputFrameBytes, l.due())
		if l.phase == 0 {
			l.filling = excerpt{first, l.takeSpare()}
		}
		if l.phase < l.length {
			l.copyFrames(frames[:count*l.inputFrameBytes])
		}
		if l.phase+count == l.length {
			completed = l.filling.frames
			l.keep(needed)
		}
		l.phase = (l.phase + count) % l.spacing
		first, frames = first+int64(count), frames[count*l.inputFrameBytes:]
	}
	return completed
}

func (l *excerptLog) takeSpare() []byte {
	last := len(l.spare) - 1
	if last < 0 {
		return make([]byte, l.length*l.stream.FrameBytes())
	}
	frames := l.spare[last]
	l.spare = l.spare[:last]
	return frames
}

func (l *excerptLog) copyFrames(frames []byte) {
	size := l.stream.FrameBytes()
	room := l.filling.frames[l.phase*size:]
	if size == l.inputFrameBytes {
		copy(room, frames)
		return
	}
	for i := range len(frames) / l.inputFrameBytes {
		copy(room[i*size:][:size], frames[i*l.inputFrameBytes:])
	}
}

func (l *excerptLog) keep(needed int64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	old := 0
	for old < len(l.kept) && l.kept[old].first < needed {
		l.spare = append(l.spare, l.kept[old].frames)
		old++
	}
	l.kept = append(slices.Delete(l.kept, 0, old), l.filling)
}

// between appends the excerpts that lie between two input indices. They stay
// valid for as long as the writer is told that from is needed.
func (l *excerptLog) between(runs [][]byte, from, to int64) [][]byte {
	l.mutex.RLock()
	defer l.mutex.RUnlock()
	for _, kept := range l.kept {
		if kept.first >= from && kept.first+int64(l.length) <= to {
			runs = append(runs, kept.frames)
		}
	}
	return runs
}

// reset forgets the run of samples.
func (l *excerptLog) reset() {
	if l.phase > 0 && l.phase < l.length {
		l.spare = append(l.spare, l.filling.frames)
	}
	for _, kept := range l.kept {
		l.spare = append(l.spare, kept.frames)
	}
	l.kept, l.phase = l.kept[:0], 0
}
