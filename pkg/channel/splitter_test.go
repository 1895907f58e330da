package channel

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	centerHz = 446e6
	rateHz   = 2.4e6
)

func band(format iq.Format, elements int) Input {
	return Input{Stream: iq.Stream{Format: format, Channels: elements, CenterHz: centerHz, SampleRateHz: rateHz}}
}

// whiteNoise has a power of 0.02.
func whiteNoise(rng *rand.Rand, in Input, frames int) []byte {
	samples := make([]complex64, frames*in.Channels)
	for i := range samples {
		samples[i] = complex64(complex(0.1*rng.NormFloat64(), 0.1*rng.NormFloat64()))
	}
	return testrig.Encode(in.Format, samples)
}

// tone has a power of 1, and leads by one radian more at each element.
func tone(in Input, offsetHz float64, frames int) []byte {
	samples := make([]complex64, frames*in.Channels)
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(1, 2*math.Pi*offsetHz/rateHz*float64(i/in.Channels)+float64(i%in.Channels)))
	}
	return testrig.Encode(in.Format, samples)
}

func decode(format iq.Format, data []byte) []complex64 {
	samples := make([]complex64, len(data)/format.SampleBytes())
	format.Decode(samples, data)
	return samples
}

// recorder keeps what a Splitter emits.
type recorder struct {
	*Splitter
	snapshots [][]byte
}

func newRecorder(t *testing.T, in Input, channels ...Channel) *recorder {
	t.Helper()
	r := &recorder{}
	var err error
	r.Splitter, err = NewSplitter(in, channels, func(channel int, first int64, frames []byte) {
		if have := len(r.snapshots[channel]) / (8 * in.Channels); int(first) != have {
			t.Fatalf("snapshot %d follows %d others", first, have)
		}
		r.snapshots[channel] = append(r.snapshots[channel], frames...)
	})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *recorder) run(data []byte, pieceFrames int) [][]byte {
	r.snapshots = make([][]byte, len(r.filters))
	inPieces(data, pieceFrames*r.in.FrameBytes(), r.Write)
	r.End()
	return r.snapshots
}

func inPieces(data []byte, size int, write func([]byte)) {
	for ; len(data) > 0; data = data[min(size, len(data)):] {
		write(data[:min(size, len(data))])
	}
}

func meanPower(samples []complex64) (power float64) {
	for _, sample := range samples {
		power += math.Pow(cmplx.Abs(complex128(sample)), 2) / float64(len(samples))
	}
	return power
}

// onPath makes every channel that can be decimated so, or none.
func (r *recorder) onPath(decimated bool) *recorder {
	for _, f := range r.filters {
		f.decimator = nil
		if decimated && decimation(f.period) >= minDecimation {
			f.decimator = newDecimator(r.in, r.kernels, f)
		}
		f.startAt(0)
	}
	r.plan(r.filters)
	return r
}

// impulseResponse is a filter's taps about its middle. A decimator's are its two stages', in series.
func impulseResponse(f *Filter) []float64 {
	d := f.decimator
	if d == nil {
		return f.taps
	}
	taps, spline := make([]float64, 2*f.delay+1), splineTaps(d.factor, 0)
	for i, sharp := range d.sharpTaps(1) {
		line := int(d.pastLines) - i
		weight := real(complex128(sharp) * cmplx.Rect(1, -2*math.Pi*f.centre*float64(line*d.factor)))
		for j := 0; j < len(spline) && weight != 0; j++ {
			taps[f.delay+line*d.factor+(j%splineOrder-1)*d.factor-j/splineOrder] += weight * float64(real(spline[j]))
		}
	}
	return taps
}

func TestSnapshotsAreTheDirectConvolutionToTheLastFrame(t *testing.T) {
	rng := testrig.Rand(1)
	for trial := range 30 {
		in := band([]iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE, "cu16_be"}[trial%5], []int{3, 5, 18, 13, 30, 75}[rng.IntN(6)])
		in.Kernel, in.Conjugate = string(isa.Available()[trial%len(isa.Available())]), trial%4 == 1
		// Without one as wide as the band, a large array's transform is pruned.
		channels := []Channel{{centerHz, rateHz / float64(1+trial%2*99)}}
		for range 3 {
			widthHz := rateHz * math.Pow(200, -math.Sqrt(rng.Float64()))
			channels = append(channels, Channel{centerHz + (rng.Float64()-0.5)*(rateHz-widthHz), widthHz})
		}
		channels = append(channels, Channel{centerHz, channels[3].BandwidthHz})
		frames := 3000 + rng.IntN(12_000)
		data := whiteNoise(rng, in, frames)
		input, r := decode(in.Format, data), newRecorder(t, in, channels...).onPath(trial >= 15)
		for i, emitted := range r.run(data, 1000) {
			output, filter := decode(iq.CF32LE, emitted), r.Filter(i)
			taps := impulseResponse(filter)
			count, half := len(output)/in.Channels, len(taps)/2
			if next := int(filter.FrameOf(int64(count))); next+filter.delay < frames {
				t.Errorf("%+v: the snapshot at frame %d of %d is missing", channels[i], next, frames)
			}
			cycles := float64(in.sign()) * (channels[i].FrequencyHz - centerHz) / rateHz
			for _, snapshot := range []int{0, count - 1, rng.IntN(count), rng.IntN(count)} {
				frame, n := int(filter.FrameOf(int64(snapshot))), in.Channels-1-snapshot%3
				var want complex128
				for lag := max(-half, frame+1-frames); lag <= half; lag++ {
					want += cmplx.Rect(taps[half+lag], 2*math.Pi*cycles*float64(lag)) * complex128(input[(frame-lag)*in.Channels+n])
				}
				if got := complex128(output[snapshot*in.Channels+n]); !(cmplx.Abs(got-want) < 3e-4*math.Sqrt(meanPower(output))) {
					t.Errorf("%+v, %+v, snapshot %d: %v, want %v", in, channels[i], snapshot, got, want)
				}
				if offGrid := float64(frame-filter.delay)/filter.period - float64(snapshot); math.Abs(offGrid) > max(0.18, 0.5/filter.period) {
					t.Errorf("%+v: snapshot %d is %.2f periods off the grid", channels[i], snapshot, offGrid)
				}
			}
		}
	}
}

