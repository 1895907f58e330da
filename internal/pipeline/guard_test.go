package pipeline

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// airWindowFrames is 200 snapshots of a channel.
const airWindowFrames = 9600

func airScene(windows int, transmitters ...air.Transmitter) air.Scene {
	return air.Scene{
		Stream:            iq.Stream{Format: iq.CU8, Channels: 5, CenterHz: 146e6, SampleRateHz: 600e3},
		RadiusWavelengths: 0.33, Frames: windows*airWindowFrames + 1000, Transmitters: transmitters,
	}
}

// airRig lists a channel at each offset.
func airRig(t *testing.T, scene air.Scene, cores int, offsetsHz ...float64) *rig {
	t.Helper()
	settings := Settings{
		Antennas:  antenna.Array{Elements: scene.Channels, RadiusWavelengths: scene.RadiusWavelengths},
		Estimator: doa.Config{FalseAlarm: 1e-3}, Snapshots: 200, Cores: cores,
	}
	for _, offsetHz := range offsetsHz {
		settings.Channels = append(settings.Channels, channel.Channel{FrequencyHz: scene.CenterHz + offsetHz, BandwidthHz: air.ChannelHz})
	}
	b := newRig(t, scene.Format, settings)
	b.block.Stream = scene.Stream
	return b
}

// verdicts counts the records at an offset by reason, or else by status.
func verdicts(records []report.Record, offsetHz float64) map[string]int {
	counts := map[string]int{}
	for _, r := range records {
		if r.FrequencyHz == 146e6+offsetHz {
			counts[cmp.Or(string(r.Reason), string(r.Status))]++
		}
	}
	return counts
}

func TestChannelsRejectWhatComesAndGoesWhateverTheBlocksAndCores(t *testing.T) {
	withCores(t, 3)
	// In a sector's noise, one transmitter overdrives the converters, and later another has an image.
	near, repeater := air.Voice(55e3, 49.5, 70), air.Voice(110e3, 38, 300)
	near.From, near.To = 10*airWindowFrames+5000, 20*airWindowFrames
	repeater.From = 25 * airWindowFrames
	scene := airScene(70, near, repeater, air.Voice(-230e3, 20, 200))
	scene.Backgrounds, scene.Imbalance = []air.Background{{WidthDeg: 120}}, air.Scatter(1, scene.Channels, 0.025)
	samples := scene.Samples()
	var want []report.Record
	for _, c := range []struct{ cores, blockFrames int }{{1, scene.Frames}, {1, 97}, {3, 4001}, {3, 100_000}} {
		b := airRig(t, scene, c.cores, -230e3, -165e3, -110e3, 20e3)
		b.block.First = 1 << 30 // The survey goes by the input's index, not the run's.
		b.feedUndated(samples, c.blockFrames)
		b.close()
		if want == nil {
			want = b.records
		}
		if !reflect.DeepEqual(b.records, want) {
			t.Errorf("%+v gives other records", c)
		}
	}
	for offsetHz, least := range map[float64]map[string]int{
		-230e3: {"ok": 66}, -165e3: {"clipping": 9, "background": 55}, -110e3: {"image": 44, "background": 15}, 20e3: {"background": 55},
	} {
		got := verdicts(want, offsetHz)
		for verdict, count := range least {
			if got[verdict] < count || (least["ok"] == 0 && got["ok"]+got["ambiguous"] > 0) {
				t.Errorf("at %g Hz: %v, want at least %v", offsetHz, got, least)
			}
		}
	}
}

func TestABackgroundThatComesUpBetweenSurveysGivesNoBearings(t *testing.T) {
	quiet, noisy := airScene(3), airScene(20)
	noisy.Backgrounds = []air.Background{{LevelDB: 6, WidthDeg: 360}}
	b := airRig(t, quiet, 1, 50e3)
	b.feed(append(quiet.Samples(), noisy.Samples()...), 5000)
	b.close()
	if got := verdicts(b.records, 50e3); got["background"] < 19 {
		t.Errorf("%v", got)
	}
}

func TestAGapForgetsWhatWasSummedOfALongWindow(t *testing.T) {
	// The window is summed in several chunks, so the accumulator holds some of it at the gap.
	b := newRig(t, iq.CF32LE, paperSettings(windowOf(1000)))
	b.feed(b.wave(10, 900), 900)
	b.block.Gap = true
	b.feed(b.wave(100, 1000), 1000)
	b.close()
	if len(b.records) != 1 || testrig.ApartDeg(b.records[0].AzimuthDeg, 100) > 0.2 || b.records[0].Fit < 0.99 {
		t.Errorf("%+v", b.records)
	}
}

// BenchmarkCleanWindow shows what the guard adds to a window of one wave.
func BenchmarkCleanWindow(b *testing.B) {
	for _, elements := range []int{5, 120} {
		r := newRig(b, iq.CI16LE, paperSettings(ringOf(elements)))
		windows := slices.Collect(slices.Chunk(r.wave(110, 16*200), 200*r.block.FrameBytes()))
		builder := r.newBuilder(r.settings, r.block.Stream)
		builder.sink = &recordQueue{options: &r.options, counters: windowCounters{}}
		w, err := builder.newBandWindower()
		if err != nil {
			b.Fatal(err)
		}
		for _, guarded := range []bool{false, true} {
			b.Run(fmt.Sprintf("elements=%d/guarded=%v", elements, guarded), func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					w.chunk = windows[i%len(windows)]
					w.accumulator.Add(w.chunk)
					w.input.Window = w.accumulator.Finish()
					if guarded {
						w.guard.estimate(&w.record.Result, finishedWindow{Input: w.input, frames: w.chunk, from: int64(200 * i), to: int64(200 * (i + 1))})
					} else {
						w.record.Result = w.estimator.Estimate(w.input)
					}
				}
			})
		}
	}
}
