package daemon

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output/mqtt"
	"github.com/ucad-dsp/ucad/internal/position"
	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/internal/position/live"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// locatorRestFactor keeps the station's own locator to a fifth of a core.
	locatorRestFactor = 4
	// An unpaced recording gives signals in bursts, which waitingSignals absorb.
	waitingSignals = 1024
	stateInterval  = time.Second
	// An unchanged state goes to the broker every stateRepeats intervals.
	stateRepeats    = 10
	brokerCloseTime = 150 * time.Millisecond
)

// locating puts the station on the map: it follows gpsd, locates what the station hears, and tells other locators.
type locating struct {
	log     *zap.Logger
	service *live.Service
	feed    *live.Feed
	// signals leads from the tracker, which must not wait, to relay.
	signals        chan *report.Signal
	droppedSignals atomic.Uint64

	// applying guards the two fields after it.
	applying     sync.Mutex
	applied      *config.Config
	stopReceiver context.CancelFunc
	receiver     atomic.Pointer[position.Receiver]
	broker       atomic.Pointer[mqtt.Publisher]
	brokerCounts mqtt.Counts
	usable       atomic.Bool
}

func liveSettings(cfg *config.Config) live.Settings {
	return live.Settings{Locate: cfg.Locate, Map: cfg.Map}
}

func newLocating(cfg *config.Config, log *zap.Logger) (*locating, error) {
	l := &locating{
		log: log, feed: live.NewFeed(), signals: make(chan *report.Signal, waitingSignals),
		applied: &config.Config{}, stopReceiver: func() {},
	}
	err := l.check(cfg)
	if err != nil {
		return nil, err
	}
	l.service, err = live.New(liveSettings(cfg), live.Options{Log: log, RestFactor: locatorRestFactor})
	if err != nil {
		return nil, err
	}
	l.apply(cfg)
	return l, nil
}

// check reads the files that apply will need.
func (l *locating) check(cfg *config.Config) error {
	if cfg.MQTT.URL != "" {
		if _, err := mqtt.ReadBroker(cfg.MQTT); err != nil {
			return err
		}
	}
	return live.Check(liveSettings(cfg))
}

// apply renews only the clients whose settings have changed.
func (l *locating) apply(cfg *config.Config) {
	l.applying.Lock()
	defer l.applying.Unlock()
	before := l.applied
	l.applied = cfg
	l.service.Configure(liveSettings(cfg))
	if position.SettingsOf(cfg) != position.SettingsOf(before) {
		l.stopReceiver()
		receiver := position.NewReceiver(position.SettingsOf(cfg), l.log)
		l.receiver.Store(receiver)
		if receiver != nil {
			var ctx context.Context
			ctx, l.stopReceiver = context.WithCancel(context.Background())
			go receiver.Run(ctx)
		}
	}
	if cfg.MQTT != before.MQTT || cfg.Station.Title() != before.Station.Title() {
		l.closeBroker()
		l.openBroker(cfg)
	}
}

func (l *locating) openBroker(cfg *config.Config) {
	if cfg.MQTT.URL == "" {
		return
	}
	broker, err := mqtt.ReadBroker(cfg.MQTT)
	if err != nil {
		l.log.Error("not publishing to the broker", zap.Error(err))
		return
	}
	if cfg.Station.Name == "" {
		l.log.Warn("the station has no name", zap.String("remedy", "set station.name, or it shares its topics and its marker with other stations"))
	}
	l.broker.Store(broker.Publish(cfg.Station.Title(), &l.brokerCounts, l.log))
}

func (l *locating) closeBroker() {
	if broker := l.broker.Swap(nil); broker != nil {
		ctx, cancel := context.WithTimeout(context.Background(), brokerCloseTime)
		defer cancel()
		broker.Close(ctx)
	}
}

// stamp is for source.Acquirer.OnBlock.
func (l *locating) stamp(block *iq.Block) {
	if receiver := l.receiver.Load(); receiver != nil {
		receiver.Stamp(block)
	}
}

// hear is for output.Publisher.Follow.
func (l *locating) hear(signal report.Signal) {
	select {
	case l.signals <- &signal:
	default:
		l.droppedSignals.Add(1)
	}
}

func (l *locating) mount(mux web.Mux) {
	l.service.Mount(mux)
	mux.Handle("GET /api/v1/bearings", l.feed)
}

// start returns the function that sends and saves what is left, to be called once the last signal is in.
func (l *locating) start(snapshot func() *report.Status) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var relaying sync.WaitGroup
	go l.service.Run(ctx)
	go l.tellState(ctx, snapshot)
	relaying.Go(func() {
		for ctx.Err() == nil || len(l.signals) > 0 {
			select {
			case signal := <-l.signals:
				l.relay(signal)
			case <-ctx.Done():
			}
		}
	})
	return func() {
		cancel()
		relaying.Wait()
		if err := l.service.Save(); err != nil {
			l.log.Error("the evidence cannot be saved", zap.Error(err))
		}
		l.applying.Lock()
		defer l.applying.Unlock()
		l.stopReceiver()
		l.closeBroker()
	}
}

func (l *locating) relay(signal *report.Signal) {
	message := l.feed.Add(signal, time.Now())
	if broker := l.broker.Load(); broker != nil {
		broker.Signal(bearinglog.Megahertz(signal.FrequencyHz), message)
	}
	if signal.Pooled.Position.Known {
		l.service.Receive(message, 0)
	}
}

func (l *locating) tellState(ctx context.Context, snapshot func() *report.Status) {
	ticker := time.NewTicker(stateInterval)
	defer ticker.Stop()
	var told report.Station
	var toldState report.SourceState
	for tick := 0; ctx.Err() == nil; tick++ {
		status := snapshot()
		at := status.Station.Position
		l.usable.Store(at.Known && !at.Stale && !at.HeadingUnknown)
		message := l.feed.SetState(status, time.Now())
		l.service.Receive(message, 0)
		changed := status.Station != told || status.Source.State != toldState
		if broker := l.broker.Load(); broker != nil && (changed || tick%stateRepeats == 0) {
			broker.State(message)
			told, toldState = status.Station, status.Source.State
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

// Describe leaves the collector unchecked, since the broker's metrics come and go with its settings.
func (l *locating) Describe(chan<- *prometheus.Desc) {}

func (l *locating) Collect(metrics chan<- prometheus.Metric) {
	l.service.Collect(metrics)
	metrics <- live.Flag("ucad_position_usable", "1 while the position is fresh and the heading is known.", l.usable.Load())
	metrics <- live.Metric("ucad_locate_dropped_signals_total", "Signals that came faster than they could be passed on.",
		prometheus.CounterValue, float64(l.droppedSignals.Load()))
	broker := l.broker.Load()
	if broker == nil {
		return
	}
	metrics <- live.Flag("ucad_mqtt_connected", "1 while the broker is connected.", broker.Connected())
	metrics <- live.Metric("ucad_mqtt_queued_messages", "Signals that wait for the broker.", prometheus.GaugeValue, float64(broker.Queued()))
	for result, count := range map[string]*atomic.Uint64{"sent": &l.brokerCounts.Sent, "dropped": &l.brokerCounts.Dropped, "refused": &l.brokerCounts.Refused} {
		metrics <- live.Metric("ucad_mqtt_messages_total", "Signals for the broker, by what became of them.", prometheus.CounterValue, float64(count.Load()), "result", result)
	}
}