// The widths give a decimator its fewest lines to a period, a usual number, and its smallest factor.
func TestBothPathsHaveTheDocumentedResponse(t *testing.T) {
	const offsetHz = 301_234
	in := band(iq.CF32LE, 1)
	for trial, widthHz := range []float64{12_500, 12_500, rateHz / 179.3, rateHz / 22.5} {
		r := newRecorder(t, in, Channel{centerHz + offsetHz, widthHz}).onPath(trial > 0)
		gainDB := func(channels float64) float64 {
			return 10 * math.Log10(meanPower(decode(iq.CF32LE, r.run(tone(in, offsetHz+channels*widthHz, 5000), 4096)[0])))
		}
		for channels, wantDB := range map[float64]float64{0: 0, 0.15: 0, 0.3: 0, -0.3: 0, 0.5: -6, -0.5: -6} {
			if got := gainDB(channels); math.Abs(got-wantDB) > 0.1 {
				t.Errorf("trial %d, %g channels away: %.2f dB", trial, channels, got)
			}
		}
		nearDB, aliasDB := math.Inf(-1), math.Inf(-1)
		for channels := 0.75; channels < rateHz/widthHz/2; channels *= 1.04 {
			nearDB = max(nearDB, gainDB(channels), gainDB(-channels))
		}
		lineRate := rateHz / widthHz / float64(decimation(rateHz/widthHz))
		for beside := -0.7; beside < 0.7; beside += 0.05 {
			aliasDB = max(aliasDB, gainDB(lineRate+beside))
		}
		t.Logf("trial %d: stop band %.1f dB, aliases %.1f dB", trial, nearDB, aliasDB)
		if nearDB > -80 || aliasDB > -95 {
			t.Fail()
		}
	}
}

func TestTheCheaperPathIsChosen(t *testing.T) {
	wide := Channel{centerHz, 500e3}
	for _, c := range []struct {
		name      string
		channels  []Channel
		decimated int
	}{
		{"one narrow", evenlySpaced(1), 1},
		{"many narrow", evenlySpaced(16), 0},
		{"one wide", []Channel{wide}, 0},
		{"one that would make the transform huge", append(evenlySpaced(16), Channel{centerHz, 200}), 1},
	} {
		for _, set := range isa.Available() {
			in := band(iq.CI16LE, 16)
			in.Kernel = string(set)
			filters := newRecorder(t, in, c.channels...).filters
			if got := len(slices.DeleteFunc(filters, func(f *Filter) bool { return f.decimator == nil })); got != c.decimated {
				t.Errorf("%s on %s: %d are decimated, want %d", c.name, set, got, c.decimated)
			}
		}
	}
}

// A tone near the channel's edge shows whether the correction follows the frequency.
func TestAResponseIsCorrectedAcrossAChannel(t *testing.T) {
	const offsetHz, widthHz, toneHz = -800e3, 50e3, -785e3
	for trial, elements := range []int{3, 3, 30} {
		in, decimated := band(iq.CF32LE, elements), trial == 1
		response := &iq.Response{
			DelaySamples: slices.Repeat([]float64{0, 0.5, -0.5}, elements/3),
			Gains:        slices.Repeat([]complex128{1, 2i, -0.5}, elements/3),
		}
		samples := decode(iq.CF32LE, tone(in, toneHz, 4000))
		for i := range samples {
			samples[i] *= complex64(response.Gains[i%3] * cmplx.Rect(1, -2*math.Pi*toneHz/rateHz*response.DelaySamples[i%3]))
		}
		r := newRecorder(t, in, Channel{centerHz + offsetHz, widthHz}).onPath(decimated)
		r.Correct(response)
		got := decode(iq.CF32LE, r.run(testrig.Encode(iq.CF32LE, samples), 1000)[0])[10*elements:]
		for n := range elements {
			if ratio := complex128(got[n] / got[0]); !(cmplx.Abs(ratio-cmplx.Rect(1, float64(n))) < 1e-3) {
				t.Errorf("decimated %v, element %d: %v", decimated, n, ratio)
			}
		}
	}
}

