package calibration

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// minTableShots is the fewest from which a table is tried.
	minTableShots = 8
	tableFolds    = 36
	// tailWidths of the bandwidth hold all but a ten-thousandth of the spectrum's peak.
	tailWidths = 1.45
)

// tableFit is a Gaussian process over the azimuth for what a parametric model
// leaves out. Its covariance is a finite Fourier series, and so is its mean.
//
// Each shot's level and phase are unknown. They are chosen to make the remainder
// smoothest: taking them from the model instead would widen it by the model's own harmonics.
type tableFit struct {
	base         *array.Model
	observations []observation
	// spectrum is the prior's power at each harmonic from −H to H, and sums to 1.
	spectrum []float64
	// roughness is the power of what no smooth table explains, against that 1.
	roughness float64

	// These are results of solve. power is that of the table in one element.
	precision   mat.SymDense
	remainders  [][]complex128
	power       float64
	logEvidence float64
}

// fitTable tries bandwidths and roughnesses, and returns the likeliest; nil if none can be solved.
func fitTable(base *array.Model, observations []observation) (best *tableFit) {
	for bandwidth := 2.0; tailWidths*bandwidth <= maxHarmonic && bandwidth <= float64(len(observations)); bandwidth *= 1.15 {
		for roughness := 1e-6; roughness < 5; roughness *= math.Sqrt(10) {
			t := &tableFit{base: base, observations: observations, spectrum: tableSpectrum(bandwidth), roughness: roughness}
			if t.solve() && (best == nil || t.logEvidence > best.logEvidence) {
				best = t
			}
		}
	}
	return best
}

// tableSpectrum is flat and then falls steeply, as that of a scatterer does beyond 2π times its distance in wavelengths.
func tableSpectrum(bandwidth float64) []float64 {
	harmonics := int(tailWidths * bandwidth)
	spectrum := make([]float64, 2*harmonics+1)
	var sum float64
	for i := range spectrum {
		spectrum[i] = math.Exp(-math.Pow(float64(i-harmonics)/bandwidth, 6))
		sum += spectrum[i]
	}
	for i := range spectrum {
		spectrum[i] /= sum
	}
	return spectrum
}

// correlation is that of the table's values at two azimuths, summed by Chebyshev's recurrence.
func (t *tableFit) correlation(aDeg, bDeg float64) float64 {
	cos := math.Cos((aDeg - bDeg) * math.Pi / 180)
	positive := t.spectrum[len(t.spectrum)/2:]
	sum, previous, current := positive[0], 1.0, cos
	for _, power := range positive[1:] {
		sum += 2 * power * current
		previous, current = current, 2*cos*current-previous
	}
	return sum
}

func (t *tableFit) solve() bool {
	shots := len(t.observations)
	covariance := mat.NewSymDense(shots, nil)
	for k, a := range t.observations {
		for l, b := range t.observations[:k] {
			covariance.SetSym(k, l, t.correlation(a.from.AzimuthDeg, b.from.AzimuthDeg))
		}
		covariance.SetSym(k, k, 1+t.roughness)
	}
	var factors mat.Cholesky
	if !factors.Factorize(covariance) || factors.InverseTo(&t.precision) != nil {
		return false
	}
	logLevels := t.findRemainders()
	var sum float64
	for k := range shots {
		for l := range shots {
			sum += t.precision.At(k, l) * real(cmplxs.Dot(t.remainders[k], t.remainders[l]))
		}
	}
	// One element's worth of each shot went into its level and phase.
	elements := float64(heardElements(t.observations) - 1)
	t.power = sum / (elements * float64(shots))
	t.logEvidence = -elements * (float64(shots)*math.Log(t.power) + factors.LogDet() - logLevels)
	return t.power > 0
}

