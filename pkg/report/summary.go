package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// maxSummaryLines bounds the memory and the text of a long scan.
const maxSummaryLines = 256

// Summary sums up the records of a replay. Its zero value is ready for use.
type Summary struct {
	windows Counts
	signals []signal
}

// signal sums the ok bearings at one frequency.
type signal struct {
	origin                   Origin
	frequencyHz, bandwidthHz float64
	count                    float64
	// The azimuths are summed as unit vectors.
	east, north, elevationDeg float64
	mount                     array.Mount
	// turned means that the heading changed, so that no one bearing goes with the mean azimuth.
	turned bool
}

// Add counts a record.
func (s *Summary) Add(r *Record) {
	s.windows.Add(r.Status)
	if r.Status != doa.OK {
		return
	}
	index := slices.IndexFunc(s.signals, func(known signal) bool {
		if r.Origin == Scanned {
			return known.origin == Scanned && math.Abs(known.frequencyHz-r.FrequencyHz) < min(known.bandwidthHz, r.BandwidthHz)/2
		}
		return known.origin == r.Origin && known.frequencyHz == r.FrequencyHz && known.bandwidthHz == r.BandwidthHz
	})
	if index < 0 {
		if index = len(s.signals); index == maxSummaryLines {
			return
		}
		s.signals = append(s.signals, signal{origin: r.Origin, frequencyHz: r.FrequencyHz, bandwidthHz: r.BandwidthHz, mount: r.Mount})
	}
	sum := &s.signals[index]
	sin, cos := math.Sincos(r.AzimuthDeg * math.Pi / 180)
	sum.count, sum.east, sum.north, sum.elevationDeg = sum.count+1, sum.east+cos, sum.north+sin, sum.elevationDeg+r.ElevationDeg
	sum.turned = sum.turned || r.Mount != sum.mount
}

// Text is the summary for people: counts, each signal's circular mean and spread, and the speed.
func (s *Summary) Text(status *Status, snapshots int, elapsed time.Duration) string {
	var text strings.Builder
	counts := s.windows
	windows := counts.OK + counts.Ambiguous + counts.NoSignal + counts.BadInput
	frames := int64(status.Source.ReceivedSamples)
	fmt.Fprintf(&text, "%d windows: %d ok, %d ambiguous, %d no_signal, %d bad_input\n", windows, counts.OK, counts.Ambiguous, counts.NoSignal, counts.BadInput)
	if windows == 0 {
		fmt.Fprintf(&text, "no records from %d usable samples; a window takes %d consecutive snapshots, and a scan reports only signals\n", frames, snapshots)
	}
	slices.SortStableFunc(s.signals, func(a, b signal) int { return cmp.Compare(a.frequencyHz, b.frequencyHz) })
	for _, sum := range s.signals {
		text.WriteString(sum.line())
	}
	seconds := max(elapsed.Seconds(), 1e-6)
	fmt.Fprintf(&text, "speed: %d samples in %.3f s, %.4g MS/s per channel", frames, seconds, float64(frames)/seconds/1e6)
	if played := status.Stream.Duration(frames); played > 0 {
		fmt.Fprintf(&text, ", %.1f times real time", played.Seconds()/seconds)
	}
	return text.String() + ", kernel " + status.Kernel + "\n"
}

func (s *signal) line() string {
	var frequency, bearing string
	if s.frequencyHz != 0 {
		frequency = fmt.Sprintf("%.4f MHz: ", s.frequencyHz/1e6)
	}
	meanDeg := array.WrapDeg(math.Round(math.Atan2(s.north, s.east)*180/math.Pi*100) / 100)
	if !s.turned {
		bearing = fmt.Sprintf(", bearing %.2f°", s.mount.BearingDeg(meanDeg))
	}
	// The circular standard deviation.
	spreadDeg := math.Sqrt(max(0, -2*math.Log(math.Hypot(s.east, s.north)/s.count))) * 180 / math.Pi
	return fmt.Sprintf("%scircular mean azimuth %.2f°, spread %.2f°%s, elevation %.1f°, from %.0f ok windows\n",
		frequency, meanDeg, spreadDeg, bearing, s.elevationDeg/s.count, s.count)
}
