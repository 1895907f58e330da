package pipeline

import (
	"slices"
	"sync/atomic"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/pipeline/health"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// healthStage publishes the elements' health, and logs its changes. Powers and
// coherences do not mind a gap, so it is never interrupted.
type healthStage struct {
	log      *zap.Logger
	schedule *health.Schedule
	monitor  *health.Monitor
	// published is never written to, as Status hands it out.
	published atomic.Pointer[[]report.Element]
}

func (h *healthStage) configure(stream iq.Stream, settings *Settings) (err error) {
	h.schedule = health.NewSchedule(stream)
	h.monitor, err = health.New(stream, settings.RemoveDC || !settings.wholeBand(), settings.Estimator.Kernel)
	return err
}

// elements is for any goroutine, and empty until the first probe has ended.
func (h *healthStage) elements() []report.Element {
	if published := h.published.Load(); published != nil {
		return *published
	}
	return nil
}

func (h *healthStage) push(block *iq.Block) {
	for probe := range h.schedule.Probes(block.Data) {
		h.measure(probe)
	}
}

// measure takes frames that the schedule has picked.
func (h *healthStage) measure(probes []byte) {
	for len(probes) > 0 {
		var renewed bool
		probes, renewed = h.monitor.Measure(probes)
		if renewed {
			h.publish(slices.Clone(h.monitor.Elements()))
		}
	}
}

func (h *healthStage) publish(elements []report.Element) {
	before := h.elements()
	h.published.Store(&elements)
	for _, verdict := range []report.Health{report.Healthy, report.Clipping, report.Dead, report.Incoherent} {
		var changed []int
		for n, element := range elements {
			was := report.Healthy
			if before != nil {
				was = before[n].Health
			}
			if element.Health == verdict && was != verdict {
				changed = append(changed, n)
			}
		}
		if changed != nil {
			h.logChange(verdict, changed)
		}
	}
}

func (h *healthStage) logChange(verdict report.Health, elements []int) {
	fields := []zap.Field{zap.Ints("elements", elements), zap.String("health", string(verdict))}
	switch verdict {
	case report.Healthy:
		h.log.Info("element recovered", fields...)
	case report.Clipping:
		h.log.Warn("element clipping", append(fields, zap.String("remedy", "lower the gain"))...)
	case report.Dead:
		h.log.Warn("element dead", append(fields, zap.String("remedy", "check its antenna, cable and receiver"))...)
	case report.Incoherent:
		h.log.Warn("element incoherent", append(fields, zap.String("remedy", "check its antenna and cable, and that its receiver shares the clock"))...)
	}
}
