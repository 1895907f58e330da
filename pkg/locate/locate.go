// Package locate finds transmitters on the map from bearings taken at several places.
//
// Bearing errors belong to the place and do not average away, so bearings are pooled
// by place first. Each place then counts once: with Student's t error of unknown scale,
// and an unknown chance of being plain wrong. The posterior is searched over the whole
// map, and the ellipse is scaled to hold 95% of it. The package does no I/O.
//
// Coordinates are in WGS 84, and bearings run clockwise from true north.
package locate

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

const (
	defaultMaxFrequencies = 1024
	// Two frequencies are one if they are closer than a part of the narrower bandwidth,
	// or than a fixed step where no bandwidth is known.
	sameBandwidthFraction = 0.4
	sameFrequencyHz       = 2500
	minSameFrequencyHz    = 500
	maxFrequencyHz        = 1e15
	// agingSteps is how often within MaxAge a fix is renewed although no bearing has come.
	agingSteps = 20
)

// ErrTooOld is returned for a bearing that has faded before it is added.
var ErrTooOld = errors.New("the bearing is older than the age limit")

// Bearing is one direction, taken at one place.
type Bearing struct {
	LatitudeDeg, LongitudeDeg float64
	BearingDeg                float64
	// SigmaDeg is the receiver's own standard deviation, or 0. The error is never taken to be less.
	SigmaDeg float64
	// Ambiguous says that RivalDeg is as likely as BearingDeg.
	Ambiguous bool
	RivalDeg  float64
	// FrequencyHz and BandwidthHz are 0 when unknown.
	FrequencyHz, BandwidthHz float64
	// Time is zero when unknown. Such a bearing never fades.
	Time time.Time
}

// Validate names the first field that is out of its range.
func (b *Bearing) Validate() error {
	for _, field := range [...]struct {
		name                   string
		value, lowest, highest float64
	}{
		{"latitude", b.LatitudeDeg, -90, 90},
		{"longitude", b.LongitudeDeg, -180, 360},
		{"bearing", b.BearingDeg, -360, 360},
		{"rival bearing", b.RivalDeg, -360, 360},
		{"standard deviation", b.SigmaDeg, 0, math.MaxFloat32},
		{"frequency", b.FrequencyHz, 0, maxFrequencyHz},
		{"bandwidth", b.BandwidthHz, 0, maxFrequencyHz},
	} {
		if math.IsNaN(field.value) || field.value < field.lowest || field.value > field.highest {
			return fmt.Errorf("the %s is %g, and its limits are %g and %g", field.name, field.value, field.lowest, field.highest)
		}
	}
	return nil
}

// Config holds a Locator's settings. The zero value suits a log of transmitters that stand still.
type Config struct {
	// SiteErrorDeg is the typical error of a bearing at these sites. With 0 it is judged
	// from the bearings, and taken to be 5° to 30° unless many places show that it is less.
	SiteErrorDeg float64
	// MaxAge is when a bearing is forgotten, or 0 for never. It fades from half that age.
	MaxAge time.Duration
	// MaxFrequencies bounds the memory; 0 means 1024. The one heard longest ago makes room.
	MaxFrequencies int
}

// Locator gathers bearings by frequency and place, in bounded memory, and gives fixes.
// Its methods may be called concurrently, and Add does not wait while Fixes computes.
type Locator struct {
	mutex  sync.Mutex
	config Config
	// channels are sorted by frequency.
	channels []*channel
	added    uint64
	evicted  uint64
}

// channel is the evidence on one frequency.
type channel struct {
	evidence
	// changed is Locator.added as of the latest bearing, and solved as of the fixes.
	changed, solved uint64
	solvedAt        time.Time
	fixes           []Fix
}

// New returns an empty Locator. It panics on a negative or NaN setting.
func New(config Config) *Locator {
	l := &Locator{}
	l.Configure(config)
	return l
}

// Configure changes the settings and keeps the evidence. It panics as New does.
func (l *Locator) Configure(config Config) {
	if math.IsNaN(config.SiteErrorDeg) || config.SiteErrorDeg < 0 || config.MaxAge < 0 || config.MaxFrequencies < 0 {
		panic(fmt.Sprintf("locate: negative or NaN setting in %+v", config))
	}
	config.MaxFrequencies = cmp.Or(config.MaxFrequencies, defaultMaxFrequencies)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.config = config
	l.added++
	for _, c := range l.channels {
		c.changed = l.added
	}
}

