// Package report holds what a station tells the outside, as plain data: a record
// for each window, the signals that they add up to, and the station's state.
package report

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Origin says how a record's channel was chosen.
type Origin string

// A scan has no fixed channels, so its frequencies must not become metric labels.
const (
	WholeBand Origin = "band"
	Listed    Origin = "channel"
	Scanned   Origin = "scan"
)

// Record is the outcome of one window on one channel.
type Record struct {
	Origin Origin
	// Window counts on this channel; Sample is the input index of its first snapshot.
	Window int64
	Sample int64
	// Samples is how many input samples the window spans.
	Samples int64
	// Elapsed is the sample time of the first snapshot: from the stream's start, gaps
	// included. Duration is the window's.
	Elapsed, Duration time.Duration
	// Time is when the first snapshot was captured; zero when unknown.
	Time time.Time
	// FrequencyHz and BandwidthHz are 0 when unknown.
	FrequencyHz float64
	BandwidthHz float64
	// Tuned is what the receiver covered.
	Tuned Band
	doa.Result
	// Constant says that a constant explains the bearing: the DC spike, or a carrier exactly at the centre.
	Constant bool
	// Mount turns azimuths into compass bearings.
	Mount array.Mount
	// Station names the receiver, and Position is where it was in the middle of the window.
	Station  string
	Position iq.Position
	// PowerDBFS is the mean power per element; finite, and 0 for bad input.
	PowerDBFS float64
	// Likelihood comes with a channel's bearings about ten times a second, and
	// is never written to again.
	Likelihood *Likelihood
	Timing     Timing
}

// Band is a stretch of spectrum. Either number is 0 when unknown.
type Band struct{ CenterHz, WidthHz float64 }

// Holds reports whether all of inner lies within b. An unknown band holds everything.
func (b Band) Holds(inner Band) bool {
	// A hertz allows for rounding.
	return b.CenterHz == 0 || b.WidthHz == 0 || math.Abs(inner.CenterHz-b.CenterHz) <= (b.WidthHz-inner.WidthHz+1)/2
}

// Band is the record's channel, or what its scanned signal occupies.
func (r *Record) Band() Band { return Band{CenterHz: r.FrequencyHz, WidthHz: r.BandwidthHz} }

// End is the sample time at which the window ends.
func (r *Record) End() time.Duration { return r.Elapsed + r.Duration }

// BearingDeg is the compass bearing of a record that has a direction.
func (r *Record) BearingDeg() float64 { return r.Mount.BearingDeg(r.AzimuthDeg) }

// BearingSigmaDeg is the error bar of the compass bearing: the azimuth's, widened by the heading's.
func (r *Record) BearingSigmaDeg() float64 {
	return math.Hypot(r.AzimuthSigmaDeg, r.Position.HeadingSigmaDeg)
}

// Likelihood is the fit of a plane wave from each whole degree of azimuth, at
// the estimated elevation: a power between 0 and 1.
type Likelihood [360]float32

// Timing says where a live window spent its time.
type Timing struct {
	// Received is when the window's last sample reached this process.
	Received time.Time
	// Queue is the wait in the ring; Accumulate covers filters and covariances
	// of the last block; Estimate is the rest.
	Queue, Accumulate, Estimate time.Duration
}
