package equalize

import (
	"math"
	"math/cmplx"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestTheFilterIsTheResponsesCorrectionAcrossTheBand(t *testing.T) {
	var worstDeg, worstDB float64
	for delay := -0.5; delay <= 0.5; delay += 1. / 32 {
		response := iq.Response{DelaySamples: []float64{delay}, Gains: []complex128{2i}}
		f := newFilter(delay, 2i)
		for frequency := -0.46; frequency < 0.461; frequency += 0.01 {
			var gain complex128
			for k, tap := range f.taps {
				gain += cmplx.Rect(float64(tap), 2*math.Pi*frequency*float64(k+f.skip-reach))
			}
			size, phase := cmplx.Polar(gain * complex128(f.gain) / response.Correction(0, frequency))
			worstDeg, worstDB = max(worstDeg, math.Abs(phase)*180/math.Pi), max(worstDB, math.Abs(20*math.Log10(size)))
		}
	}
	if worstDeg > 0.5 || worstDB > 0.2 {
		t.Errorf("off by up to %.2f° and %.2f dB", worstDeg, worstDB)
	}
}

// tone is a carrier as three receivers with that response hear it.
func tone(response *iq.Response, first int64, frames int) *iq.Block {
	var samples []complex64
	for n := range int64(frames) {
		for channel, gain := range response.Gains {
			samples = append(samples, complex64(gain*carrier(float64(first+n)-response.DelaySamples[channel])))
		}
	}
	return &iq.Block{
		Stream: iq.Stream{Format: iq.CU8, Channels: 3, SampleRateHz: 1000}, Data: testrig.Encode(iq.CU8, samples),
		First: first, Time: time.UnixMilli(first), Response: response,
	}
}

func carrier(index float64) complex128 { return cmplx.Rect(0.7, 2*math.Pi*0.3137*index) }

func TestEveryKernelGivesTheCarrierWhateverTheBlocks(t *testing.T) {
	response := &iq.Response{DelaySamples: []float64{0, -0.5, 0.31}, Gains: []complex128{1, cmplx.Rect(1.2, 2), cmplx.Rect(0.8, -1)}}
	for _, set := range isa.Available() {
		e, first, next := New(set), int64(100), int64(100+reach)
		for _, frames := range []int{5, 28, 1, 2500, 31, 1024} {
			got := e.Apply(tone(response, first, frames))
			first += int64(frames)
			if got.First != next || got.Gap || got.Response != nil || !got.Time.Equal(time.UnixMilli(next)) {
				t.Fatalf("%s: frame %d at %v, gap %v; want frame %d", set, got.First, got.Time, got.Gap, next)
			}
			samples := make([]complex64, 3*got.Frames())
			got.Format.Decode(samples, got.Data)
			for i, sample := range samples {
				if want := carrier(float64(next + int64(i/3))); cmplx.Abs(complex128(sample)-want) > 0.02 {
					t.Fatalf("%s: channel %d of frame %d is %v, want %v", set, i%3, next+int64(i/3), sample, want)
				}
			}
			next += int64(got.Frames())
		}
		if next != first-reach {
			t.Errorf("%s: the output ends at %d of %d", set, next, first)
		}
	}
}

func TestAGapAndItsLossReachTheNextFrames(t *testing.T) {
	response := &iq.Response{DelaySamples: []float64{0, 0, 0}, Gains: []complex128{1, 1, 1}}
	e := New(isa.Plain)
	e.Apply(tone(response, 0, 100))
	short := tone(response, 100, 10)
	short.Gap, short.Lost = true, 7
	if got := e.Apply(short); got.Frames() != 0 || got.Lost != 0 {
		t.Errorf("%d frames span the gap, with %d lost", got.Frames(), got.Lost)
	}
	if got := e.Apply(tone(response, 110, 100)); !got.Gap || got.Lost != 7 || got.First != 100+reach {
		t.Errorf("frame %d, gap %v, lost %d", got.First, got.Gap, got.Lost)
	}
	if coherent := (&iq.Block{}); e.Apply(coherent) != coherent {
		t.Error("a block without a response was touched")
	}
}
