package spectrum

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// busyBand has twelve transmitters on no grid, from −10 to 25 dB. The first
// two are 25 kHz apart and 30 dB unequal.
func busyBand(seed uint64, windows int) scene {
	rng := testrig.Rand(seed)
	s := scene{frames: windows*windowFrames + 4000, dcAmplitude: 18, seed: seed}
	slots := rng.Perm(12)
	for i, snrDB := range []float64{25, -5, -10, -7, -2, 1, 4, 8, 11, 14, 17, 20} {
		s.transmitters = append(s.transmitters, transmitter{
			offsetHz: math.Round((float64(slots[i]) - 5.8 + 0.5*rng.Float64()) * 195e3), snrDB: snrDB,
			azimuthDeg: 360 * rng.Float64(), elevationDeg: 25 * rng.Float64(),
		})
	}
	s.transmitters[1].offsetHz = s.transmitters[0].offsetHz + 25e3
	return s
}

func TestTwelveTransmittersListedAndScanned(t *testing.T) {
	const windows = 8
	var scanned, ghosts int
	worst := map[string]float64{}
	for trial := range 2 * testrig.Trials(t) {
		s := busyBand(uint64(trial), windows)
		records := s.replay(t, []iq.Format{iq.CU8, iq.CI16LE}[trial%2], s.listAndScan()...)
		for _, tx := range s.transmitters {
			for _, origin := range origins() {
				heard := slices.CompactFunc(on(records, origin, tx.offsetHz), func(a, b testrig.Record) bool { return a.Window == b.Window })
				errorDeg := worstDeg(heard, tx.azimuthDeg)
				if worst[origin] = max(worst[origin], errorDeg); len(heard) != windows || errorDeg > 1 {
					t.Errorf("scene %d, %s, %+v: %d windows, up to %.2f° off", trial, origin, tx, len(heard), errorDeg)
				} else if snrDB := heard[0].SNRDB - channelGainDB; math.Abs(snrDB-tx.snrDB) > 1.5 {
					t.Errorf("scene %d, %s, %+v: an SNR of %.1f dB", trial, origin, tx, snrDB)
				}
			}
		}
		count := len(slices.DeleteFunc(records, func(r testrig.Record) bool { return r.Origin != "scan" }))
		scanned, ghosts = scanned+count, ghosts+count-12*windows
	}
	if t.Logf("at worst %.2f° listed and %.2f° scanned; %d ghosts among %d scanned bearings", worst["channel"], worst["scan"], ghosts, scanned); ghosts*50 >= scanned {
		t.Fail()
	}
}

func TestRejectionTwoChannelsAway(t *testing.T) {
	for _, tx := range []transmitter{{offsetHz: 301_234, snrDB: 90, carrier: true}, {offsetHz: -700_001, snrDB: 90}} {
		s := scene{frames: 3 * windowFrames, transmitters: []transmitter{tx}}
		records := s.replay(t, iq.CF32LE, channelFlag(tx.offsetHz), channelFlag(tx.offsetHz-2*widthHz), channelFlag(tx.offsetHz+2*widthHz))
		for _, apartHz := range []float64{-2 * widthHz, 2 * widthHz} {
			for i, r := range on(records, "channel", tx.offsetHz)[:2] {
				rejectionDB := r.PowerDBFS - on(records, "channel", tx.offsetHz+apartHz)[i].PowerDBFS
				if t.Logf("carrier %v: %.1f dB", tx.carrier, rejectionDB); rejectionDB < 70 {
					t.Fail()
				}
			}
		}
	}
}

func TestABurstGetsItsBearingAndTheSilenceNone(t *testing.T) {
	const burstFrames, marginFrames = 12_000, 1200 // 5 ms and 0.5 ms
	var worst float64
	// Within a window, across two, and only just into a second one.
	for i, from := range []int{90_000, 110_000, 104_900, 116_000} {
		tx := transmitter{offsetHz: -412_345, azimuthDeg: 217, from: from, to: from + burstFrames}
		s := scene{frames: 6 * windowFrames, transmitters: []transmitter{tx}, dcAmplitude: 5, seed: uint64(i)}
		records := s.replay(t, iq.CU8, s.listAndScan()...)
		sure := map[string]bool{}
		for _, r := range records {
			shared := min(tx.to, int(r.Sample)+windowFrames) - max(tx.from, int(r.Sample))
			errorDeg := testrig.ApartDeg(r.AzimuthDeg, tx.azimuthDeg)
			switch {
			case shared >= burstFrames/2 && r.Status == "ok" && errorDeg < 1 && math.Abs(r.FrequencyHz-centerHz-tx.offsetHz) < 1500:
				sure[r.Origin], worst = true, max(worst, errorDeg)
			case r.HasBearing() && (shared < -marginFrames || errorDeg > 4*r.AzimuthSigmaDeg):
				t.Errorf("burst at %d: %+v", from, r)
			}
		}
		if len(sure) != 2 {
			t.Errorf("burst at %d: found only by %v", from, sure)
		}
	}
	t.Logf("worst error %.2f°", worst)
}

