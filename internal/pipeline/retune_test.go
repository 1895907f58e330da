package pipeline

import (
	"runtime"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func (b *rig) apply(settings Settings) {
	b.t.Helper()
	if err := b.Apply(settings); err != nil {
		b.t.Fatal(err)
	}
}

// of returns a listed carrier's records.
func (b *rig) of(k int) []report.Record {
	return slices.DeleteFunc(slices.Clone(b.records), func(r report.Record) bool {
		return r.Origin != report.Listed || r.FrequencyHz != carrier(k).FrequencyHz || r.BandwidthHz != busyWidthHz
	})
}

func (b *rig) watchLog() *observer.ObservedLogs {
	core, logs := observer.New(zap.InfoLevel)
	b.options.Log = zap.New(core)
	return logs
}

// checkUnbroken wants right bearings on windows that follow each other up to the last sample.
func (b *rig) checkUnbroken(k int) {
	b.t.Helper()
	// A snapshot lies up to a fifth of its period off the even grid, and the filter spans 12 periods.
	const period = busyRateHz / busyWidthHz
	records := b.of(k)
	next := records[0].Sample
	for i, r := range records {
		if r.Window != int64(i) || max(r.Sample-next, next-r.Sample) > period/2 || r.Status != doa.OK || testrig.ApartDeg(r.AzimuthDeg, carrierAzimuthDeg(k)) > 2 {
			b.t.Fatalf("record %d should start at %d: %+v", i, next, r)
		}
		next = r.Sample + r.Samples
	}
	if b.block.First-next > 2*busyWindow+12*period {
		b.t.Errorf("the records end at %d of %d", next, b.block.First)
	}
}

func TestAThousandChangesCostAChannelThatStaysNoRecord(t *testing.T) {
	withCores(t, 3)
	data := busyBand(iq.CU8, 1, nil)
	// Alone the channel starts out decimated, and among many it shares their transform.
	for _, first := range [][]int{{4}, {4, 0, 1, 2, 3, 5, 6, 7, 8, 9, 10, 11}} {
		rng, b := testrig.Rand(2), newRig(t, iq.CU8, busySettings(listing(first...)))
		settings, rest := b.settings, data
		for range 500 {
			size := min(len(rest), (1+rng.IntN(6000))*b.block.FrameBytes())
			b.feed(rest[:size], 2500)
			if rest = rest[size:]; len(rest) == 0 {
				rest = data
			}
			switch rng.IntN(6) {
			case 0:
				settings.ScanBandwidthHz = busyWidthHz * float64(rng.IntN(3))
			case 1:
				settings.Estimator.MinSNRDB = new(-10 * rng.Float64())
			case 2:
				settings.Snapshots = busySnapshots * (1 + rng.IntN(2))
			case 3:
				settings.Mount.HeadingDeg = 360 * rng.Float64()
			default:
				others := slices.DeleteFunc(rng.Perm(12), func(k int) bool { return k == 4 })[:rng.IntN(11)]
				listing(slices.Insert(others, rng.IntN(len(others)+1), 4)...)(&settings)
				settings.Channels = append(settings.Channels, channel.Channel{FrequencyHz: busyCenterHz + 2e6*rng.Float64(), BandwidthHz: 6e3 * float64(1+rng.IntN(30))})
				settings.MayRest = true
			}
			b.apply(settings)
		}
		b.close()
		b.checkUnbroken(4)
		for k := range 12 {
			for i, r := range b.of(k) {
				if r.Window != int64(i) || r.Status != doa.OK || testrig.ApartDeg(r.AzimuthDeg, carrierAzimuthDeg(k)) > 2 {
					t.Fatalf("record %d of carrier %d, which comes and goes: %+v", i, k, r)
				}
			}
		}
	}
}

func TestTheScanRunsOnThroughChangesOfChannelsAndSquelch(t *testing.T) {
	withCores(t, 2)
	b, data := newRig(t, iq.CU8, busySettings(scanning)), busyBand(iq.CU8, 1, nil)
	for _, change := range []func(*Settings){listing(1), listing(0, 1, 2, 3, 4, 5, 6, 7), func(s *Settings) { s.Estimator.MinSNRDB = new(3.0) }} {
		b.feed(data, 7001)
		b.apply(busySettings(scanning, change))
	}
	b.feed(data, 7001)
	b.apply(busySettings(scanning, func(s *Settings) { s.Estimator.MinSNRDB = new(60.0) }))
	b.feed(data, 7001)
	b.close()
	records := slices.DeleteFunc(b.records, func(r report.Record) bool { return r.Origin != report.Scanned })
	// The bank's filters take up the first 2,048 frames, and nothing passes the last squelch.
	if want := 12 * ((4*busyPeriod - 2048) / int(busyWindow)); len(records) != want {
		t.Errorf("%d records, want %d", len(records), want)
	}
	for i, r := range records {
		if r.Window != int64(i/12) || r.Sample != records[0].Sample+r.Window*busyWindow {
			t.Fatalf("record %d: %+v", i, r)
		}
	}
}

func TestTheScansWindowsAreNumberedOnAcrossGapsAndRetunes(t *testing.T) {
	withCores(t, 3)
	b := newRig(t, iq.CU8, busySettings(scanning))
	for _, b.block = range captures(b.block.Stream, busyBand(iq.CU8, 3, nil)) {
		b.feed(b.block.Data, 5000)
	}
	b.close()
	windows := slices.CompactFunc(b.records, func(a, b report.Record) bool { return a.Sample == b.Sample })
	for i, r := range windows {
		if r.Window != int64(i) {
			t.Fatalf("window %d is numbered %d", i, r.Window)
		}
	}
	if len(windows) < 30 {
		t.Errorf("%d windows", len(windows))
	}
}

func TestANewWindowLengthBeginsWhereAWindowEnds(t *testing.T) {
	b := newRig(t, iq.CI16LE, paperSettings())
	for _, settings := range []Settings{paperSettings(), paperSettings(windowOf(50), func(s *Settings) { s.Mount.HeadingDeg = 90 })} {
		b.feed(b.wave(30, 150), 64)
		b.apply(settings)
		b.feed(b.wave(30, 50), 64)
	}
	b.feed(b.wave(30, 50), 64)
	var spans [][2]int64
	for _, r := range b.records {
		spans = append(spans, [2]int64{r.Sample, r.Samples})
	}
	if !slices.Equal(spans, [][2]int64{{0, 200}, {200, 200}, {400, 50}}) || b.records[2].Window != 2 || testrig.ApartDeg(b.records[2].BearingDeg(), 60) > 0.5 {
		t.Errorf("%+v", b.records)
	}
}

func TestAVeryLongWindowDoesNotKeepNewSettingsWaiting(t *testing.T) {
	b := newRig(t, iq.CI16LE, paperSettings(ringOf(5), windowOf(1<<24)))
	b.feed(b.wave(30, 150), 64)
	b.apply(paperSettings(ringOf(5)))
	b.feed(b.wave(30, 200), 64)
	if len(b.records) != 1 || b.records[0].Sample != 150 {
		t.Errorf("%+v", b.records)
	}
}

func TestARestingChannelRefusesNoChangeAndComesBack(t *testing.T) {
	b, data := newRig(t, iq.CU8, busySettings(listing(0, 11))), busyBand(iq.CU8, 1, nil)
	logs := b.watchLog()
	b.feed(data, 5000)
	b.block.CenterHz += 1e6
	b.feed(data, 5000)
	b.apply(busySettings(listing(0, 11, 5)))
	b.block.CenterHz -= 1e6
	b.feed(data, 5000)
	b.close()
	if heard, rested := len(b.of(11)), len(b.of(0)); heard != 36 || rested != 24 || len(b.of(5)) != 12 || logs.FilterMessageSnippet("rests").Len() != 1 {
		t.Errorf("%d and %d records: %v", heard, rested, logs.All())
	}
	narrow := busySettings(listing(0))
	narrow.Channels[0].BandwidthHz = 1
	if err := b.Apply(narrow); err == nil || !strings.Contains(err.Error(), "MiB") {
		t.Errorf("a channel beyond the budget: %v", err)
	}
}

func TestAKnownTuningIsNeitherBuiltNorLoggedAgain(t *testing.T) {
	b, data := newRig(t, iq.CU8, busySettings(scanning, listing(5), onCores(1))), busyBand(iq.CU8, 1, nil)
	logs := b.watchLog()
	sweep := func() {
		b.records = b.records[:0]
		for step := range 5 {
			b.block.CenterHz = busyCenterHz + 1e3*float64(step)
			b.feed(data[:len(data)/5], 5000)
		}
		b.close()
	}
	sweep()
	logged := logs.Len()
	// Building one tuning takes over a thousand.
	if allocations := testing.AllocsPerRun(5, sweep); allocations > 100 || logs.Len() != logged {
		t.Errorf("%g allocations, and %v", allocations, logs.All()[logged:])
	}
	if own := b.of(5); len(own) != 10 || own[9].Window != 7*10-1 {
		t.Errorf("%d records in the last sweep: %+v", len(own), own)
	}
}

func TestEndlessRetunesStayQuietAndWithinTheBudget(t *testing.T) {
	b, data := newRig(t, iq.CU8, busySettings(scanning, listing(5), onCores(1))), busyBand(iq.CU8, 1, nil)
	logs := b.watchLog()
	for step := range 20_000 {
		frames := 20
		if step%100 == 0 {
			frames = 7000
		}
		b.block.CenterHz = busyCenterHz + float64(step)
		b.feed(data[:frames*b.block.FrameBytes()], 3000)
	}
	b.close()
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	if kept := b.cache.recent.Len(); len(b.of(5)) != 200 || logs.Len() > 3*noticesPerPeriod || kept == 200 || memory.HeapAlloc > maxCachedBytes+32<<20 {
		t.Errorf("%d records, %d lines of log, %d tunings in %d MiB", len(b.of(5)), logs.Len(), kept, memory.HeapAlloc>>20)
	}
}

func TestFootprintIsWhatTheHeapShows(t *testing.T) {
	live := func() int {
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		return int(memory.HeapAlloc)
	}
	b := newSilentBuilder(paperSettings(scanning, listing(1, 2, 3)), iq.Stream{Format: iq.CU8, Channels: 120, CenterHz: busyCenterHz, SampleRateHz: busyRateHz})
	before, built := live(), &tuning{stream: b.stream}
	if err := b.update(built, 0); err != nil {
		t.Fatal(err)
	}
	if heap, said := live()-before, footprint(built); said < heap*8/10 || said > heap*11/10 {
		t.Errorf("%d bytes, where the heap grew by %d", said, heap)
	}
}

func TestTheLargestSettingsOfTheReleaseStillFit(t *testing.T) {
	settings := paperSettings(ringOf(1024))
	for i := range channel.MaxChannels {
		settings.Channels = append(settings.Channels, channel.Channel{FrequencyHz: busyCenterHz + 1e3*float64(i), BandwidthHz: 50e3})
	}
	stream := iq.Stream{Format: iq.CI16LE, Channels: 1024, CenterHz: busyCenterHz, SampleRateHz: 1e6}
	if err := settings.Check(stream, false); err != nil {
		t.Error(err)
	}
	settings.Channels = slices.Repeat(settings.Channels, 8)
	if err := settings.checkEstimatorBytes(stream, settings.Channels); err == nil || !strings.Contains(err.Error(), "the limit is 768 MiB") {
		t.Errorf("eight times as many: %v", err)
	}
}
