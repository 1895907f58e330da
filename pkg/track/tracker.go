// Package track follows the records as they pass: which signals are present,
// and where. The log, the metrics, the page and the map exports all read it.
package track

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// ReviewPeriod is how often Review wants calling while a signal is present.
	ReviewPeriod = 250 * time.Millisecond
	maxScanned   = 256
	// scannedMemory is how long a transmitter that has gone quiet stays listed.
	scannedMemory = time.Minute
)

// Tracker is safe for any goroutine.
type Tracker struct {
	History *History

	mutex sync.Mutex
	rules rules
	log   journal
	// fixed is in the order of the configuration; byChannel has the whole band under the zero channel.
	fixed     []*Signal
	byChannel map[config.Channel]*Signal
	// scanned is never longer than maxScanned, and its spare capacity is reused.
	scanned     []Signal
	scanWindows report.Counts
	scansFound  int
}

// New tracks the configured channels.
func New(cfg *config.Config, log *zap.Logger) *Tracker {
	t := &Tracker{History: newHistory(), log: journal{Logger: log}}
	t.Configure(cfg)
	return t
}

// Configure keeps what is known of the channels that remain, and forgets the others.
func (t *Tracker) Configure(cfg *config.Config) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	before, rules := t.byChannel, newRules(cfg)
	if rules.scanBandwidthHz != t.rules.scanBandwidthHz {
		t.scanned = nil
	}
	t.rules, t.log.interval = rules, seconds(cfg.Log.BearingIntervalS)
	t.fixed, t.byChannel = nil, map[config.Channel]*Signal{}
	keep := func(channel config.Channel, id string, origin report.Origin) {
		if t.byChannel[channel] == nil {
			t.byChannel[channel] = cmp.Or(before[channel], &Signal{ID: id, Origin: origin, FrequencyHz: channel.FrequencyHz, BandwidthHz: channel.BandwidthHz})
			t.fixed = append(t.fixed, t.byChannel[channel])
		}
	}
	if cfg.WholeBand() {
		keep(config.Channel{}, string(report.WholeBand), report.WholeBand)
	}
	for _, channel := range cfg.Channels {
		keep(channel, channelID(channel), report.Listed)
	}
}

// Add takes the next records.
func (t *Tracker) Add(records iter.Seq[*report.Record]) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.History.add(records)
	for r := range records {
		if s := t.signalOf(r); s != nil && s.add(r, &t.rules) && !s.announced {
			if s.ID == "" {
				t.scansFound++
				s.ID = "scan-" + strconv.Itoa(t.scansFound)
			}
			t.log.found(s)
		}
	}
}

// signalOf also counts the window. It returns nil for a channel that a reload has removed.
func (t *Tracker) signalOf(r *report.Record) *Signal {
	var channel config.Channel
	switch r.Origin {
	case report.Scanned:
		t.scanWindows.Add(r.Status)
		return t.scannedSignalOf(r)
	case report.Listed:
		channel = config.Channel{FrequencyHz: r.FrequencyHz, BandwidthHz: r.BandwidthHz}
	}
	s := t.byChannel[channel]
	if s == nil {
		return nil
	}
	if r.FrequencyHz != s.FrequencyHz {
		// The whole band has been retuned.
		t.log.lost(s)
		*s = Signal{ID: s.ID, Origin: s.Origin, Windows: s.Windows}
	}
	s.Windows.Add(r.Status)
	return s
}

// scannedSignalOf finds the nearest known transmitter that overlaps the record, or makes room for a new one.
func (t *Tracker) scannedSignalOf(r *report.Record) *Signal {
	if t.rules.scanBandwidthHz == 0 || !r.Status.HasDirection() {
		return nil
	}
	for _, listed := range t.fixed {
		// The channel speaks for a transmitter that it holds, unless it is wide enough for others.
		if math.Abs(r.FrequencyHz-listed.FrequencyHz) < listed.BandwidthHz/2 && listed.BandwidthHz <= 2*r.BandwidthHz {
			return nil
		}
	}
	var nearest, oldest *Signal
	nearestHz := math.Inf(1)
	for i := range t.scanned {
		s := &t.scanned[i]
		// One window holds one record of each transmitter.
		taken := s.lastWindow == r.Window && s.heard.Equal(r.Timing.Received)
		if apartHz := math.Abs(s.FrequencyHz - r.FrequencyHz); !taken && apartHz < nearestHz && apartHz < 0.45*(s.BandwidthHz+r.BandwidthHz) {
			nearest, nearestHz = s, apartHz
		}
		if !s.announced && (oldest == nil || s.heard.Before(oldest.heard)) {
			oldest = s
		}
	}
	switch {
	case nearest != nil:
		return nearest
	case len(t.scanned) < maxScanned:
		t.scanned = append(t.scanned, Signal{Origin: report.Scanned})
		return &t.scanned[len(t.scanned)-1]
	case oldest != nil:
		*oldest = Signal{Origin: report.Scanned}
	}
	return oldest
}

func (t *Tracker) all(yield func(*Signal) bool) {
	for _, s := range t.fixed {
		if !yield(s) {
			return
		}
	}
	for i := range t.scanned {
		if t.scanned[i].HasBearing() && !yield(&t.scanned[i]) {
			return
		}
	}
}

// Review logs the bearings that are due and the signals that have gone. It reports whether any are left.
func (t *Tracker) Review(now time.Time) (watching bool) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for s := range t.all {
		if s.state(now, &t.rules) == Present {
			watching = true
		} else {
			t.log.lost(s)
		}
	}
	t.log.bearing(t.all, now)
	t.forget(now)
	return watching
}

// forget drops the transmitters that have long been quiet, but for the last one, which the map exports still show.
func (t *Tracker) forget(now time.Time) {
	var last time.Time
	for i := range t.scanned {
		if at := t.scanned[i].BearingAt(); at.After(last) {
			last = at
		}
	}
	t.scanned = slices.DeleteFunc(t.scanned, func(s Signal) bool {
		return !s.announced && now.Sub(s.heard) > scannedMemory+holdWindows*s.Window && (!s.HasBearing() || s.BearingAt().Before(last))
	})
}

// Signals returns those within the stream's band: the fixed channels as configured, then the scan's by frequency.
func (t *Tracker) Signals(now time.Time, stream iq.Stream) (signals []Signal, scanWindows report.Counts) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.forget(now)
	fixed := 0
	for s := range t.all {
		if s.State = s.state(now, &t.rules); s.inBand(stream) {
			if signals = append(signals, *s); s.Origin != report.Scanned {
				fixed++
			}
		}
	}
	slices.SortFunc(signals[fixed:], func(a, b Signal) int { return cmp.Compare(a.FrequencyHz, b.FrequencyHz) })
	return signals, t.scanWindows
}
