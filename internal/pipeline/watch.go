package pipeline

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/ucad-dsp/ucad/internal/dsp/artefact"
	"github.com/ucad-dsp/ucad/internal/dsp/background"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// noiseBandwidth is that of a channel's filter, over the channel's width.
	noiseBandwidth = 0.91
	// A transmitter that was found to be no artefact is trusted for trustedWindows, while its level and bearing stay.
	trustedWindows         = 32
	sameLevelDB            = 3
	minTurnDeg, maxTurnDeg = 2, 10
	turnSigmas             = 4
	// No product of clipping has strongestProduct of the power of the band.
	strongestProduct = 0.15
)

// watch is one listed channel's use of the survey. It belongs to the channel's goroutine.
type watch struct {
	survey *survey
	log    *excerptLog
	// needed is the input index at which the channel's unfinished window starts.
	needed atomic.Int64
	// cycles is the channel's offset in cycles per frame, and width its width; both as on the air.
	cycles, width float64
	pairs         []covariance.Pair
	inspector     *artefact.Inspector
	fitter        *artefact.Fitter
	runs          [][]byte

	// trusted was found to be no artefact, which holds for that many more windows.
	trusted    doa.Result
	trustedFor int
}

func (s *survey) newWatch(w *windower, log *excerptLog) *watch {
	if known := w.guard.watch; known != nil && known.survey == s && known.log == log {
		return known
	}
	pairs := w.estimator.Pairs()
	watch := &watch{
		survey: s, log: log, pairs: pairs, inspector: artefact.NewInspector(log.stream, log.length),
		cycles: (w.stream.CenterHz - s.input.CenterHz) / s.input.SampleRateHz, width: w.bandwidthHz / s.input.SampleRateHz,
		fitter: artefact.NewFitter(len(pairs)), runs: make([][]byte, 0, 2*excerptsPerWindow),
	}
	watch.reset()
	return watch
}

func (w *watch) reset() {
	w.needed.Store(math.MinInt64)
	w.trustedFor = 0
}

// view is the band as it was last seen by an input index, or nil.
func (w *watch) view(index int64) *bandView {
	view := w.survey.viewAt(index)
	// A massive ring's pairs may change with the wavelength.
	if view == nil || !slices.Equal(view.pairs, w.pairs) {
		return nil
	}
	return view
}

// background returns the channel's, nil if its noise is independent, and its power summed over the elements.
func (w *watch) background(view *bandView) (field *background.Field, totalPower float64, seen bool) {
	if view == nil {
		return nil, 0, false
	}
	bins := float64(view.binCount)
	bin := min(view.binCount-1, int(math.Round((w.cycles+0.5)*bins)))
	field, binPower := view.floor.At(bin)
	return field, binPower * noiseBandwidth * w.width * bins, view.floor.Seen(bin)
}

// removeArtefacts rejects a result that is the receiver's work.
func (w *watch) removeArtefacts(found *doa.Result, window *finishedWindow, view *bandView) {
	if w.trustedFor > 0 && w.isTrusted(found) {
		w.trustedFor--
		return
	}
	w.trustedFor = 0
	w.runs = w.log.between(w.runs[:0], window.from, window.to)
	excerpts := artefact.Excerpts{Stream: w.log.stream, Runs: w.runs}
	power := signature.Total(window.Window.Powers) / float64(len(window.Window.Powers))
	if w.inspector.Clipped(excerpts) && power < strongestProduct*w.inspector.Power(excerpts) && w.isProduct(found, window, view) {
		*found = doa.Result{Status: doa.NoSignal, Reason: doa.Clipping}
		return
	}
	cycles := w.cycles
	if w.survey.input.Conjugate {
		cycles = -cycles
	}
	powers := window.Window.Powers[:excerpts.Channels]
	element := slices.Index(powers, slices.Max(powers))
	mirrored := w.inspector.MirrorIsStrong(excerpts, element, cycles, signature.Fraction(found)*powers[element])
	if mirrored && w.inspector.RemoveImage(excerpts, cycles, power, found) {
		return
	}
	if found.Status.HasDirection() {
		w.trusted, w.trustedFor = *found, trustedWindows
	}
}

func (w *watch) isTrusted(found *doa.Result) bool {
	turnedDeg := math.Abs(array.DifferenceDeg(found.AzimuthDeg, w.trusted.AzimuthDeg))
	return found.OtherCount <= w.trusted.OtherCount && math.Abs(found.SNRDB-w.trusted.SNRDB) < sameLevelDB &&
		turnedDeg < min(maxTurnDeg, minTurnDeg+turnSigmas*found.AzimuthSigmaDeg)
}

// isProduct takes a weak signal for one until the survey has seen what is clipping.
func (w *watch) isProduct(found *doa.Result, window *finishedWindow, view *bandView) bool {
	if view == nil || !view.clipped {
		return true
	}
	bins, fraction := float64(view.binCount), signature.Fraction(found)
	noiseEnergy := signature.Energy(window.Window.Pairs) * (1 - fraction*fraction) / (window.EffectiveSnapshots * fraction * fraction)
	return w.fitter.IsProduct(view.products, artefact.Band{Centre: w.cycles * bins, HalfWidth: 0.75 * w.width * bins}, window.Window.Pairs, noiseEnergy, found)
}
