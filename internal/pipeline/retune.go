package pipeline

import (
	"cmp"
	"reflect"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// adoptPending takes over the settings of Apply, between two jobs.
func (p *Pipeline) adoptPending(w *worker) error {
	if p.pending.Load() == nil {
		return nil
	}
	settings := p.pending.Swap(nil)
	if reflect.DeepEqual(*settings, p.settings) {
		return nil
	}
	finish := p.flush
	if !sameFilters(settings, &p.settings) {
		finish = p.interrupt
	}
	if err := finish(w); err != nil {
		return err
	}
	p.settings = *settings
	p.version++
	if p.counters.prune(settings.Channels) {
		p.cache = tuningCache{} // Its tunings may count with what is forgotten.
	}
	if !p.fed.Load() {
		return nil
	}
	return p.health.configure(p.stream, &p.settings)
}

// retune leaves the tuning of an idle pipeline for another stream's.
func (p *Pipeline) retune(stream iq.Stream) error {
	if p.tuning != nil {
		p.cache.keep(p.tuning)
	}
	p.stream, p.tuning, p.firstCenterHz = stream, p.cache.find(stream), cmp.Or(p.firstCenterHz, stream.CenterHz)
	p.status.update(func(status *report.Processing) { status.Stream, status.Spectrum = stream, nil })
	if err := p.health.configure(stream, &p.settings); err != nil {
		return err
	}
	first := !p.fed.Swap(true)
	if !first && p.tuning == nil && p.notices.allow("stream") {
		p.options.Log.Info("the stream changed", zap.Float64("center_hz", stream.CenterHz), zap.Float64("sample_rate_hz", stream.SampleRateHz))
	}
	// A recording's later tunings wait for a window's samples, which many never get.
	if p.tuning == nil && !first && !p.options.Live {
		return nil
	}
	return p.useTuning()
}

// useTuning builds or updates the tuning of an idle pipeline as needed, and plans its jobs.
func (p *Pipeline) useTuning() error {
	if p.tuning == nil || p.tuning.version != p.version {
		if err := p.updateTuning(); err != nil {
			return err
		}
	}
	t := p.tuning
	kernel, _ := isa.Choose(p.settings.Estimator.Kernel) // Check has accepted it.
	p.status.update(func(status *report.Processing) {
		status.Method, status.Kernel, status.ThresholdDB = cmp.Or(t.method, status.Method), string(kernel), t.thresholdDB
	})
	p.scheduler.configure(t.cores, t.lanes(), t.jobs)
	p.slices.trim(t.cores)
	return nil
}

func (p *Pipeline) updateTuning() error {
	b := p.newBuilder(p.settings, p.stream)
	if p.tuning == nil || p.tuning.settings == nil || !sameFilters(p.tuning.settings, &b.settings) {
		p.tuning = p.emptyTuning()
	}
	t := p.tuning
	// What is built anew shows its own threshold.
	p.status.update(func(status *report.Processing) { status.ThresholdDB = t.thresholdDB })
	err := b.update(t, p.run.frames)
	t.version, t.method, t.thresholdDB = p.version, cmp.Or(b.method, t.method), p.status.read().ThresholdDB
	if err == nil {
		return nil
	}
	t.endScan()
	p.tuning = p.emptyTuning()
	if !p.options.Live {
		return err
	}
	if p.notices.allow("unfit") {
		p.options.Log.Error("no bearings until the settings fit the stream", zap.Error(err))
	}
	return nil
}

func (p *Pipeline) emptyTuning() *tuning {
	return &tuning{stream: p.stream, version: p.version, origin: p.run.origin, cores: 1, jobs: 1}
}
