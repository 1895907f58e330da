package pipeline

import (
	"errors"
	"io"
	"math"
	"math/cmplx"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// The busy band is a rig's, with carriers in noise.
const (
	busyCenterHz, busyRateHz = 2.4e9, 3e6
	busyWidthHz              = 25e3
	busySnapshots            = 40
	// busyWindow is a channel's window in frames.
	busyWindow = busySnapshots * busyRateHz / busyWidthHz
	// busyPeriod frames hold whole cycles of every carrier.
	busyPeriod = 60_000
)

func carrier(k int) channel.Channel {
	return channel.Channel{FrequencyHz: busyCenterHz - 1.2e6 + 170e3*float64(k) + 2e3*float64(k*k), BandwidthHz: busyWidthHz}
}

func carrierAzimuthDeg(k int) float64 { return float64(15 + 29*k) }

func busySettings(changes ...func(*Settings)) Settings {
	settings := paperSettings(windowOf(busySnapshots), func(s *Settings) {
		s.Antennas = antenna.Array{Elements: 5, RadiusWavelengths: 0.3, ReferenceHz: busyCenterHz}
	})
	for _, change := range changes {
		change(&settings)
	}
	return settings
}

func listing(carriers ...int) func(*Settings) {
	return func(s *Settings) {
		s.Channels = nil
		for _, k := range carriers {
			s.Channels = append(s.Channels, carrier(k))
		}
	}
}

func scanning(s *Settings) { s.ScanBandwidthHz = busyWidthHz }

func onCores(cores int) func(*Settings) { return func(s *Settings) { s.Cores = cores } }

// busyBand has twelve carriers. The receiver's response, if any, spoils them.
func busyBand(format iq.Format, periods int, response *iq.Response) []byte {
	rng, samples := testrig.Rand(1), make([]complex64, 5*busyPeriod)
	for i := range samples {
		samples[i] = complex64(complex(0.02*rng.NormFloat64(), 0.02*rng.NormFloat64()))
	}
	for k := range 12 {
		cycles := (carrier(k).FrequencyHz - busyCenterHz) / busyRateHz
		wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3 * carrier(k).FrequencyHz / busyCenterHz, AzimuthDeg: carrierAzimuthDeg(k), ElevationDeg: 20}
		for n, phasor := range wave.Response() {
			if response != nil {
				phasor *= response.Gains[n] * cmplx.Rect(1, -2*math.Pi*cycles*response.DelaySamples[n])
			}
			value, step := phasor*cmplx.Rect(0.04, float64(k*k)), cmplx.Rect(1, 2*math.Pi*cycles)
			for i := n; i < len(samples); i, value = i+5, value*step {
				samples[i] += complex64(value)
			}
		}
	}
	return slices.Repeat(testrig.Encode(format, samples), periods)
}

