package track

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// minHold bridges the pauses of a signal that flickers.
	minHold = 2 * time.Second
	// holdWindows may pass without any record before a bearing is stale.
	holdWindows = 3
	// listedFor is how long a transmitter that has gone quiet stays in the Activity.
	listedFor = time.Minute
	// recordDelay is how far records may be behind the time given to Advance.
	recordDelay = 500 * time.Millisecond
	// A channel's lead is among its signals heard within leadLag of the newest, and
	// gives way to a younger one that is stronger by leadMarginDB.
	leadLag      = 100 * time.Millisecond
	leadMarginDB = 2
)

// Advance tells the tracker that sample time has reached now without a record, as a
// scan gives none in silence. It reports whether any signal is left to wait for.
func (t *Tracker) Advance(now time.Duration) (watching bool) {
	t.decideHops(now - recordDelay - t.config.Pause)
	return t.review(max(now, t.latest)) || t.undecided
}

// Finish ends the records, and gives every signal still known to Config.Forgotten.
func (t *Tracker) Finish() {
	t.decideHops(math.MaxInt64)
	for g := range t.groups {
		for i := range g.tracks {
			t.tell(t.config.Forgotten, g, &g.tracks[i])
		}
		g.tracks = nil
	}
}

func (t *Tracker) groups(yield func(*group) bool) {
	for _, g := range t.fixed {
		if !yield(g) {
			return
		}
	}
	yield(t.scan)
}

func (t *Tracker) review(now time.Duration) (anyPresent bool) {
	for g := range t.groups {
		for i := range g.tracks {
			found := &g.tracks[i]
			if found.present && t.state(g, found, now) != report.Present {
				found.present = false
				t.update(g, found)
				t.tell(t.config.Lost, g, found)
			}
			anyPresent = anyPresent || found.present
		}
	}
	return anyPresent
}

func (t *Tracker) hold(g *group) time.Duration {
	return max(minHold, t.config.Pause, holdWindows*g.window)
}

func (t *Tracker) state(g *group, of *track, now time.Duration) report.State {
	age := now - of.last()
	// Beyond minHold, only the lack of windows to deny it keeps a signal present.
	denied := !g.isScan() && g.heard > of.last() && g.channel.FrequencyHz == of.latest.FrequencyHz
	if age < minHold || (age < t.hold(g) && !denied) {
		return report.Present
	}
	return t.idleState(g, now)
}

func (t *Tracker) idleState(g *group, now time.Duration) report.State {
	if g.isScan() || (g.hasHeard && now-g.heard < t.hold(g)) {
		return report.Absent
	}
	return report.Stale
}

func (t *Tracker) describe(g *group, found *track, now time.Duration) report.Signal {
	signal := found.signal(now)
	signal.ChannelID, signal.State = g.channel.ID, t.state(g, found, now)
	return signal
}

// Activity describes the channels and signals at a sample time, or at the latest record
// if that is later. It leaves out the signals beyond tuned; the zero Band holds everything.
func (t *Tracker) Activity(now time.Duration, tuned report.Band) report.Activity {
	now = max(now, t.latest)
	activity := report.Activity{Scanning: t.config.Scan, ScanWindows: t.scan.channel.Windows}
	for _, g := range t.fixed {
		channel := g.channel
		channel.State = t.idleState(g, now)
		channel.Resting = channel.Origin == report.Listed && !tuned.Holds(report.Band{CenterHz: channel.FrequencyHz, WidthHz: channel.BandwidthHz})
		var signals []report.Signal
		if !channel.Resting {
			signals = t.listed(g, now, tuned)
		}
		if putLeadFirst(signals) {
			channel.State = report.Present
		}
		activity.Channels = append(activity.Channels, channel)
		activity.Signals = append(activity.Signals, signals...)
	}
	scanned := t.listed(t.scan, now, tuned)
	slices.SortStableFunc(scanned, func(a, b report.Signal) int { return cmp.Compare(a.FrequencyHz, b.FrequencyHz) })
	activity.Signals = append(activity.Signals, scanned...)
	return activity
}

// listed keeps a group's last signal however old it is, as the map exports still show it.
func (t *Tracker) listed(g *group, now time.Duration, tuned report.Band) (signals []report.Signal) {
	newest := time.Duration(math.MaxInt64)
	for i := range g.tracks {
		found := &g.tracks[i]
		retuned := g.channel.Origin == report.WholeBand && tuned.CenterHz != 0 && found.latest.FrequencyHz != tuned.CenterHz
		if found.id != "" && !retuned && tuned.Holds(report.Band{CenterHz: found.latest.FrequencyHz}) {
			signals = append(signals, t.describe(g, found, now))
			newest = min(newest, signals[len(signals)-1].Age)
		}
	}
	return slices.DeleteFunc(signals, func(s report.Signal) bool { return s.Age > listedFor+t.hold(g) && s.Age > newest })
}

// putLeadFirst reports whether the lead is present.
func putLeadFirst(signals []report.Signal) bool {
	if len(signals) == 0 {
		return false
	}
	newest := slices.MinFunc(signals, func(a, b report.Signal) int { return cmp.Compare(a.Age, b.Age) }).Age
	lead := -1
	for i := range signals {
		current := signals[i].Age <= newest+leadLag
		if current && (lead < 0 || signals[i].Pooled.SNRDB > signals[lead].Pooled.SNRDB+leadMarginDB) {
			lead = i
		}
	}
	signals[0], signals[lead] = signals[lead], signals[0]
	return signals[0].State == report.Present
}
