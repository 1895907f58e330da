package sim_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// next reads a block of that many frames, and returns each element's samples too.
func next(t *testing.T, source frontend.Source, frames int) (block iq.Block, rows [elements][]complex128) {
	t.Helper()
	block.Data = make([]byte, 0, frames*elements*8)
	if err := source.Read(&block); err != nil {
		t.Fatal(err)
	}
	samples := make([]complex64, block.Frames()*elements)
	block.Format.Decode(samples, block.Data)
	for i, sample := range samples {
		rows[i%elements] = append(rows[i%elements], complex128(sample))
	}
	return block, rows
}

// at is the complex amplitude of a row at an offset from the centre.
func at(row []complex128, offsetHz float64) complex128 {
	carrier := make([]complex128, len(row))
	for i := range carrier {
		carrier[i] = cmplx.Rect(1, 2*math.Pi*offsetHz*float64(i)/rateHz)
	}
	return correlation(row, carrier)
}

func tune(t *testing.T, source frontend.Source, tuning frontend.Tuning) {
	t.Helper()
	if err := source.(frontend.Tuner).Tune(tuning); err != nil {
		t.Fatal(err)
	}
}

func TestEmittersStayOnTheirFrequenciesWhenTheReceiverMoves(t *testing.T) {
	source := open(t.Context(), t, scene(0,
		sim.Emitter{Modulation: sim.Tone, OffsetHz: 2e5, SNRDB: 60, Direction: array.Direction{AzimuthDeg: 70}},
		sim.Emitter{Modulation: sim.Tone, FrequencyHz: 6e6, SNRDB: 60, Direction: array.Direction{AzimuthDeg: 200}}))
	// No block is a whole number of chunks, so each retune falls within one.
	const frames = 1000
	for i, step := range []struct{ centerHz, offsetHz, azimuthDeg float64 }{{4e6, 2e5, 70}, {4.3e6, -1e5, 70}, {5e6, 0, 0}, {5.7e6, 3e5, 200}, {4e6, 2e5, 70}} {
		if i > 0 {
			tune(t, source, frontend.Tuning{CenterHz: step.centerHz})
		}
		block, rows := next(t, source, frames)
		if block.CenterHz != step.centerHz || block.Gap != (i > 0) || block.First != int64(i)*2*frames {
			t.Fatalf("step %d: %v, gap %v, first %d", i, block.Stream, block.Gap, block.First)
		}
		if after, _ := next(t, source, frames); after.Gap {
			t.Errorf("step %d: the gap lasts", i)
		}
		if step.offsetHz == 0 {
			if levelDB := powerDB(rows[0]); levelDB > -60 {
				t.Errorf("an empty band holds %.1f dB", levelDB)
			}
			continue
		}
		want := testrig.Wave{Elements: elements, RadiusWavelengths: 0.3 * (step.centerHz + step.offsetHz) / 4e6, AzimuthDeg: step.azimuthDeg}.Response()
		for n, row := range rows {
			got := at(row, step.offsetHz)
			if missed := 1 - real(got*cmplx.Conj(got))/real(correlation(row, row)); missed > 1e-4 {
				t.Errorf("step %d: %.1e of the power is not at the emitter's frequency", i, missed)
			}
			if miss := cmplx.Phase(got / at(rows[0], step.offsetHz) / want[n] * want[0]); math.Abs(miss) > 1e-3 {
				t.Errorf("step %d: element %d is %.4f rad off", i, n, miss)
			}
		}
	}
}

func TestGainScalesEverythingAndARefusalChangesNothing(t *testing.T) {
	source := open(t.Context(), t, scene(0, sim.Emitter{SNRDB: 60}))
	_, before := next(t, source, 100)
	if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 9e6, GainDB: new(math.NaN())}); err == nil {
		t.Error("a gain of NaN was taken")
	}
	if block, _ := next(t, source, 100); block.Gap || block.CenterHz != 4e6 {
		t.Errorf("after a refusal: %v, gap %v", block.Stream, block.Gap)
	}
	tune(t, source, frontend.Tuning{GainDB: new(-12.0)})
	block, after := next(t, source, 100)
	if changeDB := powerDB(after[0]) - powerDB(before[0]); math.Abs(changeDB+12) > 0.01 || !block.Gap || block.CenterHz != 4e6 {
		t.Errorf("%.2f dB, %v, gap %v", changeDB, block.Stream, block.Gap)
	}
}

func TestTooMuchGainClipsAndMakesAThirdHarmonic(t *testing.T) {
	config := scene(10_000, sim.Emitter{Modulation: sim.Tone, OffsetHz: 1.01e4, SNRDB: 60})
	config.Stream.Format, config.GainDB = iq.CI16LE, 40
	// Clipping I and Q apart gives square waves, whose third harmonic is a third as strong, and mirrored.
	row := heard(t, config)[0]
	if ratio := cmplx.Abs(at(row, -3.03e4) / at(row, 1.01e4)); math.Abs(ratio-1.0/3) > 0.005 {
		t.Errorf("the third harmonic is %.3f of the tone", ratio)
	}
}

func TestAnImageMirrorsTheSignalAtItsLevel(t *testing.T) {
	config := scene(10_000, sim.Emitter{Modulation: sim.Tone, OffsetHz: 1e5, SNRDB: 80})
	config.IQImage, config.IQImageDB = true, -35
	for n, row := range heard(t, config) {
		if imageDB := 20 * math.Log10(cmplx.Abs(at(row, -1e5)/at(row, 1e5))); math.Abs(imageDB+35) > 0.05 {
			t.Errorf("element %d: the image is at %.2f dB", n, imageDB)
		}
	}
}

func TestABlockTooSmallForAFrameIsRefused(t *testing.T) {
	if err := open(t.Context(), t, scene(0)).Read(&iq.Block{Data: make([]byte, 0, 39)}); !errors.Is(err, io.ErrShortBuffer) {
		t.Error(err)
	}
}

func TestASceneOfTheFirstReleaseKeepsItsBytes(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other processors fuse multiplications and additions, and round differently")
	}
	config := busyBand(5003)
	config.Conjugate, config.NoiseDB = true, slices.Repeat([]float64{1}, elements)
	if sum := fmt.Sprintf("%.8x", sha256.Sum256(readAll(t, config, 1000))); sum != "c04f048cde70d96d" {
		t.Error(sum)
	}
}