// withCores lets a test use more cores than the machine has.
func withCores(t *testing.T, cores int) {
	before := runtime.GOMAXPROCS(cores)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func (b *rig) close() {
	b.t.Helper()
	if err := b.Close(); err != nil {
		b.t.Fatal(err)
	}
}

// captures cuts samples into runs: after the first comes a gap, then a retune, a short run, and a return.
func captures(stream iq.Stream, data []byte) []iq.Block {
	var blocks []iq.Block
	var first int64
	frames := len(data) / stream.FrameBytes()
	for i, part := range []float64{0.3, 0.2, 0.15, 0.0001, 0.3} {
		block := iq.Block{Stream: stream, First: first, Gap: i == 1}
		block.CenterHz += []float64{0, 0, 20e3, 40e3, 0}[i]
		size := int(part*float64(frames)) * stream.FrameBytes()
		block.Data, data = data[:size], data[size:]
		blocks, first = append(blocks, block), first+int64(block.Frames())
	}
	return blocks
}

// reader serves captures as a recording does. The fill of the block at failAt fails.
func reader(captures []iq.Block, failAt int64) NextFunc {
	captures = slices.Clone(captures)
	return func(block *iq.Block, frames int) (func() error, error) {
		if len(captures) == 0 {
			return nil, io.EOF
		}
		from, memory := &captures[0], block.Data
		samples := from.Data[:min(len(from.Data), frames*from.FrameBytes())]
		*block = *from
		block.Data = slices.Grow(memory[:0], len(samples))[:len(samples)]
		fails := block.First <= failAt && failAt < block.First+int64(block.Frames())
		from.Data, from.First, from.Gap = from.Data[len(samples):], from.First+int64(block.Frames()), false
		if len(from.Data) == 0 {
			captures = captures[1:]
		}
		return func() error {
			if fails {
				return io.ErrUnexpectedEOF
			}
			copy(block.Data, samples)
			return nil
		}, nil
	}
}

func busyCases() map[string]func(*Settings) {
	return map[string]func(*Settings){
		"the whole band": windowOf(200),
		"one channel":    listing(3),
		"many channels":  listing(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11),
		"the scan":       scanning,
		"both":           func(s *Settings) { scanning(s); listing(2, 7)(s); s.Channels[1].BandwidthHz = 120e3 },
	}
}

func TestRecordsDependOnNeitherCoresNorBlocksNorWhoReads(t *testing.T) {
	withCores(t, 5)
	for name, change := range busyCases() {
		format := iq.CU8
		if name == "both" {
			format = "ci16_be"
		}
		var want *rig
		data := busyBand(format, 8, nil)
		for trial, cores := range []int{1, 1, 2, 2, 5, 5} {
			got := newRig(t, format, busySettings(change, onCores(cores)))
			blocks := captures(got.block.Stream, data)
			if trial%2 == 1 {
				if err := got.Pull(reader(blocks, -1)); !errors.Is(err, io.EOF) {
					t.Fatal(err)
				}
				blocks = nil
			}
			for _, got.block = range blocks {
				got.feedUndated(got.block.Data, []int{1e6, 777, 30_001}[trial/2])
			}
			got.close()
			if want == nil {
				want = got
			}
			if len(got.records) < 80 || !reflect.DeepEqual(got.records, want.records) || !reflect.DeepEqual(got.Status().Elements, want.Status().Elements) {
				t.Errorf("%s, trial %d: %d records differ from the first trial's %d", name, trial, len(got.records), len(want.records))
			}
		}
	}
}

func (b *rig) feedUndated(data []byte, blockFrames int) {
	b.t.Helper()
	for b.block.Data = range slices.Chunk(data, blockFrames*b.block.FrameBytes()) {
		if err := b.Push(&b.block); err != nil {
			b.t.Fatal(err)
		}
		b.block.First, b.block.Gap = b.block.First+int64(b.block.Frames()), false
	}
}

func TestAnErrorEndsTheRecordsWhereItHappened(t *testing.T) {
	withCores(t, 3)
	data := busyBand(iq.CU8, 10, nil)
	for name, change := range busyCases() {
		const failAt = 7 * busyPeriod
		b := newRig(t, iq.CU8, busySettings(change))
		err := b.Pull(reader([]iq.Block{{Stream: b.block.Stream, Data: data}}, failAt))
		_ = b.Close() // It repeats the error, or has none.
		last := slices.MaxFunc(b.records, func(a, b report.Record) int { return int(a.Sample - b.Sample) })
		if end := last.Sample + last.Samples; !errors.Is(err, io.ErrUnexpectedEOF) || end > failAt || end < failAt-busyPeriod {
			t.Errorf("%s: %v, and records up to sample %d", name, err, end)
		}

		full := errors.New("the disk is full")
		p := New(busySettings(change), Options{Log: b.options.Log, Emit: func([]report.Record) error { return full }})
		pushErr := p.Push(&iq.Block{Stream: b.block.Stream, Data: data})
		if err := errors.Join(pushErr, p.Close()); !errors.Is(err, full) {
			t.Errorf("%s: Emit failed, and the pipeline says %v", name, err)
		}
	}
}

func TestAReceiversResponseIsCorrectedOnEveryPath(t *testing.T) {
	response := &iq.Response{DelaySamples: []float64{0, 0.5, -0.4, 0.3, -0.5}, Gains: []complex128{1, 1.2i, -0.9, cmplx.Rect(1, 1), cmplx.Rect(0.8, -2)}}
	data := busyBand(iq.CU8, 1, response)
	for name, change := range busyCases() {
		if name == "the whole band" {
			continue
		}
		b := newRig(t, iq.CU8, busySettings(change))
		b.block.Response = response
		b.feed(data, 5000)
		b.close()
		for _, r := range b.records {
			k := slices.IndexFunc([]int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, func(k int) bool { return math.Abs(carrier(k).FrequencyHz-r.FrequencyHz) < busyWidthHz })
			if r.Status != doa.OK || testrig.ApartDeg(r.AzimuthDeg, carrierAzimuthDeg(k)) > 1.5 || r.Fit < 0.99 {
				t.Fatalf("%s: carrier %d: %+v", name, k, r)
			}
		}
		if len(b.records) < 10 {
			t.Errorf("%s: %d records", name, len(b.records))
		}
	}
}

func TestChannelsAndTheScanAllocateNothingForAWindow(t *testing.T) {
	// Health allocates its verdicts ten times a second, which is once in five periods.
	const periods, mostAllocations = 10, 12
	data := busyBand(iq.CU8, periods, nil)
	for name, change := range busyCases() {
		b := newRig(t, iq.CU8, busySettings(change, onCores(1)))
		allocations := testing.AllocsPerRun(3, func() {
			b.records = b.records[:0]
			b.feed(data, 10_000)
		})
		if allocations > mostAllocations {
			t.Errorf("%s: %g allocations for %d records", name, allocations, len(b.records))
		}
	}
}
