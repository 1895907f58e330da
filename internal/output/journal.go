package output

import (
	"math"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// linesPerInterval is how many bearings a busy band may log in one interval. Its signals take turns.
const linesPerInterval = 4

// journal logs what signals do, at a rate that a person can follow.
type journal struct {
	log *zap.Logger
	// interval is 0 for no bearings.
	interval  time.Duration
	checkedAt time.Time
	// present holds the signals that are found and not yet lost, by ID.
	present map[string]loggedSignal
}

type loggedSignal struct {
	// foundAt is sample time.
	foundAt time.Duration
	// Its latest bearing was logged at loggedAt, from that many windows.
	loggedAt time.Time
	windows  int64
}

func newJournal(log *zap.Logger) journal {
	return journal{log: log, present: map[string]loggedSignal{}}
}

func (j *journal) found(s report.Signal) {
	j.present[s.ID] = loggedSignal{foundAt: s.Latest.Elapsed}
	j.log.Info("signal found", frequency(&s), zap.Float64("bearing_deg", roundDeg(s.Pooled.BearingDeg())),
		zap.Float64("snr_db", round(s.Pooled.SNRDB, 10)), zap.String("signal", s.ID))
}

func (j *journal) lost(s report.Signal) {
	lasted := s.Latest.End() - j.present[s.ID].foundAt
	delete(j.present, s.ID)
	j.log.Info("signal lost", frequency(&s), zap.Float64("last_bearing_deg", roundDeg(s.Pooled.BearingDeg())),
		zap.Duration("lasted", lasted.Round(time.Millisecond)), zap.String("signal", s.ID))
}

func (j *journal) isDue(now time.Time) bool {
	return j.interval > 0 && now.Sub(j.checkedAt) >= j.interval/linesPerInterval
}

// bearing logs the new bearing that has waited longest, if that is a whole interval.
func (j *journal) bearing(signals []report.Signal, now time.Time) {
	j.checkedAt = now
	var due *report.Signal
	for i := range signals {
		s := &signals[i]
		logged, isPresent := j.present[s.ID]
		if !isPresent || s.Windows == logged.windows || now.Sub(logged.loggedAt) < j.interval {
			continue
		}
		if due == nil || logged.loggedAt.Before(j.present[due.ID].loggedAt) {
			due = s
		}
	}
	if due != nil {
		j.present[due.ID] = loggedSignal{foundAt: j.present[due.ID].foundAt, loggedAt: now, windows: due.Windows}
		j.logBearing(due)
	}
}

func (j *journal) logBearing(s *report.Signal) {
	r := &s.Pooled
	fields := []zap.Field{
		zap.Float64("bearing_deg", roundDeg(r.BearingDeg())),
		zap.Float64("azimuth_deg", roundDeg(r.AzimuthDeg)), zap.Float64("azimuth_sigma_deg", round(r.AzimuthSigmaDeg, 1e4)),
		zap.Float64("elevation_deg", round(r.ElevationDeg, 100)), zap.Float64("elevation_sigma_deg", round(r.ElevationSigmaDeg, 1e4)),
		zap.Float64("snr_db", round(r.SNRDB, 10)), frequency(s), zap.String("signal", s.ID),
	}
	if r.Status == doa.Ambiguous {
		rival := zap.Float64("rival_bearing_deg", roundDeg(r.Mount.BearingDeg(r.Rival.AzimuthDeg)))
		j.log.Info("ambiguous bearing", append(fields, rival)...)
		return
	}
	j.log.Info("bearing", fields...)
}

func frequency(s *report.Signal) zap.Field {
	if s.FrequencyHz == 0 {
		return zap.Skip()
	}
	return zap.Float64("frequency_hz", math.Round(s.FrequencyHz))
}

func round(value, perUnit float64) float64 { return math.Round(value*perUnit) / perUnit }

func roundDeg(angleDeg float64) float64 { return array.WrapDeg(round(angleDeg, 100)) }
