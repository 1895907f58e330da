package track

import (
	"math"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// minHold bridges the pauses of a signal that flickers.
	minHold = 2 * time.Second
	// holdWindows may pass without any record before a bearing is stale.
	holdWindows = 3
	// falseRun is the chance that noise gives a run of detections long enough to be believed.
	falseRun = 1e-9
	// decisiveEvidence is the squared coherence times snapshots that needs no second window.
	// Noise gives one pair of elements that much with a chance of exp(−30).
	decisiveEvidence = 30
)

// State says how much a signal's bearing is worth.
type State string

// Only Present has a current bearing.
const (
	Present State = "present"
	// Absent means that the channel is heard, and empty.
	Absent State = "absent"
	// Stale means that no windows arrive.
	Stale State = "stale"
)

// Signal is a fixed channel, or a transmitter that the scan has found.
type Signal struct {
	// ID is "band", FREQUENCY:BANDWIDTH as --channel takes it, or "scan-" and a number.
	ID                       string
	Origin                   report.Origin
	FrequencyHz, BandwidthHz float64
	State                    State
	// Bearing is the latest record that cannot be a false alarm, however old; check HasBearing.
	Bearing report.Record
	// Window is how long a window lasts, at most.
	Window time.Duration
	// PowerDBFS is that of the latest window, signal or not.
	PowerDBFS float64
	// Windows stays zero for a scanned signal.
	Windows report.Counts

	// heard is when the latest record came, lastWindow its number, and run how many detections in a row it ends.
	heard      time.Time
	lastWindow int64
	run        int
	// latest is the newest likelihood, and believed the newest as of Bearing.
	latest, believed profile
	// announced says that the log last called the signal found.
	announced         bool
	foundAt, loggedAt time.Time
}

// profile is a likelihood, and the azimuth of the record that it came with.
type profile struct {
	likelihood *report.Likelihood
	azimuthDeg float64
}

// HasBearing reports whether the signal has ever had one.
func (s *Signal) HasBearing() bool { return s.Bearing.Status.HasDirection() }

// BearingAt is when the last sample of Bearing arrived.
func (s *Signal) BearingAt() time.Time { return s.Bearing.Timing.Received }

// Likelihood is that of Bearing, or nil. It may come from a window a tenth of a
// second older, so it is turned by what the azimuth has moved since.
func (s *Signal) Likelihood() *report.Likelihood {
	older := s.believed.likelihood
	// Between rivals the azimuth jumps, and the likelihood stays.
	if older == nil || s.Bearing.Status == doa.Ambiguous {
		return older
	}
	turn := int(math.Round(s.Bearing.AzimuthDeg) - math.Round(s.believed.azimuthDeg))
	var turned report.Likelihood
	for azimuth, value := range older {
		turned[(azimuth+turn+360)%360] = value
	}
	return &turned
}

// Lead picks the signal for a display of one: the first fixed channel that is present, or else the strongest
// that the scan finds, or else the one heard last. It is nil only for an empty list.
func Lead(signals []Signal) (lead *Signal) {
	for i := range signals {
		switch s := &signals[i]; {
		case lead == nil:
			lead = s
		case lead.State == Present:
			if s.State == Present && lead.Origin == report.Scanned && s.Bearing.SNRDB > lead.Bearing.SNRDB {
				lead = s
			}
		case s.State == Present || s.BearingAt().After(lead.BearingAt()):
			lead = s
		}
	}
	return lead
}

func channelID(channel config.Channel) string {
	return strconv.FormatFloat(channel.FrequencyHz/1e6, 'f', -1, 64) + "M:" + strconv.FormatFloat(channel.BandwidthHz/1e3, 'f', -1, 64) + "k"
}

// rules say when to believe a detection, and for how long.
type rules struct {
	snapshots       float64
	scanBandwidthHz float64
	run             int
	decisiveSNRDB   float64
	minHold         time.Duration
}

func newRules(cfg *config.Config) rules {
	r := rules{
		snapshots: float64(cfg.Estimator.Snapshots), decisiveSNRDB: math.Inf(1), minHold: minHold,
		run: int(math.Ceil(math.Log(falseRun)/math.Log(cfg.Estimator.FalseAlarm) - 1e-6)),
	}
	if coherence := math.Sqrt(decisiveEvidence / r.snapshots); coherence < 1 {
		r.decisiveSNRDB = 10 * math.Log10(coherence/(1-coherence))
	}
	if cfg.Scan != nil {
		r.scanBandwidthHz = cfg.Scan.BandwidthHz
	}
	if cfg.Source.Bursty {
		// Its frames can be seconds apart, each with many windows.
		r.minHold = max(minHold, seconds(cfg.Source.StallTimeoutS))
	}
	return r
}

// seconds stops at a year, far short of overflow.
func seconds(value float64) time.Duration {
	return time.Duration(min(value, 3e7) * float64(time.Second))
}

// add reports whether the record became the signal's bearing.
func (s *Signal) add(r *report.Record, rules *rules) bool {
	// A channel's rate is at least its bandwidth.
	switch {
	case r.Origin == report.Scanned:
		s.Window = seconds(rules.snapshots / rules.scanBandwidthHz)
	case r.BandwidthHz > 0:
		s.Window = seconds(rules.snapshots / r.BandwidthHz)
	case !s.heard.IsZero():
		s.Window = r.Timing.Received.Sub(s.heard)
	}
	if r.Window > s.lastWindow+1 || !r.Status.HasDirection() {
		s.run = 0
	}
	s.heard, s.lastWindow, s.PowerDBFS = r.Timing.Received, r.Window, r.PowerDBFS
	s.FrequencyHz, s.BandwidthHz = r.FrequencyHz, r.BandwidthHz
	if !r.Status.HasDirection() {
		return false
	}
	if r.Likelihood != nil {
		s.latest = profile{r.Likelihood, r.AzimuthDeg}
	}
	if s.run++; s.run < rules.run && r.SNRDB < rules.decisiveSNRDB {
		return false
	}
	s.Bearing, s.believed = *r, s.latest
	return true
}

func (s *Signal) state(now time.Time, rules *rules) State {
	hold, age := max(rules.minHold, holdWindows*s.Window), now.Sub(s.BearingAt())
	switch {
	case s.HasBearing() && (age < minHold || (age < hold && s.run > 0)):
		return Present
	case now.Sub(s.heard) < hold || s.Origin == report.Scanned:
		return Absent
	}
	return Stale
}

// inBand reports whether the receiver, as now tuned, can hear the signal.
func (s *Signal) inBand(stream iq.Stream) bool {
	marginHz := 0.0
	if s.Origin == report.Listed {
		// It rests as soon as an edge is outside; a hertz allows for rounding.
		marginHz = s.BandwidthHz - 1
	}
	return s.Origin == report.WholeBand || stream.CenterHz == 0 || stream.SampleRateHz == 0 ||
		math.Abs(s.FrequencyHz-stream.CenterHz) <= (stream.SampleRateHz-marginHz)/2
}
