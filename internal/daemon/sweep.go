package daemon

import (
	"context"
	"math"
	"reflect"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// windowsPerVisit lengthens a dwell that is too short to confirm a signal.
	windowsPerVisit = 4
	// activeRecords tell activity from a false alarm.
	activeRecords = 3
	// tuningTolerance, as a share of the rate, forgives a synthesiser's rounding.
	tuningTolerance = 1e-3
	// maxElsewhere ends a visit whose band never comes, as when another client tunes the receiver.
	maxElsewhere = 30 * time.Second
	// A retune takes up to about this long, with a receiver's recalibration.
	quickRetune, receiverRetune = 200 * time.Millisecond, 2 * time.Second
	// refusalPause spares a radio that refuses every band.
	refusalPause = 100 * time.Millisecond
)

// sweepPlan is zero for no sweep.
type sweepPlan struct {
	passes      [][]float64
	dwell, hold time.Duration
}

func newSweepPlan(c *config.Config, passes [][]float64) sweepPlan {
	if len(passes) == 0 {
		return sweepPlan{}
	}
	narrowestHz := math.Inf(1)
	for _, listed := range c.Channels {
		narrowestHz = min(narrowestHz, listed.BandwidthHz)
	}
	if c.Scan != nil {
		narrowestHz = min(narrowestHz, c.Scan.BandwidthHz)
	}
	dwellS := max(c.Sweep.DwellS, windowsPerVisit*float64(c.Estimator.Snapshots)/narrowestHz)
	return sweepPlan{passes: passes, dwell: seconds(dwellS), hold: seconds(c.Sweep.HoldS)}
}

// longestPass is about the longest that a band goes unheard.
func (p sweepPlan) longestPass(source config.Traits) time.Duration {
	if p.passes == nil {
		return 0
	}
	retune := quickRetune
	if source.Receiver {
		retune = receiverRetune
	}
	return time.Duration(len(p.passes[0])) * (p.dwell + p.hold + retune)
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// visit is a stay on one band. It counts sample time, so that a receiver's
// recalibration, or its absence, takes nothing from the dwell.
type visit struct {
	sweepPlan
	pass, band int
	// refusal is why the radio last skipped a band, if it did so in this pass or the one before.
	refusal     string
	refusedPass int

	heard, elsewhere, lastActive atomic.Int64
	records                      atomic.Int64
	ended                        atomic.Bool
}

func (v *visit) centers() []float64 { return v.passes[v.pass%len(v.passes)] }
func (v *visit) centerHz() float64  { return v.centers()[v.band] }

func (v *visit) next() *visit {
	next := &visit{sweepPlan: v.sweepPlan, pass: v.pass, band: v.band + 1}
	if next.band == len(v.centers()) {
		next.pass, next.band = v.pass+1, 0
	}
	if next.pass <= v.refusedPass+1 {
		next.refusal, next.refusedPass = v.refusal, v.refusedPass
	}
	return next
}

// count takes a block, and reports whether the visit is over.
func (v *visit) count(block *iq.Block) bool {
	duration := int64(block.Duration(int64(block.Frames())))
	if math.Abs(block.CenterHz-v.centerHz()) > tuningTolerance*block.SampleRateHz {
		return time.Duration(v.elsewhere.Add(duration)) > maxElsewhere
	}
	heard := time.Duration(v.heard.Add(duration))
	quiet := heard - time.Duration(v.lastActive.Load())
	return heard >= v.dwell && (quiet >= v.dwell || heard >= v.dwell+v.hold)
}

// notice takes records, and notes when the band was last active.
func (v *visit) notice(records []report.Record) {
	for i := range records {
		hasBearing := records[i].Status == doa.OK || records[i].Status == doa.Ambiguous
		if hasBearing && v.records.Add(1) >= activeRecords {
			v.lastActive.Store(v.heard.Load())
		}
	}
}

// sweeper moves the receiver from band to band.
type sweeper struct {
	// visit is nil without a sweep. It is replaced only under the daemon's lock for changes.
	visit atomic.Pointer[visit]
	due   chan struct{}
}

func (s *sweeper) sweeping() bool { return s.visit.Load() != nil }

func (s *sweeper) follows(plan sweepPlan) bool {
	if v := s.visit.Load(); v != nil {
		return reflect.DeepEqual(v.sweepPlan, plan)
	}
	return plan.passes == nil
}

// begin starts a plan on its first band, to which the receiver is tuned.
func (s *sweeper) begin(plan sweepPlan) {
	if plan.passes == nil {
		s.visit.Store(nil)
		return
	}
	s.visit.Store(&visit{sweepPlan: plan})
}

func (s *sweeper) count(block *iq.Block) {
	if v := s.visit.Load(); v != nil && v.count(block) {
		s.end(v)
	}
}

func (s *sweeper) notice(records []report.Record) {
	if v := s.visit.Load(); v != nil {
		v.notice(records)
	}
}

func (s *sweeper) end(v *visit) {
	if v.ended.Swap(true) {
		return
	}
	select {
	case s.due <- struct{}{}:
	default:
	}
}

// advance tunes to the next band once a visit has ended. A band that the radio refuses is skipped.
func (s *sweeper) advance(ctx context.Context, tune func(context.Context, frontend.Tuning) error, log *zap.Logger) {
	last := s.visit.Load()
	if last == nil || !last.ended.Load() {
		return
	}
	next := last.next()
	var err error
	if next.centerHz() != last.centerHz() {
		err = tune(ctx, frontend.Tuning{CenterHz: next.centerHz()})
	}
	if err != nil && ctx.Err() == nil {
		if next.refusal == "" {
			log.Warn("the sweep skips a band", zap.Float64("center_hz", next.centerHz()), zap.Error(err), zap.String("remedy", "keep [sweep] within the receiver's range"))
		}
		next.refusal, next.refusedPass = err.Error(), next.pass
		time.AfterFunc(refusalPause, func() { s.end(next) })
	}
	s.visit.Store(next)
}

func (s *sweeper) status() *web.SweepStatus {
	v := s.visit.Load()
	if v == nil {
		return nil
	}
	holding := time.Duration(v.heard.Load()) > v.dwell && !v.ended.Load()
	return &web.SweepStatus{CentersHz: v.centers(), Band: v.band, Passes: v.pass, DwellS: v.dwell.Seconds(), Holding: holding, Error: v.refusal}
}
