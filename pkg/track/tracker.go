// Package track turns records into signals: transmitters with an identity, told
// apart by frequency and direction, each with a pooled bearing.
//
// It reads no clock. All times are sample time, as in report.Record.Elapsed, so a
// replay finds the signals that the live run found.
package track

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	maxScanTracks    = 256
	maxChannelTracks = 16
	// reviewPeriod is how often records make the tracker look for signals that have gone.
	reviewPeriod = 250 * time.Millisecond
	updatePeriod = time.Second
)

// Config describes the records to come. With neither Channels nor Scan, they are of the whole band.
type Config struct {
	// Elements, Snapshots and FalseAlarm are the estimator's, and say what one detection
	// proves. Snapshots is 200 by default, and FalseAlarm 1e-3.
	Elements, Snapshots int
	FalseAlarm          float64
	Channels            []report.Band
	Scan                bool
	// Pause is the longest time for which records may stop although the signal goes on,
	// as between the frames of a source or the visits of a sweep.
	Pause time.Duration
	// Found and Lost are told when a signal comes and goes, and Forgotten when its identity
	// is given up. Updated gets its bearing when it is found, once a second while it is
	// heard, and at its end. Each may be nil, and must not call the Tracker.
	Found, Updated, Lost, Forgotten func(report.Signal)
}

// Tracker serves one goroutine. It follows 16 signals on each channel and 256 of the scan.
type Tracker struct {
	config Config
	// fixed is in the order of the configuration; byChannel has the whole band under the zero Band.
	fixed     []*group
	byChannel map[report.Band]*group
	scan      *group
	records   uint64
	// latest is the end of the newest record.
	latest, nextReview time.Duration
	// undecided says that a scanned track may be waiting for decideHops.
	undecided bool
}

// New returns a tracker that has heard nothing.
func New(config Config) *Tracker {
	t := &Tracker{scan: &group{channel: report.Channel{Origin: report.Scanned}, limit: maxScanTracks}}
	t.Configure(config)
	return t
}

// Configure keeps what is known of the channels that remain, and forgets the others.
func (t *Tracker) Configure(config Config) {
	config.Snapshots = cmp.Or(config.Snapshots, 200)
	config.FalseAlarm = cmp.Or(config.FalseAlarm, 1e-3)
	t.config = config
	before := t.byChannel
	t.fixed, t.byChannel = nil, map[report.Band]*group{}
	bands := config.Channels
	if len(bands) == 0 && !config.Scan {
		bands = []report.Band{{}}
	}
	for _, band := range bands {
		if t.byChannel[band] == nil {
			t.byChannel[band] = cmp.Or(before[band], newChannelGroup(band))
			t.fixed = append(t.fixed, t.byChannel[band])
		}
	}
	if !config.Scan {
		t.scan.tracks = nil
	}
}

func newChannelGroup(band report.Band) *group {
	channel := report.Channel{ID: string(report.WholeBand), Origin: report.WholeBand}
	if band != (report.Band{}) {
		id := strconv.FormatFloat(band.CenterHz/1e6, 'f', -1, 64) + "M:" + strconv.FormatFloat(band.WidthHz/1e3, 'f', -1, 64) + "k"
		channel = report.Channel{ID: id, Origin: report.Listed, FrequencyHz: band.CenterHz, BandwidthHz: band.WidthHz}
	}
	return &group{channel: channel, limit: maxChannelTracks}
}

// Add takes the next record. One of a channel that is not configured is ignored.
func (t *Tracker) Add(r *report.Record) {
	g := t.groupOf(r)
	if g == nil {
		return
	}
	if g.isScan() {
		t.decideHops(r.Elapsed)
	}
	t.latest = max(t.latest, r.End())
	g.heard, g.window, g.hasHeard = r.End(), r.Duration, true
	g.channel.Windows.Add(r.Status)
	g.channel.FrequencyHz, g.channel.BandwidthHz = r.FrequencyHz, r.BandwidthHz
	g.channel.PowerDBFS, g.channel.Reason = r.PowerDBFS, r.Reason
	if r.Status.HasDirection() && !t.isListed(r) {
		t.addDirections(g, r)
	}
	if t.latest >= t.nextReview {
		t.nextReview = t.latest + reviewPeriod
		t.review(t.latest)
	}
}

func (t *Tracker) groupOf(r *report.Record) *group {
	switch {
	case r.Origin == report.Listed:
		return t.byChannel[r.Band()]
	case r.Origin != report.Scanned:
		return t.byChannel[report.Band{}]
	case t.config.Scan:
		return t.scan
	}
	return nil
}

// isListed reports whether a channel speaks for a scanned transmitter. One that
// is wide enough for others does not, and nor does one that rests outside the band.
func (t *Tracker) isListed(r *report.Record) bool {
	return r.Origin == report.Scanned && slices.ContainsFunc(t.config.Channels, func(listed report.Band) bool {
		return math.Abs(r.FrequencyHz-listed.CenterHz) < listed.WidthHz/2 && listed.WidthHz <= 2*r.BandwidthHz && r.Tuned.Holds(listed)
	})
}

