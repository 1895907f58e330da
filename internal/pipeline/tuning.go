package pipeline

import (
	"math"
	"reflect"
	"sync/atomic"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A slice is half the shortest window, within these sizes. Smaller ones cost
	// more to schedule, and larger ones leave the second-level cache.
	minSliceBytes, maxSliceBytes = 64 << 10, 400 << 10
	// maxSliceS bounds how long a slice holds a channel's record back.
	maxSliceS = 0.008
	// maxScanTurns bounds the copies of the scan, and maxBandCores the readers of the whole band.
	maxScanTurns, maxBandCores = 8, 8
	// A core may be a few jobs, or many small ones, ahead of another that the system has paused.
	minJobsPerCore, jobsPerCore = 3, 32
)

// tuning is all that is built for one stream. Only the feeder changes it, between jobs.
type tuning struct {
	stream iq.Stream
	// settings are those it was last updated to, which have that version; nil before.
	settings *Settings
	version  int
	// method and thresholdDB are the estimator's, for the status.
	method      string
	thresholdDB float64
	spectrum    *channel.Spectrum

	// band is nil unless the whole band is the one channel. Each worker that reads a recording has a windower too.
	band          *windowFeed
	bandWindowers []*windower

	// splitter and survey are nil without a channel in the band.
	splitter *channel.Splitter
	channels []*listedChannel
	survey   *survey
	// handedOver says that the survey still serves a windower that has ended.
	handedOver atomic.Bool
	// scans are equal, and take turns at the windows.
	scans []*scanStage
	// cut is nil without a splitter or a scan.
	cut      *channel.Cut
	response *iq.Response
	// origin is the input index of the run's first frame.
	origin int64

	cores, channelLanes, jobs int
}

// update brings a tuning to the builder's settings, at a frame of the run. What they leave as it was runs on.
func (b *builder) update(t *tuning, frame int64) (err error) {
	before := t.settings
	if before == nil {
		before = &Settings{}
		if t.spectrum, err = b.newSpectrum(); err != nil {
			return err
		}
	}
	t.settings = &b.settings
	renew := !sameWindows(before, t.settings)
	if b.settings.wholeBand() {
		return b.updateBand(t, renew)
	}
	if err := checkTuned(b.stream); err != nil {
		return err
	}
	if err := b.updateChannels(t, frame, renew); err != nil {
		return err
	}
	if err := b.updateScan(t, frame, !sameScan(before, t.settings)); err != nil {
		return err
	}
	t.correct(t.response)
	return nil
}

// sameFilters reports whether a tuning can be updated from one to the other at all.
func sameFilters(a, b *Settings) bool {
	return a.wholeBand() == b.wholeBand() && a.band(iq.Stream{}) == b.band(iq.Stream{})
}

func sameWindows(a, b *Settings) bool {
	return a.Snapshots == b.Snapshots && a.RemoveDC == b.RemoveDC && a.DCChosen == b.DCChosen &&
		reflect.DeepEqual(a.Estimator, b.Estimator) && reflect.DeepEqual(a.Antennas, b.Antennas)
}

// sameScan leaves out the squelch, which a running scan can change.
func sameScan(a, b *Settings) bool {
	changed := *a
	changed.Estimator.MinSNRDB = b.Estimator.MinSNRDB
	return a.ScanBandwidthHz == b.ScanBandwidthHz && sameWindows(&changed, b)
}

func (b *builder) updateBand(t *tuning, renew bool) error {
	t.cores = min(b.cores, maxBandCores)
	t.jobs = t.cores * jobsPerCore
	if !renew {
		return nil
	}
	w, err := b.forWindows(b.stream.SampleRateHz).newBandWindower()
	if err != nil {
		return err
	}
	if t.band == nil {
		t.band = &windowFeed{}
	}
	t.band.replace(w, b.settings.Snapshots)
	t.bandWindowers = make([]*windower, b.cores)
	return nil
}

