package recordings

import (
	"bytes"
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/krakentest"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// krakenFolder lays out a recording as the KrakenSDR v2 suite does, and returns its collection.
func (f folder) krakenFolder(name string, format iq.Format, samples []complex64, captures ...object) string {
	if len(captures) == 0 {
		captures = []object{{"core:sample_start": 0, "core:frequency": centerHz, "krakensdr:phase_state": 4}}
	}
	var streams []object
	for n := range elements {
		stem := fmt.Sprintf("%s_ch%d", name, n)
		text := meta(object{"core:datatype": format, "core:num_channels": nil, "core:collection": name, "spatial:num_elements": elements, "spatial:channel_index": n}, captures...)
		f.write(name+"/"+stem+".sigmf-meta", text)
		f.write(name+"/"+stem+".sigmf-data", testrig.Encode(format, channels(samples, n, n+1)))
		streams = append(streams, object{"name": stem, "hash": fmt.Sprintf("%x", sha512.Sum512(text))})
	}
	collection := object{"core:version": "1.2.0", "core:streams": streams, "spatial:element_geometry": geometry(0)}
	return f.write(name+"/"+name+".sigmf-collection", must(json.Marshal(object{"collection": collection})))
}

func heimdallFrames(samples []complex64, framesEach int) (all [][]byte) {
	for part := range slices.Chunk(samples, framesEach*elements) {
		all = append(all, krakentest.Frame{Channels: elements, Samples: part, CenterHz: centerHz, Index: uint32(len(all))}.V1())
	}
	return all
}

func TestOneSceneGivesOneAnswerInEveryFormat(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, frames)
	raw, plain := floats(samples), meta(nil)
	want := replay(t, f.sigmf("plain", plain, samples))
	expectAzimuth(t, want, frames/200, azimuthDeg)

	cases := map[string][]string{
		"base name":         {f.path("plain")},
		"data file":         {f.path("plain.sigmf-data")},
		"both files":        {f.path("plain.sigmf-data"), f.path("plain.sigmf-meta")},
		"collection":        {f.krakenFolder("k", iq.CF32LE, samples)},
		"kraken folder":     {f.path("k")},
		"one of its files":  {f.path("k/k_ch3.sigmf-meta")},
		"all of its files":  must(filepath.Glob(f.path("k/*"))),
		"raw":               circle("--elements", "5", "--format", "CF32_LE", f.write("raw.bin", raw)),
		"raw per channel":   circle("--format", "cf32_le"),
		"sigmf per channel": nil,
		"several iqf":       circle(),
		"folder of iqf":     circle(f.path("frames")),
		"two receivers": {
			f.sigmf("second", meta(object{"core:num_channels": 3, "spatial:num_elements": 5, "spatial:channel_index": 2}), channels(samples, 2, 5)),
			f.sigmf("first", meta(object{"core:num_channels": 2, "spatial:num_elements": 5, "spatial:channel_index": 0}), channels(samples, 0, 2)),
		},
	}
	for n := range elements {
		own := channels(samples, n, n+1)
		cases["raw per channel"] = append(cases["raw per channel"], f.write(fmt.Sprint("ch", n, "_rx.dat"), floats(own)))
		text := meta(object{"core:num_channels": 1}, capture(0, object{"spatial:element_geometry": geometry(0)[n : n+1]}))
		cases["sigmf per channel"] = append(cases["sigmf per channel"], f.sigmf(fmt.Sprint("antenna", n), text, own))
	}
	served := heimdallFrames(samples, 70)
	for i, frame := range served {
		cases["several iqf"] = append(cases["several iqf"], f.write(fmt.Sprint("frames/", i, ".iqf"), frame))
	}
	cases["single iqf"] = circle(f.write("single.IQF", heimdallFrames(samples, frames)[0]))
	cases["concatenated iqf"] = circle(f.write("joined.bin", slices.Concat(served...)))
	cases["padded iqf"] = circle(f.write("padded.iqf", bytes.Join(append(served, nil), make([]byte, 262144))))

	f.run("tar", "--format=posix", "-cf", "k.sigmf", "k")
	f.run("tar", "-cf", "one.SigMF", "./plain.sigmf-data", "./plain.sigmf-meta")
	cases["archived collection"], cases["archive"] = []string{f.path("k.sigmf")}, []string{f.path("one.SigMF")}

	const cut = 333 * elements * 8
	f.write("foreign.dat", slices.Concat([]byte("HEAD"), raw[:cut], []byte("HEADER2"), raw[cut:], []byte("TAIL!")))
	cases["headers"] = []string{f.write("foreign.sigmf-meta", meta(object{"core:dataset": "foreign.dat", "core:trailing_bytes": 5},
		capture(0, object{"core:header_bytes": 4}), capture(333, object{"core:header_bytes": 7})))}

	windows := strings.NewReplacer("\n", "\r\n", "cf32_le", "CF32_LE", `"core:num_channels": 5`, `"core:num_channels": 5.0`).Replace(string(plain))
	f.write("WINDOWS.SIGMF-DATA", raw)
	cases["UTF-16 and capitals"] = []string{f.write("WINDOWS.SIGMF-META", must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(windows))))}
	cases["byte-order mark"] = []string{f.sigmf("marked", []byte("\uFEFF"+windows), samples)}

	for name, args := range cases {
		t.Run(name, func(t *testing.T) {
			got := testrig.MustRun(t, append([]string{"replay"}, args...)...)
			if expectSameAngles(t, testrig.Records(t, got.Stdout), want, 1e-3); strings.Contains(got.Stderr, `"warn"`) {
				t.Errorf("a sound recording gave a warning:\n%s", got.Stderr)
			}
		})
	}
	t.Run("standard input", func(t *testing.T) {
		got := testrig.RunWithInput(t, append(raw, 1, 2, 3), append([]string{"replay"}, circle("--elements", "5", "--format", "cf32_le", "-")...)...)
		if expectSameAngles(t, testrig.Records(t, got.Stdout), want, 1e-3); got.Exit != 0 || !strings.Contains(got.Stderr, "cut frame (3 of 40 bytes)") {
			t.Errorf("exit %d\n%s", got.Exit, got.Stderr)
		}
	})
	t.Run("numpy", func(t *testing.T) {
		folder{t, f.dir}.python("numpy", `
import numpy as np
x = np.fromfile("raw.bin", "<c8").reshape(-1, 5)
for order in "CF":
    np.save(f"rows{order}.npy", np.array(x, order=order))
    np.save(f"columns{order}.npy", np.array(x.T, order=order))
np.save("wide.npy", x.T.astype(">c16"))
np.save("pairs.npy", np.ascontiguousarray(np.stack([x.T.real, x.T.imag], -1)))
np.lib.format.write_array(open("two.NPY", "wb"), x, version=(2, 0))
for n in range(5):
    np.save(f"{n}.npy", x[:, n])`)
		for _, pattern := range []string{"rowsC.npy", "rowsF.npy", "columnsC.npy", "columnsF.npy", "wide.npy", "pairs.npy", "two.NPY", "?.npy"} {
			expectSameAngles(t, replay(t, circle(must(filepath.Glob(f.path(pattern)))...)...), want, 1e-3)
		}
	})
}

