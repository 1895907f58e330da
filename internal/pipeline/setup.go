package pipeline

import (
	"errors"
	"fmt"
	"sync"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// stage is one reader of the stream. It is built for one iq.Stream, and replaced when that changes.
type stage interface {
	// push takes the block that follows the last one, unless interrupt came between.
	push(block *iq.Block)
	// interrupt ends the run of samples: whole windows still held go out, the rest is forgotten.
	interrupt()
}

// setup is all that building a stage needs.
type setup struct {
	config        *config.Config
	stream        iq.Stream
	firstCenterHz float64
	log           *zap.Logger
	live          bool
	out           *outlet
	board         *board
	// announced holds the messages already logged, as many channels share them.
	announced map[string]bool
}

// build returns the stages that the settings ask for. A constructor returns nil for one that they do not.
func (s *setup) build() (stages []stage, err error) {
	s.announced = map[string]bool{}
	for _, construct := range []func() (stage, error){s.newBandStage, s.newChannelStage, s.newScanStage, s.newHealthStage, s.newSpectrumStage} {
		built, err := construct()
		if err != nil {
			return nil, err
		}
		if built != nil {
			stages = append(stages, built)
		}
	}
	return stages, nil
}

// doaConfig is the configured estimator at a frequency, with a warning if the calibration is from another.
func (s *setup) doaConfig(frequencyHz float64) (doa.Config, error) {
	circle := s.config.Circle(frequencyHz, s.firstCenterHz)
	if circle.RadiusWavelengths == 0 {
		return doa.Config{}, errors.New("the source does not tell its frequency, which array.radius_m needs; set source.center_hz")
	}
	if warning := s.config.Calibration.Warning(frequencyHz); warning != "" && s.isNews("calibration") {
		s.log.Warn(warning)
	}
	return s.config.DOA(circle), nil
}

// newEstimator also says, once, which method the array gets.
func (s *setup) newEstimator(settings doa.Config) (*doa.Estimator, error) {
	estimator, err := doa.New(settings)
	if err != nil {
		return nil, fmt.Errorf("%w; check the array's radius and the source's frequency", err)
	}
	if method := estimator.Method(); s.isNews(method) {
		kernel, _ := isa.Choose(settings.Kernel) // doa.New has accepted it.
		s.board.update(func(status *report.Status) { status.Method, status.Kernel = method, string(kernel) })
		s.log.Info("estimator ready", zap.String("method", method), zap.Int("elements", settings.Elements),
			zap.Float32("radius_wavelengths", float32(settings.RadiusWavelengths)), zap.Int("pairs", len(estimator.Pairs())), zap.String("kernel", string(kernel)))
	}
	return estimator, nil
}

func (s *setup) isNews(topic string) bool {
	known := s.announced[topic]
	s.announced[topic] = true
	return !known
}

// board holds what stages tell Status, a few times a second at most.
type board struct {
	mutex  sync.Mutex
	status report.Status
}

func (b *board) update(change func(*report.Status)) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	change(&b.status)
}

func (b *board) read() report.Status {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.status
}
