package locate

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/internal/position/live"
)

const (
	// KrakenSDR rewrites its files about twice a second.
	pollInterval   = 500 * time.Millisecond
	requestTimeout = 10 * time.Second
	maxAnswerBytes = 8 << 20
	// A station is away after that many failures in a row. KrakenSDR's files are now and then caught half written.
	awayFailures = 3
	// maxKrakenChannels bounds what is remembered of a station that scans.
	maxKrakenChannels = 4096
)

// errWrongAnswer is an answer that shows the station to be of another kind.
var errWrongAnswer = errors.New("no bearings in a known format")

// route is a place where a station may offer its bearings, and how to read them.
type route struct {
	url  *url.URL
	read func(body []byte) error
}

// follower polls one station, ucad's or KrakenSDR's.
type follower struct {
	name    string
	service *live.Service
	log     *zap.Logger
	client  *http.Client
	// routes are tried in turn, beginning with the one that worked last.
	routes    []route
	preferred int
	up        atomic.Bool
	// krakenTimes is the time of the last line on each frequency.
	krakenTimes map[float64]time.Time
}

func newFollower(station *url.URL, service *live.Service, log *zap.Logger) *follower {
	shown := url.URL{Scheme: station.Scheme, Host: station.Host, Path: station.Path}
	f := &follower{name: shown.String(), service: service, krakenTimes: map[float64]time.Time{}}
	f.log = log.With(zap.String("station", f.name))
	// A station has no reason to send us elsewhere.
	f.client = &http.Client{Timeout: requestTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	switch strings.ToLower(path.Ext(station.Path)) {
	case ".xml":
		f.routes = []route{{station, f.readKrakenXML}}
	case ".html", ".csv":
		f.routes = []route{{station, f.readKrakenLines}}
	default:
		base := *station
		base.Path, _, _ = strings.Cut(station.Path, "/api/v1")
		f.routes = []route{
			{base.JoinPath("api/v1/bearings"), f.readFeed},
			{base.JoinPath("DOA_value.html"), f.readKrakenLines},
			{base.JoinPath("doa.xml"), f.readKrakenXML},
		}
	}
	return f
}

// Connected reports whether the station answers.
func (f *follower) Connected() bool { return f.up.Load() }

// Run polls until ctx ends.
func (f *follower) Run(ctx context.Context) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for failures := 0; ctx.Err() == nil; {
		if err := f.poll(ctx); err == nil {
			failures = 0
			if !f.up.Swap(true) {
				f.log.Info("station connected", zap.String("route", f.routes[f.preferred].url.Path))
			}
		} else {
			failures++
			if failures == awayFailures && ctx.Err() == nil {
				f.up.Store(false)
				f.log.Warn("station away", zap.Error(err), zap.String("remedy", "check that it runs, and the URL: ucad's port is 9478, KrakenSDR's 8081"))
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (f *follower) poll(ctx context.Context) error {
	var first error
	for i := range f.routes {
		next := (f.preferred + i) % len(f.routes)
		body, err := f.fetch(ctx, f.routes[next].url)
		if err == nil {
			err = f.routes[next].read(body)
		}
		if err == nil {
			f.preferred = next
			return nil
		}
		first = cmp.Or(first, err)
		if !errors.Is(err, errWrongAnswer) {
			// When it is back, it may be another version.
			f.preferred = 0
			break
		}
	}
	return first
}

func (f *follower) fetch(ctx context.Context, address *url.URL) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, err
	}
	response, err := f.client.Do(request)
	if err != nil {
		// The outer error repeats the URL, which may hold a secret.
		return nil, cmp.Or(errors.Unwrap(err), err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%w: %s answers %d", errWrongAnswer, address.Path, response.StatusCode)
	}
	return io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
}

func (f *follower) readFeed(body []byte) error {
	var page live.FeedPage
	if json.Unmarshal(body, &page) != nil || page.Session == "" {
		return errWrongAnswer
	}
	clockOffset := time.Since(page.Now)
	for _, message := range page.Signals {
		f.service.Receive(message, clockOffset)
	}
	if bytes.HasPrefix(page.State, []byte("{")) {
		f.service.Receive(page.State, clockOffset)
	}
	f.routes[0].url.RawQuery = url.Values{"session": {page.Session}, "after": {strconv.FormatUint(page.Next, 10)}}.Encode()
	return nil
}

func (f *follower) readKrakenLines(body []byte) error {
	var entries []*bearinglog.Entry
	var problem error
	for line := range strings.Lines(strings.TrimSpace(string(body))) {
		entry, err := bearinglog.ParseKrakenLine(line)
		if err == nil {
			entries = append(entries, entry)
		}
		problem = cmp.Or(problem, err)
	}
	// The file is empty until the first signal. Only where it is one route of several does that call for the next.
	if len(entries) == 0 && (problem != nil || len(f.routes) > 1 && !f.Connected()) {
		return errors.Join(errWrongAnswer, problem)
	}
	if problem != nil {
		f.service.Refuse(problem)
	}
	for _, entry := range entries {
		f.addKraken(entry)
	}
	return nil
}

func (f *follower) readKrakenXML(body []byte) error {
	entry, err := bearinglog.ParseKrakenXML(body)
	if err != nil {
		return errors.Join(errWrongAnswer, err)
	}
	f.addKraken(entry)
	return nil
}

// addKraken takes a bearing once. The files keep their last value while the squelch is closed,
// so a line is known to be new only when its time has changed, and the first goes by its own time.
func (f *follower) addKraken(entry *bearinglog.Entry) {
	last, seen := f.krakenTimes[entry.FrequencyHz]
	if seen && last.Equal(entry.Time.Time) {
		return
	}
	if len(f.krakenTimes) >= maxKrakenChannels {
		clear(f.krakenTimes)
	}
	f.krakenTimes[entry.FrequencyHz] = entry.Time.Time
	heard := entry.Time.Time
	if seen {
		heard = time.Now()
	}
	if entry.Station == "" || entry.Station == "NOCALL" {
		entry.Station = f.routes[0].url.Host
	}
	f.service.Add(entry, heard)
}