func (t *Tracker) addDirections(g *group, r *report.Record) {
	t.records++
	own := doa.Source{Direction: r.Direction, AzimuthSigmaDeg: r.AzimuthSigmaDeg, ElevationSigmaDeg: r.ElevationSigmaDeg, SNRDB: r.SNRDB}
	t.detect(g, &detection{record: r, Source: own, serial: t.records})
	for i, other := range r.Others[:r.OtherCount] {
		if !other.Echo {
			t.detect(g, &detection{record: r, Source: other, rank: i + 1, serial: t.records})
		}
	}
}

// detect gives a detection to the track that it fits, or to a new one.
func (t *Tracker) detect(g *group, d *detection) {
	d.pause = t.config.Pause
	d.snr = math.Exp(d.SNRDB * math.Ln10 / 10)
	index, m := g.nearest(d)
	fits := index >= 0 && m.fits()
	if !fits {
		switch fresh := t.start(g, d); {
		case fresh >= 0:
			index = fresh
		case index < 0:
			return
		}
		// With no room, the nearest signal is taken to have jumped here.
		m = match{}
	}
	found := &g.tracks[index]
	alone := t.config.alone(d.snr)
	if fits {
		windows := float64(d.record.End()-found.detected) / float64(max(1, d.record.Duration))
		found.evidence = t.config.after(found.evidence, alone, windows, min(1, m.gateDeg/180))
	} else {
		found.evidence = alone
	}
	found.detected, found.serial = d.record.End(), d.serial
	// A false alarm must not move a signal's bearing, or keep it alive.
	if found.id != "" && !found.evidence.proves() {
		return
	}
	isNew := found.windows == 0
	// Bearings under a guessed heading are not pooled with true ones.
	otherFrame := m.byAzimuth || d.record.Position.HeadingUnknown != found.latest.Position.HeadingUnknown
	found.pool(d, m.byRival, !fits || otherFrame)
	if g.isScan() {
		found = t.join(index, isNew)
	}
	t.announce(g, found)
	if found.present && found.last()-found.updated >= updatePeriod {
		t.update(g, found)
	}
}

// start returns the index of a new track, or -1 if there is no room.
func (t *Tracker) start(g *group, d *detection) int {
	if len(g.tracks) == g.limit {
		spare := g.spare()
		if spare < 0 {
			return -1
		}
		t.tell(t.config.Forgotten, g, &g.tracks[spare])
		g.remove(spare)
	}
	g.tracks = append(g.tracks, newTrack(d))
	return len(g.tracks) - 1
}

// join lets a scanned track wait for its predecessor to stop, or merges it with its twin. It returns what remains.
func (t *Tracker) join(index int, isNew bool) *track {
	g := t.scan
	found := &g.tracks[index]
	if isNew {
		for i := range g.tracks {
			found.undecided = found.undecided || g.tracks[i].mayHopTo(found)
		}
		t.undecided = t.undecided || found.undecided
		return found
	}
	twin := g.twin(index)
	if twin < 0 {
		return found
	}
	return t.merge(min(index, twin), max(index, twin))
}

// merge leaves the older of two scanned tracks, with the first identity that either had.
func (t *Tracker) merge(older, younger int) *track {
	kept, merged := &t.scan.tracks[older], &t.scan.tracks[younger]
	if kept.id == "" {
		kept.id, kept.present = merged.id, merged.present
	} else if merged.present {
		t.tell(t.config.Lost, t.scan, merged)
	}
	kept.absorb(merged)
	t.scan.remove(younger)
	return kept
}

// decideHops settles the tracks that have waited long enough, given that every window before that time has come.
func (t *Tracker) decideHops(complete time.Duration) {
	if !t.undecided {
		return
	}
	t.undecided = false
	for i := 0; i < len(t.scan.tracks); i++ {
		next := &t.scan.tracks[i]
		if !next.undecided {
			continue
		}
		if complete-next.first < hopWindows*next.latest.Duration {
			t.undecided = true
			continue
		}
		next.undecided = false
		for earlier := range i {
			if from := &t.scan.tracks[earlier]; !from.undecided && from.hoppedTo(next, t.latest) {
				from.hops++
				next = t.merge(earlier, i)
				i--
				break
			}
		}
		t.announce(t.scan, next)
	}
}

func (t *Tracker) announce(g *group, found *track) {
	if found.present || found.undecided || !found.evidence.proves() {
		return
	}
	if found.id == "" {
		g.named++
		found.id = g.channel.ID + "#" + strconv.Itoa(g.named)
		if g.isScan() {
			found.id = "scan-" + strconv.Itoa(g.named)
		}
	}
	found.present = true
	t.tell(t.config.Found, g, found)
	t.update(g, found)
}

func (t *Tracker) update(g *group, found *track) {
	if found.last() != found.updated {
		found.updated = found.last()
		t.tell(t.config.Updated, g, found)
	}
}

// tell says nothing of a track that is no signal.
func (t *Tracker) tell(listener func(report.Signal), g *group, about *track) {
	if listener != nil && about.id != "" {
		listener(t.describe(g, about, t.latest))
	}
}
