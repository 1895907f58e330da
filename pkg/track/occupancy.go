package track

import (
	"math"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// occupancyMemory is the weight left to the past at each window.
const occupancyMemory = 0.999

// occupancy is the mean and variance of a signal's power over frequency. Each window
// counts as a flat band, so that a chirp's slices or a hopper's dwells add up to its width.
type occupancy struct{ power, meanHz, varianceHz2 float64 }

func occupancyOf(band report.Band, snr float64) occupancy {
	return occupancy{power: snr * band.WidthHz, meanHz: band.CenterHz, varianceHz2: square(band.WidthHz) / 12}
}

func (o *occupancy) add(other occupancy) {
	o.power = o.power*occupancyMemory + other.power
	if o.power == 0 {
		return
	}
	fraction, apartHz := other.power/o.power, other.meanHz-o.meanHz
	o.meanHz += fraction * apartHz
	o.varianceHz2 += fraction * (other.varianceHz2 - o.varianceHz2 + (1-fraction)*square(apartHz))
}

func (o *occupancy) band() report.Band {
	return report.Band{CenterHz: o.meanHz, WidthHz: math.Sqrt(12 * o.varianceHz2)}
}
