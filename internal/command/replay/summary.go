package replay

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// maxSummaryLines bounds the memory and the text of a long replay, for channels and for signals.
	maxSummaryLines = 256
	// maxSharedLines are the most signals of one channel that are worth a line each.
	maxSharedLines = 8
)

// summary sums up a replay for people.
type summary struct {
	windows  report.Counts
	reasons  map[doa.Reason]int
	channels map[report.Band]*channelSum
	// latest spares the look-up while records are of one channel.
	latest  *channelSum
	scanned []report.Signal
	// unlisted counts the scan's signals beyond maxSummaryLines.
	unlisted int
}

// channelSum sums the ok bearings of a fixed channel.
type channelSum struct {
	band  report.Band
	count float64
	// The azimuths are summed as unit vectors.
	cosines, sines, elevationDeg, fit float64
	mount                             array.Mount
	// turned means that the heading changed, so that no one bearing goes with the mean azimuth.
	turned bool
	// signals are the first of the signalCount that it held.
	signals     []report.Signal
	signalCount int
}

func newSummary() *summary {
	return &summary{reasons: map[doa.Reason]int{}, channels: map[report.Band]*channelSum{}}
}

func (s *summary) addRecord(r *report.Record) {
	s.windows.Add(r.Status)
	if r.Reason != "" {
		s.reasons[r.Reason]++
	}
	if r.Status != doa.OK || r.Origin == report.Scanned {
		return
	}
	sum := s.latest
	if sum == nil || sum.band != r.Band() {
		sum = s.channels[r.Band()]
	}
	if sum == nil {
		if len(s.channels) == maxSummaryLines {
			return
		}
		sum = &channelSum{band: r.Band(), mount: r.Mount}
		s.channels[r.Band()] = sum
	}
	s.latest = sum
	sin, cos := math.Sincos(r.AzimuthDeg * math.Pi / 180)
	sum.count++
	sum.cosines += cos
	sum.sines += sin
	sum.elevationDeg += r.ElevationDeg
	sum.fit += r.Fit
	sum.turned = sum.turned || r.Mount != sum.mount
}

func (s *summary) addSignal(signal *report.Signal) {
	sum := s.channels[signal.Latest.Band()]
	switch {
	case signal.Origin == report.Scanned && len(s.scanned) < maxSummaryLines:
		s.scanned = append(s.scanned, *signal)
	case signal.Origin == report.Scanned:
		s.unlisted++
	case sum != nil:
		sum.signalCount++
		if sum.signalCount <= maxSharedLines {
			sum.signals = append(sum.signals, *signal)
		}
	}
}

// text has the counts, the bearings, why windows were rejected, and the speed.
func (s *summary) text(status *report.Status, reasons []doa.Reason, snapshots int, elapsed time.Duration) string {
	var text strings.Builder
	counts := s.windows
	windows := counts.OK + counts.Ambiguous + counts.NoSignal + counts.BadInput
	frames := int64(status.Source.ReceivedSamples)
	fmt.Fprintf(&text, "%d windows: %d ok, %d ambiguous, %d no_signal, %d bad_input\n", windows, counts.OK, counts.Ambiguous, counts.NoSignal, counts.BadInput)
	if windows == 0 {
		fmt.Fprintf(&text, "no records from %d usable samples; a window takes %d consecutive snapshots, and a scan reports only signals\n", frames, snapshots)
	}
	s.writeBearings(&text)
	for _, reason := range slices.Sorted(slices.Values(reasons)) {
		meaning, remedy := report.Explain(reason)
		where := "left out of the scan"
		if count := s.reasons[reason]; count > 0 {
			where = fmt.Sprintf("%d windows", count)
		}
		fmt.Fprintf(&text, "%s (%s): %s; %s\n", reason, where, meaning, remedy)
	}
	seconds := max(elapsed.Seconds(), 1e-6)
	fmt.Fprintf(&text, "speed: %d samples in %.3f s, %.4g MS/s per channel", frames, seconds, float64(frames)/seconds/1e6)
	if played := status.Stream.Duration(frames); played > 0 {
		fmt.Fprintf(&text, ", %.1f times real time", played.Seconds()/seconds)
	}
	return text.String() + ", kernel " + status.Kernel + "\n"
}

func (s *summary) writeBearings(text *strings.Builder) {
	byFrequency := func(a, b report.Band) int {
		return cmp.Or(cmp.Compare(a.CenterHz, b.CenterHz), cmp.Compare(a.WidthHz, b.WidthHz))
	}
	for _, band := range slices.SortedFunc(maps.Keys(s.channels), byFrequency) {
		text.WriteString(megahertz(band.CenterHz) + s.channels[band].lines())
	}
	slices.SortStableFunc(s.scanned, func(a, b report.Signal) int { return cmp.Compare(a.FrequencyHz, b.FrequencyHz) })
	for i := range s.scanned {
		signal := &s.scanned[i]
		fmt.Fprintf(text, "%s%.1f kHz wide, %s, from %d windows\n", megahertz(signal.FrequencyHz), signal.BandwidthHz/1e3, describe(signal), signal.Windows)
	}
	if s.unlisted > 0 {
		fmt.Fprintf(text, "and %d more signals, which --signals lists\n", s.unlisted)
	}
}

func megahertz(frequencyHz float64) string {
	if frequencyHz == 0 {
		return ""
	}
	return fmt.Sprintf("%.4f MHz: ", frequencyHz/1e6)
}

// lines gives no mean of a few signals, since it would point between them.
func (c *channelSum) lines() string {
	if c.signalCount < 2 || c.signalCount > maxSharedLines {
		return c.meanLine()
	}
	text := fmt.Sprintf("%d signals, in %.0f ok windows\n", c.signalCount, c.count)
	for i := range c.signals {
		text += "  " + describe(&c.signals[i]) + "\n"
	}
	return text
}

func (c *channelSum) meanLine() string {
	var bearing string
	meanDeg := roundDeg(math.Atan2(c.sines, c.cosines) * 180 / math.Pi)
	if !c.turned {
		bearing = fmt.Sprintf(", bearing %.2f°", c.mount.BearingDeg(meanDeg))
	}
	// The circular standard deviation.
	spreadDeg := math.Sqrt(max(0, -2*math.Log(math.Hypot(c.cosines, c.sines)/c.count))) * 180 / math.Pi
	return fmt.Sprintf("circular mean azimuth %.2f°, spread %.2f°%s, elevation %.1f°, fit %.3f, from %.0f ok windows\n",
		meanDeg, spreadDeg, bearing, c.elevationDeg/c.count, c.fit/c.count, c.count)
}

func describe(s *report.Signal) string {
	r := &s.Pooled
	var rival string
	if r.Status == doa.Ambiguous {
		rival = fmt.Sprintf(" or %.2f° (ambiguous)", roundDeg(r.Rival.AzimuthDeg))
	}
	return fmt.Sprintf("azimuth %.2f° ± %.2f°%s, bearing %.2f°, elevation %.1f°, %.1f dB, fit %.3f",
		roundDeg(r.AzimuthDeg), r.AzimuthSigmaDeg, rival, roundDeg(r.BearingDeg()), r.ElevationDeg, r.SNRDB, r.Fit)
}

func roundDeg(angleDeg float64) float64 { return array.WrapDeg(math.Round(angleDeg*100) / 100) }