// Add takes a bearing, in any order of time. It returns the error of Validate, or
// ErrTooOld if the bearing is more than MaxAge older than another on its frequency.
func (l *Locator) Add(b Bearing) error {
	if err := b.Validate(); err != nil {
		return err
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	c := l.channelOf(&b)
	if age(seconds(b.Time), c.LatestS, l.config.MaxAge) >= 1 {
		return ErrTooOld
	}
	c.add(&b, l.config.MaxAge)
	l.added++
	c.changed = l.added
	return nil
}

// Evicted counts the frequencies that were forgotten for lack of room.
func (l *Locator) Evicted() uint64 {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.evicted
}

func (l *Locator) channelOf(b *Bearing) *channel {
	above, _ := slices.BinarySearchFunc(l.channels, b.FrequencyHz, func(c *channel, hz float64) int { return cmp.Compare(c.KeyHz, hz) })
	var nearest *channel
	nearestHz := math.Inf(1)
	for _, c := range l.channels[max(0, above-1):min(len(l.channels), above+1)] {
		apartHz := math.Abs(c.KeyHz - b.FrequencyHz)
		if apartHz < nearestHz && apartHz <= toleranceHz(c.BandwidthHz, b.BandwidthHz) {
			nearest, nearestHz = c, apartHz
		}
	}
	if nearest != nil {
		return nearest
	}
	c := &channel{evidence: evidence{KeyHz: b.FrequencyHz, BandwidthHz: b.BandwidthHz}, changed: l.added + 1}
	l.channels = slices.Insert(l.channels, above, c)
	for len(l.channels) > l.config.MaxFrequencies {
		oldest := slices.Index(l.channels, slices.MinFunc(l.channels, func(a, b *channel) int { return cmp.Compare(a.changed, b.changed) }))
		l.channels = slices.Delete(l.channels, oldest, oldest+1)
		l.evicted++
	}
	return c
}

func toleranceHz(oneWidthHz, otherWidthHz float64) float64 {
	if oneWidthHz == 0 || otherWidthHz == 0 {
		return sameFrequencyHz
	}
	return max(minSameFrequencyHz, sameBandwidthFraction*min(oneWidthHz, otherWidthHz))
}

// Fixes gives a fix for each transmitter, by rising frequency, and on one frequency the best
// supported first. Ages count from now; if now is zero, from each frequency's latest bearing.
// Only frequencies whose evidence has changed are computed again.
func (l *Locator) Fixes(now time.Time) []Fix {
	return slices.Concat(slices.Collect(l.ByFrequency(now))...)
}

// ByFrequency yields what Fixes gives, each frequency's fixes as soon as they are computed. They must not be changed.
func (l *Locator) ByFrequency(now time.Time) iter.Seq[[]Fix] {
	return func(yield func([]Fix) bool) {
		for _, c := range l.expire(now) {
			if fixes := l.fixesOf(c, now); len(fixes) > 0 && !yield(fixes) {
				return
			}
		}
	}
}

// expire forgets what has faded, and returns the channels that are left.
func (l *Locator) expire(now time.Time) []*channel {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.channels = slices.DeleteFunc(l.channels, func(c *channel) bool {
		if c.expire(cmp.Or(seconds(now), c.LatestS), l.config.MaxAge) {
			c.solved = 0
		}
		return len(c.Places) == 0
	})
	return slices.Clone(l.channels)
}

func (l *Locator) fixesOf(c *channel, now time.Time) []Fix {
	l.mutex.Lock()
	config, changed, fixes := l.config, c.changed, c.fixes
	aged := config.MaxAge > 0 && now.Sub(c.solvedAt).Abs() > config.MaxAge/agingSteps
	if c.solved == changed && !aged {
		l.mutex.Unlock()
		return fixes
	}
	copied := c.clone()
	l.mutex.Unlock()

	fixes = solve(copied, config, cmp.Or(seconds(now), copied.LatestS))

	l.mutex.Lock()
	defer l.mutex.Unlock()
	c.fixes, c.solved, c.solvedAt = fixes, changed, now
	return fixes
}

// seconds counts from 1970, and is 0 for an unknown time.
func seconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.UnixMilli()) / 1e3
}

// age is 0 for what is new or never fades, and 1 for what is to be forgotten.
func age(timeS, nowS float64, maxAge time.Duration) float64 {
	if timeS == 0 || maxAge == 0 {
		return 0
	}
	return max(0, nowS-timeS) / maxAge.Seconds()
}

func (b *Bearing) point() geodesy.Point {
	return geodesy.Point{LatitudeDeg: b.LatitudeDeg, LongitudeDeg: b.LongitudeDeg}
}
