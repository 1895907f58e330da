package recordings

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// station uses every setting that a recording must carry. Only %s varies.
const station = `
[array]
elements = 5
%s
order = "cw"
heading_deg = -25
calibration = "cal.toml"
[source]
center_hz = 433e6
sample_rate_hz = 100e3
conjugate = true
[source.sim]
azimuth_deg = 71
offset_hz = 20e3
[estimator]
snapshots = 50
refine = "full"
[[channel]]
frequency_hz = 433.02e6
bandwidth_hz = 10e3
`

const calibration = "format_version = 1\nfrequency_hz = 433e6\ngain_db = [0.0, 1.0, -1.0, 0.5, 0.0]\nphase_deg = [0.0, 9.0, -7.0, 4.0, 12.0]\n"

func TestReplayWithoutAConfigurationGivesTheLiveAngles(t *testing.T) {
	for _, radius := range []string{"radius_m = 0.21", "radius_wavelengths = 0.3"} {
		f := newFolder(t)
		config := strings.Replace(fmt.Sprintf(station, radius), "cal.toml", f.write("cal.toml", []byte(calibration)), 1)
		daemon := testrig.Start(t, config)
		testrig.MustRun(t, "record", "--config", daemon.ConfigPath, "--duration", "200ms", "--out", f.path("x"))
		if size := must(os.Stat(f.path("x.sigmf-data"))).Size(); size != 20_000*elements*4 {
			t.Errorf("200 ms took %d bytes", size)
		}
		_ = os.Remove(f.path("cal.toml"))
		replayed := replay(t, f.path("x"))
		daemon.WaitFor("as many records", func() bool { return len(daemon.Records()) >= len(replayed) })
		daemon.Stop()
		if expectSameAngles(t, replayed, daemon.Records()[:len(replayed)], 1e-4); time.Since(replayed[0].Time).Abs() > testrig.Patience {
			t.Errorf("it was recorded at %v", replayed[0].Time)
		}
	}
}

// eventful has a loss, a calibration, a retune and a turn.
func (f folder) eventful() string {
	at := func(start, globalIndex int, more object) object {
		return capture(start, with(object{"core:global_index": globalIndex, "spatial:aperture_azimuth": 10}, more))
	}
	return f.sigmf("eventful", meta(nil,
		at(0, 0, object{"core:datetime": "2026-10-16T05:15:03Z"}), at(250, 2400, nil), at(500, 2650, object{"spatial:calibration": object{}}),
		at(510, 2660, nil), at(760, 2910, object{"core:frequency": 434e6, "spatial:aperture_azimuth": 20}),
	), scene(azimuthDeg, frames))
}

func TestARecordingKeepsGapsRetunesTimesAndTheChannelMap(t *testing.T) {
	f := newFolder(t)
	source, mapping := f.eventful(), "source.channel_map=[1,2,3,4,0]"
	got := testrig.MustRun(t, "record", "--driver", "file", "--uri", source, "--set", mapping, "--out", f.path("copy"))
	if !strings.Contains(got.Stderr, "990 samples of 5 channels") || !strings.Contains(got.Stderr, "2150 samples were lost") {
		t.Error(got.Stderr)
	}
	want := replay(t, "--set", mapping, source)
	expectAzimuth(t, want, 4, azimuthDeg-72)
	want[2].Sample, want[3].Sample = 500, 750 // The calibration is not recorded.
	// The station's own map must not be applied a second time.
	for _, args := range [][]string{{f.path("copy")}, {"--set", mapping, f.path("copy")}} {
		copied := replay(t, args...)
		if expectSameAngles(t, copied, want, 1e-4); !slices.EqualFunc(copied, want, func(a, b testrig.Record) bool { return a.Time.Equal(b.Time) }) {
			t.Errorf("the times differ:\n%v\n%v", copied, want)
		}
	}
}

