package track_test

import (
	"math/rand/v2"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

const weakDB, strongDB = -14, 10

// scene plays windows to a tracker.
type scene struct {
	*track.Tracker
	rng                             *rand.Rand
	found, updated, lost, forgotten []report.Signal
	window                          int64
	// step is how long a window lasts.
	step time.Duration
}

func newScene(step time.Duration, config track.Config) *scene {
	s := &scene{step: step, rng: testrig.Rand(1)}
	into := func(list *[]report.Signal) func(report.Signal) {
		return func(signal report.Signal) { *list = append(*list, signal) }
	}
	config.Elements = 5
	config.Found, config.Updated, config.Lost, config.Forgotten = into(&s.found), into(&s.updated), into(&s.lost), into(&s.forgotten)
	s.Tracker = track.New(config)
	return s
}

func (s *scene) now() time.Duration { return time.Duration(s.window) * s.step }

// play passes one window's records.
func (s *scene) play(records ...report.Record) {
	for _, r := range records {
		r.Window, r.Sample, r.Samples, r.Elapsed, r.Duration = s.window, 200*s.window, 200, s.now(), s.step
		s.Add(&r)
	}
	s.window++
}

func (s *scene) repeat(windows int, records ...report.Record) {
	for range windows {
		s.play(records...)
	}
}

func (s *scene) activity(later time.Duration) report.Activity {
	return s.Activity(s.now()+later, report.Band{})
}

// finish returns every signal that was heard.
func (s *scene) finish() []report.Signal {
	s.Finish()
	return s.forgotten
}

func heard(azimuthDeg, sigmaDeg, snrDB float64) report.Record {
	return report.Record{Origin: report.WholeBand, Mount: array.Mount{Clockwise: true}, Result: doa.Result{
		Status: doa.OK, Direction: array.Direction{AzimuthDeg: array.WrapDeg(azimuthDeg)}, AzimuthSigmaDeg: sigmaDeg, SNRDB: snrDB,
	}}
}

func silence() report.Record {
	return report.Record{Origin: report.WholeBand, Result: doa.Result{Status: doa.NoSignal}}
}

func scanned(frequencyHz, azimuthDeg, snrDB float64) report.Record {
	r := heard(azimuthDeg, 0.5, snrDB)
	r.Origin, r.FrequencyHz, r.BandwidthHz = report.Scanned, frequencyHz, 12.5e3
	return r
}
