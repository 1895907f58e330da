package pipeline

import (
	"cmp"
	"fmt"
	"sync"

	"go.uber.org/zap"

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

// builder makes the stages for one stream.
type builder struct {
	settings Settings
	stream   iq.Stream
	log      *zap.Logger
	live     bool
	sink     *recordSink
	status   *sharedStatus
	// announced holds the messages already logged, as many channels share them.
	announced map[string]bool
}

// newBuilder takes a radius in wavelengths at firstCenterHz, unless the settings name a frequency.
func newBuilder(settings Settings, stream iq.Stream, firstCenterHz float64, sink *recordSink, status *sharedStatus) *builder {
	settings.Antennas.ReferenceHz = cmp.Or(settings.Antennas.ReferenceHz, firstCenterHz)
	return &builder{
		settings: settings, stream: stream, log: sink.options.Log, live: sink.options.Live,
		sink: sink, status: status, announced: map[string]bool{},
	}
}

// build returns the stages that the settings ask for. A constructor returns nil for one that they do not.
func (b *builder) build() (stages []stage, err error) {
	for _, construct := range []func() (stage, error){b.newBandStage, b.newChannelStage, b.newScanStage, b.newSpectrumStage} {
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
func (b *builder) doaConfig(frequencyHz float64) (doa.Config, error) {
	if warning := b.settings.Antennas.Warning(frequencyHz); warning != "" && b.isNews("calibration") {
		b.log.Warn(warning)
	}
	return b.settings.Antennas.Estimator(b.settings.Estimator, frequencyHz)
}

// newEstimator also says, once, which method the array gets.
func (b *builder) newEstimator(settings doa.Config) (*doa.Estimator, error) {
	estimator, err := doa.New(settings)
	if err != nil {
		return nil, fmt.Errorf("%w; check the array's radius and the source's frequency", err)
	}
	if method := estimator.Method(); b.isNews(method) {
		kernel, _ := isa.Choose(settings.Kernel) // doa.New has accepted it.
		b.status.update(func(status *report.Processing) { status.Method, status.Kernel = method, string(kernel) })
		b.log.Info("estimator ready", zap.String("method", method), zap.Int("elements", settings.Elements),
			zap.Float32("radius_wavelengths", float32(settings.RadiusWavelengths)), zap.Int("pairs", len(estimator.Pairs())), zap.String("kernel", string(kernel)))
	}
	return estimator, nil
}

func (b *builder) isNews(topic string) bool {
	known := b.announced[topic]
	b.announced[topic] = true
	return !known
}

// sharedStatus holds what stages tell Status, a few times a second at most.
type sharedStatus struct {
	mutex  sync.Mutex
	status report.Processing
}

func (s *sharedStatus) update(change func(*report.Processing)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	change(&s.status)
}

func (s *sharedStatus) read() report.Processing {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.status
}
