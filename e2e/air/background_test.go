package air

import (
	"fmt"
	"math"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
)

type namedBackground struct {
	name string
	air.Background
}

func backgrounds() []namedBackground {
	return []namedBackground{
		{"all round, 0 dB", air.Background{WidthDeg: 360}},
		{"all round, 6 dB", air.Background{LevelDB: 6, WidthDeg: 360}},
		{"sector, 0 dB", air.Background{AzimuthDeg: 120, WidthDeg: 120}},
		{"common, -10 dB", air.Background{LevelDB: -10}},
	}
}

type namedArray struct {
	name    string
	fit     func(*testing.T, air.Scene) air.Scene
	windows int
	// toleranceDeg allows for what uncalibrated coupling does to a bearing.
	toleranceDeg float64
}

func ring(elements int, radiusWavelengths float64) func(*testing.T, air.Scene) air.Scene {
	return func(_ *testing.T, scene air.Scene) air.Scene {
		scene.Channels, scene.RadiusWavelengths = elements, radiusWavelengths
		return scene
	}
}

func arrays() []namedArray {
	return []namedArray{
		{"five", ring(5, 0.33), 60, 6},
		{"five dipoles", coupled, 40, 9},
		{"eight", ring(8, 0.5), 20, 4},
		{"a massive ring", ring(24, 0.25), 8, 6},
	}
}

// eachBackground runs a test on every array under every background, with those transmitters.
func eachBackground(t *testing.T, frames func(windows int) int, transmitters []air.Transmitter, test func(*testing.T, namedArray, recording)) {
	t.Helper()
	for _, a := range arrays() {
		a.windows *= testrig.Trials(t)
		for seed, b := range backgrounds() {
			t.Run(a.name+", "+b.name, func(t *testing.T) {
				scene := a.fit(t, band(0, transmitters...))
				scene.Frames, scene.Backgrounds, scene.Seed = frames(a.windows), []air.Background{b.Background}, uint64(seed)
				test(t, a, record(t, scene))
			})
		}
	}
}

func TestChannelsAndTheScanDetectAgainstTheBackground(t *testing.T) {
	tx := air.Voice(111_111, 5, 70)
	flags := []string{scanFlag, channelFlag(tx.OffsetHz)}
	for i := range 20 {
		flags = append(flags, channelFlag(-270e3+13_000*float64(i)))
	}
	frames := func(windows int) int { return band(windows).Frames }
	eachBackground(t, frames, []air.Transmitter{tx}, func(t *testing.T, a namedArray, r recording) {
		all := r.replay(t, flags...)
		scanned, listed := all.of("scan"), all.of("channel").at(tx.OffsetHz)
		empty := all.of("channel").where(func(r testrig.Record) bool { return r.FrequencyHz != centerHz+tx.OffsetHz })
		found, heard := scanned.at(tx.OffsetHz).from(tx.AzimuthDeg, a.toleranceDeg), listed.from(tx.AzimuthDeg, a.toleranceDeg)
		ghosts := len(scanned) - len(scanned.at(tx.OffsetHz))
		t.Logf("of %d windows, the scan finds it in %d and the channel in %d; %d false signals; %d bearings in %d empty windows; %d second sources",
			a.windows, len(found), len(heard), ghosts, len(empty.bearings()), len(empty), len(all.withOthers()))
		t.Logf("error over sigma: %.2f scanned, %.2f listed", rmsSigmas(found, tx.AzimuthDeg), rmsSigmas(heard, tx.AzimuthDeg))
		if len(empty) != 20*a.windows || 100*len(empty.bearings()) >= len(empty) {
			t.Errorf("empty channels: %v", empty.bearings())
		}
		if 100*min(len(found), len(heard)) < 95*a.windows || 50*ghosts >= max(50, a.windows) || 50*len(all.withOthers()) > 2*max(25, a.windows) {
			t.Errorf("scanned: %v\nlisted: %v", scanned, listed)
		}
	})
}

func rmsSigmas(all records, azimuthDeg float64) float64 {
	var total float64
	for _, r := range all {
		total += math.Pow(testrig.ApartDeg(r.AzimuthDeg, azimuthDeg)/r.AzimuthSigmaDeg, 2)
	}
	return math.Sqrt(total / float64(len(all)))
}

func TestAnEmptyWholeBandHasNoBearing(t *testing.T) {
	eachBackground(t, func(windows int) int { return 2000 * windows }, nil, func(t *testing.T, _ namedArray, r recording) {
		for _, snapshots := range []int{200, 2000} {
			all := r.replay(t, "--snapshots", fmt.Sprint(snapshots))
			t.Logf("%d snapshots: %d bearings in %d windows", snapshots, len(all.bearings()), len(all))
			if 100*len(all.bearings()) > len(all) || len(all.because("background")) == 0 {
				t.Errorf("%d snapshots: %v", snapshots, all.bearings())
			}
		}
	})
}

func TestATransmitterThatFillsTheBandKeepsItsBearing(t *testing.T) {
	tx := air.Wide(0, rateHz, 10, 250)
	eachBackground(t, func(int) int { return band(4).Frames }, []air.Transmitter{tx}, func(t *testing.T, a namedArray, r recording) {
		whole, parts := r.replay(t), r.replay(t, scanFlag, channelFlag(-77e3))
		for _, all := range []records{whole, parts.of("channel"), parts.of("scan")} {
			right := all.near(tx.AzimuthDeg, a.toleranceDeg)
			if len(all) < 4 || 100*len(right) < 98*len(all) {
				t.Errorf("%v", all)
			}
		}
	})
}
