package covariance

import (
	"slices"
	"unsafe"

	"github.com/ucad-dsp/ucad/internal/kernel"
)

const (
	// prefetchedBytes are summed while as many more come into the second-level cache.
	prefetchedBytes = 64 << 10
	// Below minQuietRows at a time, Pair is no faster than LoudPair.
	minQuietRows = 8
	// retryChunks is how long a signal has to fit before more rows are tried at once.
	retryChunks = 256
)

// tiling runs a plan's tiles over the input, and gathers their sums.
type tiling struct {
	vector                          *kernel.Vector
	pairTiles, fanTiles, totalTiles []kernel.Tile
	groupedTiles, framesPerRow      int
	rowBytes, reachBytes            int
	chunkRows                       int
	// Each pass down a chunk prefetches its share of the next: this much for each row.
	prefetchBytes, groupPrefetchBytes int
	// quietRows is how many rows of this signal Pair is expected to take without
	// giving up. Both Pair and LoudPair are exact, so it bears only on speed.
	quietRows, chunksSinceChange int

	sums []float64
	// The slots list every pair or channel for the row's first frame, then for the next.
	pairSlots, powerSlots, totalSlots []int32
	// reversed lists the pairs with I > J, whose sums come out conjugated.
	reversed []int
}

// newTiling leaves out the pairs whose indexes are skipped.
func newTiling(vector *kernel.Vector, config Config, skipped func(int) bool) *tiling {
	var pairs []Pair
	var reversed []int
	for k, pair := range config.Pairs {
		if !skipped(k) {
			pairs = append(pairs, pair)
		}
		if pair.I > pair.J {
			reversed = append(reversed, k)
		}
	}
	p := bestPlan(vector, config, pairs)
	t := &tiling{
		vector: vector, pairTiles: p.pairTiles, fanTiles: p.fanTiles, totalTiles: p.totalTiles,
		framesPerRow: p.rowSamples / config.Channels, rowBytes: p.rowSamples * p.sampleBytes,
		reachBytes: max(p.reach, p.rowSamples) * p.sampleBytes,
		sums:       alignedSums(p.sumCount), reversed: reversed,
	}
	t.chunkRows = min(vector.MaxRows, max(minChunkRows, prefetchedBytes/t.rowBytes))
	t.prefetchBytes = ceilDiv(t.rowBytes, len(t.pairTiles)+len(t.fanTiles))
	if vector.Group != nil {
		t.groupedTiles = len(t.pairTiles) / vector.GroupTiles * vector.GroupTiles
	}
	// A single group reads the rows in order, which the processor foresees by itself.
	if len(t.pairTiles) > vector.GroupTiles {
		t.groupPrefetchBytes = t.prefetchBytes * vector.GroupTiles
	}
	t.quietRows = t.chunkRows
	for column := 0; column < p.rowSamples; column += config.Channels {
		for _, pair := range config.Pairs {
			t.pairSlots = append(t.pairSlots, p.slots[productOf(pair, column)])
		}
	}
	for column := range p.rowSamples {
		t.powerSlots = append(t.powerSlots, p.slots[product{column, 0}])
	}
	if config.RemoveDC {
		t.totalSlots = slices.Clone(p.totalSlots[:p.rowSamples])
	}
	return t
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// alignedSums starts on a cache line, so that no vector straddles two.
func alignedSums(count int) []float64 {
	const lineSums = 8
	sums := make([]float64, count+lineSums)
	skip := int(-uintptr(unsafe.Pointer(&sums[0])) / sumBytes % lineSums)
	return sums[skip:][:count]
}

// add sums as many of the first frames as make whole rows, and as its tiles
// can read without passing the end of data. It returns their number.
func (t *tiling) add(data []byte, frames int) int {
	if len(data) < t.reachBytes {
		return 0
	}
	rows := min(frames/t.framesPerRow, (len(data)-t.reachBytes)/t.rowBytes+1)
	for done := 0; done < rows; {
		limit := t.chunkRows
		if t.quietRows >= minQuietRows {
			limit = t.quietRows
		}
		count := rows - done
		if count > limit {
			// Equal chunks, as a short last one would cost as much to store.
			count = ceilDiv(count, ceilDiv(count, limit))
		}
		t.addChunk(&data[done*t.rowBytes], count)
		done += count
	}
	return rows * t.framesPerRow
}

func (t *tiling) addChunk(rows *byte, count int) {
	run := func(sum kernel.TileFunc, tiles []kernel.Tile, prefetchBytes int) (done int) {
		if len(tiles) == 0 {
			return 0
		}
		return len(tiles) - sum(&t.sums[0], rows, count, t.rowBytes, &tiles[0], len(tiles), prefetchBytes)
	}
	run(t.vector.Fan, t.fanTiles, t.prefetchBytes)
	run(t.vector.Totals, t.totalTiles, 0)
	done := 0
	if t.quietRows >= minQuietRows {
		if done = run(t.vector.Group, t.pairTiles[:t.groupedTiles], t.groupPrefetchBytes); done == t.groupedTiles {
			done += run(t.vector.Pair, t.pairTiles[done:], t.prefetchBytes)
		}
		if done < len(t.pairTiles) {
			t.quietRows, t.chunksSinceChange = count*3/4, 0
		}
	}
	run(t.vector.LoudPair, t.pairTiles[done:], t.prefetchBytes)
	if t.chunksSinceChange++; t.chunksSinceChange == retryChunks {
		t.quietRows, t.chunksSinceChange = min(t.chunkRows, max(minQuietRows, t.quietRows*3/2)), 0
	}
}

// means sets the window to the sums times scale. A row must be one frame.
func (t *tiling) means(window *Window, scale float64) {
	scale *= t.vector.Unit * t.vector.Unit
	imaginary := t.sums[t.vector.Lanes:]
	sums := t.sums[:len(imaginary)]
	pairs, powers := window.Pairs[:len(t.pairSlots)], window.Powers[:len(t.powerSlots)]
	for k, slot := range t.pairSlots {
		pairs[k] = complex(sums[slot]*scale, imaginary[slot]*scale)
	}
	for _, k := range t.reversed {
		pairs[k] = complex(real(pairs[k]), -imag(pairs[k]))
	}
	sums = t.sums
	for n, slot := range t.powerSlots {
		powers[n] = sums[slot] * scale
	}
}

// addSums adds the sums, in decoded units, to those of a window.
func (t *tiling) addSums(window *Window) {
	unit := t.vector.Unit * t.vector.Unit
	conjugateReversed := func() {
		for _, k := range t.reversed {
			window.Pairs[k] = complex(real(window.Pairs[k]), -imag(window.Pairs[k]))
		}
	}
	conjugateReversed()
	t.addComplex(window.Pairs, t.pairSlots, unit)
	conjugateReversed()
	sums, powers := t.sums, window.Powers
	for slots := t.powerSlots; len(slots) > 0; slots = slots[len(powers):] {
		for n, slot := range slots[:len(powers)] {
			powers[n] += sums[slot] * unit
		}
	}
}

// addTotals adds each channel's total to dst.
func (t *tiling) addTotals(dst []complex128) { t.addComplex(dst, t.totalSlots, t.vector.Unit) }

func (t *tiling) addComplex(dst []complex128, slots []int32, unit float64) {
	sums, imaginary := t.sums, t.sums[t.vector.Lanes:]
	for ; len(slots) > 0; slots = slots[len(dst):] {
		for k, slot := range slots[:len(dst)] {
			dst[k] += complex(sums[slot]*unit, imaginary[slot]*unit)
		}
	}
}
