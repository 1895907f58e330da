package daemon

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// tenth is a tenth of a second of samples.
func tenth(centerHz float64) *iq.Block {
	return &iq.Block{Stream: iq.Stream{Format: iq.CU8, Channels: 1, CenterHz: centerHz, SampleRateHz: 100}, Data: make([]byte, 20)}
}

func TestAVisitLastsItsDwellAndActivityProlongsIt(t *testing.T) {
	heard := []report.Record{{Result: doa.Result{Status: doa.OK}}, {Result: doa.Result{Status: doa.NoSignal}}}
	for name, c := range map[string]struct{ activeTenths, holdS, wantTenths int }{
		"quiet":         {0, 3, 10},
		"a false alarm": {2, 3, 10},
		"no hold":       {99, 0, 10},
		"a short call":  {15, 3, 25},
		"a carrier":     {99, 3, 40},
	} {
		v := &visit{sweepPlan: sweepPlan{passes: [][]float64{{1e6}}, dwell: time.Second, hold: time.Duration(c.holdS) * time.Second}}
		// Blocks of the band before are still in the ring.
		for range 50 {
			v.count(tenth(2e6))
		}
		tenths := 1
		for ; !v.count(tenth(1e6)); tenths++ {
			if tenths <= c.activeTenths {
				v.notice(heard)
			}
		}
		if tenths != c.wantTenths {
			t.Errorf("%s: %d tenths of a second, want %d", name, tenths, c.wantTenths)
		}
	}
}

func TestASweepSkipsARefusedBandAndWarnsOnce(t *testing.T) {
	s := sweeper{due: make(chan struct{}, 1)}
	s.begin(sweepPlan{passes: [][]float64{{1, 2, 3}, {11, 2, 13}}, dwell: 100 * time.Millisecond})
	core, logged := observer.New(zap.WarnLevel)
	tuned := []float64{1}
	for len(tuned) < 6 {
		s.count(tenth(tuned[len(tuned)-1]))
		<-s.due
		s.advance(t.Context(), func(_ context.Context, to frontend.Tuning) error {
			if to.CenterHz == 2 {
				return errors.New("no lock")
			}
			tuned = append(tuned, to.CenterHz)
			return nil
		}, zap.New(core))
	}
	if status := s.status(); !slices.Equal(tuned, []float64{1, 3, 11, 13, 1, 3}) || logged.Len() != 1 || status.Error != "no lock" || status.Passes != 2 {
		t.Errorf("tuned to %v with %d warnings: %+v", tuned, logged.Len(), status)
	}
}
