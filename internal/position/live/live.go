// Package live keeps fixes current as bearings arrive, for a station that moves
// and for `ucad locate` alike, and serves them with a map.
package live

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output/fixfile"
	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/pkg/locate"
)

const (
	roundInterval = time.Second
	stuckAfter    = 30 * time.Second
	cotInterval   = 2 * time.Second
	// complainInterval parts two warnings of one kind.
	complainInterval = time.Minute
)

// Outcome is what became of an entry.
type Outcome string

// These label the metric.
const (
	Used           Outcome = "used"
	NoBearing      Outcome = "no_bearing"
	NoPosition     Outcome = "no_position"
	Marked         Outcome = "marked"
	OtherFrequency Outcome = "other_frequency"
	Late           Outcome = "late"
	Repeated       Outcome = "repeated"
	Malformed      Outcome = "malformed"
)

// Settings can be changed while the service runs.
type Settings struct {
	Locate config.Locate
	Map    config.Map
}

// Options cannot.
type Options struct {
	Log *zap.Logger
	// RestFactor is how many times as long as it has computed the service then rests, to leave the core to others.
	RestFactor int
	// Changed, if set, gets a frequency's fixes when they have been computed again. It must not wait.
	Changed func([]fixfile.Fix)
}

// Service may be used by any goroutine.
type Service struct {
	Options
	settings atomic.Pointer[Settings]
	locator  *locate.Locator
	// id names this locator to a broker, and is saved with the evidence.
	id string
	// roundEnded is in Unix nanoseconds.
	roundEnded atomic.Int64
	saving     sync.Mutex
	tiles      tileStore

	mutex      sync.Mutex
	fixes      map[float64][]locate.Fix
	stations   stations
	sequences  sequences
	outcomes   map[Outcome]uint64
	complained map[Outcome]time.Time
	// waitingSince is the arrival of the oldest bearing that no round has begun on, and delay what the last round made of it.
	waitingSince time.Time
	delay        time.Duration
	// saved is the count of used entries as of the last save.
	saved uint64
}

// New reads the saved evidence, if there is any.
func New(settings Settings, options Options) (*Service, error) {
	s := &Service{
		Options: options, locator: locate.New(locate.Config{}), id: "ucad-" + rand.Text()[:16],
		fixes: map[float64][]locate.Fix{}, stations: stations{}, outcomes: map[Outcome]uint64{}, complained: map[Outcome]time.Time{},
	}
	if err := Check(settings); err != nil {
		return nil, err
	}
	s.Configure(settings)
	s.roundEnded.Store(time.Now().UnixNano())
	return s, s.restore()
}

// Check finds what Configure would trip over.
func Check(settings Settings) error { return checkTiles(settings.Map.TilesPath) }

// Configure keeps the evidence.
func (s *Service) Configure(settings Settings) {
	s.settings.Store(&settings)
	s.locator.Configure(LocatorConfig(settings.Locate))
}

// LocatorConfig is what the [locate] table asks of package locate.
func LocatorConfig(settings config.Locate) locate.Config {
	return locate.Config{SiteErrorDeg: settings.SiteErrorDeg, MaxAge: time.Duration(settings.MaxAgeS * float64(time.Second))}
}

// ID stays the same for as long as the saved evidence does.
func (s *Service) ID() string { return s.id }

// Receive takes a signal's or a state's message, whatever it holds. The station's clock is behind ours by clockOffset.
func (s *Service) Receive(message []byte, clockOffset time.Duration) {
	entry, err := bearinglog.ParseJSON(message)
	switch {
	case len(message) == 0:
		// It clears a retained state.
	case err != nil:
		s.Refuse(err)
	case entry.State == "" && entry.BearingDeg == nil && entry.Status == "":
		s.Refuse(errors.New("it has no bearing_deg"))
	default:
		heard := cmp.Or(entry.HeardAt.Time, entry.Time.Time)
		if !heard.IsZero() {
			heard = heard.Add(clockOffset)
		}
		s.Add(entry, heard)
	}
}

// Refuse counts input that could not be read.
func (s *Service) Refuse(err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.count(Malformed, "", err)
}

