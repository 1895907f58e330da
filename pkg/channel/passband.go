package channel

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// passBand is the bins that one channel takes.
type passBand struct {
	*Filter
	// index is the channel's place in the list.
	index int
	// gains start at the bin lowest.
	lowest int
	gains  []float32
}

// placeBands gives each band its run of bins and their gains, and lists those that any band takes.
func (c *fastConvolver) placeBands(bands []passBand) (wanted []int) {
	listed := make([]bool, c.size)
	for i := range bands {
		band := &bands[i]
		band.lowest = int(math.Floor((band.centre - band.reach()) * float64(c.size)))
		highest := min(band.lowest+c.size-1, int(math.Ceil((band.centre+band.reach())*float64(c.size))))
		band.gains = make([]float32, highest-band.lowest+1)
		for bin := band.lowest; bin <= highest; bin++ {
			band.gains[bin-band.lowest] = float32(gainAt(band.taps, float64(bin)/float64(c.size)-band.centre) / float64(c.size))
			if !listed[bin&(c.size-1)] {
				listed[bin&(c.size-1)], wanted = true, append(wanted, bin)
			}
		}
	}
	return wanted
}

// correct plans how each batch gathers its bins, with a response or none.
func (c *fastConvolver) correct(response *iq.Response) {
	for i := range c.batches {
		b := &c.batches[i]
		b.gains, b.picks = make([]fft.Row, 1), make([][]*fft.Picks, c.groups())
		for group := range b.picks {
			b.picks[group] = make([]*fft.Picks, b.rows/fft.Lanes)
		}
		if c.pruned != nil {
			c.pickPruned(b, response)
		} else {
			c.pickBands(b, response)
		}
	}
}

// pickBands gives each element of each band a lane of the inverse transform.
func (c *fastConvolver) pickBands(b *batch, response *iq.Response) {
	for place := range b.bands {
		var firstGains int
		for n := range c.elements {
			// Without a response, all elements share their gains.
			if n == 0 || response != nil {
				firstGains = len(b.gains)
				b.gains = c.appendGains(b.gains, &b.bands[place], response, n)
			}
			c.pickBins(b, place, n, firstGains)
		}
	}
}

// span is the first of the 16 bins that hold the band's lowest, and the number of such rows that the band has.
func (c *fastConvolver) span(band *passBand) (first, rows int) {
	first = band.lowest &^ (fft.Lanes - 1)
	return first, min(c.size, band.lowest-first+len(band.gains)+fft.Lanes-1) / fft.Lanes
}

func (c *fastConvolver) appendGains(gains []fft.Row, band *passBand, response *iq.Response, element int) []fft.Row {
	first, count := c.span(band)
	rows := make([]fft.Row, count)
	for i := range band.gains {
		place := band.lowest + i - first
		// A band as wide as the transform ends in the row in which it began.
		rows[place/fft.Lanes%count].Set(place%fft.Lanes, c.correctedGain(band, i, response, element))
	}
	return append(gains, rows...)
}

// pickBins sends an element's bins of one band to their lane of the inverse transform.
func (c *fastConvolver) pickBins(b *batch, place, element, firstGains int) {
	first, count := c.span(&b.bands[place])
	picks, lane := b.picks[element/fft.Lanes], place*c.elements+element%fft.Lanes
	for row := range count {
		bin := first + row*fft.Lanes
		c.transform.Set(picksAt(picks, bin&(b.rows-1)), lane, element, bin, firstGains+row)
	}
}

// pickPruned sends the bins of a batch's one band to their rows of the inverse transform, 16 elements at a time.
func (c *fastConvolver) pickPruned(b *batch, response *iq.Response) {
	band := &b.bands[0]
	for group, picks := range b.picks {
		if group == 0 || response != nil {
			b.gains = c.appendPrunedGains(b.gains, band, response, group*fft.Lanes)
		}
		firstGains := len(b.gains) - len(band.gains)
		for i := range band.gains {
			row := (band.lowest + i) & (b.rows - 1)
			c.pruned.Set(picksAt(picks, row), row%fft.Lanes, band.lowest+i, firstGains+i)
		}
	}
}

// appendPrunedGains adds a row for each bin, with a lane for each element from the first on.
func (c *fastConvolver) appendPrunedGains(gains []fft.Row, band *passBand, response *iq.Response, firstElement int) []fft.Row {
	for i := range band.gains {
		var row fft.Row
		for lane := range min(fft.Lanes, c.elements-firstElement) {
			row.Set(lane, c.correctedGain(band, i, response, firstElement+lane))
		}
		gains = append(gains, row)
	}
	return gains
}

// correctedGain is that of the band's bin i, at an element.
func (c *fastConvolver) correctedGain(band *passBand, i int, response *iq.Response, element int) complex64 {
	gain := complex(band.gains[i], 0)
	if response == nil {
		return gain
	}
	cycles := math.Remainder(float64(band.lowest+i)/float64(c.size), 1)
	return gain * complex64(response.Correction(element, cycles))
}

// picksAt returns those that fill a row of the inverse transform, and makes them if need be.
func picksAt(picks []*fft.Picks, row int) *fft.Picks {
	at := row / fft.Lanes
	if picks[at] == nil {
		picks[at] = new(fft.Picks)
	}
	return picks[at]
}
