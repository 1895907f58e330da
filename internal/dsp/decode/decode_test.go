package decode_test

import (
	"testing"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// One sample at a time goes to the plain twin.
func TestRunsDecodeToTheSameBitsAsSingleSamples(t *testing.T) {
	wire := make([]byte, 1+4*260)
	for i := range wire {
		wire[i] = byte(i + i/256*64)
	}
	for _, format := range []iq.Format{iq.CU8, iq.CI8, iq.CI16LE} {
		for _, count := range []int{0, 3, 4, 9, 259} {
			const sentinel = 7
			got := make([]complex64, count+1)
			got[count] = sentinel
			format.Decode(got[:count], wire[1:])
			for i := range got {
				want := []complex64{sentinel}
				if i < count {
					format.Decode(want, wire[1+i*format.SampleBytes():])
				}
				if got[i] != want[0] {
					t.Fatalf("%s, sample %d of %d: %v, want %v", format, i, count, got[i], want[0])
				}
			}
		}
	}
}
