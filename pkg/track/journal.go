package track

import (
	"iter"
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// linesPerInterval is how many bearings a busy band may log in one interval. Its signals take turns.
const linesPerInterval = 4

// journal logs what signals do, at a rate that a person can follow.
type journal struct {
	*zap.Logger
	// interval is 0 for no bearings.
	interval time.Duration
	loggedAt time.Time
}

func (j *journal) found(s *Signal) {
	s.announced, s.foundAt, s.loggedAt = true, s.BearingAt(), time.Time{}
	j.Info("signal found", frequency(s), zap.Float64("bearing_deg", roundDeg(s.Bearing.BearingDeg())), zap.Float64("snr_db", round(s.Bearing.SNRDB, 10)))
}

// lost says nothing of a signal that was not found.
func (j *journal) lost(s *Signal) {
	if s.announced {
		s.announced = false
		j.Info("signal lost", frequency(s), zap.Float64("last_bearing_deg", roundDeg(s.Bearing.BearingDeg())),
			zap.Duration("lasted", (s.BearingAt().Sub(s.foundAt)+s.Window).Round(time.Millisecond)))
	}
}

// bearing logs the new bearing that has waited longest, if one is due.
func (j *journal) bearing(signals iter.Seq[*Signal], now time.Time) {
	if j.interval == 0 || now.Sub(j.loggedAt) < j.interval/linesPerInterval {
		return
	}
	var s *Signal
	for other := range signals {
		if other.announced && other.BearingAt().After(other.loggedAt) && (s == nil || other.loggedAt.Before(s.loggedAt)) {
			s = other
		}
	}
	if s == nil || now.Sub(s.loggedAt) < j.interval {
		return
	}
	s.loggedAt, j.loggedAt = now, now
	r := &s.Bearing
	fields := []zap.Field{
		zap.Float64("bearing_deg", roundDeg(r.BearingDeg())),
		zap.Float64("azimuth_deg", roundDeg(r.AzimuthDeg)), zap.Float64("azimuth_sigma_deg", round(r.AzimuthSigmaDeg, 1e4)),
		zap.Float64("elevation_deg", roundDeg(r.ElevationDeg)), zap.Float64("elevation_sigma_deg", round(r.ElevationSigmaDeg, 1e4)),
		zap.Float64("snr_db", round(r.SNRDB, 10)), frequency(s),
	}
	if r.Status == doa.Ambiguous {
		j.Info("ambiguous bearing", append(fields, zap.Float64("rival_bearing_deg", roundDeg(r.Mount.BearingDeg(r.Rival.AzimuthDeg))))...)
		return
	}
	j.Info("bearing", fields...)
}

func frequency(s *Signal) zap.Field {
	if s.FrequencyHz == 0 {
		return zap.Skip()
	}
	return zap.Float64("frequency_hz", math.Round(s.FrequencyHz))
}

func round(value, perUnit float64) float64 { return math.Round(value*perUnit) / perUnit }

func roundDeg(angleDeg float64) float64 { return array.WrapDeg(round(angleDeg, 100)) }
