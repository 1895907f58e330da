package web

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	historySpan = time.Hour
	// maxPoints take under 8 MiB, and hold an hour of 13 signals without thinning.
	maxPoints = 1 << 16
)

// BearingHistory keeps the last hour of every signal's bearings, in bounded memory.
// Its zero value is empty, and any goroutine may use it.
type BearingHistory struct {
	mutex sync.Mutex
	// points are in the order in which they were heard.
	points []point
}

// point is a signal at one moment.
type point struct {
	id, station string
	// heardMs is on the station's clock. capturedMs differs for a recording.
	heardMs, capturedMs                    int64
	frequencyHz, latitudeDeg, longitudeDeg float64
	bandwidthHz, bearingDeg, sigmaDeg      float32
	rivalDeg, elevationDeg, snrDB          float32
	ambiguous, placed                      bool
}

func newPoint(signal *report.Signal) point {
	r, at := &signal.Pooled, &signal.Pooled.Position
	return point{
		id: signal.ID, station: r.Station,
		heardMs: r.Timing.Received.UnixMilli(), capturedMs: cmp.Or(r.Time, r.Timing.Received).UnixMilli(),
		frequencyHz: signal.FrequencyHz, bandwidthHz: float32(signal.BandwidthHz),
		bearingDeg: float32(r.BearingDeg()), sigmaDeg: float32(r.BearingSigmaDeg()),
		elevationDeg: float32(r.ElevationDeg), snrDB: float32(r.SNRDB),
		ambiguous: r.Status == doa.Ambiguous, rivalDeg: float32(r.Mount.BearingDeg(r.Rival.AzimuthDeg)),
		// A doubtful place or heading must not find its way into a fix.
		placed: at.Known && !at.Stale && !at.HeadingUnknown, latitudeDeg: at.LatitudeDeg, longitudeDeg: at.LongitudeDeg,
	}
}

// Add takes a signal's latest bearing.
func (h *BearingHistory) Add(signal report.Signal) {
	next := newPoint(&signal)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if len(h.points) == cap(h.points) {
		h.makeRoom(next.heardMs - historySpan.Milliseconds())
	}
	// A signal's last bearing is told only once its end is recognised, after newer ones of other signals.
	at := len(h.points)
	for at > 0 && h.points[at-1].heardMs > next.heardMs {
		at--
	}
	h.points = slices.Insert(h.points, at, next)
}

// makeRoom forgets what is too old. On a crowded band it thins the points, so that the hour stays covered.
func (h *BearingHistory) makeRoom(oldestMs int64) {
	h.points = slices.DeleteFunc(h.points, func(p point) bool { return p.heardMs < oldestMs })
	if len(h.points) <= cap(h.points)*3/4 && cap(h.points) > 0 {
		return
	}
	if cap(h.points) < maxPoints {
		h.points = append(make([]point, 0, max(1024, 2*cap(h.points))), h.points...)
		return
	}
	for spacingMs := int64(2000); len(h.points) > maxPoints*3/4 && spacingMs < historySpan.Milliseconds(); spacingMs *= 2 {
		h.points = thinned(h.points, spacingMs)
	}
	// What is still too much is signals that came and went.
	h.points = slices.Delete(h.points, 0, max(0, len(h.points)-maxPoints*3/4))
}

// thinned keeps, in place, the first point of each signal in each stretch of that length.
func thinned(points []point, spacingMs int64) []point {
	kept := map[string]int64{}
	return slices.DeleteFunc(points, func(p point) bool {
		last, seen := kept[p.id]
		kept[p.id] = p.heardMs / spacingMs
		return seen && last == p.heardMs/spacingMs
	})
}

// since returns a copy of the points heard from then on.
func (h *BearingHistory) since(then time.Time) []point {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	first := slices.IndexFunc(h.points, func(p point) bool { return p.heardMs >= then.UnixMilli() })
	if first < 0 {
		return nil
	}
	return slices.Clone(h.points[first:])
}
