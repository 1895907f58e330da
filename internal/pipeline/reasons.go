package pipeline

import (
	"slices"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// reasonLog says once why windows give no bearing. It is safe for any goroutine.
type reasonLog struct {
	log   *zap.Logger
	mutex sync.Mutex
	// logged is never written to, so that a known reason costs no lock.
	logged         atomic.Pointer[[]doa.Reason]
	constantLogged atomic.Bool
}

// Reasons lists why windows, or the scan's candidates, have been rejected so far.
func (p *Pipeline) Reasons() []doa.Reason { return p.sink.reasons.list() }

func (l *reasonLog) list() []doa.Reason {
	if logged := l.logged.Load(); logged != nil {
		return *logged
	}
	return nil
}

func (l *reasonLog) noteRecord(r *report.Record) {
	l.note(r.Reason, r.FrequencyHz)
	if r.Constant && !l.constantLogged.Swap(true) {
		l.log.Warn("a constant explains the bearings, so they may be the receiver's DC offset and no transmitter",
			zap.String("remedy", "set source.remove_dc = true (--remove-dc), or to false if a carrier really sits at the centre frequency"))
	}
}

func (l *reasonLog) note(reason doa.Reason, frequencyHz float64) {
	if reason == "" || slices.Contains(l.list(), reason) {
		return
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if slices.Contains(l.list(), reason) {
		return
	}
	l.logged.Store(new(append(slices.Clone(l.list()), reason)))
	meaning, remedy := report.Explain(reason)
	frequency := zap.Skip()
	if frequencyHz != 0 {
		frequency = zap.Float64("frequency_hz", frequencyHz)
	}
	l.log.Warn(meaning, zap.String("reason", string(reason)), frequency, zap.String("remedy", remedy))
}