func TestEveryDatatypeGivesTheBearing(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, frames)
	for _, format := range strings.Fields("cu8 ci8 ci16_le ci16_be cu16_le cu16_be ci32_le ci32_be cu32_le cu32_be cf32_le cf32_be cf64_le cf64_be") {
		f.write("x.sigmf-data", testrig.Encode(iq.Format(format), samples))
		expectAzimuth(t, replay(t, f.write("x.sigmf-meta", meta(object{"core:datatype": format}))), frames/200, azimuthDeg)
	}
}

func TestWholeRecordingsFollowEachOtherAndAreNeverChannels(t *testing.T) {
	f := newFolder(t)
	var paths []string
	for n := range elements {
		format := []iq.Format{iq.CF32LE, iq.CI16LE}[n%2]
		f.write(fmt.Sprint(n, ".sigmf-data"), testrig.Encode(format, scene(float64(10+50*n), 300)))
		paths = append(paths, f.write(fmt.Sprint(n, ".sigmf-meta"), meta(object{"core:datatype": format})))
	}
	records := replay(t, paths...)
	if len(records) != elements {
		t.Fatalf("%d records; each recording holds one window and a half", len(records))
	}
	for n := range records {
		if expectAzimuth(t, records[n:n+1], 1, float64(10+50*n)); records[n].Sample != int64(300*n) {
			t.Errorf("recording %d starts at sample %d", n, records[n].Sample)
		}
	}
}

