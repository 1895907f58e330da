package track

import "math"

const (
	// proof is −ln 1e-9: the evidence at which a detection is believed.
	proof = 20.7
	// decisive is the squared coherence times snapshots and pairs that needs no second window.
	// Noise gives one pair of elements that much with a chance of exp(−30).
	decisive = 30
	// maxEvidencePairs keeps a large array from trusting coherences as faint as a background's.
	maxEvidencePairs = 4
	// intervalCost is paid by each detection for the unknown interval before it. Without it
	// a long enough run of false alarms would add up to proof.
	intervalCost = 2.3
)

// evidence is a log likelihood ratio that a track's latest detections are no false alarms.
type evidence float64

func (e evidence) proves() bool { return e >= proof-1e-6 }

// alone is what a detection of that SNR is worth by itself.
func (c *Config) alone(snr float64) evidence {
	coherence := snr / (1 + snr)
	pairs := float64(min(max(1, c.Elements-1), maxEvidencePairs))
	strength := square(coherence) * float64(c.Snapshots) * pairs * proof / decisive
	return evidence(min(proof, max(strength, -math.Log(c.FalseAlarm))))
}

// after adds a detection that came that many windows after the last one, within
// that fraction of the circle around it.
func (c *Config) after(before evidence, alone evidence, windows, circleFraction float64) evidence {
	step := alone
	if windows > 1.5 {
		step -= evidence(math.Log(windows*circleFraction) + intervalCost)
	}
	return min(proof, max(alone, before+step))
}
