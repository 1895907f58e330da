package locate

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output/fixfile"
	"github.com/ucad-dsp/ucad/internal/output/mqtt"
	"github.com/ucad-dsp/ucad/internal/position/live"
	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/internal/web"
)

const (
	// waitingFixes may wait for a slow reader of the output. Later ones are dropped, since newer ones follow.
	waitingFixes = 4096
	// The broker keeps a locator's messages for briefAbsence, or for longAbsence if its name outlives a restart.
	briefAbsence, longAbsence = 10 * time.Minute, 24 * time.Hour
)

// input is a station or a broker.
type input interface {
	Run(ctx context.Context)
	Connected() bool
}

// Locator is the live `ucad locate`. It runs once.
type Locator struct {
	log     *zap.Logger
	service *live.Service
	server  *web.Server
	// inputs go by their URLs, without credentials.
	inputs map[string]input
	fixes  chan []fixfile.Fix
}

// NewLocator reads the credentials and the saved evidence, and claims the port.
func NewLocator(cfg *config.Config, log *zap.Logger) (*Locator, error) {
	l := &Locator{log: log, inputs: map[string]input{}, fixes: make(chan []fixfile.Fix, waitingFixes)}
	var err error
	// The port comes before the state file, which a second locator must leave to the first.
	if cfg.HTTP.Listen != "" {
		if l.server, err = web.Open(cfg.HTTP); err != nil {
			return nil, err
		}
		l.server.AllowImages(cfg.Map.TilesOrigin())
	}
	l.service, err = live.New(live.Settings{Locate: cfg.Locate, Map: cfg.Map}, live.Options{Log: log, Changed: l.offer})
	if err != nil {
		return nil, err
	}
	for _, station := range cfg.Locate.Stations {
		address, _ := url.Parse(station) // The configuration has validated it.
		follower := newFollower(address, l.service, log)
		l.inputs[follower.name] = follower
	}
	if cfg.MQTT.URL == "" {
		return l, nil
	}
	broker, err := mqtt.ReadBroker(cfg.MQTT)
	if err != nil {
		return nil, err
	}
	wanted := mqtt.Subscription{
		ClientID: l.service.ID(), KeepFor: briefAbsence, MinFrequencyHz: cfg.Locate.MinFrequencyHz, MaxFrequencyHz: cfg.Locate.MaxFrequencyHz,
		Receive: func(message []byte) { l.service.Receive(message, 0) },
	}
	if cfg.Locate.StatePath != "" {
		wanted.KeepFor = longAbsence
	}
	l.inputs[cfg.MQTT.Address()] = broker.Subscribe(wanted, log)
	return l, nil
}

// Run writes each fix to out whenever it changes, until ctx ends. Then it saves the evidence.
func (l *Locator) Run(ctx context.Context, out io.Writer) error {
	l.log.Info("ucad locate started", zap.String("version", version.String()), zap.Int("inputs", len(l.inputs)))
	if l.server != nil {
		defer l.server.Serve(l.routes(), l.log)()
	}
	go l.service.Run(ctx)
	go l.write(ctx, out)
	var inputs sync.WaitGroup
	for _, in := range l.inputs {
		inputs.Go(func() { in.Run(ctx) })
	}
	inputs.Wait()
	if err := l.service.Save(); err != nil {
		return fmt.Errorf("saving the evidence: %w", err)
	}
	l.log.Info("ucad locate stopped")
	return nil
}

// Healthy is false while the fixes are stuck.
func (l *Locator) Healthy() bool { return l.service.Healthy() }

func (l *Locator) offer(fixes []fixfile.Fix) {
	select {
	case l.fixes <- fixes:
	default:
	}
}

func (l *Locator) write(ctx context.Context, out io.Writer) {
	buffered := bufio.NewWriter(out)
	encoder := json.NewEncoder(buffered)
	for {
		select {
		case <-ctx.Done():
			return
		case fixes := <-l.fixes:
			for i := range fixes {
				_ = encoder.Encode(&fixes[i]) // Flush reports the error again.
			}
			if err := buffered.Flush(); err != nil {
				l.log.Warn("fixes are no longer written", zap.Error(err))
				return
			}
		}
	}
}

func (l *Locator) routes() http.Handler {
	mux := http.NewServeMux()
	l.service.Mount(mux)
	mux.Handle("GET /page/", web.PageFiles())
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		r.URL.Path = "/page/map.html"
		web.PageFiles().ServeHTTP(w, r)
	})
	mux.Handle("GET /metrics", web.MetricsHandler(prometheus.CollectorFunc(l.collect)))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if !l.Healthy() {
			http.Error(w, "the fixes are stuck", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if len(l.away()) == len(l.inputs) {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprintln(w, l.Summary())
	})
	return mux
}

func (l *Locator) away() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(l.inputs)), func(name string) bool { return l.inputs[name].Connected() })
}

// Summary is one line on the inputs.
func (l *Locator) Summary() string {
	away := l.away()
	summary := fmt.Sprintf("%d of %d inputs connected", len(l.inputs)-len(away), len(l.inputs))
	if len(away) > 0 {
		summary += "; away: " + strings.Join(away, ", ")
	}
	return summary
}

func (l *Locator) collect(metrics chan<- prometheus.Metric) {
	l.service.Collect(metrics)
	for name, in := range l.inputs {
		metrics <- live.Flag("ucad_locate_input_up", "1 while the station or broker answers.", in.Connected(), "input", name)
	}
}
