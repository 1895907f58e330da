package channel

import (
	"math"
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

// Costs are in processor cycles for one vector, as BenchmarkPaths measures them.
// They are constants so that the choice of path, and with it every bit of the
// output, is the same on each run.
const (
	splineCycles   = 5
	snapshotCycles = 1.8
	// packedCycles replaces splineCycles where a vector of integers holds several frames.
	packedCycles = 6
	// A transform takes radixCycles for each doubling of its size, and passCycles to load and transpose.
	radixCycles, passCycles = 1.2, 14
	// Beyond cachedBytes its spectra leave the second-level cache.
	cachedBytes, uncachedFactor = 1 << 20, 2
)

// shortestDecimated is the period from which channels are better decimated than left to the transform.
func shortestDecimated(filters []*Filter, in Input, kernels fft.Kernels) float64 {
	var periods []float64
	for _, f := range filters {
		periods = append(periods, f.period)
	}
	slices.Sort(periods)
	shortest, leastCycles := math.Inf(1), math.Inf(1)
	var decimating float64
	// The first `left` of the channels stay with the transform.
	for left := len(periods); ; left-- {
		total := decimating
		if left > 0 {
			total += transformCycles(periods[:left], in.Channels, kernels.FloatLanes())
		}
		splitsEquals := left > 0 && left < len(periods) && periods[left] == periods[left-1]
		if total < leastCycles && !splitsEquals {
			leastCycles = total
			if left < len(periods) {
				shortest = periods[left]
			}
		}
		// A decimator reads its own floats back as cf32_le.
		if left == 0 || decimation(periods[left-1]) < minDecimation || cpu.IsBigEndian {
			return shortest
		}
		decimating += decimatorCycles(periods[left-1], in, kernels)
	}
}

// decimatorCycles is one channel's cost for each frame.
func decimatorCycles(period float64, in Input, kernels fft.Kernels) float64 {
	vectors := math.Ceil(float64(2*in.Channels) / float64(kernels.FloatLanes()))
	first := vectors * splineCycles
	if kernels.Packs(storedFormat(in.Format), in.Channels) {
		first = packedCycles / float64(kernels.FloatLanes()/in.Channels)
	}
	return first + vectors*snapshotCycles*filterCycles/float64(decimation(period))
}

// transformCycles is the cost for each frame of a transform that serves channels with those periods, shortest first.
func transformCycles(periods []float64, elements, floatLanes int) float64 {
	period := periods[len(periods)-1]
	size := transformSize(period)
	cycles := float64(elements) / float64(floatLanes) * (passCycles + radixCycles*math.Log2(size)) * size / (size - filterCycles*period)
	bytes := fft.TransformBytes(float64(elements), size, 0)
	if bins := passedBins(size, periods); fft.Prunes(elements, size, bins) {
		bytes = bins * fft.PrunedBytesPerBin
	}
	if bytes > cachedBytes {
		return uncachedFactor * cycles
	}
	return cycles
}

// passedBins is how many bins of a transform the channels with those periods take.
func passedBins(size float64, periods []float64) (bins float64) {
	for _, period := range periods {
		bins += size * passedShare(period)
	}
	return bins
}
