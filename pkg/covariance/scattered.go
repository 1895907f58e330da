package covariance

import (
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
)

// maxGathered channels are worth copying out to form a small array of their own.
const maxGathered = 16

// scattered sums the pairs among a few channels of a large array, such as the
// paper's subset. In place, each of them would take up a whole tile.
type scattered struct {
	// indexes are the pairs' places in the large array's list, in order.
	indexes []int
	// offsets are the channels' places in a frame, in bytes.
	offsets                 []int
	sampleBytes, frameBytes int
	gathered                []byte
	accumulator             *Accumulator
}

// newScattered returns nil if gathering would not pay.
func newScattered(set isa.Set, config Config) *scattered {
	if config.Channels <= maxGathered {
		return nil
	}
	listed := map[product]bool{}
	for _, pair := range config.Pairs {
		listed[productOf(pair, 0)] = true
	}
	s := &scattered{sampleBytes: config.Format.SampleBytes(), frameBytes: config.Channels * config.Format.SampleBytes()}
	place := func(channel int) int {
		if !slices.Contains(s.offsets, channel*s.sampleBytes) {
			s.offsets = append(s.offsets, channel*s.sampleBytes)
		}
		return slices.Index(s.offsets, channel*s.sampleBytes)
	}
	var pairs []Pair
	for k, pair := range config.Pairs {
		if !listed[productOf(pair, -1)] && !listed[productOf(pair, 1)] {
			s.indexes, pairs = append(s.indexes, k), append(pairs, Pair{place(pair.I), place(pair.J)})
		}
		if len(s.offsets) > maxGathered {
			return nil
		}
	}
	if len(pairs) < max(1, len(s.offsets)) {
		return nil
	}
	config.Channels, config.Pairs = len(s.offsets), pairs
	s.accumulator = newAccumulator(set, config)
	s.gathered = make([]byte, chunkBytes/s.accumulator.frameBytes*s.accumulator.frameBytes)
	return s
}

// has reports whether the pair with that index is summed here.
func (s *scattered) has(index int) bool {
	if s == nil {
		return false
	}
	_, found := slices.BinarySearch(s.indexes, index)
	return found
}

func (s *scattered) add(frames []byte) {
	smallBytes := s.accumulator.frameBytes
	for len(frames) > 0 {
		count := min(len(frames)/s.frameBytes, len(s.gathered)/smallBytes)
		dst, src := s.gathered[:count*smallBytes], frames[:count*s.frameBytes]
		for n, offset := range s.offsets {
			copyColumn(dst[n*s.sampleBytes:], src[offset:], smallBytes, s.frameBytes, s.sampleBytes)
		}
		s.accumulator.Add(dst)
		frames = frames[len(src):]
	}
}

// copyColumn copies one sample from each frame. Fixed sizes compile to single moves.
func copyColumn(dst, src []byte, dstStride, srcStride, sampleBytes int) {
	for to, from := 0, 0; to < len(dst); to, from = to+dstStride, from+srcStride {
		switch sampleBytes {
		case 2:
			*(*[2]byte)(dst[to : to+2]) = [2]byte(src[from : from+2])
		case 4:
			*(*[4]byte)(dst[to : to+4]) = [4]byte(src[from : from+4])
		case 8:
			*(*[8]byte)(dst[to : to+8]) = [8]byte(src[from : from+8])
		default:
			copy(dst[to:to+sampleBytes], src[from:])
		}
	}
}

// finish puts the means in their places among all pairs.
func (s *scattered) finish(pairs []complex128) {
	for k, mean := range s.accumulator.Finish().Pairs {
		pairs[s.indexes[k]] = mean
	}
}