// Add takes an entry that was heard at that time on our clock, or just now if that is zero or yet to come.
func (s *Service) Add(entry *bearinglog.Entry, heard time.Time) {
	now := time.Now()
	if heard.IsZero() || heard.After(now) {
		heard = now
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if entry.State != "" {
		s.stations.see(entry, heard)
		return
	}
	outcome, err := s.add(entry, heard, now)
	s.count(outcome, entry.Station, err)
}

func (s *Service) add(entry *bearinglog.Entry, heard, now time.Time) (Outcome, error) {
	settings := &s.settings.Load().Locate
	bearings, err := entry.Bearings()
	outcome := OutcomeOf(err)
	switch {
	case outcome == Malformed:
		return outcome, err
	case !s.sequences.admit(entry, now):
		return Repeated, nil
	case outcome != Used:
		return outcome, nil
	case !settings.Covers(entry.FrequencyHz):
		return OtherFrequency, nil
	case settings.MaxAgeS > 0 && now.Sub(heard).Seconds() >= settings.MaxAgeS:
		return Late, errors.New("it is older than locate.max_age_s; check the station's clock")
	}
	for _, b := range bearings {
		b.Time = heard
		if err := s.locator.Add(b); err != nil {
			return Late, err
		}
	}
	s.stations.see(entry, heard)
	s.waitingSince = cmp.Or(s.waitingSince, now)
	return Used, nil
}

// OutcomeOf names an error of Entry.Bearings.
func OutcomeOf(err error) Outcome {
	switch {
	case err == nil:
		return Used
	case errors.Is(err, bearinglog.ErrNoBearing):
		return NoBearing
	case errors.Is(err, bearinglog.ErrNoPosition):
		return NoPosition
	case errors.Is(err, bearinglog.ErrMarked):
		return Marked
	}
	return Malformed
}

func (s *Service) count(outcome Outcome, station string, complaint error) {
	s.outcomes[outcome]++
	if complaint != nil && time.Since(s.complained[outcome]) > complainInterval {
		s.complained[outcome] = time.Now()
		s.Log.Warn("a message was left out", zap.String("as", string(outcome)), zap.String("station", bearinglog.Name(station)), zap.Error(complaint))
	}
}

// Run computes, saves and sends fixes until ctx ends. Call Save once the last bearing is in.
func (s *Service) Run(ctx context.Context) {
	go s.repeat(ctx, "the evidence cannot be saved", s.saveAndPace)
	var sender fixfile.Sender
	go func() {
		defer sender.Close()
		s.repeat(ctx, "Cursor on Target cannot be sent", func() (time.Duration, error) {
			if to := s.settings.Load().Locate.CoTURL; to != "" {
				return cotInterval, sender.Send(ctx, to, s.Map())
			}
			return cotInterval, nil
		})
	}()
	s.repeat(ctx, "", func() (time.Duration, error) {
		began := time.Now()
		s.round(began)
		took := time.Since(began)
		return max(roundInterval-took, time.Duration(s.RestFactor)*took), nil
	})
}

// repeat logs a failure when it begins, and no more than once a minute.
func (s *Service) repeat(ctx context.Context, failure string, step func() (pause time.Duration, err error)) {
	var logged time.Time
	for ctx.Err() == nil {
		pause, err := step()
		if err != nil && time.Since(logged) > complainInterval {
			s.Log.Warn(failure, zap.Error(err))
			logged = time.Now()
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
	}
}

// round brings every frequency's fixes up to date.
func (s *Service) round(now time.Time) {
	s.mutex.Lock()
	gone, waitingSince := maps.Clone(s.fixes), s.waitingSince
	s.waitingSince = time.Time{}
	s.mutex.Unlock()
	for fixes := range s.locator.ByFrequency(now) {
		channelHz := fixes[0].ChannelHz
		before := gone[channelHz]
		delete(gone, channelHz)
		if len(before) > 0 && &before[0] == &fixes[0] {
			continue
		}
		s.mutex.Lock()
		s.fixes[channelHz] = fixes
		s.mutex.Unlock()
		if s.Changed != nil {
			s.Changed(fixfile.Describe(fixes))
		}
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for channelHz := range gone {
		delete(s.fixes, channelHz)
	}
	s.delay = time.Since(cmp.Or(waitingSince, now))
	s.sequences.settle(now)
	s.stations.expire(now, LocatorConfig(s.settings.Load().Locate).MaxAge)
	s.roundEnded.Store(time.Now().UnixNano())
}

// Healthy is false when fixes have not been brought up to date for a long time.
func (s *Service) Healthy() bool { return time.Since(time.Unix(0, s.roundEnded.Load())) < stuckAfter }

// current is the fixes of each frequency, by frequency.
func (s *Service) current() (byFrequency [][]locate.Fix) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, channelHz := range slices.Sorted(maps.Keys(s.fixes)) {
		byFrequency = append(byFrequency, s.fixes[channelHz])
	}
	return byFrequency
}

// Map is the fixes and the stations as they are now.
func (s *Service) Map() *fixfile.Map {
	m := &fixfile.Map{Time: time.Now(), Fixes: []fixfile.Fix{}}
	for _, fixes := range s.current() {
		m.Fixes = append(m.Fixes, fixfile.Describe(fixes)...)
	}
	for _, st := range s.stationList() {
		m.Stations = append(m.Stations, fixfile.Station{Name: st.Name, Point: st.point()})
	}
	return m
}

func (s *Service) stationList() []station {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.stations.list()
}
