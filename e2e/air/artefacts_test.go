package air

import (
	"math"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
)

// eachAntenna runs a test on ideal elements and on coupled dipoles.
func eachAntenna(t *testing.T, scene air.Scene, test func(*testing.T, air.Scene)) {
	t.Helper()
	t.Run("ideal", func(t *testing.T) { test(t, scene) })
	t.Run("dipoles", func(t *testing.T) { test(t, coupled(t, scene)) })
}

// wantOnly checks that the scan finds each transmitter in all those windows, and nothing else.
func wantOnly(t *testing.T, scanned records, windows int, transmitters ...air.Transmitter) {
	t.Helper()
	for _, tx := range transmitters {
		if found := scanned.at(tx.OffsetHz).near(tx.AzimuthDeg, 6); len(found) != windows {
			t.Errorf("%+.0f Hz is found in %d of %d windows: %v", tx.OffsetHz, len(found), windows, scanned.at(tx.OffsetHz))
		}
		scanned = scanned.where(func(r testrig.Record) bool { return math.Abs(r.FrequencyHz-centerHz-tx.OffsetHz) >= air.ChannelHz/2 })
	}
	if len(scanned) > 0 {
		t.Errorf("no transmitter is behind %v", scanned)
	}
}

func wantLoggedOnce(t *testing.T, log, text string) {
	t.Helper()
	if count := strings.Count(log, text); count != 1 {
		t.Errorf("%q is %d times in the log:\n%s", text, count, log)
	}
}

func imageScene(windows int, more ...air.Transmitter) air.Scene {
	scene := band(windows, append([]air.Transmitter{air.Voice(150e3, 38, 70)}, more...)...)
	scene.Imbalance = air.Scatter(1, scene.Channels, 0.015)
	return scene
}

func TestAnImageIsNoTransmitter(t *testing.T) {
	const windows = 20
	eachAntenna(t, imageScene(windows), func(t *testing.T, scene air.Scene) {
		// One imbalance in all receivers makes the image a perfect wave from behind.
		for _, imbalance := range [][]complex128{scene.Imbalance, air.Scatter(2, 5, 0.006), {0.05i, 0.05i, 0.05i, 0.05i, 0.05i}} {
			scene.Imbalance = imbalance
			outcome := record(t, scene).run(t, scanFlag, channelFlag(-150e3))
			all := records(testrig.Records(t, outcome.Stdout))
			wantOnly(t, all.of("scan"), windows, scene.Transmitters...)
			if listed := all.of("channel"); len(listed.bearings()) > 0 || len(listed.because("image")) < windows/2 {
				t.Errorf("%.3f: %v", imbalance, listed.bearings())
			}
			wantLoggedOnce(t, outcome.Stderr, `"reason":"image","`)
		}
	})
}

func TestATransmitterOnTheImageFrequencyIsHeard(t *testing.T) {
	const windows = 10
	carrier := func(tx air.Transmitter) air.Transmitter {
		tx.Modulation = air.Carrier
		return tx
	}
	clean := band(windows, air.Voice(150e3, 38, 70), air.Voice(-150e3, 0, 250))
	carriers := band(windows, carrier(air.Voice(150e3, 38, 70)), carrier(air.Voice(-150e3, 10, 130)))
	for name, scene := range map[string]air.Scene{
		"above the image": imageScene(windows, air.Voice(-150e3, 15, 200)), "from behind": clean, "two bare carriers": carriers,
	} {
		t.Run(name, func(t *testing.T) {
			all := record(t, scene).replay(t, scanFlag, channelFlag(-150e3))
			wantOnly(t, all.of("scan"), windows, scene.Transmitters...)
			wantOnly(t, all.of("channel"), windows, scene.Transmitters[1])
			if len(all.withOthers()) > 0 {
				t.Errorf("the image is a second source: %v", all.withOthers())
			}
		})
	}
}

func TestTheImageOfABurstIsNoTransmitter(t *testing.T) {
	scene := imageScene(24)
	burst := scene.Transmitters[0]
	scene.Transmitters = nil
	for i := range 7 {
		burst.From = 3*i*windowFrames + 1300*i + 2000
		burst.To = burst.From + 3000 + 2000*i
		scene.Transmitters = append(scene.Transmitters, burst)
	}
	all := record(t, scene).replay(t, scanFlag, channelFlag(-150e3))
	if images := all.at(-150e3).bearings(); len(images) > 0 || len(all.at(150e3)) < 7 {
		t.Errorf("%v", images)
	}
}

