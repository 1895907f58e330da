package pipeline

import (
	"cmp"
	"fmt"
	"math"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// Each kind of message about a tuning is logged at most noticesPerPeriod times in a noticePeriod.
const (
	noticesPerPeriod = 8
	noticePeriod     = time.Minute
)

// builder makes the parts of one tuning.
type builder struct {
	*shared
	settings Settings
	stream   iq.Stream
	// configuredHz is the centre frequency that the settings name, or 0.
	configuredHz float64
	log          *zap.Logger
	// sink is for the next windower or scan, and set by forWindows.
	sink *recordQueue
	// method is that of the estimator built last.
	method string
	// announced holds the topics already logged, as many channels share them.
	announced map[string]bool
}

// shared is what outlives a tuning.
type shared struct {
	options  Options
	cores    int
	status   sharedStatus
	reasons  *reasonLog
	counters windowCounters
	notices  noticeLimiter
	// firstCenterHz is where a radius in wavelengths holds, unless the settings name a frequency.
	firstCenterHz float64
}

func (s *shared) newBuilder(settings Settings, stream iq.Stream) *builder {
	b := &builder{shared: s, settings: settings, stream: stream, configuredHz: settings.Antennas.ReferenceHz, log: s.options.Log, announced: map[string]bool{}}
	b.settings.Antennas.ReferenceHz = cmp.Or(b.configuredHz, s.firstCenterHz)
	return b
}

// newSilentBuilder builds for a trial, or copies of what has been logged.
func newSilentBuilder(settings Settings, stream iq.Stream) *builder {
	silent := &shared{options: Options{Log: zap.NewNop()}, cores: 1, counters: windowCounters{}, firstCenterHz: stream.CenterHz}
	silent.reasons = &reasonLog{log: silent.options.Log}
	return silent.newBuilder(settings, stream)
}

// forWindows readies the builder for a windower or scan with that many snapshots a second.
func (b *builder) forWindows(snapshotsPerS float64) *builder {
	b.sink = &recordQueue{options: &b.options, reasons: b.reasons, counters: b.counters, samples: int64(b.settings.Snapshots)}
	if snapshotsPerS > 0 {
		b.sink.samples = int64(math.Round(float64(b.settings.Snapshots) * b.stream.SampleRateHz / snapshotsPerS))
	}
	return b
}

// doaConfig is the configured estimator at a frequency, with a warning if the calibration is from another.
func (b *builder) doaConfig(frequencyHz float64) (doa.Config, error) {
	if warning := b.settings.Antennas.Warning(frequencyHz); warning != "" && b.isNews("calibration") {
		b.log.Warn(warning)
	}
	return b.settings.Antennas.Estimator(b.settings.Estimator, frequencyHz)
}

// newEstimator also says which method the array gets, unless that is the one in use.
func (b *builder) newEstimator(settings doa.Config) (*doa.Estimator, error) {
	estimator, err := doa.New(settings)
	if err != nil {
		return nil, fmt.Errorf("%w; check the array's radius and the source's frequency", err)
	}
	b.method = estimator.Method()
	if b.method != b.status.read().Method && !b.announced[b.method] && b.notices.allow("method") {
		b.announced[b.method] = true
		kernel, _ := isa.Choose(settings.Kernel) // doa.New has accepted it.
		b.log.Info("estimator ready", zap.String("method", b.method), zap.Int("elements", settings.Elements),
			zap.Float32("radius_wavelengths", float32(settings.RadiusWavelengths)), zap.Int("pairs", len(estimator.Pairs())), zap.String("kernel", string(kernel)))
	}
	return estimator, nil
}

// isNews reports whether to log a topic: once for a tuning, and not for each of many.
func (b *builder) isNews(topic string) bool {
	known := b.announced[topic]
	b.announced[topic] = true
	return !known && b.notices.allow(topic)
}

// noticeLimiter keeps a receiver that retunes all the time from filling the log.
type noticeLimiter struct {
	counts map[string]int
	since  time.Time
}

func (l *noticeLimiter) allow(topic string) bool {
	if time.Since(l.since) > noticePeriod {
		l.counts, l.since = map[string]int{}, time.Now()
	}
	l.counts[topic]++
	return l.counts[topic] <= noticesPerPeriod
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