func TestTheDCSpikeIsNoTransmitter(t *testing.T) {
	spike := scene{frames: 4 * windowFrames, dcAmplitude: 30}
	for _, flags := range [][]string{
		{scanFlag, channelFlag(widthHz / 2), channelFlag(-8000), channelFlag(widthHz)},
		{"--remove-dc", channelFlag(0), channelFlag(3000)},
	} {
		if records := spike.replay(t, iq.CI16LE, flags...); len(records) < 6 || slices.ContainsFunc(records, testrig.Record.HasBearing) {
			t.Errorf("%v: %+v", flags, records)
		}
	}
	spike.transmitters = []transmitter{{offsetHz: 400, azimuthDeg: 77}}
	records := spike.replay(t, iq.CI16LE, append(spike.listAndScan(), "--remove-dc")...)
	for _, origin := range origins() {
		if heard := on(records, origin, 0); len(heard) != 3 || worstDeg(heard, 77) > 1 {
			t.Errorf("on the spike: %+v", heard)
		}
	}
	warned := testrig.MustRun(t, replayArgs(iq.CU8, channelFlag(0), testrig.WriteFile(t, "dc.iq", spike.samples(iq.CU8)))...)
	if !strings.Contains(warned.Stderr, "set source.remove_dc") {
		t.Errorf("no warning in %s", warned.Stderr)
	}
}

func TestSwappedIAndQMirrorTheBand(t *testing.T) {
	s := scene{frames: 3 * windowFrames, transmitters: []transmitter{{offsetHz: 654_321, azimuthDeg: 33}}}
	data := s.samples(iq.CU8)
	for i := 0; i < len(data); i += 2 {
		data[i], data[i+1] = data[i+1], data[i]
	}
	args := replayArgs(iq.CU8, append(s.listAndScan(), "--conjugate", testrig.WriteFile(t, "swapped.iq", data))...)
	records := testrig.Records(t, testrig.MustRun(t, args...).Stdout)
	for _, origin := range origins() {
		if heard := on(records, origin, 654_321); len(heard) != 2 || worstDeg(heard, 33) > 1 {
			t.Errorf("%s: %+v", origin, records)
		}
	}
}

func TestChannelsThatCannotBeHadAreRefused(t *testing.T) {
	const edges = "from 444800000 to 447200000 Hz"
	path := testrig.WriteFile(t, "empty.iq", make([]byte, 1000))
	for flags, want := range map[string]string{
		"--channel=448M:12.5k":                    edges,
		"--channel=444.805M:12.5k":                edges,
		"--channel=446M:2.5M":                     edges,
		"--scan=3M":                               edges,
		"--channel=446M:1":                        "limit is 256 MiB",
		"--scan=0.001":                            "limit is 256 MiB",
		"--channel=-100k:12.5k":                   "not an offset",
		"--channel=446M:1k --channel=446M:1k":     "list each once",
		"--scan=0":                                "scan.bandwidth_hz",
		"--scan=12.5k --snapshots=4":              "16 or more",
		"--channel=446M:12.5k --center-hz=0":      "--center-hz",
		strings.Repeat("--channel=446M:1k ", 257): "limit is 256;",
	} {
		outcome := testrig.Run(t, replayArgs(iq.CU8, append(strings.Fields(flags), path)...)...)
		if outcome.Exit != 2 || !strings.Contains(outcome.Stderr, want) || outcome.Stdout != "" {
			t.Errorf("%.50s: exit %d, want 2 and %q in %s", flags, outcome.Exit, want, outcome.Stderr)
		}
	}
}
