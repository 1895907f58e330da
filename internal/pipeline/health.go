package pipeline

import (
	"slices"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/pipeline/health"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// healthStage publishes the elements' health, and logs its changes.
type healthStage struct {
	monitor *health.Monitor
	board   *board
	log     *zap.Logger
	// published is never written to, as Status hands it out.
	published []report.Element
}

func (s *setup) newHealthStage() (stage, error) {
	monitor, err := health.New(s.stream, s.config.Source.RemoveDC || !s.config.WholeBand(), s.config.Estimator.Kernel)
	return &healthStage{monitor: monitor, board: s.board, log: s.log, published: s.board.read().Elements}, err
}

func (h *healthStage) push(block *iq.Block) {
	if !h.monitor.Observe(block.Data) {
		return
	}
	elements := slices.Clone(h.monitor.Elements())
	var changed map[report.Health][]int
	for n, element := range elements {
		before := report.Healthy
		if h.published != nil {
			before = h.published[n].Health
		}
		if element.Health != before {
			if changed == nil {
				changed = map[report.Health][]int{}
			}
			changed[element.Health] = append(changed[element.Health], n)
		}
	}
	for verdict, numbers := range changed {
		h.logChange(verdict, numbers)
	}
	h.published = elements
	h.board.update(func(status *report.Status) { status.Elements = elements })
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

// interrupt has nothing to do: powers and coherences do not mind a gap.
func (h *healthStage) interrupt() {}
