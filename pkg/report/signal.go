package report

import (
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
)

// State says how much a bearing is worth.
type State string

// Only Present has a current bearing.
const (
	Present State = "present"
	// Absent means that windows arrive, without the signal.
	Absent State = "absent"
	// Stale means that no windows arrive.
	Stale State = "stale"
)

// Signal is one transmitter, pooled over the windows that heard it.
type Signal struct {
	// ID is "scan-" and a number, or its channel's ID, "#" and a number.
	ID     string
	Origin Origin
	// ChannelID is empty for a signal of the scan.
	ChannelID string
	// FrequencyHz and BandwidthHz are its channel's, or what the scan has seen it occupy.
	FrequencyHz, BandwidthHz float64
	State                    State
	// Age is the sample time since its latest window ended.
	Age time.Duration
	// FirstSample and LastSample are the input indices that its windows span.
	FirstSample, LastSample int64
	Windows                 int64
	// Pooled is the latest record with its angles, their sigmas, SNR and fit replaced by
	// the pooled ones, and without other directions.
	Pooled Record
	// Latest is the latest record that cannot be a false alarm, with this signal as its own direction.
	Latest Record
	// Likelihood may be nil. It came with an earlier record, whose azimuth was LikelihoodAzimuthDeg.
	Likelihood           *Likelihood
	LikelihoodAzimuthDeg float64
}

// PooledLikelihood is the Likelihood, turned by what the azimuth has moved since.
// A signal that has none gets the bell of its error bar.
func (s *Signal) PooledLikelihood() *Likelihood {
	var turned Likelihood
	switch {
	case s.Likelihood == nil:
		sigmaDeg := max(1, s.Pooled.AzimuthSigmaDeg)
		for azimuth := range turned {
			sigmas := math.Remainder(float64(azimuth)-math.Round(s.Pooled.AzimuthDeg), 360) / sigmaDeg
			turned[azimuth] = float32(math.Exp(-sigmas * sigmas / 2))
		}
	case s.Pooled.Status == doa.Ambiguous:
		// Between rivals the azimuth jumps, and the likelihood stays.
		return s.Likelihood
	default:
		turn := int(math.Round(s.Pooled.AzimuthDeg) - math.Round(s.LikelihoodAzimuthDeg))
		for azimuth, value := range s.Likelihood {
			turned[(azimuth+turn+360)%360] = value
		}
	}
	return &turned
}

// Channel is the whole band, or a listed channel.
type Channel struct {
	// ID is "band", or FREQUENCY:BANDWIDTH as in 433.92M:12.5k.
	ID                       string
	Origin                   Origin
	FrequencyHz, BandwidthHz float64
	// State is Present while any of its signals is.
	State State
	// Resting says that it lies outside the band, as the receiver is tuned.
	Resting bool
	// PowerDBFS and Reason are those of the latest window, signal or not.
	PowerDBFS float64
	Reason    doa.Reason
	Windows   Counts
}

// Counts are windows by status.
type Counts struct{ OK, Ambiguous, NoSignal, BadInput uint64 }

// Add counts a window.
func (c *Counts) Add(status doa.Status) {
	switch status {
	case doa.OK:
		c.OK++
	case doa.Ambiguous:
		c.Ambiguous++
	case doa.NoSignal:
		c.NoSignal++
	case doa.BadInput:
		c.BadInput++
	}
}

// Activity is what is on the air.
type Activity struct {
	Channels []Channel
	// Signals are those of each channel in turn, the channel's lead first, and then the scan's by frequency.
	Signals     []Signal
	Scanning    bool
	ScanWindows Counts
}

// SignalsOf returns the part of Signals that belongs to a channel or, for the empty ID, to the scan.
func (a *Activity) SignalsOf(channelID string) []Signal {
	first := slices.IndexFunc(a.Signals, func(s Signal) bool { return s.ChannelID == channelID })
	if first < 0 {
		return nil
	}
	end := first
	for end < len(a.Signals) && a.Signals[end].ChannelID == channelID {
		end++
	}
	return a.Signals[first:end]
}

// Lead picks the signal for a display of one: the lead of the first channel that has a
// signal present, or else the strongest that the scan finds, or else the one heard last.
// The list is in the order of Activity.Signals. Lead is nil only for an empty one.
func Lead(signals []Signal) (lead *Signal) {
	for i := range signals {
		if s := &signals[i]; lead == nil || s.leads(lead) {
			lead = s
		}
	}
	return lead
}

func (s *Signal) leads(earlier *Signal) bool {
	if earlier.State != Present {
		return s.State == Present || s.Age < earlier.Age
	}
	return s.State == Present && earlier.Origin == Scanned && s.Pooled.SNRDB > earlier.Pooled.SNRDB
}
