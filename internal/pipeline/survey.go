package pipeline

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/ucad-dsp/ucad/internal/dsp/artefact"
	"github.com/ucad-dsp/ucad/internal/dsp/background"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

const (
	// The band is looked at for one window in restWindows, or in massiveRestWindows above massiveElements.
	restWindows        = 64
	massiveRestWindows = 128
	massiveElements    = 12
	// maxSurveyChannels in the band are enough to find its floor, and bound the bank's size.
	maxSurveyChannels     = 512
	massiveSurveyChannels = 64
	// bankDelaySnapshots shortens the bank's window, so that it ends before a channel's first.
	bankDelaySnapshots = 24
	// Every clipCheckExcerpts-th excerpt is checked for clipping.
	clipCheckExcerpts = 12
)

// bandView is the whole band during one window of the survey's bank.
type bandView struct {
	// end is the input index at which it was complete.
	end      int64
	pairs    []covariance.Pair
	binCount int
	floor    *background.Floor
	// products are loaded only if clipped.
	products *artefact.Products
	clipped  bool
}

// survey watches the rest of the band on behalf of the listed channels: now and
// then its background, and throughout some raw excerpts, which show images and clipping.
//
// One worker at a time writes to it, ahead of the channels. They pick from it by input
// index, so how far ahead it is changes no record.
type survey struct {
	input    channel.Input
	response *iq.Response
	watches  []*watch
	// logs has one entry for each width of channel, narrowest first.
	logs []*excerptLog

	// bank is nil where it would not fit the memory budget.
	bank      *channel.Bank
	settings  surveySettings
	array     doa.Config
	pairs     []covariance.Pair
	fitter    *artefact.Fitter
	inspector *artefact.Inspector
	// The bank rests until the input index resume, for restFrames at a time.
	next, resume, restFrames int64
	completed                int
	// overdrive is the most since the last view, and 0 without clipping.
	overdrive float64
	spare     []*bandView

	mutex sync.RWMutex
	views []*bandView
}

// surveySettings are all that the bank depends on, beside the array.
type surveySettings struct {
	bandwidthHz float64
	snapshots   int
}

func (b *builder) newSurvey() *survey { return &survey{input: b.settings.band(b.stream)} }

// serve sets the channels that the survey watches for. None may be running.
func (s *survey) serve(windowers []*windower) error {
	before := s.logs
	s.watches, s.logs = nil, nil
	if len(windowers) == 0 {
		s.bank = nil
		return nil
	}
	windowers = slices.SortedStableFunc(slices.Values(windowers), func(a, b *windower) int { return cmp.Compare(a.bandwidthHz, b.bandwidthHz) })
	for _, w := range windowers {
		w.guard.watch = s.newWatch(w, s.logFor(w, before))
		s.watches = append(s.watches, w.guard.watch)
	}
	s.inspector = artefact.NewInspector(s.logs[0].stream, s.logs[0].length)
	return s.buildBank(windowers[0])
}

// logFor shares a log among channels of about one width, and keeps one from before that still fits.
func (s *survey) logFor(w *windower, before []*excerptLog) *excerptLog {
	wanted := newExcerptLog(s.input.Stream, w.bandwidthHz, w.guard.snapshots)
	fits := func(l *excerptLog) bool {
		const alike = 1.5
		return l.spacing >= wanted.spacing && float64(l.spacing) < alike*float64(wanted.spacing) &&
			l.length >= wanted.length && float64(l.length) < alike*float64(wanted.length)
	}
	if i := slices.IndexFunc(s.logs, fits); i >= 0 {
		return s.logs[i]
	}
	if i := slices.IndexFunc(before, fits); i >= 0 {
		wanted = before[i]
	}
	s.logs = append(s.logs, wanted)
	return wanted
}

func (s *survey) buildBank(narrowest *windower) (err error) {
	rest, channels := restWindows, maxSurveyChannels
	if s.input.Channels > massiveElements {
		rest, channels = massiveRestWindows, massiveSurveyChannels
	}
	settings := surveySettings{
		bandwidthHz: max(narrowest.bandwidthHz, s.input.SampleRateHz/float64(channels)),
		snapshots:   max(scan.MinSnapshots, narrowest.guard.snapshots-bankDelaySnapshots),
	}
	pairs := narrowest.estimator.Pairs()
	s.array = narrowest.guard.array
	if s.bank != nil && settings == s.settings && slices.Equal(pairs, s.pairs) {
		return nil
	}
	s.bank, s.settings, s.pairs, s.fitter = nil, settings, pairs, artefact.NewFitter(len(pairs))
	s.views, s.spare, s.resume = nil, nil, math.MinInt64
	config := channel.BankConfig{Input: s.input, BandwidthHz: settings.bandwidthHz, Snapshots: settings.snapshots, Pairs: signature.BankPairs(pairs)}
	s.restFrames = int64(float64(rest*narrowest.guard.snapshots) * s.input.SampleRateHz / settings.bandwidthHz)
	if config.Check() != nil {
		return nil //nolint:nilerr // The channels then judge each window by its shape alone.
	}
	s.bank, err = channel.NewBank(config, s.publish)
	s.correct(s.response)
	return err
}

