package channel

import (
	"bytes"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestASliceGivesItsNewFramesBackAsTheyCame(t *testing.T) {
	for _, format := range []iq.Format{iq.CU8, "cu16_be"} {
		in := band(format, 3)
		cut := NewCut(1000, newRecorder(t, in, evenlySpaced(16)...).Splitter, nil)
		var slice Slice
		for _, from := range []int64{0, cut.End(0)} {
			want := whiteNoise(testrig.Rand(uint64(from)), in, 500)
			slice.Begin(cut, from)
			inPieces(want, 70*in.FrameBytes(), func(frames []byte) { slice.Append(frames) })
			if first, got := slice.Frames(); first != from || !bytes.Equal(got, want) {
				t.Errorf("%s from frame %d: %d other bytes, from frame %d", format, from, len(got), first)
			}
		}
	}
}