func TestAPartialFramePanicsWithItsCause(t *testing.T) {
	in := band(iq.CU8, 5)
	spectrum, _ := NewSpectrum(in, nil)
	bank, _ := NewBank(bankOf(in, 50), nil)
	for _, write := range []func([]byte){newRecorder(t, in, evenlySpaced(1)...).Write, bank.Write, spectrum.Write} {
		func() {
			defer func() {
				if message := fmt.Sprint(recover()); !strings.Contains(message, "13 bytes end in a partial frame") {
					t.Error(message)
				}
			}()
			write(make([]byte, 13))
		}()
	}
}

func TestNeitherPiecesNorEarlierStreamsChangeABit(t *testing.T) {
	for _, format := range []iq.Format{iq.CF32LE, "ci32_be"} {
		in := band(format, 3)
		data := whiteNoise(testrig.Rand(2), in, 20_000)
		r := newRecorder(t, in, Channel{centerHz + 5e5, 12_500}, Channel{centerHz - 1e5, 180e3}).onPath(true)
		want := r.run(data, len(data))
		for _, pieceFrames := range []int{1, 333, 8192} {
			r.run(bytes.Repeat([]byte{0xff}, 24*(7000+pieceFrames)), 500) // NaN, as floats.
			for i, got := range r.run(data, pieceFrames) {
				if len(got) == 0 || !bytes.Equal(got, want[i]) {
					t.Errorf("%s in pieces of %d: channel %d differs", format, pieceFrames, i)
				}
			}
		}
	}
}

// The mean of n independent snapshots has 1/n of their power.
func TestIndependentIsWhatAveragingNoiseShows(t *testing.T) {
	const run = 50
	in := band(iq.CF32LE, 16)
	data := whiteNoise(testrig.Rand(3), in, 100_000)
	for _, widthHz := range []float64{rateHz, rateHz / 1.5, rateHz / 6.3} {
		r := newRecorder(t, in, Channel{centerHz, widthHz})
		snapshots := decode(iq.CF32LE, r.run(data, 4096)[0])
		means := make([]complex64, len(snapshots)/(16*run)*16)
		for i, snapshot := range snapshots[:len(means)*run] {
			means[i/(16*run)*16+i%16] += snapshot / run
		}
		if got, said := meanPower(snapshots)/meanPower(means)/run, r.Filter(0).Independent(); math.Abs(said/got-1) > 0.06 {
			t.Errorf("%g Hz: a snapshot is worth %.3f, not %.3f", widthHz, got, said)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, channels := range map[string][]Channel{
		"outside the band, which runs from 444800000 to 447200000 Hz":    {{centerHz + 1.195e6, 12_500}},
		"wider than the band, which runs from 444800000 to 447200000 Hz": {{centerHz, 2.5e6}},
		"the limit is 256 MiB": {{centerHz, 1}},
		"widen the narrowest":  {{centerHz, 1e-310}},
		"above 0":              {{centerHz, math.NaN()}},
		"list 1 to 256":        make([]Channel, 257),
	} {
		if _, err := NewSplitter(band(iq.CU8, 5), channels, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := Check(band(iq.CU8, 5), []Channel{{centerHz - 1.2e6 + 6250, 12_500}}); err != nil {
		t.Errorf("a channel that ends at the edge: %v", err)
	}
}

func evenlySpaced(count int) (channels []Channel) {
	for i := range count {
		channels = append(channels, Channel{centerHz - 1.1e6 + 2.2e6*float64(i)/float64(count), 12_500})
	}
	return channels
}

// timeWrites reports how many times real time a filter runs.
func timeWrites(b *testing.B, in Input, write func([]byte)) {
	data := whiteNoise(testrig.Rand(1), in, 24_000)
	b.ReportAllocs()
	for b.Loop() {
		write(data)
	}
	b.ReportMetric(float64(b.N)*24_000/rateHz/b.Elapsed().Seconds(), "×realtime")
}

// BenchmarkPaths is where the constants of cost.go come from.
func BenchmarkPaths(b *testing.B) {
	for _, set := range isa.Available() {
		for _, in := range []Input{band(iq.CU8, 5), band(iq.CI16LE, 120)} {
			in.Kernel = string(set)
			for path, count := range []int{1, 1, 16} {
				b.Run(fmt.Sprintf("%s/%d/%s/%d", set, in.Channels, []string{"decimator", "transform"}[min(path, 1)], count), func(b *testing.B) {
					splitter, err := NewSplitter(in, evenlySpaced(count), func(int, int64, []byte) {})
					if err != nil {
						b.Fatal(err)
					}
					timeWrites(b, in, (&recorder{Splitter: splitter}).onPath(path == 0).Write)
				})
			}
		}
	}
}