func TestWindowsRespectGapsRetunesAndCalibration(t *testing.T) {
	retuned := testrig.Wave{Elements: elements, RadiusWavelengths: radiusM * 500e6 / 299792458, AzimuthDeg: azimuthDeg, ElevationDeg: 30, SNRDB: 20}
	samples := slices.Concat(scene(azimuthDeg, 600), scene(200, 500), scene(azimuthDeg, 300), retuned.Samples(testrig.Rand(2), 300))
	at := func(start, globalIndex int, more object) object {
		return with(object{"core:sample_start": start, "core:global_index": globalIndex, "core:frequency": centerHz, "spatial:aperture_azimuth": 10, "krakensdr:phase_state": 4}, more)
	}
	records := replay(t, newFolder(t).krakenFolder("k", iq.CU8, samples,
		at(0, 0, object{"core:datetime": "2026-10-16T05:15:03Z"}),
		at(300, 2400, nil),
		at(600, 2700, object{"spatial:calibration": object{"caltype": "other"}}),
		at(850, 2950, object{"krakensdr:phase_state": 3}),
		at(1100, 3200, object{"spatial:aperture_azimuth": 350}),
		at(1400, 3500, object{"core:frequency": 500e6}),
	))
	expectAzimuth(t, records, 4, azimuthDeg)
	for i, want := range []struct {
		sample                  int64
		frequencyHz, bearingDeg float64
	}{{0, centerHz, 81}, {300, centerHz, 81}, {1100, centerHz, 61}, {1400, 500e6, 81}} {
		if got := records[i]; got.Sample != want.sample || got.FrequencyHz != want.frequencyHz || testrig.ApartDeg(got.BearingDeg, want.bearingDeg) > 1 || got.ElevationDeg < 28 || got.ElevationDeg > 32 {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	if want := time.Date(2026, 10, 16, 5, 15, 3, 1e6, time.UTC); !records[1].Time.Equal(want) {
		t.Errorf("after the gap it is %v, want %v", records[1].Time, want)
	}
}

func TestGeometryAndHeadingGiveTheCompassBearing(t *testing.T) {
	f, samples := newFolder(t), scene(azimuthDeg, 200)
	mirrored := geometry(40)
	slices.Reverse(mirrored[1:])
	line := []object{}
	for n := range elements {
		line = append(line, object{"point": []int{0, n, 0}})
	}
	for name, c := range map[string]struct {
		points                 []object
		flags                  []string
		azimuthDeg, bearingDeg float64
	}{
		"element 0 off the boresight": {geometry(40), nil, azimuthDeg, 100 + 40 + azimuthDeg},
		"counter-clockwise":           {mirrored, nil, azimuthDeg, 100 + 40 - azimuthDeg},
		"an explicit heading":         {geometry(40), []string{"--heading-deg", "5"}, azimuthDeg, 5 + azimuthDeg},
		"mapped the other way round":  {geometry(40), []string{"--set", "source.channel_map=[2,1,0,4,3]"}, 144 - azimuthDeg, 100 + 40 + azimuthDeg},
		"no circle, but one is given": {line, circle(), azimuthDeg, 100 + azimuthDeg},
	} {
		path := f.sigmf("x", meta(nil, capture(0, object{"spatial:element_geometry": c.points, "spatial:aperture_azimuth": 100})), samples)
		records := replay(t, append(c.flags, path)...)
		if expectAzimuth(t, records, 1, c.azimuthDeg); testrig.ApartDeg(records[0].BearingDeg, c.bearingDeg) > 1 {
			t.Errorf("%s: bearing %g, want %g", name, records[0].BearingDeg, c.bearingDeg)
		}
	}
}

func TestRealHeimdallFramesGiveABearingOnlyWhenSynchronised(t *testing.T) {
	var all []byte
	for name, count := range map[string]int{"data_synced": 8192 / 200, "data_unsynced": 0, "cal_tracking": 0, "dummy": 0} {
		path := testrig.Data(t, "heimdall/"+name+".iqf")
		expectAzimuth(t, replay(t, circle(path)...), count, 60)
		all = append(all, must(os.ReadFile(path))...)
	}
	expectAzimuth(t, replay(t, circle(testrig.WriteFile(t, "all.iqf", all))...), 8192/200, 60)
}

func TestMemoryStaysFlatForARecordingTenTimesAsLong(t *testing.T) {
	const megabyte = 25_000 // frames
	samples := scene(azimuthDeg, megabyte)
	writers := map[string]func(f folder, megabytes int) []string{
		"sigmf": func(f folder, megabytes int) []string {
			f.write("x.sigmf-data", bytes.Repeat(floats(samples), megabytes))
			return []string{f.write("x.sigmf-meta", meta(nil))}
		},
		"archived collection": func(f folder, megabytes int) []string {
			f.krakenFolder("k", iq.CF32LE, samples)
			for n := range elements {
				f.write(fmt.Sprintf("k/k_ch%d.sigmf-data", n), bytes.Repeat(floats(channels(samples, n, n+1)), megabytes))
			}
			f.run("tar", "-cf", "k.sigmf", "k")
			return []string{f.path("k.sigmf")}
		},
		"iqf": func(f folder, megabytes int) []string {
			return circle(f.write("x.iqf", bytes.Repeat(heimdallFrames(samples, megabyte)[0], megabytes)))
		},
	}
	for name, write := range writers {
		t.Run(name, func(t *testing.T) {
			short, long := peakKiB(t, write(newFolder(t), 10)), peakKiB(t, write(newFolder(t), 100))
			if t.Logf("%d KiB for 10 MB, %d KiB for 100 MB", short, long); long > short+10<<10 {
				t.Error("memory grows with the recording")
			}
		})
	}
}

// peakKiB measures a replay under time(1): a direct child of the test would start with the test's peak.
func peakKiB(t *testing.T, args []string) (peak int) {
	output := must(exec.Command(testrig.Tool(t, "time"), append([]string{"-f", "\npeak %M", testrig.Binary(t), "replay", "--snapshots", "5000"}, args...)...).CombinedOutput())
	if _, err := fmt.Sscanf(string(output[bytes.LastIndex(output, []byte("\npeak "))+1:]), "peak %d", &peak); err != nil {
		t.Fatal(err)
	}
	return peak
}

func TestAFIFOIsReplayedToItsEnd(t *testing.T) {
	path := newFolder(t).path("pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	go func() { _ = os.WriteFile(path, floats(scene(azimuthDeg, frames)), 0) }()
	expectAzimuth(t, replay(t, circle("--elements", "5", "--format", "cf32_le", path)...), frames/200, azimuthDeg)
}
