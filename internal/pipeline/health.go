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
	stream   iq.Stream
	built    monitorSettings
	schedule *health.Schedule
	monitor  *health.Monitor
	// published is never written to, as Status hands it out.
	published atomic.Pointer[[]report.Element]
}

// monitorSettings are what a monitor is built on. The centre frequency is not among them.
type monitorSettings struct {
	stream   iq.Stream
	removeDC bool
	kernel   string
}

// configure keeps the verdicts, and the probe under way unless the stream is a new one.
func (h *healthStage) configure(stream iq.Stream, settings *Settings) error {
	wanted := monitorSettings{stream, settings.RemoveDC || !settings.wholeBand(), settings.Estimator.Kernel}
	wanted.stream.CenterHz = 0
	if wanted == h.built && stream == h.stream {
		return nil
	}
	if wanted != h.built {
		monitor, err := health.New(wanted.stream, wanted.removeDC, wanted.kernel)
		if err != nil {
			return err
		}
		if h.monitor != nil {
			monitor.Resume(h.monitor)
		}
		h.monitor, h.built = monitor, wanted
	}
	h.monitor.Restart()
	h.stream, h.schedule = stream, health.NewSchedule(stream)
	return nil
}

// elements is for any goroutine, and empty until the first probe has ended.
func (h *healthStage) elements() []report.Element {
	if published := h.published.Load(); published != nil {
		return *published
	}
	return nil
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
