package pipeline

import (
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

// bench feeds a pipeline by hand, in place of its source.
type bench struct {
	*Pipeline
	t       testing.TB
	records []report.Record
	block   iq.Block
}

func loadFlags(t testing.TB, flags map[string]any) *config.Config {
	t.Helper()
	all := map[string]any{"source.buffer_mib": 1, "source.sample_rate_hz": 3e6}
	maps.Copy(all, flags)
	cfg, err := config.Load(config.Inputs{Flags: all})
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func newBench(t testing.TB, flags map[string]any) *bench {
	t.Helper()
	cfg := loadFlags(t, flags)
	b := &bench{t: t, block: iq.Block{Stream: cfg.Stream()}}
	b.Pipeline = New(cfg, Options{Log: zap.NewNop(), Emit: func(records []report.Record) error {
		b.records = append(b.records, records...)
		return nil
	}})
	return b
}

// wave returns frames from that azimuth, for the current tuning.
func (b *bench) wave(azimuthDeg float64, frames int) []byte {
	circle := b.config.Circle(b.block.CenterHz, 0)
	wave := testrig.Wave{Elements: circle.Elements, RadiusWavelengths: circle.RadiusWavelengths, AzimuthDeg: azimuthDeg, ElevationDeg: 40, SNRDB: 20}
	return testrig.Encode(b.block.Format, wave.Samples(testrig.Rand(1), frames))
}

func (b *bench) feed(data []byte, blockFrames int) {
	b.t.Helper()
	for b.block.Data = range slices.Chunk(data, blockFrames*b.block.FrameBytes()) {
		b.block.Time = time.Unix(1e9, 0).Add(b.block.Duration(b.block.First))
		if err := b.consume(&b.block); err != nil {
			b.t.Fatal(err)
		}
		b.block.First, b.block.Gap = b.block.First+int64(b.block.Frames()), false
	}
}

func TestRecordsDoNotDependOnBlockSizes(t *testing.T) {
	for _, flags := range []map[string]any{
		{"array.elements": 5, "estimator.snapshots": 100, "source.format": "cf32_le", "source.remove_dc": true},
		{"array.elements": 40, "estimator.snapshots": 1000, "source.format": "cf32_le"},
		{"array.elements": 40, "estimator.snapshots": 1000, "source.format": "ci32_be", "estimator.refine": "full"},
	} {
		whole := newBench(t, flags)
		data := whole.wave(50, 3050)
		if whole.feed(data, 3050); len(whole.records) != 3050/whole.config.Estimator.Snapshots {
			t.Fatalf("%v: %d records", flags, len(whole.records))
		}
		for _, blockFrames := range []int{1, 7, 100, 999, 1001} {
			cut := newBench(t, flags)
			if cut.feed(data, blockFrames); !reflect.DeepEqual(cut.records, whole.records) {
				t.Errorf("%v in blocks of %d:\n%+v\nwant\n%+v", flags, blockFrames, cut.records[2], whole.records[2])
			}
		}
	}
}

func TestWindowsSpanNeitherGapsNorRetunes(t *testing.T) {
	b := newBench(t, map[string]any{"array.elements": 8, "array.radius_m": 0.03})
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

func TestReloadKeepsAWindowThatItDoesNotConcern(t *testing.T) {
	b := newBench(t, nil)
	for _, flags := range []map[string]any{{"log.level": "debug"}, {"array.heading_deg": 90, "estimator.snapshots": 50}} {
		b.feed(b.wave(30, 150), 64)
		if err := b.Reload(loadFlags(t, flags)); err != nil {
			t.Fatal(err)
		}
		b.feed(b.wave(30, 50), 64)
	}
	if len(b.records) != 2 || b.records[0].Sample != 0 || b.records[1].Sample != 350 || b.records[1].Window != 1 || testrig.ApartDeg(b.records[1].BearingDeg(), 60) > 0.5 {
		t.Errorf("%+v", b.records)
	}
}

// ringToRecord returns a function that passes one window through a ring and the pipeline.
func ringToRecord(t testing.TB, flags map[string]any) func() {
	t.Helper()
	b := newBench(t, flags)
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
		if err := b.consume(r.Next(t.Context())); err != nil || len(b.records) != 1 || b.records[0].Status != doa.OK {
			t.Fatalf("%v, %+v", err, b.records)
		}
		r.Release()
	}
}

func windowCases() map[string]map[string]any {
	return map[string]map[string]any{
		"none": {"estimator.refine": "none"}, "subset": {"estimator.refine": "subset"}, "pairs": nil, "full": {"estimator.refine": "full"},
		"wide": {"array.radius_wavelengths": 9.5}, "plain": {"estimator.kernel": "plain"},
	}
}

func TestAWindowAllocatesNothing(t *testing.T) {
	for name, flags := range windowCases() {
		window := ringToRecord(t, flags)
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