// clippedScene overdrives the converters by 3 dB.
func clippedScene(windows int) air.Scene {
	return band(windows, air.Voice(55e3, 49.3, 70), air.Voice(-125e3, 20, 200))
}

func TestClippingMakesNoTransmitters(t *testing.T) {
	const windows = 12
	two := band(windows, air.Voice(-61e3, 45, 10), air.Voice(83e3, 43, 140), air.Voice(5e3+air.ChannelHz, 28, 300))
	for name, scene := range map[string]air.Scene{"one near": clippedScene(windows), "two near": two} {
		t.Run(name, func(t *testing.T) {
			eachAntenna(t, scene, func(t *testing.T, scene air.Scene) {
				first, second := scene.Transmitters[0].OffsetHz, scene.Transmitters[1].OffsetHz
				products := []float64{-3 * first, 2*first - second, -2*first - second}
				weakest := scene.Transmitters[len(scene.Transmitters)-1]
				flags := []string{scanFlag, channelFlag(weakest.OffsetHz)}
				for _, offsetHz := range products {
					flags = append(flags, channelFlag(offsetHz))
				}
				outcome := record(t, scene).run(t, flags...)
				all := records(testrig.Records(t, outcome.Stdout))
				heard, listed := scene.Transmitters, []air.Transmitter{weakest}
				if scene.Response != nil && len(heard) > 2 {
					// The third lies among the products of the others, which dipoles make too uneven to tell from it.
					heard, listed = heard[:2], nil
					all = all.where(func(r testrig.Record) bool {
						return len(records{r}.at(weakest.OffsetHz).near(weakest.AzimuthDeg, 6)) == 0
					})
				}
				wantOnly(t, all.of("scan"), windows, heard...)
				wantOnly(t, all.of("channel").bearings(), windows, listed...)
				if len(all.because("clipping")) < 2*windows {
					t.Errorf("%v", all.of("channel"))
				}
				wantLoggedOnce(t, outcome.Stderr, `"reason":"clipping","`)
			})
		})
	}
}

func offsetScene() air.Scene {
	scene := band(20)
	scene.Offset = air.Scatter(3, scene.Channels, 0.17)
	return scene
}

func TestAnOffsetIsNoTransmitter(t *testing.T) {
	scene := offsetScene()
	// Half a step on every input is what a wrong zero gives.
	for _, offset := range [][]complex128{scene.Offset, air.Scatter(4, 5, 0.17), {0.12 + 0.12i, 0.12 + 0.12i, 0.12 + 0.12i, 0.12 + 0.12i, 0.12 + 0.12i}} {
		scene.Offset = offset
		r := record(t, scene)
		for _, flags := range [][]string{{"--snapshots=8192"}, {channelFlag(0), scanFlag}} {
			outcome := r.run(t, flags...)
			all := records(testrig.Records(t, outcome.Stdout))
			if len(all.bearings()) > 0 || len(all.because("dc")) < 10 || !strings.Contains(outcome.Stderr, "remove_dc") {
				t.Errorf("%.2f, %v: %v\n%s", offset, flags, all, outcome.Stderr)
			}
		}
	}
}

func TestACarrierAtTheCentreKeepsItsBearingWithAWarning(t *testing.T) {
	const warning = "a constant explains"
	for _, snrDB := range []float64{-5, 20} {
		tx := air.Transmitter{Modulation: air.Carrier, WidthHz: rateHz, SNRDB: snrDB, Path: air.Path{AzimuthDeg: 33}}
		atCentre := record(t, band(2, tx))
		tx.OffsetHz = 20e3
		beside := record(t, band(2, tx))
		for name, c := range map[string]struct {
			outcome  testrig.Outcome
			warnings int
		}{"centre": {atCentre.run(t), 1}, "asked for": {atCentre.run(t, "--set=source.remove_dc=false"), 0}, "beside": {beside.run(t), 0}} {
			all := records(testrig.Records(t, c.outcome.Stdout))
			if len(all.from(33, 10)) != len(all) || strings.Count(c.outcome.Stderr, warning) != c.warnings {
				t.Errorf("%s at %g dB: %d right of %v\n%s", name, snrDB, len(all.from(33, 10)), all, c.outcome.Stderr)
			}
		}
	}
}