func TestAChannelMapNamesReceiverChannelsHoweverTheyWereRecorded(t *testing.T) {
	f := newFolder(t)
	testrig.MustRun(t, "simulate", "--elements", "8", "--azimuth-deg", "100", "--snr-db", "30", "--samples", "200", "--out", f.path("plain"))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.path("plain"), "--set", "source.channel_map=[2,4,6,0]", "--out", f.path("mapped"))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.path("mapped"), "--out", f.path("copy"))
	for _, name := range []string{"plain", "mapped", "copy"} {
		for channelMap, wantDeg := range map[string]float64{"[2,4,6,0]": 10, "[0,2,4,6]": 100} {
			records := replay(t, "--set", "source.channels=8", "--set", "source.channel_map="+channelMap, f.path(name))
			if expectAzimuth(t, records, 1, wantDeg); testrig.ApartDeg(records[0].BearingDeg, 260) > 1 {
				t.Errorf("%s through %s: bearing %g", name, channelMap, records[0].BearingDeg)
			}
		}
	}
	expectRefusal(t, "holds only [2 4 6 0]", "replay", "--set", "source.channel_map=[1,3,5,7]", f.path("mapped"))
	expectRefusal(t, "own calibration does not fit", "replay", "--set", "source.channel_map=[1,2,3,4,0]", "testdata/0.1.0")
}

func TestWhatIsWrittenPassesTheOfficialSchema(t *testing.T) {
	f := newFolder(t)
	testrig.MustRun(t, "simulate", "--samples", "10", "--channel", "2.4G:2k", "--out", f.path("simulated"))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.eventful(), "--out", f.path("recorded"))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.write("raw", make([]byte, 60)), "--format", "cu8", "--elements", "3", "--radius-wavelengths", "0.3", "--out", f.path("bare"))
	f.python("jsonschema", `
import json, sys, jsonschema
schema = json.load(open(sys.argv[1]))
for name in ["simulated", "recorded", "bare"]:
    meta = json.load(open(name + ".sigmf-meta"))
    jsonschema.validate(meta, schema)
    declared = {"core"} | {e["name"] for e in meta["global"]["core:extensions"]}
    for part in [meta["global"], *meta["captures"], *meta["annotations"]]:
        assert {key.split(":")[0] for key in part} <= declared, part`, testrig.Data(t, "sigmf/sigmf-schema.json"))
}

func TestSimulateRepeatsAndStoresTheTruthInStandardFields(t *testing.T) {
	for order, clockwiseDeg := range map[string]float64{"cw": 70, "ccw": 290} {
		f := newFolder(t)
		for name, seed := range map[string]string{"a": "1", "b": "1", "c": "2"} {
			testrig.MustRun(t, "simulate", "--elements", "8", "--order", order, "--heading-deg", "30", "--azimuth-deg", "70", "--snr-db", "20", "--seed", seed, "--size", "16001", "--out", f.path(name))
		}
		read := func(name string) []byte { return must(os.ReadFile(f.path(name))) }
		if data := read("a.sigmf-data"); len(data) != 16000 || !bytes.Equal(data, read("b.sigmf-data")) || bytes.Equal(data, read("c.sigmf-data")) || !bytes.Equal(read("a.sigmf-meta"), read("b.sigmf-meta")) {
			t.Errorf("%d bytes, which must follow from the seed alone", len(data))
		}
		var written struct {
			Global   object   `json:"global"`
			Captures []object `json:"captures"`
		}
		if err := json.Unmarshal(read("a.sigmf-meta"), &written); err != nil {
			t.Fatal(err)
		}
		if truth := written.Captures[0]["spatial:emitter_bearing"].(object); truth["azimuth"] != clockwiseDeg || truth["elevation"] != 46.0 {
			t.Errorf("%s: the truth is stored as %v", order, truth)
		}
		delete(written.Global, "ucad:settings")
		records := replay(t, f.write("a.sigmf-meta", must(json.Marshal(written))))
		if expectAzimuth(t, records, 2, 70); testrig.ApartDeg(records[0].BearingDeg, 30+clockwiseDeg) > 1 {
			t.Errorf("%s: the standard fields give the bearing %g", order, records[0].BearingDeg)
		}
	}
}

