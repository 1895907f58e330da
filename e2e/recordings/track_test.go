package recordings

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// drive turns a corner after a quarter of a second, with the array mounted askew.
const drive = `
[array]
elements = 5
radius_m = 0.21
heading_deg = 30
[source]
center_hz = 433e6
[source.sim]
snr_db = 25
latitude_deg = 0.01
longitude_deg = 30.01
[source.sim.route]
waypoints = [[0, 30], [0.0001, 30], [0.0001, 30.01]]
speed_m_per_s = 44
`

func TestAReplayedDriveGivesTheLiveRecords(t *testing.T) {
	f := newFolder(t)
	daemon := testrig.Start(t, drive)
	testrig.MustRun(t, "simulate", "--config", daemon.ConfigPath, "--duration", "1s", "--out", f.path("simulated"))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.path("simulated"), "--out", f.path("copy"))
	daemon.WaitFor("a second of records", func() bool { return len(daemon.Records()) >= 100 })
	daemon.Stop()
	live := daemon.Records()[:100]
	if first, last := live[0], live[99]; first.HeadingDeg != 30 || last.HeadingDeg < 55 || last.LongitudeDeg <= 30 {
		t.Fatalf("the station does not drive:\n%+v\n%+v", first, last)
	}
	for _, name := range []string{"simulated", "copy"} {
		for i, record := range replay(t, f.path(name)) {
			want := live[i]
			want.Time, want.Station, record.Station = time.Time{}, "", ""
			// Near the equator a degree of longitude is 0.67% longer than one of latitude.
			bearingDeg := math.Atan2(1.0067*(30.01-record.LongitudeDeg), 0.01-record.LatitudeDeg) * 180 / math.Pi
			if !reflect.DeepEqual(record, want) || testrig.ApartDeg(record.BearingDeg, bearingDeg) > 0.4 {
				t.Fatalf("%s, towards %.2f°:\n got %+v\nwant %+v", name, bearingDeg, record, want)
			}
		}
	}
}

func TestAFixedStationsPositionIsRecordedAndASettingWins(t *testing.T) {
	f := newFolder(t)
	at := func(latitudeDeg string, more ...string) []string {
		return append(more, "--set", "station.latitude_deg="+latitudeDeg, "--set", "station.longitude_deg=30")
	}
	testrig.MustRun(t, at("50", "simulate", "--elements", "8", "--heading-deg", "40", "--snr-db", "20", "--samples", "200", "--out", f.path("x"),
		"--set", "source.sim.latitude_deg=49.9", "--set", "source.sim.longitude_deg=30")...)
	if record := replay(t, f.path("x"))[0]; record.LatitudeDeg != 50 || record.LongitudeDeg != 30 || testrig.ApartDeg(record.BearingDeg, 180) > 1 {
		t.Errorf("%+v", record)
	}
	if record := replay(t, at("51", f.path("x"))...)[0]; record.LatitudeDeg != 51 {
		t.Errorf("%+v", record)
	}
	track := func(start int, latitudeDeg float64) object {
		return capture(start, object{"core:geolocation": object{"type": "Point", "coordinates": []float64{30, latitudeDeg}}})
	}
	if records := replay(t, at("51", f.sigmf("y", meta(nil, track(0, 10), track(600, 11)), scene(azimuthDeg, frames)))...); records[0].LatitudeDeg != 10 || records[4].LatitudeDeg != 11 {
		t.Errorf("a track gives way to the setting: %+v", records)
	}
}

func TestSamplesRecordedAsUncalibratedNeedANewCalibration(t *testing.T) {
	f := newFolder(t)
	old := f.write("old.toml", []byte(calibration))
	fresh := f.write("new.toml", []byte("format_version = 1\ngain_db = [0, 0, 0, 0, 0]\nphase_deg = [0, 0, 0, 0, 0]"))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.sigmf("source", meta(nil), scene(azimuthDeg, frames)), "--calibration", old, "--out", f.path("x"))
	f.write("x.sigmf-meta", bytes.Replace(must(os.ReadFile(f.path("x.sigmf-meta"))), []byte(`"core:global_index"`), []byte(`"ucad:uncalibrated":true,"core:global_index"`), 1))
	testrig.MustRun(t, "record", "--driver", "file", "--uri", f.path("x"), "--out", f.path("copy"))
	for _, args := range [][]string{{f.path("x")}, {f.path("copy")}, {"--calibration", old, f.path("x")}, {"--calibration", "", f.path("x")}} {
		if record := replay(t, args...)[0]; record.HasBearing() || record.Reason != "uncalibrated" {
			t.Errorf("%v: %+v", args, record)
		}
	}
	expectAzimuth(t, replay(t, "--calibration", fresh, f.path("x")), 5, azimuthDeg)
}

func TestAnyShapeGoesToAndComesFromTheGeometry(t *testing.T) {
	const positions = "array.positions_m=[[0, 0], [0.25, 0.02], [0.03, 0.22], [-0.2, -0.1, 0.05], [0.1, -0.24]]"
	for order, bearingDeg := range map[string]float64{"cw": 100, "ccw": 320} {
		f := newFolder(t)
		testrig.MustRun(t, "simulate", "--set", positions, "--order", order, "--heading-deg", "30", "--center-hz", "433M",
			"--azimuth-deg", "70", "--snr-db", "30", "--samples", "400", "--out", f.path("x"))
		expectAzimuth(t, replay(t, f.path("x")), 2, 70)
		var written struct {
			Global   object   `json:"global"`
			Captures []object `json:"captures"`
		}
		if err := json.Unmarshal(must(os.ReadFile(f.path("x.sigmf-meta"))), &written); err != nil {
			t.Fatal(err)
		}
		delete(written.Global, "ucad:settings")
		foreign := f.write("x.sigmf-meta", must(json.Marshal(written)))
		for _, args := range [][]string{{foreign}, {"--order", "cw", foreign}} {
			if record := replay(t, args...)[0]; record.Status != "ok" || testrig.ApartDeg(record.BearingDeg, bearingDeg) > 1 {
				t.Errorf("%s, %v: %+v", order, args, record)
			}
		}
	}
}

func TestAShuffledCircleIsReadByItsGeometry(t *testing.T) {
	f, samples, points := newFolder(t), scene(azimuthDeg, frames), geometry(0)
	points[1], points[3] = points[3], points[1]
	for frame := range frames {
		i := frame * elements
		samples[i+1], samples[i+3] = samples[i+3], samples[i+1]
	}
	f.write("x.sigmf-data", testrig.Encode(iq.CF32LE, samples))
	records := replay(t, f.write("x.sigmf-meta", meta(nil, capture(0, object{"spatial:element_geometry": points}))))
	expectAzimuth(t, records, 5, 360-azimuthDeg)
	if testrig.ApartDeg(records[0].BearingDeg, azimuthDeg) > 1 {
		t.Errorf("the bearing is %g", records[0].BearingDeg)
	}
}