// correct passes on how the receiver's channels differ; nil if they do not.
func (s *survey) correct(response *iq.Response) {
	s.response = response
	if s.bank != nil {
		s.bank.Correct(response)
	}
}

// write takes input frames before the channels do. The first has that input index.
func (s *survey) write(first int64, frames []byte) {
	if len(s.logs) == 0 {
		return
	}
	s.next = first
	needed, frameBytes := s.needed(), s.input.FrameBytes()
	for _, log := range s.logs[1:] {
		log.write(first, frames, needed)
	}
	// Each step ends where the next thing may happen, so that none depends on the size of frames.
	for len(frames) > 0 {
		count := min(len(frames)/frameBytes, s.logs[0].due())
		looking := s.bank != nil && s.next >= s.resume
		if looking {
			count = min(count, s.bank.Due())
		} else if s.bank != nil {
			count = int(min(int64(count), s.resume-s.next))
		}
		step := frames[:count*frameBytes]
		completed := s.logs[0].write(s.next, step, needed)
		s.next += int64(count)
		if looking {
			s.look(step)
		}
		if completed != nil {
			s.checkClipping(completed)
		}
		frames = frames[len(step):]
	}
}

// needed is the lowest input index that a channel may still ask about.
func (s *survey) needed() int64 {
	needed := s.next
	for _, w := range s.watches {
		needed = min(needed, w.needed.Load())
	}
	return needed
}

func (s *survey) look(frames []byte) {
	resume := s.resume
	s.bank.Write(frames)
	if s.resume != resume {
		s.bank.Reset()
	}
}

// checkClipping ends the bank's rest, as the products of clipping come and go with the signals.
func (s *survey) checkClipping(frames []byte) {
	s.completed++
	if s.completed%clipCheckExcerpts != 0 {
		return
	}
	runs := [...][]byte{frames}
	excerpts := artefact.Excerpts{Stream: s.logs[0].stream, Runs: runs[:]}
	if s.inspector.Clipped(excerpts) {
		s.overdrive, s.resume = max(s.overdrive, s.inspector.Overdrive(excerpts)), min(s.resume, s.next)
	}
}

func (s *survey) publish(bins *channel.Bins) {
	view := s.takeSpare()
	view.end, view.clipped = s.next, s.overdrive > 0
	view.floor.Measure(bins)
	s.resume = s.next + s.restFrames
	if view.clipped {
		view.products.Load(bins, s.overdrive, s.fitter)
		s.resume, s.overdrive = s.next, 0
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.views = append(s.views, view)
}

// takeSpare recycles the views that a later one has replaced for every channel.
func (s *survey) takeSpare() *bandView {
	needed := s.needed()
	s.mutex.Lock()
	for len(s.views) > 1 && s.views[1].end <= needed {
		s.spare = append(s.spare, s.views[0])
		s.views = slices.Delete(s.views, 0, 1)
	}
	s.mutex.Unlock()
	last := len(s.spare) - 1
	if last < 0 {
		return &bandView{
			pairs: s.pairs, binCount: s.bank.Bins().Count,
			floor:    background.NewFloor(s.bank, s.settings.bandwidthHz, s.array, s.pairs),
			products: artefact.NewProducts(s.bank, s.pairs, s.input.Conjugate),
		}
	}
	view := s.spare[last]
	s.spare = s.spare[:last]
	return view
}

// viewAt returns the latest view that was complete at an input index, or nil.
// It stays valid for as long as the caller needs an earlier index.
func (s *survey) viewAt(index int64) *bandView {
	s.mutex.RLock()
	defer s.mutex.RUnlock()
	for _, view := range slices.Backward(s.views) {
		if view.end <= index {
			return view
		}
	}
	return nil
}

// interrupt ends the run of samples. No channel may be running.
func (s *survey) interrupt() {
	for _, log := range s.logs {
		log.reset()
	}
	for _, w := range s.watches {
		w.reset()
	}
	if s.bank != nil {
		s.bank.Reset()
	}
	s.spare, s.views = append(s.spare, s.views...), s.views[:0]
	s.resume, s.completed, s.overdrive = math.MinInt64, 0, 0
}
