// Package signature treats a window's pair covariances as one vector. Its
// direction tells one transmitter from another, with no geometry or calibration.
package signature

import (
	"math"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// Dot is the real part of the inner product, over the length of a.
func Dot(a, b []complex128) (total float64) {
	for i, other := range b[:len(a)] {
		total += real(a[i])*real(other) + imag(a[i])*imag(other)
	}
	return total
}

// Energy is the sum of the squared magnitudes.
func Energy(a []complex128) (total float64) {
	for _, value := range a {
		total += Squared(value)
	}
	return total
}

// Add adds values to sums, over the length of sums.
func Add[T float64 | complex128](sums, values []T) {
	for i, value := range values[:len(sums)] {
		sums[i] += value
	}
}

// AddScaled adds a multiple of values to sums, over the length of sums.
func AddScaled(sums, values []complex128, multiple float64) {
	for i, value := range values[:len(sums)] {
		sums[i] += Scaled(value, multiple)
	}
}

// Total is the sum of the elements' powers.
func Total(powers []float64) (total float64) {
	for _, power := range powers {
		total += power
	}
	return total
}

// Squared is |z|².
func Squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// Scaled is z times a real factor.
func Scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// Meter turns covariances into coherences, which do not depend on the elements' gains.
type Meter struct {
	pairs []covariance.Pair
	scale []float64
}

// NewMeter serves windows of those pairs.
func NewMeter(elements int, pairs []covariance.Pair) *Meter {
	return &Meter{pairs: pairs, scale: make([]float64, elements)}
}

// Coherences divides each covariance by its elements' amplitudes. A silent element gives 0.
func (m *Meter) Coherences(dst, covariances []complex128, powers []float64) {
	scale := m.scale
	for n, power := range powers[:len(scale)] {
		scale[n] = 0
		if power > 0 {
			scale[n] = 1 / math.Sqrt(power)
		}
	}
	dst, covariances = dst[:len(m.pairs)], covariances[:len(m.pairs)]
	for p, pair := range m.pairs {
		dst[p] = Scaled(covariances[p], scale[pair.I]*scale[pair.J])
	}
}

// Energy is that of the coherences. In independent noise of any powers, each
// pair adds an exponential variable of mean 1/snapshots.
func (m *Meter) Energy(covariances []complex128, powers []float64) (total float64) {
	scale := m.scale
	for n, power := range powers[:len(scale)] {
		scale[n] = 0
		if power > 0 {
			scale[n] = 1 / power
		}
	}
	covariances = covariances[:len(m.pairs)]
	for p, pair := range m.pairs {
		total += Squared(covariances[p]) * scale[pair.I] * scale[pair.J]
	}
	return total
}

// RareRatio is how many times its mean a sum of that many exponential variables
// exceeds as rarely as a normal variable exceeds sigmas (Wilson and Hilferty).
func RareRatio(terms, sigmas float64) float64 {
	spread := 1 / (9 * terms)
	root := 1 - spread + sigmas*math.Sqrt(spread)
	return root * root * root
}

// Sigmas is what a standard normal variable exceeds with that probability.
func Sigmas(probability float64) float64 { return math.Sqrt2 * math.Erfcinv(2*probability) }

// Ratio turns decibels into a ratio of powers.
func Ratio(dB float64) float64 { return math.Exp(dB * math.Ln10 / 10) }

// Fraction is the strongest source's part of an element's power.
func Fraction(found *doa.Result) float64 {
	strongest := Ratio(found.SNRDB)
	total := 1 + strongest
	for i := range found.OtherCount {
		total += Ratio(found.Others[i].SNRDB)
	}
	return strongest / total
}

// DropOthersBelow removes the further sources that are weaker than an SNR.
func DropOthersBelow(found *doa.Result, snrDB float64) {
	for found.OtherCount > 0 && found.Others[found.OtherCount-1].SNRDB < snrDB {
		found.OtherCount--
		found.Others[found.OtherCount] = doa.Source{}
	}
}

// BankPairs is pairs as a channel.BankConfig lists them.
func BankPairs(pairs []covariance.Pair) [][2]int {
	listed := make([][2]int, len(pairs))
	for p, pair := range pairs {
		listed[p] = [2]int{pair.I, pair.J}
	}
	return listed
}
