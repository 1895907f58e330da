package align

import (
	"math"
	"math/cmplx"
)

// finding is the verdict on a band.
type finding string

const (
	plausible finding = ""
	stepped   finding = "the phases changed as no plane wave does"
	// These two are changes in a signal that was heard before, and are what a slip looks like.
	slipped   finding = "the phases of some channels stepped against the others"
	collapsed finding = "coherence collapsed"
)

const (
	// detection is looks·coherence² above which a band holds a signal. Noise gets there once in e^22.
	detection = 22
	// maxWeakerLooks in a row are passed over before a signal counts as having faded.
	maxWeakerLooks = 3
	// The errors of a real array vary with the direction. So a share of a moving
	// signal's change may go unexplained, up to that of a step of movingToleranceDeg.
	arrayError, movingToleranceDeg = 0.05, 12
)

type viewConfig struct {
	// Each look sums that many epochs, over bands of width bins.
	epochs, width int
	// A signal more coherent than maxCoherence is left to a sharper view.
	maxCoherence float64
	// toleranceDeg is about the step in one channel that passes however strong the signal.
	toleranceDeg float64
}

// view follows every band at one resolution.
type view struct {
	viewConfig
	ring  *ring
	bands []band
	// looks is the number of independent samples behind a signature.
	looks float64
	added int
	// overhead is a perfect signal on a perfect array.
	now, overhead signature
}

// signature is how a signal appears on the array.
type signature struct {
	coherences []complex128
	// best is the largest coherence, and power the sum over the elements; 0 in a borrowed signature.
	best, power float64
}

func (s *signature) set(to *signature) {
	copy(s.coherences, to.coherences)
	s.best, s.power = to.best, to.power
}

// band remembers the last signal in it, however long ago that was.
type band struct {
	sums []sums
	// trusted lags latest by one look, so that a step in the middle of a look is not taken in two halves.
	trusted, latest signature
	// known says that latest is the band's own, and present that the last look had a signal.
	known, present bool
	weakerLooks    int
	// pending is the finding on the last look, whose signature is odd. It awaits a second
	// look, since one may be two transmitters changing over.
	pending finding
	odd     signature
}

func newView(ring *ring, config viewConfig) *view {
	pairs := len(ring.baselines)
	blank := func() signature { return signature{coherences: make([]complex128, pairs)} }
	v := &view{viewConfig: config, ring: ring, bands: make([]band, bins/config.width), now: blank(), overhead: blank()}
	v.looks = float64(epochSegments * config.epochs * max(1, config.width/hannOverlap))
	for i := range v.bands {
		v.bands[i] = band{sums: make([]sums, pairs), trusted: blank(), latest: blank(), odd: blank()}
	}
	v.overhead.best = 1
	for i := range pairs {
		v.overhead.coherences[i] = 1
	}
	return v
}

func (v *view) restart() {
	v.added = 0
	for i := range v.bands {
		clear(v.bands[i].sums)
	}
}

// add takes an epoch. When that completes a look, it returns the strongest band in doubt.
func (v *view) add(epoch *spectra) (bin int, found finding) {
	for i := range bins {
		sums := v.bands[i/v.width].sums
		for p := range sums {
			sums[p].add(epoch.at(p, i-bins/2))
		}
	}
	v.added++
	if v.added < v.epochs {
		return 0, plausible
	}
	var strongest float64
	for i := range v.bands {
		v.now.best, v.now.power = 0, 0
		for p, sums := range v.bands[i].sums {
			v.now.coherences[p] = sums.coherence()
			v.now.best, v.now.power = max(v.now.best, magnitude(v.now.coherences[p])), v.now.power+sums.powerA
		}
		verdict := v.judge(i)
		if verdict != plausible && v.now.best <= v.maxCoherence && v.now.power > strongest {
			bin, found, strongest = i*v.width+v.width/2-bins/2, verdict, v.now.power
		}
	}
	v.restart()
	return bin, found
}