func TestNothingIsOverwrittenUnasked(t *testing.T) {
	for _, command := range []string{"record", "simulate"} {
		for _, name := range []string{"x.sigmf-meta", "x.sigmf-data"} {
			f := newFolder(t)
			path := f.write(name, []byte("precious"))
			expectRefusal(t, "--force", command, "--samples", "200", "--out", f.path("x"))
			if string(must(os.ReadFile(path))) != "precious" || len(must(os.ReadDir(f.dir))) != 1 {
				t.Errorf("%s touched the folder", command)
			}
			testrig.MustRun(t, command, "--samples", "200", "--force", "--out", path)
			expectAzimuth(t, replay(t, path), 1, 110)
			expectRefusal(t, "is being read", "record", "--driver", "file", "--uri", path, "--force", "--out", path)
		}
	}
}

func TestBadLimitsAndNamesAreRefused(t *testing.T) {
	out := newFolder(t).path("x")
	for reason, args := range map[string]string{
		"--out NAME":          "record",
		"create the folder":   "simulate --out " + out + "/y",
		"a time above 0":      "record --duration -1 --out " + out,
		"a number from 1":     "simulate --size lots --out " + out,
		"no room for one":     "simulate --size 10 --out " + out,
		"needs a sample rate": "record --driver stream --uri - --format cu8 --elements 3 --radius-wavelengths 0.3 --duration 1 --out " + out,
	} {
		expectRefusal(t, reason, strings.Fields(args)...)
	}
}

func expectEveryWholeWindow(t *testing.T, name string) {
	t.Helper()
	windows := must(os.Stat(name+".sigmf-data")).Size() / (120 * 4) / 200
	if expectAzimuth(t, replay(t, name), int(windows), 110); windows == 0 {
		t.Error("nothing was written")
	}
}

func TestARecordingOpensAfterASignal(t *testing.T) {
	for signal, exit := range map[syscall.Signal]int{syscall.SIGKILL: -1, syscall.SIGINT: 0} {
		name := newFolder(t).path("x")
		command := exec.CommandContext(t.Context(), testrig.Binary(t), "record", "--duration", "100", "--out", name)
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(testrig.Patience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
			if info, err := os.Stat(name + ".sigmf-data"); err == nil && info.Size() > 500_000 {
				break
			}
		}
		_, _ = command.Process.Signal(signal), command.Wait()
		if expectEveryWholeWindow(t, name); command.ProcessState.ExitCode() != exit {
			t.Errorf("%v: %v", signal, command.ProcessState)
		}
	}
}

// A limit on file size fails writes as a full disk does, and needs no privilege.
func TestARecordingOpensAfterTheDiskFills(t *testing.T) {
	f := newFolder(t)
	fill := func(args ...string) {
		command := exec.Command("sh", append([]string{"-c", `ulimit -f 601 && exec "$@"`, "sh", testrig.Binary(t), "record", "--samples", "1M"}, args...)...)
		if output, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != 1 || !bytes.Contains(output, []byte("what was written still opens")) {
			t.Fatalf("%v\n%s", command.ProcessState, output)
		}
	}
	fill("--out", f.path("samples"))
	expectEveryWholeWindow(t, f.path("samples"))

	// With a gap every two samples, it is the metadata that runs out of room.
	fill("--driver", "file", "--uri", f.sigmf("short", meta(nil), scene(azimuthDeg, 2)), "--set", "source.file.loop=true", "--snapshots", "2", "--out", f.path("gaps"))
	if got, want := len(replay(t, f.path("gaps"))), must(os.Stat(f.path("gaps.sigmf-data"))).Size()/80; int64(got) != want {
		t.Errorf("%d records of %d", got, want)
	}
}

// The files in testdata were written by ucad 0.1.0. Never write them again. Their
// source lies at 71 degrees, which the stored calibration turns into 73.7.
func TestARecordingOfTheFirstReleaseStillOpens(t *testing.T) {
	records, start := replay(t, "testdata/0.1.0"), time.Date(2026, 12, 20, 2, 0, 0, 0, time.UTC)
	expectAzimuth(t, records, 2, 73.7)
	for i, headingDeg := range []float64{25, 40} {
		got, due := records[i], start.Add(time.Duration(i)*100*time.Millisecond)
		if got.FrequencyHz != 433.008e6 || testrig.ApartDeg(got.BearingDeg, got.AzimuthDeg+headingDeg) > 1e-3 || got.Time.Sub(due).Abs() > 5*time.Millisecond {
			t.Errorf("%+v", got)
		}
	}
}
