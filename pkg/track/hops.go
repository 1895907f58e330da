package track

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// A hopper stays on a frequency for at most maxDwell, and is back within maxHopGap or two windows.
	maxDwell  = 500 * time.Millisecond
	maxHopGap = 50 * time.Millisecond
	// maxHopStepDB allows for dwells that fill only a part of a window.
	maxHopStepDB = 12
	// After provenHops a track takes any frequency that follows on from its direction.
	provenHops = 2
	// hopWindows show whether a track has stopped where another began.
	hopWindows = 3
	// overlapFraction of two widths' sum keeps adjacent channels apart.
	overlapFraction = 0.45
	// abutFraction joins them, for a signal that sweeps: one that moves by sweepFraction of its width in a window.
	abutFraction  = 0.6
	sweepFraction = 0.4
)

// hopping is what joins the frequencies of a hopper or a chirp into one scanned signal.
type hopping struct {
	// dwellStart is when the signal came to its latest frequency.
	dwellStart time.Duration
	hops       int
	sweeps     bool
	// undecided is set while a new track may yet prove to be an older one's next hop.
	undecided bool
}

func hopGap(window time.Duration) time.Duration { return max(maxHopGap, 2*window) }

func overlap(a, b report.Band) bool {
	return math.Abs(a.CenterHz-b.CenterHz) < overlapFraction*(a.WidthHz+b.WidthHz)
}

func abut(a, b report.Band) bool {
	return math.Abs(a.CenterHz-b.CenterHz) < abutFraction*(a.WidthHz+b.WidthHz)
}

// eitherHoldsCentre is a closer bond than overlap.
func eitherHoldsCentre(a, b report.Band) bool {
	return math.Abs(a.CenterHz-b.CenterHz) < max(a.WidthHz, b.WidthHz)/2
}

func (t *track) noteDwell(r *report.Record) {
	if t.windows == 0 {
		return
	}
	paused := r.Elapsed-t.last() > hopGap(r.Duration)
	moved := math.Abs(r.FrequencyHz-t.latest.FrequencyHz) > sweepFraction*max(r.BandwidthHz, t.latest.BandwidthHz)
	if paused || moved {
		t.dwellStart = r.Elapsed
	}
	t.sweeps = !paused && (t.sweeps || moved)
}

// reaches reports whether a scanned record's frequency can be the track's.
func (t *track) reaches(r *report.Record) bool {
	band := t.occupancy.band()
	switch {
	case eitherHoldsCentre(band, r.Band()):
		return true
	case t.sweeps && (abut(band, r.Band()) || abut(t.latest.Band(), r.Band())):
		return true
	case t.hops >= provenHops && r.Elapsed-t.last() <= hopGap(r.Duration):
		return true
	}
	// Two records side by side in one window are two transmitters, even on one mast.
	return r.Elapsed != t.latest.Elapsed && overlap(band, r.Band())
}

// mayHopTo reports whether next began where and when t was, with t not long on its frequency.
func (t *track) mayHopTo(next *track) bool {
	return t != next && t.evidence.proves() &&
		t.first <= next.first && next.first-t.last() <= hopGap(next.latest.Duration) &&
		t.last()-t.dwellStart <= maxDwell && math.Abs(t.snrDB()-next.snrDB()) <= maxHopStepDB && t.agrees(next)
}

// hoppedTo also weighs which of the two have stopped by the end of the latest record.
func (t *track) hoppedTo(next *track, latest time.Duration) bool {
	// The hop itself may share a window. A track that ends with the latest record may go on.
	stopped := t.last() <= next.first+next.latest.Duration*3/2 && t.last() < latest
	nextStopped := next.last() < latest
	switch {
	case !t.mayHopTo(next):
		return false
	case t.hops > 0:
		return stopped || nextStopped
	}
	// One that began together with t and goes on is a transmitter of its own.
	return stopped && (nextStopped || next.first > t.dwellStart)
}

// absorb makes another track of the same transmitter a part of this one.
func (t *track) absorb(other *track) {
	t.occupancy.add(other.occupancy)
	t.windows += other.windows
	t.first, t.firstSample = min(t.first, other.first), min(t.firstSample, other.firstSample)
	t.evidence, t.detected = max(t.evidence, other.evidence), max(t.detected, other.detected)
	if other.last() >= t.last() {
		t.bearing.add(other.bearing.at, other.bearingDeg, other.sigmaDeg)
		t.bearingDeg, t.sigmaDeg = t.bearing.estimate()
		t.latest, t.dwellStart = other.latest, other.dwellStart
	}
}
