package covariance

import (
	"slices"
	"unsafe"

	"github.com/ucad-dsp/ucad/pkg/covariance/internal/kernel"
)

const (
	// prefetchedBytes are summed while as many more come into the second-level cache.
	prefetchedBytes = 96 << 10
	// With a shorter span than minSpanRows, Pair is no faster than LoudPair.
	minSpanRows = 3
	maxSpanRows = 128
	// retryChunks is how long a signal has to fit before a longer span is tried.
	retryChunks = 256
)

// tiling runs a plan's tiles over the input, and gathers their sums.
type tiling struct {
	vector                          *kernel.Vector
	pairTiles, fanTiles, totalTiles []kernel.Tile
	groupedTiles, framesPerRow      int
	rowBytes, reachBytes            int
	chunkRows                       int
	// Each pass down a chunk prefetches its part of the next: this much for each row.
	prefetchBytes, groupPrefetchBytes int
	// spanRows is how many rows of this signal are expected to fit in 32 bits.
	// Both Pair and LoudPair are exact, so it bears only on speed.
	spanRows, chunksSinceChange int
	carries                     []int32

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
		sums:       aligned[float64](p.sumCount), reversed: reversed,
		spanRows: maxSpanRows, carries: aligned[int32](kernel.CarryLength),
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
	for column := 0; column < p.rowSamples; column += config.Channels {
		for _, pair := range config.Pairs {
			// A skipped pair reads any sum, and is overwritten.
			t.pairSlots = append(t.pairSlots, max(0, p.slot(productOf(pair, column))))
		}
	}
	for column := range p.rowSamples {
		t.powerSlots = append(t.powerSlots, p.slot(product{column, 0}))
	}
	if config.RemoveDC {
		t.totalSlots = slices.Clone(p.totalSlots[:p.rowSamples])
	}
	return t
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// aligned starts on a cache line, so that no vector straddles two.
func aligned[T int32 | float64](count int) []T {
	const lineBytes = 64
	values := make([]T, count+lineBytes)
	skip := -uintptr(unsafe.Pointer(&values[0])) % lineBytes / unsafe.Sizeof(values[0])
	return values[skip:][:count]
}

// add sums as many of the first frames as make whole rows, and as its tiles
// can read without passing the end of data. It returns their number.
func (t *tiling) add(data []byte, frames int) int {
	if len(data) < t.reachBytes {
		return 0
	}
	rows := min(frames/t.framesPerRow, (len(data)-t.reachBytes)/t.rowBytes+1)
	for done := 0; done < rows; {
		count := rows - done
		if count > t.chunkRows {
			// Equal chunks, as a short last one would cost as much to store.
			count = ceilDiv(count, ceilDiv(count, t.chunkRows))
		}
		t.addChunk(data[done*t.rowBytes:], count)
		done += count
	}
	return rows * t.framesPerRow
}

// run returns the number of tiles that the kernel did.
func (t *tiling) run(sum kernel.TileFunc, tiles []kernel.Tile, rows []byte, count, prefetchBytes int) int {
	if len(tiles) == 0 {
		return 0
	}
	return len(tiles) - sum(&t.sums[0], &rows[0], count, t.rowBytes, &tiles[0], len(tiles), prefetchBytes, t.spanRows, &t.carries[0])
}

func (t *tiling) addChunk(rows []byte, count int) {
	t.run(t.vector.Fan, t.fanTiles, rows, count, t.prefetchBytes)
	done := 0
	if t.spanRows >= minSpanRows {
		done = t.run(t.vector.Group, t.pairTiles[:t.groupedTiles], rows, count, t.groupPrefetchBytes)
		if done == t.groupedTiles {
			done += t.run(t.vector.Pair, t.pairTiles[done:], rows, count, t.prefetchBytes)
		}
		if done < len(t.pairTiles) {
			t.spanRows, t.chunksSinceChange = ceilDiv(2*t.spanRows, 3), 0
		}
	}
	for first := 0; done < len(t.pairTiles) && first < count; first += kernel.LoudRows {
		t.run(t.vector.LoudPair, t.pairTiles[done:], rows[first*t.rowBytes:], min(kernel.LoudRows, count-first), t.prefetchBytes)
	}
	t.run(t.vector.Totals, t.totalTiles, rows, count, 0)
	t.chunksSinceChange++
	if t.chunksSinceChange == retryChunks {
		t.spanRows, t.chunksSinceChange = min(maxSpanRows, t.spanRows*3/2), 0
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
