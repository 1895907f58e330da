package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

// scrape is the text of /metrics.
type scrape string

func (d *daemon) scrape(ctx context.Context) (scrape, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+d.address+"/metrics", nil)
	if err != nil {
		return "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("/metrics: %s", response.Status)
	}
	text, err := io.ReadAll(response.Body)
	return scrape(text), err
}

// series yields the labels and value of each series of a name.
func (s scrape) series(name string) func(func(string, float64) bool) {
	return func(yield func(string, float64) bool) {
		for line := range strings.Lines(string(s)) {
			if rest, found := strings.CutPrefix(line, name); found && strings.ContainsAny(rest[:1], " {") {
				fields := strings.Fields(rest)
				if !yield(fields[0], number(fields, len(fields)-1)) {
					return
				}
			}
		}
	}
}

// sum adds up the series of a name, or only those with a text in their labels. Without any it is NaN.
func (s scrape) sum(name string, label ...string) float64 {
	total, found := 0.0, false
	for labels, value := range s.series(name) {
		if strings.Contains(labels, strings.Join(label, "")) {
			total, found = total+value, true
		}
	}
	if !found {
		return math.NaN()
	}
	return total
}

// latencySeconds interpolates a quantile within its bucket, as Prometheus does.
// The targets are on the edges of buckets, so that their verdicts are exact.
func (s scrape) latencySeconds(quantile float64) float64 {
	rank := quantile * s.sum("ucad_latency_seconds_count")
	var lowerEdge, below float64
	for labels, count := range s.series("ucad_latency_seconds_bucket") {
		edge := number(strings.Split(labels, `"`), 1)
		if count > rank {
			return lowerEdge + (edge-lowerEdge)*(rank-below)/(count-below)
		}
		lowerEdge, below = edge, count
	}
	return math.NaN()
}

// settle waits until the daemon has dealt with that many frames, and returns a scrape from then.
func (d *daemon) settle(ctx context.Context, frames int64) (scrape, error) {
	for settled := false; ; {
		last, err := d.scrape(ctx)
		if err != nil || settled {
			return last, err
		}
		settled = last.sum("ucad_received_samples_total") >= float64(frames) && last.sum("ucad_ring_fill_ratio") == 0
		if err := sleep(ctx, 100*time.Millisecond); err != nil {
			return "", err
		}
	}
}

// stuckClient subscribes to the event stream, and reads no more than the status.
func (d *daemon) stuckClient(ctx context.Context) error {
	conn, err := net.Dial("tcp", d.address)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	fmt.Fprintf(conn, "GET /api/v1/events HTTP/1.1\r\nHost: %s\r\n\r\n", d.address)
	const accepted = "HTTP/1.1 200"
	status := make([]byte, len(accepted))
	if _, err := io.ReadFull(conn, status); err != nil {
		return err
	}
	if string(status) != accepted {
		return fmt.Errorf("/api/v1/events: %s", status)
	}
	return nil
}

// watcher scrapes once a second, and replaces the stuck client whenever the daemon has dropped it.
type watcher struct {
	// stop ends it. After that, stuckClients is final.
	stop         func() error
	stuckClients int

	mutex    sync.Mutex
	resident []float64
}

func (d *daemon) watch(ctx context.Context) *watcher {
	w := &watcher{resident: []float64{d.statusMB("VmRSS")}}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan error, 1)
	w.stop = func() error {
		cancel()
		return <-done
	}
	go func() {
		var err error
		for err == nil && ctx.Err() == nil {
			err = w.look(ctx, d)
		}
		if ctx.Err() != nil {
			err = nil
		}
		done <- err
	}()
	return w
}

func (w *watcher) look(ctx context.Context, d *daemon) error {
	now, err := d.scrape(ctx)
	if err == nil && !(now.sum("ucad_event_clients") > 0) {
		w.stuckClients++
		err = d.stuckClient(ctx)
	}
	if err != nil {
		return err
	}
	err = sleep(ctx, time.Second)
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.resident = append(w.resident, d.statusMB("VmRSS"))
	return err
}

// residentMB has one reading for each scrape so far.
func (w *watcher) residentMB() []float64 {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return slices.Clone(w.resident)
}