// judge holds the present signature against what the band remembers. After a
// finding the band trusts the new state, since the noise source will settle it.
func (v *view) judge(index int) finding {
	b := &v.bands[index]
	pending, continuous := b.pending, b.present
	b.pending, b.present = plausible, v.looks*v.now.best*v.now.best >= detection
	if !b.present {
		if v.looks*b.odd.best*b.odd.best < 2*detection {
			pending = plausible // It barely showed, and may have been chance.
		}
		return b.judgeSilence(pending, v.now.power)
	}
	if !b.known {
		v.introduce(index)
	}
	found := v.compare(&b.trusted, continuous)
	switch {
	case found != plausible && pending == plausible:
		b.pending = found
		b.odd.set(&v.now)
		return plausible
	case found != plausible:
		b.trusted.set(&v.now)
	case phaseVariance(v.now.best, 1) > 4*phaseVariance(b.latest.best, 1) && b.weakerLooks < maxWeakerLooks:
		// The ends of a transmission are too faint to judge the next one by.
		b.weakerLooks++
		return plausible
	default:
		b.trusted.set(&b.latest)
	}
	b.latest.set(&v.now)
	b.known, b.weakerLooks = true, 0
	return found
}

// judgeSilence deals with a look in which no two neighbours hear the same.
func (b *band) judgeSilence(pending finding, power float64) finding {
	// A signal this coherent takes four fifths of the band's power with it when it ends.
	const strong = 0.8
	if b.trusted.best > strong && b.trusted.power > 0 && power > b.trusted.power/2 {
		b.trusted.power, b.latest.power = 0, 0
		return collapsed
	}
	if pending != plausible {
		// A burst too short for a second look.
		b.trusted.set(&b.odd)
		b.latest.set(&b.odd)
		b.known = true
	}
	return pending
}

// introduce gives a new signal something to be compared with: the nearest
// known one, if that explains it, or else the ideal array.
func (v *view) introduce(index int) {
	reference := &v.overhead
	for distance := 1; distance < len(v.bands) && reference == &v.overhead; distance++ {
		for _, i := range [...]int{index - distance, index + distance} {
			if i >= 0 && i < len(v.bands) && v.bands[i].trusted.power > 0 && v.bands[i].trusted.best > v.now.best/2 {
				reference = &v.bands[i].trusted
			}
		}
	}
	if v.compare(reference, false) != plausible {
		reference = &v.overhead
	}
	b := &v.bands[index]
	b.trusted.set(reference)
	b.trusted.power = 0
	b.latest.set(&b.trusted)
}

// compare judges the change since before. A continuous signal has not been silent in between.
func (v *view) compare(before *signature, continuous bool) finding {
	// Coherences differ by chance with a deviation of at most 1/√looks.
	chance := 6 / math.Sqrt(v.looks)
	var movement float64
	for p, now := range v.now.coherences {
		is, was := magnitude(now), magnitude(before.coherences[p])
		expected := v.now.best * was / before.best
		if is < expected/2 && expected-is > chance {
			if before.power == 0 {
				return stepped
			}
			return collapsed
		}
		change := cmplx.Phase(now * cmplx.Conj(before.coherences[p]))
		v.ring.changes[p], movement = change, movement+change*change
	}
	tolerated := misfitOfStep(v.toleranceDeg)
	if continuous {
		tolerated = max(tolerated, min(movement*arrayError, misfitOfStep(movingToleranceDeg)))
	}
	for p, now := range v.now.coherences {
		v.ring.weights[p] = 1 / (v.variance(magnitude(now)) + v.variance(magnitude(before.coherences[p])) + tolerated/v.ring.maxMisfit)
	}
	switch {
	case v.ring.explains(v.epochs == 1 || !continuous):
		return plausible
	case before.power > 0 && v.ring.onlyTwoPairsChanged():
		return slipped
	}
	return stepped
}

// variance of a pair's phase. Near the noise, where coherence is overrated and phase is anything, it is taken as vast.
func (v *view) variance(coherence float64) float64 {
	return phaseVariance(math.Sqrt(max(coherence*coherence-4/v.looks*(1-coherence), 0)), v.looks)
}

func magnitude(z complex128) float64 { return math.Sqrt(real(z)*real(z) + imag(z)*imag(z)) }

// misfitOfStep is about the sum of squares, in rad², that a step in one channel leaves after the best plane wave.
func misfitOfStep(deg float64) float64 { return 1.4 * (deg * math.Pi / 180) * (deg * math.Pi / 180) }
