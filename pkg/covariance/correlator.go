package covariance

import (
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/covariance/internal/kernel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// correlator is Correlate on the vector kernels. A row is one frame, covered
// by runs of which the last ends with the frame.
type correlator struct {
	vector *kernel.Vector
	// lastOffset places the last run, in bytes.
	lastOffset int
	frameBytes int
	tiles      []kernel.Tile
	// slots says where each channel is, both in weights and in sums. Imaginary
	// parts are one run further. Lanes that repeat a channel keep weight 0.
	slots   []int
	weights []float32
	sums    []float64
	beams   [kernel.FloatRows + kernel.BeamRows]complex64
}

// newCorrelator returns nil if a frame is shorter than a vector.
func newCorrelator(set isa.Set, format iq.Format, channels int) *correlator {
	vector := kernel.For(set, format)
	lanes, sampleBytes := vector.BeamLanes, format.SampleBytes()
	if channels < lanes {
		if set == isa.AVX512 {
			return newCorrelator(isa.AVX2, format, channels)
		}
		return nil
	}
	runs, lastColumn := ceilDiv(channels, lanes), channels-lanes
	c := &correlator{
		vector: vector, lastOffset: lastColumn * sampleBytes, frameBytes: channels * sampleBytes,
		weights: make([]float32, 2*lanes*runs), sums: aligned[float64](2 * lanes * (runs + 1)),
	}
	columnOf := func(run int) int { return min(run*lanes, lastColumn) }
	for run := 0; run < runs; run += 2 {
		c.tiles = append(c.tiles, kernel.NewTile(2*lanes*run*sumBytes, columnOf(run)*sampleBytes, (columnOf(run+1)-columnOf(run))*sampleBytes))
	}
	for n := range channels {
		run := n / lanes
		c.slots = append(c.slots, 2*lanes*run+n-columnOf(run))
	}
	return c
}

func (c *correlator) start(weights []complex128) {
	clear(c.sums)
	// With the unit taken out here, beams are in decoded units.
	unit, imaginary := c.vector.BeamUnit, c.weights[c.vector.BeamLanes:]
	for n, slot := range c.slots {
		c.weights[slot], imaginary[slot] = float32(real(weights[n])*unit), float32(imag(weights[n])*unit)
	}
}

func (c *correlator) add(frames []byte) {
	for len(frames) > 0 {
		count := min(kernel.FloatRows, len(frames)/c.frameBytes)
		together := count / kernel.BeamRows * kernel.BeamRows
		if together > 0 {
			c.vector.Beam(&c.beams[0], &frames[0], together, c.frameBytes, &c.weights[0], c.lastOffset)
		}
		for row := together; row < count; row++ {
			// With a stride of 0, the kernel reads the one row over and over.
			c.vector.Beam(&c.beams[row], &frames[row*c.frameBytes], kernel.BeamRows, 0, &c.weights[0], c.lastOffset)
		}
		c.vector.Project(&c.sums[0], &frames[0], count, c.frameBytes, &c.tiles[0], len(c.tiles), &c.beams[0])
		frames = frames[count*c.frameBytes:]
	}
}

// finish sets dst to the sums, in decoded units.
func (c *correlator) finish(dst []complex128) {
	unit, imaginary := c.vector.BeamUnit, c.sums[c.vector.BeamLanes:]
	for n, slot := range c.slots {
		dst[n] = complex(c.sums[slot]*unit, imaginary[slot]*unit)
	}
}
