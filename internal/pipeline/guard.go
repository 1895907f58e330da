package pipeline

import (
	"cmp"

	"github.com/ucad-dsp/ucad/internal/dsp/artefact"
	"github.com/ucad-dsp/ucad/internal/dsp/background"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	defaultFalseAlarm = 1e-3
	// leastSnapshots is left of a window whose phases drift, as those of a moving source do.
	leastSnapshots = 6
	// Several waves that fit resolvedFit, above resolvedSNRDB, beat with each other and are no noise.
	resolvedFit   = 0.98
	resolvedSNRDB = 3
	// One in constantWindows of a clean wave is checked for a constant.
	constantWindows = 16
	// slightBackground is a fraction of a window's power.
	slightBackground = 0.1
)

// finishedWindow is what a guard is given of a window.
type finishedWindow struct {
	doa.Input
	// frames are its snapshots, or the last of them.
	frames []byte
	// It runs between these input indices.
	from, to int64
}

// guard stands between a channel's windows and its estimator, which knows only
// waves and white noise. It keeps a background, a prefilter and the receiver's
// artefacts from passing for a transmitter.
type guard struct {
	estimator *doa.Estimator
	array     doa.Config
	snapshots int
	// massive says that the estimator has only some of the pairs.
	massive bool
	// suspectsDC says that a constant is in the windows, and that the user has not asked for it.
	suspectsDC bool
	sigmas     float64

	classifier *background.Classifier
	checker    *artefact.Checker
	meter      *signature.Meter
	// watch is nil for the whole band, which has no neighbours. Without it, a
	// guard keeps nothing from one window to the next.
	watch *watch

	coherences []complex128
	subtracted covariance.Window
}

func newGuard(estimator *doa.Estimator, array doa.Config, config windowerConfig, snapshots int, suspectsDC bool) *guard {
	pairs, elements := estimator.Pairs(), config.stream.Channels
	return &guard{
		estimator: estimator, array: array, snapshots: snapshots, suspectsDC: suspectsDC, massive: len(pairs) < elements*(elements-1)/2,
		sigmas:     signature.Sigmas(cmp.Or(array.FalseAlarm, defaultFalseAlarm)),
		classifier: background.NewClassifier(array, elements, pairs),
		checker:    artefact.NewChecker(config.stream, pairs, config.removeDC),
		meter:      signature.NewMeter(elements, pairs),
		coherences: make([]complex128, len(pairs)), subtracted: covariance.Window{Pairs: make([]complex128, len(pairs))},
	}
}

// estimate sets a window's result, and reports whether a constant explains its direction.
func (g *guard) estimate(found *doa.Result, window finishedWindow) (constant bool) {
	*found = g.estimator.Estimate(window.Input)
	if coherent(found) {
		constant = g.examine(found, &window)
	}
	if g.watch != nil {
		g.watch.needed.Store(window.to)
	}
	return constant && found.Status.HasDirection()
}

// coherent reports whether the estimator found more than noise, with an azimuth or without.
func coherent(found *doa.Result) bool {
	return found.Status.HasDirection() || found.Reason == doa.UnknownAzimuth
}

func (g *guard) examine(found *doa.Result, window *finishedWindow) (constant bool) {
	fraction := signature.Fraction(found)
	g.allowForPrefilter(found, window, fraction)
	if !coherent(found) {
		return false
	}
	constant = g.looksForConstant(found, window) && g.checker.Constant(window.frames, window.Window, fraction, found.Fit)
	if constant && g.checker.Offset(window.frames, window.Window, window.EffectiveSnapshots, found) {
		*found = doa.Result{Status: doa.NoSignal, Reason: doa.DC}
		return false
	}
	var view *bandView
	var settled bool
	if g.watch != nil {
		view = g.watch.view(window.to)
		settled = g.allowForBackground(found, window, view)
	}
	if !coherent(found) {
		return false
	}
	if !settled && g.classifier.Diffuse(window.Window, window.EffectiveSnapshots, found) {
		*found = doa.Result{Status: doa.NoSignal, Reason: doa.Background}
		if constant {
			found.Reason = doa.DC
		}
		return false
	}
	if g.watch != nil {
		g.watch.removeArtefacts(found, window, view)
	}
	return constant
}

// looksForConstant passes over most windows of a strong, clean wave. A constant
// there brings only a warning, for which one window is enough.
func (g *guard) looksForConstant(found *doa.Result, window *finishedWindow) bool {
	clean := found.SNRDB >= artefact.MaxOffsetSNRDB && found.Fit >= resolvedFit && found.Status == doa.OK
	return g.suspectsDC && (!clean || window.from/max(1, window.to-window.from)%constantWindows == 0)
}

// allowForPrefilter estimates again if a filter has left fewer independent snapshots than were counted.
func (g *guard) allowForPrefilter(found *doa.Result, window *finishedWindow, fraction float64) {
	if found.OtherCount > 0 && found.Fit >= resolvedFit && found.Others[0].SNRDB >= resolvedSNRDB {
		return
	}
	oversampling := g.checker.Oversampling(window.frames, window.Window, fraction, found.Fit)
	snapshots := max(leastSnapshots, float64(g.snapshots)/oversampling)
	if snapshots < window.EffectiveSnapshots {
		window.EffectiveSnapshots = snapshots
		*found = g.estimator.Estimate(window.Input)
	}
}

// allowForBackground tests a window against the background beside its channel, and
// estimates again without it. It reports whether that settles what the window holds.
func (g *guard) allowForBackground(found *doa.Result, window *finishedWindow, view *bandView) (settled bool) {
	field, power, seen := g.watch.background(view)
	if field == nil {
		// A background may have come up since the survey, and the window's shape has to tell,
		// but shape alone takes weak waves that share a channel for one.
		return seen && found.OtherCount > 0 && found.Fit >= resolvedFit
	}
	g.meter.Coherences(g.coherences, window.Window.Pairs, window.Window.Powers)
	if field.Excess(g.coherences) <= field.Threshold(window.EffectiveSnapshots, g.sigmas) {
		*found = doa.Result{Status: doa.NoSignal, Reason: doa.Background}
		return true
	}
	g.subtracted.Snapshots, g.subtracted.Powers = window.Window.Snapshots, window.Window.Powers
	copy(g.subtracted.Pairs, window.Window.Pairs)
	field.Subtract(g.subtracted.Pairs, min(power, signature.Total(window.Window.Powers)))
	window.Window, window.EffectiveSnapshots = &g.subtracted, field.Snapshots(window.EffectiveSnapshots)
	// A second pass over the samples brings the background back, which only a strong signal can bear.
	if power > slightBackground*signature.Total(window.Window.Powers) {
		window.Correlate = nil
	}
	*found = g.estimator.Estimate(window.Input)
	if window.Correlate != nil && g.massive {
		signature.DropOthersBelow(found, 0)
	}
	if found.Status == doa.NoSignal && found.Reason == "" {
		found.Reason = doa.Background
	}
	return true
}
