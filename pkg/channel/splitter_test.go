package channel

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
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

func TestSnapshotsAreTheDirectConvolutionToTheLastFrame(t *testing.T) {
	rng := testrig.Rand(1)
	for trial := range 15 {
		in := band([]iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE, "cu16_be"}[trial%5], []int{3, 5, 18}[trial%3])
		in.Kernel, in.Conjugate = string(isa.Available()[trial%len(isa.Available())]), trial%4 == 1
		channels := []Channel{{centerHz, rateHz}}
		for range 3 {
			widthHz := rateHz * math.Pow(200, -rng.Float64())
			channels = append(channels, Channel{centerHz + (rng.Float64()-0.5)*(rateHz-widthHz), widthHz})
		}
		channels = append(channels, Channel{centerHz, channels[3].BandwidthHz})
		frames := 3000 + rng.IntN(12_000)
		data := whiteNoise(rng, in, frames)
		input, r := decode(in.Format, data), newRecorder(t, in, channels...)
		for i, emitted := range r.run(data, 1000) {
			output, filter := decode(iq.CF32LE, emitted), r.Filter(i)
			count, half := len(output)/in.Channels, len(filter.taps)/2
			if next := int(filter.FrameOf(int64(count))); next+filter.delay < frames {
				t.Errorf("%+v: the snapshot at frame %d of %d is missing", channels[i], next, frames)
			}
			cycles := float64(in.sign()) * (channels[i].FrequencyHz - centerHz) / rateHz
			for _, snapshot := range []int{0, count - 1, rng.IntN(count), rng.IntN(count)} {
				frame, n := int(filter.FrameOf(int64(snapshot))), in.Channels-1-snapshot%3
				var want complex128
				for lag := -half; lag <= half; lag++ {
					want += cmplx.Rect(filter.taps[half+lag], 2*math.Pi*cycles*float64(lag)) * complex128(input[(frame-lag)*in.Channels+n])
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

func TestResponse(t *testing.T) {
	const offsetHz, widthHz = 301_234, 12_500
	in := band(iq.CF32LE, 1)
	r := newRecorder(t, in, Channel{centerHz + offsetHz, widthHz})
	gainDB := func(channels float64) float64 {
		return 10 * math.Log10(meanPower(decode(iq.CF32LE, r.run(tone(in, offsetHz+channels*widthHz, 15_000), 4096)[0])))
	}
	for channels, wantDB := range map[float64]float64{0: 0, 0.3: 0, -0.3: 0, 0.5: -6, -0.5: -6} {
		if got := gainDB(channels); math.Abs(got-wantDB) > 0.1 {
			t.Errorf("%g channels away: %.2f dB", channels, got)
		}
	}
	worstDB := math.Inf(-1)
	for channels := 0.75; channels < 96; channels *= 1.07 {
		worstDB = max(worstDB, gainDB(channels), gainDB(-channels))
	}
	if t.Logf("stop band: %.1f dB", worstDB); worstDB > -80 {
		t.Fail()
	}
}

func TestNeitherPiecesNorEarlierStreamsChangeABit(t *testing.T) {
	for _, format := range []iq.Format{iq.CF32LE, "ci32_be"} {
		in := band(format, 3)
		data := whiteNoise(testrig.Rand(2), in, 20_000)
		r := newRecorder(t, in, Channel{centerHz + 5e5, 12_500}, Channel{centerHz - 1e5, 180e3})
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

func BenchmarkSplitter(b *testing.B) {
	for _, kernel := range []string{"plain", "auto"} {
		for _, count := range []int{1, 16, 256} {
			b.Run(fmt.Sprintf("%s/%d", kernel, count), func(b *testing.B) {
				in := band(iq.CU8, 5)
				in.Kernel = kernel
				splitter, err := NewSplitter(in, evenlySpaced(count), func(int, int64, []byte) {})
				if err != nil {
					b.Fatal(err)
				}
				timeWrites(b, in, splitter.Write)
			})
		}
	}
}
