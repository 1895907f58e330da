package align

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// fitBins each side of the centre lie within the dongle's flat passband, ±0.4 of the rate.
	fitBins = bins * 4 / 10
	// offsetBins each side of the centre hold the converter's own offset.
	offsetBins = 1
	// hannOverlap is how many neighbouring bins share one independent look.
	hannOverlap = 2
)

// response is how a channel hears the noise source, relative to channel 0.
type response struct {
	// delay is how many samples later in its stream the channel has the same noise.
	delay float64
	gain  complex128
}

// measurement is a response, and how well it fits.
type measurement struct {
	response
	// coherence is the mean over the band, once the response is taken out.
	coherence float64
	// phaseSigma is in radians, delaySigma in samples.
	phaseSigma, delaySigma float64
	// levelDB is the channel's own, on an arbitrary scale.
	levelDB float64
}

// fit finds the response of a pair whose delay is under one sample. Every bin
// has the same weight, so that a strong carrier from outside counts for little.
func fit(s *spectra, pairIndex int) measurement {
	var coherences [2*fitBins + 1]complex128
	var used, logRatio, logLevel, spread float64
	for i := range coherences {
		bin := i - fitBins
		at := s.at(pairIndex, bin)
		if (bin < -offsetBins || bin > offsetBins) && at.powerA*at.powerB > 0 {
			coherences[i] = at.coherence()
			used, spread = used+1, spread+slope(bin)*slope(bin)
			logRatio, logLevel = logRatio+math.Log(at.powerB/at.powerA), logLevel+math.Log10(at.powerB/float64(s.segments))
		}
	}
	if used == 0 {
		return measurement{response: response{gain: 1}}
	}
	var step complex128
	for i, upper := range coherences[fitBins:] {
		step += upper * cmplx.Conj(coherences[i])
	}
	delay := -cmplx.Phase(step) / slope(fitBins)
	var sum complex128
	for range 3 {
		// Newton's method on |Σ coherence·exp(j·slope·delay)|.
		var first, second complex128
		sum = 0
		for i, coherence := range coherences {
			w := slope(i - fitBins)
			turned := coherence * cmplx.Rect(1, w*delay)
			sum, first, second = sum+turned, first+turned*complex(w, 0), second+turned*complex(w*w, 0)
		}
		if curvature := real(second * cmplx.Conj(sum)); curvature > 0 {
			delay -= max(-0.5, min(0.5, imag(first*cmplx.Conj(sum))/curvature))
		}
	}
	m := measurement{coherence: cmplx.Abs(sum) / used, levelDB: 10 * logLevel / used}
	m.delay, m.gain = delay, cmplx.Rect(math.Exp(logRatio/used/2), cmplx.Phase(sum))
	m.phaseSigma = math.Sqrt(phaseVariance(m.coherence, used*float64(s.segments)/hannOverlap))
	m.delaySigma = m.phaseSigma / math.Sqrt(spread/used)
	return m
}

// slope is a bin's phase for each sample of delay.
func slope(bin int) float64 { return 2 * math.Pi * float64(bin) / bins }

const (
	// searchFrames of each channel are searched for the middle quarter of another's.
	searchFrames = 1 << 18
	maxLag       = searchFrames * 3 / 8
	// minPeak is in standard deviations of the correlation. Unrelated noise reaches about 4.
	minPeak = 15
)

// lagFinder finds whole-sample delays against one channel.
type lagFinder struct {
	forward, back *fft.Transform
	reference     []complex64
	whitened      []complex64
	encoded       []byte
}

func newLagFinder(kernels fft.Kernels) *lagFinder {
	return &lagFinder{
		forward: fft.NewTransform(kernels, iq.CU8, 1, searchFrames, nil), back: fft.NewTransform(kernels, iq.CF32LE, 1, searchFrames, nil),
		reference: make([]complex64, searchFrames), whitened: make([]complex64, searchFrames), encoded: make([]byte, searchFrames*iq.CF32LE.SampleBytes()),
	}
}

func spectrumOf(dst []complex64, transform *fft.Transform, frames []byte) {
	transform.Run(frames)
	rows := transform.Spectrum(0)
	for bin := range dst {
		row, lane := transform.Locate(bin)
		dst[bin] = rows[row].At(lane)
	}
}

// setReference takes searchFrames raw samples.
func (l *lagFinder) setReference(raw []byte) {
	clear(l.whitened)
	iq.CU8.Decode(l.whitened[maxLag:searchFrames-maxLag], raw[maxLag*rawBytes:])
	iq.CF32LE.Encode(l.encoded, l.whitened)
	spectrumOf(l.reference, l.back, l.encoded)
}

// lag is how much later the reference's noise comes in raw. Only the phases
// of the spectra are compared, so that carriers and offsets make no peak.
func (l *lagFinder) lag(raw []byte) (lag int64, found bool) {
	spectrumOf(l.whitened, l.forward, raw)
	for bin, x := range l.whitened {
		// Conjugated, so that the forward transform serves as the inverse.
		product := l.reference[bin] * complex(real(x), -imag(x))
		scale := float32(1 / math.Sqrt(float64(squared(product))+1e-30))
		l.whitened[bin] = complex(real(product)*scale, imag(product)*scale)
	}
	iq.CF32LE.Encode(l.encoded, l.whitened)
	spectrumOf(l.whitened, l.back, l.encoded)
	var peak float32
	for at := int64(-maxLag); at <= maxLag; at++ {
		if power := squared(l.whitened[at&(searchFrames-1)]); power > peak {
			lag, peak = at, power
		}
	}
	return lag, peak > minPeak*minPeak*searchFrames
}

func squared(z complex64) float32 { return real(z)*real(z) + imag(z)*imag(z) }
