package locate_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// crossing is a CSV of exact bearings to a target from three places.
func crossing(target place, station string) string {
	text := "station,frequency_hz,latitude_deg,longitude_deg,bearing_deg\n"
	for _, fromDeg := range []float64{10, 130, 250} {
		at := target.moved(fromDeg, 1500)
		bearingDeg, _ := at.to(target)
		text += fmt.Sprintf("\"%s\",145500000,%.7f,%.7f,%.3f\n", strings.ReplaceAll(station, `"`, `""`), at[0], at[1], bearingDeg)
	}
	return text
}

func TestRealLogs(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name            string
		flags           []string
		errorM, holding float64
	}{{"wifi", nil, 0.8, 0.8}, {"collars", nil, 110, 0.7}, {"collars", []string{"--site-error-deg", "20"}, 110, 0.85}} {
		fixes := parseFixes(t, testrig.MustRun(t, append([]string{"locate", testrig.Data(t, "bearings/"+c.name+".csv")}, c.flags...)...).Stdout)
		text, err := os.ReadFile(testrig.Data(t, "bearings/"+c.name+"-truth.csv"))
		check(t, err)
		var missesM []float64
		var held float64
		for i, row := range strings.Fields(string(text))[1:] {
			var frequencyHz float64
			var truth place
			_, err := fmt.Sscanf(row, "%g,%g,%g", &frequencyHz, &truth[0], &truth[1])
			if err != nil || fixes[i].FrequencyHz != frequencyHz {
				t.Fatalf("fix %d is %+v, for %s (%v)", i, fixes[i], row, err)
			}
			missesM = append(missesM, fixes[i].missM(truth))
			if fixes[i].holds(truth) {
				held++
			}
		}
		slices.Sort(missesM)
		if medianM := missesM[len(missesM)/2]; medianM > c.errorM || held < c.holding*float64(len(missesM)) {
			t.Errorf("%+v: median error %.2f m, %g of %d held", c, medianM, held, len(missesM))
		}
	}
}

func TestGDALOpensTheMaps(t *testing.T) {
	t.Parallel()
	for name, target := range map[string]place{"Zürich": fox(), "the date line": {-16.8, 179.9995}} {
		log := testrig.WriteFile(t, "bearings.csv", crossing(target, awkwardName))
		f := parseFixes(t, testrig.MustRun(t, "locate", log).Stdout)[0]
		if f.missM(target) > 1 || f.Bearings != 3 {
			t.Errorf("%s: %+v", name, f)
		}
		for file, layer := range map[string]string{"fixes.geojson": "fixes", "fixes.kml": "ucad fixes"} {
			path := filepath.Join(t.TempDir(), file)
			testrig.MustRun(t, "locate", log, "--output", path)
			features := runTool(t, "ogrinfo", "-ro", "-al", path)
			for _, want := range []string{"= " + awkwardName + "\n", "= 145.5 MHz\n", "Feature Count: 3", fmt.Sprintf("POINT (%v %v)", f.LongitudeDeg, f.LatitudeDeg)} {
				if !strings.Contains(features, want) {
					t.Errorf("%s in %s lacks %q:\n%.2000s", name, file, want, features)
				}
			}
			answer := runTool(t, "ogrinfo", "-ro", "-q", "-dialect", "sqlite", "-sql",
				`SELECT printf('%d %.0f', ST_IsValid(geometry), ST_Area(geometry) * 1e10) AS a FROM "`+layer+`" WHERE ST_Dimension(geometry) = 2`, path)
			var valid, area float64
			_, numbers, _ := strings.Cut(answer, " = ")
			_, err := fmt.Sscan(numbers, &valid, &area)
			north, east := target.metresPerDegree()
			if ratio := area * north * east / 1e10 / (math.Pi * f.SemiMajorM * f.SemiMinorM); err != nil || valid != 1 || math.Abs(ratio-1) > 0.01 {
				t.Errorf("%s in %s: the ellipse has %.3f of its area: %s", name, file, ratio, answer)
			}
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	t.Parallel()
	good := testrig.WriteFile(t, "good.csv", crossing(fox(), "a"))
	for want, args := range map[string][]string{
		"no column named bearing_deg":            {testrig.WriteFile(t, "a.csv", "latitude_deg,longitude_deg,azimuth\n1,2,3\n")},
		"line 2 is left out: the latitude is 95": {testrig.WriteFile(t, "a.csv", "lat,lon,bearing\n95,2,3\n")},
		"set station.gpsd":                       {testrig.WriteFile(t, "a.jsonl", `{"status":"ok","bearing_deg":3}`)},
		"no single meaning":                      {testrig.WriteFile(t, "a.csv", "lat,lon,bearing,time\n1,2,3,01/02/2026\n"), "--max-age-s", "60"},
		"no such file":                           {good + ".missing"},
		"--output":                               {good, "--output", good},
		"use jsonl, geojson, kml or cot":         {good, "--format", "shp"},
		"locate.site_error_deg is 90":            {good, "--site-error-deg", "90"},
		"on other frequencies":                   {good, "--max-frequency-hz", "145.5M"},
		"name a file of bearings":                {},
		"is no URL":                              {"--station", "north:9478"},
		"mqtt.url is no broker's URL":            {"--mqtt", "broker"},
	} {
		if outcome := testrig.Run(t, append([]string{"locate"}, args...)...); outcome.Exit != 2 || !strings.Contains(outcome.Stderr, want) || outcome.Stdout != "" {
			t.Errorf("%v: want %q, got %+v", args, want, outcome)
		}
	}
}

func TestAReplayedDriveGivesTheStationsFixes(t *testing.T) {
	t.Parallel()
	corner := func(deg float64) string { p := fox().moved(deg, 1500); return fmt.Sprintf("[%f, %f]", p[0], p[1]) }
	drive := testrig.WriteFile(t, "drive.toml", slowArray+fmt.Sprintf(
		"source.sim.latitude_deg = %f\nsource.sim.longitude_deg = %f\nsource.sim.route = {speed_m_per_s = 30, waypoints = [%s, %s, %s]}\n",
		fox()[0], fox()[1], corner(0), corner(70), corner(150)))
	dir := t.TempDir()
	recording := filepath.Join(dir, "drive")
	testrig.MustRun(t, "simulate", "--config", drive, "--duration", "100s", "--out", recording)

	var fixes []fix
	for _, replay := range [][]string{{"replay", recording}, {"replay", "--csv", recording}} {
		fixes = append(fixes, parseFixes(t, testrig.RunWithInput(t, []byte(testrig.MustRun(t, replay...).Stdout), "locate", "-").Stdout)...)
	}
	// The station locates by itself as it plays the drive, and saves the evidence at the end.
	state := fmt.Sprintf("locate.state_path = %q\n", filepath.Join(dir, "evidence"))
	if exit := testrig.Start(t, state+fmt.Sprintf("source = {driver = \"file\", uri = %q}\n", recording+".sigmf-meta")).Wait(); exit != 0 {
		t.Fatalf("exit %d", exit)
	}
	restarted := testrig.Start(t, slowArray+state)
	restarted.WaitFor("the saved fix", func() bool { return len(served(t, restarted)) > 0 })
	fixes = append(fixes, served(t, restarted)...)
	for _, f := range fixes {
		if len(fixes) != 3 || f.missM(fox()) > 10 || !f.holds(fox()) || f.Places < 20 {
			t.Errorf("%.1f m from the fox: %+v", f.missM(fox()), f)
		}
	}
}
