package pipeline

import (
	"github.com/ucad-dsp/ucad/pkg/report"
)

// maxHandoverS is the longest that a window under way may keep new settings waiting.
const maxHandoverS = 1

// windowFeed passes a channel's snapshots to its windower. New settings bring a
// new windower, which takes over at the end of a window, so that none is lost.
type windowFeed struct {
	current, successor *windower
	// snapshots and successorSnapshots are their windows' lengths.
	snapshots, successorSnapshots int
	// taken counts the snapshots of the window under way.
	taken int
}

// replace is called between jobs.
func (f *windowFeed) replace(w *windower, snapshots int) {
	f.successor, f.successorSnapshots = w, snapshots
	if f.taken == 0 || float64(f.snapshots-f.taken) > maxHandoverS*w.stream.SampleRateHz {
		f.handOver()
	}
}

func (f *windowFeed) handOver() {
	f.current, f.snapshots, f.successor, f.taken = f.successor, f.successorSnapshots, nil, 0
}

func (f *windowFeed) begin(records *[]report.Record, timing report.Timing) {
	f.current.sink.begin(records, timing)
	if f.successor != nil {
		f.successor.sink.begin(records, timing)
	}
}

// add takes snapshots, of which the first is centred on that input index. If the
// successor takes over it stops there, and returns the rest for another call.
func (f *windowFeed) add(frames []byte, firstSample int64) (rest []byte, handedOver bool) {
	frameBytes := f.current.stream.FrameBytes()
	if remaining := (f.snapshots - f.taken) * frameBytes; f.successor != nil && len(frames) >= remaining {
		f.current.add(frames[:remaining], float64(firstSample))
		f.handOver()
		return frames[remaining:], true
	}
	if len(frames) > 0 {
		f.current.add(frames, float64(firstSample))
		f.taken = (f.taken + len(frames)/frameBytes) % f.snapshots
	}
	return nil, false
}

// interrupt forgets the unfinished window.
func (f *windowFeed) interrupt() {
	if f.successor != nil {
		f.handOver()
	}
	f.current.interrupt()
	f.taken = 0
}
