package recordings

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func expectRefusal(t *testing.T, reason string, args ...string) {
	t.Helper()
	got := testrig.Run(t, args...)
	if got.Exit != 2 || got.Stdout != "" || !strings.Contains(got.Stderr, reason) || strings.Count(got.Stderr, "\n") != 1 {
		t.Errorf("want one line with %q and exit status 2, got %+v", reason, got)
	}
}

func npy(header string) []byte {
	return fmt.Appendf(nil, "\x93NUMPY\x01\x00%c\x00%s%4000s", len(header), header, "")
}

func TestBadRecordingsAreRefusedWithTheReason(t *testing.T) {
	f, samples, count := newFolder(t), scene(azimuthDeg, 200), 0
	text := func(content []byte) string {
		count++
		return f.sigmf(fmt.Sprint("in/", count), content, samples)
	}
	global := func(key string, value any) []string { return []string{text(meta(object{key: value}))} }
	f.write("outside.dat", floats(samples))
	f.sigmf("outside", meta(nil), samples)
	good, raw := text(meta(nil)), f.write("raw.iq", floats(samples))
	flat := geometry(0)
	flat[2] = object{"point": []float64{-0.1, -0.1}}
	f.krakenFolder("gone", iq.CU8, samples)
	_ = os.Remove(f.path("gone/gone_ch2.sigmf-data"))
	f.write("huge.sigmf-meta", nil)
	_ = os.Truncate(f.path("huge.sigmf-meta"), 64<<20+1)

	for reason, args := range map[string][]string{
		"is real-valued":                       append(global("core:datatype", "ri16_le"), "--format", "ci16_le"),
		"lacks a byte order":                   global("core:datatype", "ci16"),
		"has 5 channels and the array 4":       {"--elements", "4", good},
		"source.channels is 6":                 {"--set", "source.channels=6", good},
		"has no core:num_channels":             append(global("core:num_channels", nil), "--elements", "5"),
		"at least 3 channels":                  global("core:num_channels", 2),
		"limits of 1 to 1024":                  global("core:num_channels", 1<<40),
		"core:num_channels holds 4.5":          global("core:num_channels", 4.5),
		"core:sample_rate holds string":        global("core:sample_rate", "2,4e6"),
		"holds 5 of the array's 8":             global("spatial:num_elements", 8),
		`"../outside.dat" leaves`:              global("core:dataset", "../outside.dat"),
		`outside.dat" leaves the recording's`:  global("core:dataset", f.path("outside.dat")),
		`"..\\outside.dat" leaves`:             global("core:dataset", `..\outside.dat`),
		"leaves the collection's folder":       {f.write("in/c.sigmf-collection", []byte(`{"collection": {"core:streams": [["../outside", ""]]}}`))},
		"comes without samples":                global("core:metadata_only", true),
		"reads SigMF up to 1.x":                global("core:version", "2.0.0"),
		`requires the extension "packed"`:      global("core:extensions", []object{{"name": "packed", "version": "1", "optional": false}}),
		"newer than this program":              global("core:extensions", []object{{"name": "ucad", "version": "2.0.0", "optional": true}}),
		"the recording's metadata":             global("ucad:settings", object{"estimator.snapshots": "many"}),
		"line 2 is not valid JSON":             {text([]byte("{\"global\": {\n\"core:sample_rate\": 2,4}}"))},
		"core:frequency holds string":          {text([]byte(`{"global": {}, "captures": [{"core:frequency": NaN}]}`))},
		"the file is empty":                    {text(nil)},
		"limit of 64 MiB":                      {f.path("huge")},
		"sort the captures":                    {text(meta(nil, capture(9, nil), capture(0, nil)))},
		"has 2 coordinates":                    {text(meta(nil, capture(0, object{"spatial:element_geometry": flat})))},
		"changes from one capture to another":  {text(meta(nil, capture(0, nil), capture(9, object{"spatial:element_geometry": geometry(20)})))},
		"differ in their geometry":             {good, text(meta(nil, capture(0, object{"spatial:element_geometry": geometry(20)})))},
		"has 4; replay them separately":        append([]string{good}, global("core:num_channels", 4)...),
		"would be only part of one":            {"--format", "cf32_le", good, raw},
		"is named twice":                       circle("--format", "cf32_le", raw, raw, raw),
		"does not say its sample format":       circle("--elements", "5", raw),
		"does not say how many channels":       circle("--format", "cu8", raw),
		"cannot be combined":                   circle("--format", "cu8", raw, "-"),
		"gone_ch2.sigmf-meta: its samples are": {f.path("gone")},
		"needs its metadata beside":            {f.write("lone.sigmf-data", nil)},
		"check the path":                       {f.path("absent")},
		"its name promises gzip":               {f.write("x.sigmf.gz", nil)},
		"is no tar archive":                    {f.write("x.sigmf", floats(samples))},
		"no Heimdall v1 sync word":             circle(f.write("x.iqf", floats(samples))),
		`dtype "<f8" is real-valued`:           circle(f.write("real.npy", npy("{'descr': '<f8', 'fortran_order': False, 'shape': (5, 100)}"))),
		"is square":                            circle(f.write("square.npy", npy("{'descr': '<c8', 'fortran_order': False, 'shape': (5, 5)}"))),
		"cut short of its shape":               circle(f.write("cut.npy", npy("{'descr': '<c8', 'fortran_order': False, 'shape': (5, 99999999999)}"))),
	} {
		expectRefusal(t, reason, append([]string{"replay"}, args...)...)
	}
}

func TestTheOfficialRealValuedRecordingIsRefused(t *testing.T) {
	expectRefusal(t, "real-valued", "replay", testrig.Data(t, "sigmf/sigmf_logo.sigmf-meta"))
}

func TestARecordingCannotChooseAnythingButItsOwnEstimation(t *testing.T) {
	f := newFolder(t)
	settings := object{"estimator.snapshots": 100, "array.calibration": f.path("absent.toml"), "source.driver": "stream", "source.format": "cu8", "from.a.later.release": 1}
	expectAzimuth(t, replay(t, f.sigmf("x", meta(object{"ucad:settings": settings}), scene(azimuthDeg, frames))), frames/100, azimuthDeg)
}

func TestChannelFilesInAShellsOrderOrOfUnequalLengthAreWarnedOf(t *testing.T) {
	f := newFolder(t)
	got := testrig.MustRun(t, append([]string{"replay"}, circle("--format", "cu8", f.write("ch1", make([]byte, 8)), f.write("ch10", make([]byte, 8)), f.write("ch2", make([]byte, 6)))...)...)
	if !strings.Contains(got.Stderr, "puts 10 before 2") || !strings.Contains(got.Stderr, "stopping at the shortest") {
		t.Error(got.Stderr)
	}
}
