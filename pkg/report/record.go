// Package report holds what the pipeline tells the outside: a record for each
// window, and the state of the station.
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
	// Time is when the first snapshot was captured; zero when unknown.
	Time time.Time
	// FrequencyHz and BandwidthHz are 0 when unknown.
	FrequencyHz float64
	BandwidthHz float64
	doa.Result
	// Mount turns azimuths into compass bearings.
	Mount array.Mount
	// Station names the receiver, and Position is where it was at the window's first snapshot.
	Station  string
	Position iq.Position
	// PowerDBFS is the mean power per element; finite, and 0 for bad input.
	PowerDBFS float64
	// Likelihood comes with a channel's bearings about ten times a second, and
	// is never written to again.
	Likelihood *Likelihood
	Timing     Timing
}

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
