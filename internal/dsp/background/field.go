// Package background measures noise that is correlated between elements, and
// tells it from transmitters.
//
// A Floor finds it in the quiet stretches of a band. A Classifier judges one
// covariance by its shape, for a signal that has no quiet neighbours.
package background

import "github.com/ucad-dsp/ucad/internal/dsp/signature"

const (
	// maxRise is how much more coherent than its Field a stretch of background may be.
	maxRise = 1.3
	// driftFraction of a Field's energy may differ from one frequency to the next.
	driftFraction = 0.01
	// tailMargin allows for a tail that is heavier than its variance suggests.
	tailMargin = 1.15
)

// Field is the background in one region of the band.
type Field struct {
	// inflation, from 1 up, is how many snapshots it takes to detect what one does in
	// independent noise, as correlated noise makes the errors of all pairs alike.
	// bearingInflation is the same for taking a bearing.
	inflation, bearingInflation float64

	coherences []complex128
	energy     float64
	// covariances are those for a total power of 1.
	covariances []complex128
	// snapshots is how many the Field was measured on.
	snapshots float64
}

// Excess is the energy of the coherences that the background leaves
// unexplained. Like that of independent noise, it averages pairs/snapshots.
func (f *Field) Excess(coherences []complex128) float64 {
	along := signature.Dot(f.coherences, coherences)
	multiple := min(maxRise, max(0, along/f.energy))
	explained := multiple * multiple * f.energy
	residual := signature.Energy(coherences) - 2*multiple*along + explained
	// A coherence scatters less as it nears 1.
	const leastVariance = 0.05
	variance := max(leastVariance, 1-explained/float64(len(coherences)))
	return max(0, residual-driftFraction*explained) / variance
}

// Threshold is the Excess that background alone passes as rarely as a normal variable passes sigmas.
func (f *Field) Threshold(snapshots, sigmas float64) float64 {
	pairs := float64(len(f.coherences))
	return tailMargin * pairs * (1/snapshots + 1/f.snapshots) * signature.RareRatio(pairs/f.inflation, sigmas)
}

// Snapshots is what that many are worth once the Field is subtracted.
func (f *Field) Snapshots(snapshots float64) float64 { return snapshots / f.bearingInflation }

// Subtract takes the background out of pair covariances, given its power summed
// over the elements. What is left looks like a signal in independent noise.
func (f *Field) Subtract(covariances []complex128, totalPower float64) {
	signature.AddScaled(covariances, f.covariances, -totalPower)
}
