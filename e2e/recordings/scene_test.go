// Package recordings tests replay, record and simulate through the binary.
package recordings

import (
	"encoding/json"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	elements   = 5
	radiusM    = 0.21
	centerHz   = 433e6
	azimuthDeg = 71.0
	frames     = 1000
)

// scene is a source that lies azimuthDeg from element 0 towards element 1.
func scene(azimuthDeg float64, frames int) []complex64 {
	wave := testrig.Wave{Elements: elements, RadiusWavelengths: radiusM * centerHz / 299792458, AzimuthDeg: azimuthDeg, ElevationDeg: 30, SNRDB: 20}
	return wave.Samples(testrig.Rand(1), frames)
}

// channels keeps those from first up to, but not including, end.
func channels(samples []complex64, first, end int) (kept []complex64) {
	for i, sample := range samples {
		if i%elements >= first && i%elements < end {
			kept = append(kept, sample)
		}
	}
	return kept
}

type object = map[string]any

// geometry starts firstDeg clockwise from the boresight and runs clockwise. SigMF's y points left.
func geometry(firstDeg float64) (points []object) {
	for n := range elements {
		sin, cos := math.Sincos((firstDeg + 72*float64(n)) * math.Pi / 180)
		points = append(points, object{"point": []float64{radiusM * cos, -radiusM * sin, 0}})
	}
	return points
}

func with(base, more object) object {
	merged := maps.Clone(base)
	maps.Copy(merged, more)
	maps.DeleteFunc(merged, func(_ string, value any) bool { return value == nil })
	return merged
}

func capture(start int, more object) object {
	return with(object{"core:sample_start": start, "core:frequency": centerHz, "spatial:element_geometry": geometry(0)}, more)
}

func meta(global object, captures ...object) []byte {
	if len(captures) == 0 {
		captures = []object{capture(0, nil)}
	}
	base := object{"core:datatype": "cf32_le", "core:version": "1.2.0", "core:sample_rate": 2.4e6, "core:num_channels": elements}
	return must(json.MarshalIndent(object{"global": with(base, global), "captures": captures, "annotations": []any{}}, "", " "))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// folder is a temporary directory of recordings.
type folder struct {
	t   *testing.T
	dir string
}

func newFolder(t *testing.T) folder { return folder{t, t.TempDir()} }

func (f folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f folder) write(name string, content []byte) string {
	f.t.Helper()
	_ = os.MkdirAll(filepath.Dir(f.path(name)), 0o750)
	if err := os.WriteFile(f.path(name), content, 0o600); err != nil {
		f.t.Fatal(err)
	}
	return f.path(name)
}

func (f folder) sigmf(stem string, meta []byte, samples []complex64) string {
	f.write(stem+".sigmf-data", floats(samples))
	return f.write(stem+".sigmf-meta", meta)
}

func (f folder) run(tool string, args ...string) {
	f.t.Helper()
	command := exec.Command(tool, args...)
	command.Dir = f.dir
	if output, err := command.CombinedOutput(); err != nil {
		f.t.Fatalf("%s: %v\n%s", tool, err, output)
	}
}

// python runs a script that needs one of Debian's modules.
func (f folder) python(module, script string, args ...string) {
	f.t.Helper()
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			f.run(python, append([]string{"-c", script}, args...)...)
			return
		}
	}
	testrig.Skip(f.t, "python3-%s is not installed; `make test` installs it", module)
}

func floats(samples []complex64) []byte { return testrig.Encode(iq.CF32LE, samples) }

// circle gives the array by flags, for recordings that do not describe it.
func circle(more ...string) []string {
	return append(strings.Fields("--radius-m 0.21 --center-hz 433M --order cw"), more...)
}

func replay(t *testing.T, args ...string) []testrig.Record {
	t.Helper()
	return testrig.Records(t, testrig.MustRun(t, append([]string{"replay"}, args...)...).Stdout)
}

// expectAzimuth wants that many records, all with a bearing within a degree.
func expectAzimuth(t *testing.T, records []testrig.Record, count int, wantDeg float64) {
	t.Helper()
	if len(records) != count {
		t.Fatalf("%d records, want %d", len(records), count)
	}
	for _, record := range records {
		if record.Status != "ok" || testrig.ApartDeg(record.AzimuthDeg, wantDeg) > 1 {
			t.Fatalf("want azimuth %g, got %+v", wantDeg, record)
		}
	}
}

func expectSameAngles(t *testing.T, got, want []testrig.Record, toleranceDeg float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%d records, want %d", len(got), len(want))
	}
	for i, w := range want {
		g := got[i]
		apartDeg := max(testrig.ApartDeg(g.AzimuthDeg, w.AzimuthDeg), testrig.ApartDeg(g.BearingDeg, w.BearingDeg), math.Abs(g.ElevationDeg-w.ElevationDeg))
		if g.Status != "ok" || g.Status != w.Status || g.Sample != w.Sample || g.FrequencyHz != w.FrequencyHz || apartDeg > toleranceDeg {
			t.Fatalf("record %d:\n got %+v\nwant %+v", i, g, w)
		}
	}
}
