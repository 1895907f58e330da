package pipeline

import (
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

// rig feeds a pipeline by hand, in place of a source.
type rig struct {
	*Pipeline
	t       testing.TB
	records []report.Record
	block   iq.Block
}

// paperSettings are the paper's array at 2.4 GHz, with changes.
func paperSettings(changes ...func(*Settings)) Settings {
	settings := Settings{
		Antennas:  antenna.Array{Elements: 120, RadiusWavelengths: 0.25, ReferenceHz: 2.4e9},
		Estimator: doa.Config{FalseAlarm: 1e-3}, Snapshots: 200,
	}
	for _, change := range changes {
		change(&settings)
	}
	return settings
}

func ringOf(elements int) func(*Settings) {
	return func(s *Settings) { s.Antennas.Elements = elements }
}

func windowOf(snapshots int) func(*Settings) { return func(s *Settings) { s.Snapshots = snapshots } }

func refining(refine doa.Refine) func(*Settings) {
	return func(s *Settings) { s.Estimator.Refine = refine }
}

func newRig(t testing.TB, format iq.Format, settings Settings) *rig {
	b := &rig{t: t}
	b.block.Stream = iq.Stream{Format: format, Channels: settings.Antennas.Elements, CenterHz: 2.4e9, SampleRateHz: 3e6}
	b.Pipeline = New(settings, Options{Log: zap.NewNop(), Expected: b.block.Stream, Emit: func(records []report.Record) error {
		b.records = append(b.records, records...)
		return nil
	}})
	return b
}

// wave returns frames from that azimuth, for the current tuning.
func (b *rig) wave(azimuthDeg float64, frames int) []byte {
	circle := b.settings.Antennas.Circle(b.block.CenterHz)
	wave := testrig.Wave{Elements: circle.Elements, RadiusWavelengths: circle.RadiusWavelengths, AzimuthDeg: azimuthDeg, ElevationDeg: 40, SNRDB: 20}
	return testrig.Encode(b.block.Format, wave.Samples(testrig.Rand(1), frames))
}

func (b *rig) feed(data []byte, blockFrames int) {
	b.t.Helper()
	for b.block.Data = range slices.Chunk(data, blockFrames*b.block.FrameBytes()) {
		b.block.Time = time.Unix(1e9, 0).Add(b.block.Duration(b.block.First))
		if err := b.Push(&b.block); err != nil {
			b.t.Fatal(err)
		}
		b.block.First, b.block.Gap = b.block.First+int64(b.block.Frames()), false
	}
}

func TestRecordsDoNotDependOnBlockSizes(t *testing.T) {
	for format, settings := range map[iq.Format]Settings{
		iq.CF32LE: paperSettings(ringOf(5), windowOf(100), func(s *Settings) { s.RemoveDC = true }),
		"cf32_be": paperSettings(ringOf(40), windowOf(1000)),
		"ci32_be": paperSettings(ringOf(40), windowOf(1000), refining(doa.RefineFull)),
	} {
		whole := newRig(t, format, settings)
		data := whole.wave(50, 3050)
		if whole.feed(data, 3050); len(whole.records) != 3050/settings.Snapshots {
			t.Fatalf("%v: %d records", format, len(whole.records))
		}
		for _, blockFrames := range []int{1, 7, 100, 999, 1001} {
			cut := newRig(t, format, settings)
			if cut.feed(data, blockFrames); !reflect.DeepEqual(cut.records, whole.records) {
				t.Errorf("%v in blocks of %d:\n%+v\nwant\n%+v", format, blockFrames, cut.records[2], whole.records[2])
			}
		}
	}
}

func TestWindowsSpanNeitherGapsNorRetunes(t *testing.T) {
	b := newRig(t, iq.CI16LE, paperSettings(func(s *Settings) { s.Antennas = antenna.Array{Elements: 8, RadiusM: 0.03} }))
	b.feed(b.wave(10, 390), 64)
	b.block.Gap, b.block.First = true, 1000
	b.feed(b.wave(100, 390), 64)
	b.block.CenterHz *= 1.5
	b.feed(b.wave(200, 390), 64)
	if len(b.records) != 3 {
		t.Fatalf("%+v", b.records)
	}
	for i, want := range []struct {
		sample                  int64
		azimuthDeg, frequencyHz float64
	}{{0, 10, 2.4e9}, {1000, 100, 2.4e9}, {1390, 200, 3.6e9}} {
		got := b.records[i]
		wantTime := time.Unix(1e9, want.sample*1000/3)
		if got.Window != int64(i) || got.Sample != want.sample || got.FrequencyHz != want.frequencyHz || got.Time.Sub(wantTime).Abs() > 2 ||
			testrig.ApartDeg(got.AzimuthDeg, want.azimuthDeg) > 0.5 || testrig.ApartDeg(got.ElevationDeg, 40) > 0.5 {
			t.Errorf("%+v, want %+v", got, want)
		}
	}
}

// ringToRecord returns a function that passes one window through a ring and the pipeline.
func ringToRecord(t testing.TB, settings Settings) func() {
	t.Helper()
	b := newRig(t, iq.CI16LE, settings)
	data := b.wave(110, 200)
	r := ring.New(1, len(data))
	publish := func() {
		block := r.Slot()
		// The samples stay in their two slots, as if the driver had just read them.
		if block.Data = block.Data[:len(data)]; b.block.First < 400 {
			copy(block.Data, data)
		}
		block.Stream, block.First = b.block.Stream, b.block.First
		b.block.First += 200
		r.Publish()
	}
	return func() {
		publish()
		b.records = b.records[:0]
		if err := b.Push(r.Next(t.Context())); err != nil || len(b.records) != 1 || b.records[0].Status != doa.OK {
			t.Fatalf("%v, %+v", err, b.records)
		}
		r.Release()
	}
}

func windowCases() map[string]Settings {
	return map[string]Settings{
		"none":   paperSettings(refining(doa.RefineNone)),
		"subset": paperSettings(refining(doa.RefineSubset)),
		"pairs":  paperSettings(),
		"full":   paperSettings(refining(doa.RefineFull)),
		"wide":   paperSettings(func(s *Settings) { s.Antennas.RadiusWavelengths = 9.5 }),
		"plain":  paperSettings(func(s *Settings) { s.Estimator.Kernel = "plain" }),
	}
}

func TestAWindowAllocatesNothing(t *testing.T) {
	for name, settings := range windowCases() {
		window := ringToRecord(t, settings)
		// Past the first probe of the elements' health, whose result is allocated.
		for range 3 {
			window()
		}
		if allocations := testing.AllocsPerRun(1, func() { window(); window() }); allocations != 0 {
			t.Errorf("%s: %g allocations", name, allocations)
		}
	}
}

func BenchmarkRingToRecord(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(windowCases())) {
		b.Run(name, func(b *testing.B) {
			window := ringToRecord(b, windowCases()[name])
			window()
			b.ReportAllocs()
			for b.Loop() {
				window()
			}
		})
	}
}
