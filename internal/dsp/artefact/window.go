package artefact

import (
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A Checker reads up to maxFrames of up to checkedPairs.
	maxFrames    = 256
	checkedPairs = 4
)

// Checker looks at a few of a window's own samples, for what its covariances
// cannot show. It serves one goroutine, and allocates nothing once built.
type Checker struct {
	column
	pairs []covariance.Pair
	meter *signature.Meter
	// checked indexes pairs.
	checked []int
	// centred says that the covariances are without their means.
	centred bool

	first, second []complex64
	phaseNoise    [checkedPairs][maxFrames]float32
}

// NewChecker serves windows of those pairs of a stream.
func NewChecker(stream iq.Stream, pairs []covariance.Pair, removeDC bool) *Checker {
	c := &Checker{
		column: newColumn(stream, maxFrames), pairs: pairs, centred: removeDC,
		meter: signature.NewMeter(stream.Channels, pairs),
		first: make([]complex64, maxFrames), second: make([]complex64, maxFrames),
	}
	count := min(checkedPairs, len(pairs))
	for i := range count {
		c.checked = append(c.checked, i*(len(pairs)-1)/max(1, count-1))
	}
	return c
}

func sum(samples []complex64) (total complex64) {
	for _, sample := range samples {
		total += sample
	}
	return total
}
