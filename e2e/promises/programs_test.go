package promises

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

const module = "github.com/ucad-dsp/ucad"

func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func TestExportedGoNamesAreCompatible(t *testing.T) {
	t.Parallel()
	apidiff, released := testrig.Tool(t, "apidiff"), filepath.Join(t.TempDir(), "released")
	output(t, releaseDir(t), apidiff, "-m", "-w", released, module)
	report := output(t, testrig.Root(t), apidiff, "-m", released, module)
	incompatible, compatible, _ := strings.Cut(report, "Compatible changes:")
	if !strings.Contains(compatible, "/pkg/metrics") {
		t.Fatalf("apidiff saw nothing of pkg/:\n%s", report)
	}
	for line := range strings.Lines(incompatible) {
		if strings.Contains(line, "pkg/") {
			t.Error(line)
		}
	}
}

func TestCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	const commands, flags = `(?m)^  ([a-z]+)  `, `(?m)^ +((?:-\w, )?--[\w-]+)`
	dir := releaseDir(t)
	var released, current []string
	for _, command := range matches(commands, output(t, dir, "./ucad", "--help")) {
		for _, flag := range matches(flags, output(t, dir, "./ucad", command, "--help")) {
			released = append(released, command+" "+flag)
		}
		for _, flag := range matches(flags, testrig.MustRun(t, command, "--help").Stdout) {
			_, long, _ := strings.Cut(flag, ", ")
			current = append(current, command+" "+flag, command+" "+long)
		}
	}
	stillThere(t, "flags", released, current, 100)
}

func TestConfigurationKeysStay(t *testing.T) {
	t.Parallel()
	dir := releaseDir(t)
	program := filepath.Join(dir, "cmd", "keys", "keys.go")
	if err := os.MkdirAll(filepath.Dir(program), 0o750); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(program, []byte(read(t, "testdata", "keys.go")), 0o600); err != nil {
		t.Fatal(err)
	}
	released := strings.Fields(output(t, dir, "go", "run", program))
	stillThere(t, "keys", released, tomlkeys.Keys(reflect.TypeFor[config.Config]()), 90)
}

func TestRecordFieldsAndColumnsStay(t *testing.T) {
	t.Parallel()
	dir, scene := releaseDir(t), filepath.Join(t.TempDir(), "scene")
	// An ambiguous bearing has every field but the time.
	output(t, dir, "./ucad", "simulate", "--elements", "4", "--radius-wavelengths", "0.5", "--azimuth-deg", "0", "--elevation-deg", "0", "--out", scene)
	stillThere(t, "record fields", fields(t, output(t, dir, "./ucad", "replay", scene)), fields(t, testrig.MustRun(t, "replay", scene).Stdout), 19)
	header, _, _ := strings.Cut(output(t, dir, "./ucad", "replay", "--csv", scene), "\n")
	if current := testrig.MustRun(t, "replay", "--csv", scene).Stdout; !strings.HasPrefix(current, header) {
		t.Errorf("the CSV no longer begins with %s", header)
	}
}

func TestRoutesAndMetricsStay(t *testing.T) {
	t.Parallel()
	const station = `
array = {elements = 5, radius_wavelengths = 0.3}
source = {center_hz = 433e6, sample_rate_hz = 100e3, sim = {offset_hz = 20e3, snr_db = 20}}
channel = [{frequency_hz = 433.02e6, bandwidth_hz = 10e3}]
scan.bandwidth_hz = 5e3
station = {name = "roof", latitude_deg = 1, longitude_deg = 2}
`
	dir := releaseDir(t)
	routes := matches(`"GET (/[\w/.]*)`, read(t, dir, "internal", "web", "server.go"))
	released := survey(t, testrig.StartBinary(t, filepath.Join(dir, "ucad"), station), routes)
	current := survey(t, testrig.Start(t, station), routes)
	stillThere(t, "answers", released, current, 130)

	// Those that need a radio are in the manual, which another test holds against a scrape.
	const names = "`(ucad_\\w+)`"
	stillThere(t, "metrics", matches(names, read(t, dir, "docs", "outputs.md")), matches(names, read(t, testrig.Root(t), "docs", "outputs.md")), 35)
}

// survey lists what a client can rely on: each route's status and type, the API's fields, the XML's elements, and the metrics.
func survey(t *testing.T, d *testrig.Daemon, routes []string) (facts []string) {
	t.Helper()
	var status, scrape string
	d.WaitFor("a full status", func() bool {
		_, status = d.Get("/api/v1/status")
		_, scrape = d.Get("/metrics")
		return strings.Contains(status, `"spectrum"`) && strings.Contains(status, `"likelihood"`) &&
			strings.Contains(scrape, "ucad_azimuth_degrees") && strings.Contains(scrape, "ucad_element_health")
	})
	for _, route := range routes {
		// A released configuration answers any Host name.
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodHead, d.URL()+route, nil)
		request.Host = "station.example"
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		facts = append(facts, fmt.Sprint(route, " ", response.StatusCode, " ", response.Header.Get("Content-Type")))
	}
	_, records := d.Get("/api/v1/records")
	_, xml := d.Get("/doa.xml")
	facts = append(facts, fields(t, status+records)...)
	facts = append(facts, matches(`(<\w+>)`, xml)...)
	facts = append(facts, matches(`# TYPE (ucad_.*)`, scrape)...)
	builds := regexp.MustCompile(`(version|revision)="[^"]*"`)
	return append(facts, matches(`(?m)^(ucad_\S+) `, builds.ReplaceAllString(scrape, "$1"))...)
}