// findRemainders solves for the levels γ that minimise Σ (γ·y − a)ᴴ·precision·(γ·y − a)
// over the elements. Small levels would hide the noise, so on average γ·y must be as strong
// as a, and the evidence is charged Σ log|γ|², which is returned.
func (t *tableFit) findRemainders() (logLevels float64) {
	shots := len(t.observations)
	heard, expected := make([][]complex128, shots), make([][]complex128, shots)
	for k, o := range t.observations {
		heard[k], expected[k] = t.beforeGains(o)
	}
	matrix, right, constraint := make([]complex128, shots*shots), make([]complex128, shots), make([]complex128, shots)
	var strength float64
	for k := range shots {
		for l := range shots {
			weight := complex(t.precision.At(k, l), 0)
			matrix[k*shots+l] = weight * cmplxs.Dot(heard[k], heard[l])
			right[k] += weight * cmplxs.Dot(heard[k], expected[l])
		}
		constraint[k] = cmplxs.Dot(heard[k], expected[k])
		strength += energy(expected[k])
	}
	inverse := invert(matrix)
	levels, correction := multiply(inverse, right), multiply(inverse, constraint)
	shortfall := complex(strength, 0) - cmplxs.Dot(constraint, levels)
	cmplxs.AddScaled(levels, shortfall/cmplxs.Dot(constraint, correction), correction)
	t.remainders = heard
	for k, level := range levels {
		cmplxs.Scale(level, t.remainders[k])
		cmplxs.Sub(t.remainders[k], expected[k])
		logLevels += math.Log(squared(level))
	}
	return logLevels
}

// beforeGains is an observation and the base model's response, both without
// the gains. An element that heard nothing is taken to agree with the model.
func (t *tableFit) beforeGains(o observation) (heard, expected []complex128) {
	expected = steering(t.base, o.from)
	product, heardEnergy := overlap(expected, o.response)
	heard = slices.Clone(o.response)
	for n, gain := range t.base.Gains {
		if heard[n] == 0 {
			heard[n] = expected[n] * product / complex(heardEnergy, 0)
		}
		heard[n] /= gain
		expected[n] /= gain
	}
	return heard, expected
}

func (t *tableFit) forecast() forecast {
	model := *t.base
	model.Table = make([][]complex128, len(model.Positions))
	for n := range model.Table {
		model.Table[n] = make([]complex128, len(t.spectrum))
	}
	var noise float64
	for k, o := range t.observations {
		noise += o.meanNoise() / float64(len(t.observations))
		weights := make([]complex128, len(model.Table))
		for l, remainder := range t.remainders {
			subtractScaled(weights, complex(-t.precision.At(k, l), 0), remainder)
		}
		for i, power := range t.spectrum {
			basis := cmplx.Rect(power, -float64(i-len(t.spectrum)/2)*o.from.AzimuthDeg*math.Pi/180)
			for n, weight := range weights {
				model.Table[n][i] += basis * weight
			}
		}
	}
	return forecast{&model, responseOf(&model), func(from array.Direction) (total, alongAzimuth float64) {
		correlations := mat.NewVecDense(len(t.observations), nil)
		for k, o := range t.observations {
			correlations.SetVec(k, t.correlation(from.AzimuthDeg, o.from.AzimuthDeg))
		}
		unknown := max(0, 1-mat.Inner(correlations, &t.precision, correlations))
		_, expected := t.beforeGains(observation{from: from, response: steering(&model, from)})
		scale := t.power * float64(len(expected)) / energy(expected)
		return evenDoubt(scale*unknown+max(0, scale*t.roughness-noise), len(expected))
	}}
}

// assess leaves shots out of the table. The base model keeps them, as it has few parameters.
func (t *tableFit) assess() assessment {
	return assess(t.forecast(), t.observations, tableFolds, func(leftOut []bool) *forecast {
		fewer := &tableFit{base: t.base, spectrum: t.spectrum, roughness: t.roughness}
		for i, o := range t.observations {
			if !leftOut[i] {
				fewer.observations = append(fewer.observations, o)
			}
		}
		if !fewer.solve() {
			return nil
		}
		return new(fewer.forecast())
	})
}