// updateScan also plans the slices and lanes, since the number of scans follows from their memory.
func (b *builder) updateScan(t *tuning, frame int64, renew bool) error {
	if renew {
		t.endScan()
		t.scans = nil
	}
	building := renew && b.settings.scans()
	if building {
		if err := b.addScan(t, frame); err != nil {
			return err
		}
	}
	t.plan(b.cores)
	for building && len(t.scans) < min(t.cores, maxScanTurns) {
		if err := b.addScan(t, frame); err != nil {
			return err
		}
	}
	for _, scan := range t.scans {
		scan.setSquelch(b.settings.Estimator.MinSNRDB)
	}
	if len(t.scans) > 0 {
		b.showThreshold(t.scans[0].scanner.ThresholdDB())
	}
	return nil
}

func (b *builder) addScan(t *tuning, frame int64) error {
	scan, err := b.forWindows(b.settings.ScanBandwidthHz).newScan()
	if err != nil {
		return err
	}
	scan.scanner.Join(frame)
	scan.start.index = t.origin + frame
	t.scans = append(t.scans, scan)
	return nil
}

// endScan discards the scan's unfinished window. Its numbers go on from the last whole one.
func (t *tuning) endScan() {
	if len(t.scans) == 0 {
		return
	}
	last := int64(-1)
	for _, scan := range t.scans {
		last = max(last, scan.scanner.Bins().Window)
		scan.scanner.Join(0)
	}
	*t.scans[0].nextWindow += last + 1
}

// plan cuts the slices, and uses as many cores as maxParallelBytes allows.
func (t *tuning) plan(cores int) {
	t.cut, t.cores, t.channelLanes, t.jobs = nil, 1, 0, 1
	if t.splitter == nil && len(t.scans) == 0 {
		return
	}
	frameBytes := t.stream.FrameBytes()
	frames := maxSliceBytes / frameBytes
	if t.splitter != nil {
		frames = min(frames, max(minSliceBytes/frameBytes, int(t.settings.shortestWindowFrames(t.stream)/2)))
		frames = min(frames, int(math.Ceil(maxSliceS*t.stream.SampleRateHz)))
	}
	var bank *channel.Bank
	if len(t.scans) > 0 {
		bank = t.scans[0].scanner.Bank
	}
	t.cut = channel.NewCut(frames, t.splitter, bank)
	sliceBytes, workspaceBytes, partialBytes := t.cut.Bytes()
	coreBytes, jobBytes := 2*sliceBytes+workspaceBytes, partialBytes
	// A job that waits for the survey keeps its slice.
	if t.survey != nil {
		coreBytes, jobBytes = workspaceBytes, partialBytes+sliceBytes
	}
	coreBytes += minJobsPerCore * jobBytes
	if bank != nil && cores > 1 {
		coreBytes += partialBytes + footprint(t.scans[0])
	}
	t.cores = min(cores, 1+maxParallelBytes/coreBytes)
	t.channelLanes = min(t.cores, len(t.channels))
	if t.cores > 1 {
		t.jobs = min(t.cores*jobsPerCore, minJobsPerCore*t.cores+maxAheadBytes/jobBytes)
	}
}

func (t *tuning) lanes() int { return t.channelLanes + len(t.scans) }

// correct is called between jobs.
func (t *tuning) correct(response *iq.Response) {
	t.response = response
	if t.splitter != nil {
		t.splitter.Correct(response)
		t.survey.correct(response)
	}
	for _, scan := range t.scans {
		scan.scanner.Correct(response)
	}
}

// begin starts a run of samples at an input index.
func (t *tuning) begin(origin int64) {
	t.origin = origin
	for _, scan := range t.scans {
		scan.start.index = origin
	}
}

// interrupt ends the run, once its jobs are done. Unfinished windows are forgotten.
func (t *tuning) interrupt() error {
	if t.spectrum != nil {
		t.spectrum.Gap()
	}
	if t.band != nil {
		t.band.interrupt()
	}
	t.endScan()
	if t.splitter == nil {
		return nil
	}
	t.splitter.Join(0)
	for _, c := range t.channels {
		if c.successor != nil {
			t.handedOver.Store(true)
		}
		c.interrupt()
	}
	t.survey.interrupt()
	if t.handedOver.Load() {
		return t.serveSurvey()
	}
	return nil
}
