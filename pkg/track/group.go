package track

import (
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// group holds the tracks of one fixed channel, or of the scan, oldest first.
type group struct {
	// channel has an empty ID for the scan.
	channel report.Channel
	limit   int
	tracks  []track
	// named counts the tracks that have been given an ID.
	named int
	// heard is the end of the latest window, which lasted that long.
	heard, window time.Duration
	hasHeard      bool
}

func (g *group) isScan() bool { return g.channel.Origin == report.Scanned }

// serves reports whether a track can take a detection at all, whatever its direction.
func (g *group) serves(t *track, d *detection) bool {
	if t.serial == d.serial {
		return false
	}
	if g.isScan() {
		return t.reaches(d.record)
	}
	// The whole band holds other transmitters after a retune.
	return t.latest.FrequencyHz == d.record.FrequencyHz
}

// nearest returns the index of the track that a detection fits best, or -1. If none fits,
// it is the closest of those that could serve.
func (g *group) nearest(d *detection) (index int, best match) {
	index, best = -1, match{missDeg: math.Inf(1)}
	for i := range g.tracks {
		t := &g.tracks[i]
		if !g.serves(t, d) {
			continue
		}
		if m := t.match(d); index < 0 || prefers(t, m, &g.tracks[index], best) {
			index, best = i, m
		}
	}
	return index, best
}

// prefers ranks a track and its match against the best so far.
func prefers(t *track, m match, best *track, bestMatch match) bool {
	switch {
	case m.fits() != bestMatch.fits():
		return m.fits()
	case m.fits() && (t.id == "") != (best.id == ""):
		// A stray detection must not draw a signal's windows away.
		return t.id != ""
	case m.fits() && (t.hops > 0) != (best.hops > 0):
		// Nor must a hopper take those of a steady signal that it passes over.
		return t.hops == 0
	}
	return m.missDeg < bestMatch.missDeg
}

// twin returns the index of another scanned track that the one at index has grown into, or -1.
func (g *group) twin(index int) int {
	t := &g.tracks[index]
	band := t.occupancy.band()
	for i := range g.tracks {
		other := &g.tracks[i]
		otherBand := other.occupancy.band()
		sweptOver := (t.sweeps || other.sweeps) && overlap(band, otherBand)
		if i == index || other.serial == t.serial || (!sweptOver && !eitherHoldsCentre(band, otherBand)) {
			continue
		}
		// A steady signal inside a hopper's range stays its own.
		steady := other.last()-other.dwellStart > maxDwell || t.last()-t.dwellStart > maxDwell
		if (t.hops+other.hops == 0 || !steady) && t.missDeg(other.bearing.at, other.bearingDeg) <= sameDirectionDeg {
			return i
		}
	}
	return -1
}

// spare returns the index of the track that is missed least, or -1 if all are present.
func (g *group) spare() (index int) {
	index = -1
	for i := range g.tracks {
		t := &g.tracks[i]
		if t.present {
			continue
		}
		if index < 0 {
			index = i
			continue
		}
		least := &g.tracks[index]
		if (t.id == "" && least.id != "") || ((t.id == "") == (least.id == "") && t.detected < least.detected) {
			index = i
		}
	}
	return index
}

func (g *group) remove(index int) { g.tracks = slices.Delete(g.tracks, index, index+1) }
