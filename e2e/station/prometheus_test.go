package station

import (
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/dongles"
)

// startDongles is a station that has every metric, those of alignment too.
func startDongles(t *testing.T) *testrig.Daemon {
	t.Helper()
	rng := testrig.Rand(1)
	wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: 75, ElevationDeg: 10, SNRDB: 10}
	standIn := dongles.Build(t, rng, dongles.Random(rng, 5), []dongles.Transmitter{{Signal: dongles.Band(rng, 0, 0.7), Wave: wave}})
	d := testrig.Start(t, small+"estimator.snapshots = 20000\nsource = {driver = 'rtlsdr', center_hz = 433e6, sample_rate_hz = 1.024e6}\n", standIn.Env())
	d.WaitForLog("signal found")
	return d
}

// fullScrape waits for a moment when no series is missing.
func fullScrape(d *testrig.Daemon) (scrape string) {
	d.WaitFor("a full scrape", func() bool {
		scrape = get(d, "/metrics")
		return strings.Contains(scrape, "ucad_azimuth_degrees") && strings.Contains(scrape, "ucad_element_health")
	})
	return scrape
}

func TestPromtoolAcceptsRulesAndTheirTests(t *testing.T) {
	t.Parallel()
	promtool := testrig.Tool(t, "promtool")
	output(t, exec.Command(promtool, "check", "config", deployed(t, "prometheus/prometheus.yml")))
	output(t, exec.Command(promtool, "test", "rules", deployed(t, "prometheus/alerts_test.yml")))
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(deployed(t, "prometheus/alerts.yml")), -1) {
		contains(t, read(deployed(t, "prometheus/alerts_test.yml")), `alertname="`+alert[1]+`"`)
	}
}

func TestMetricsPassPromtoolAndMatchAlertsAndManual(t *testing.T) {
	t.Parallel()
	scrape, manual := fullScrape(startDongles(t)), read(deployed(t, "../docs/outputs.md"))
	lint := exec.Command(testrig.Tool(t, "promtool"), "check", "metrics")
	lint.Stdin = strings.NewReader(scrape)
	output(t, lint)
	for _, name := range regexp.MustCompile(`ucad_\w+`).FindAllString(read(deployed(t, "prometheus/alerts.yml"))+manual, -1) {
		contains(t, scrape, name)
	}
	manual += read(deployed(t, "../docs/locate.md"))
	for _, name := range regexp.MustCompile(`# TYPE (ucad_\w+)`).FindAllStringSubmatch(scrape, -1) {
		if !strings.Contains(manual, "`"+name[1]+"`") {
			t.Errorf("the manual lacks %s", name[1])
		}
	}
}

func TestEveryDashboardQueryHasDataInARealPrometheus(t *testing.T) {
	t.Parallel()
	prometheus := testrig.Tool(t, "prometheus")
	one, other := strings.TrimPrefix(startDongles(t).URL(), "http://"), strings.TrimPrefix(testrig.Start(t, twoChannels).URL(), "http://")
	config := strings.NewReplacer(
		`"127.0.0.1:9478"`, `"`+one+`", "`+other+`"`, "alerts.yml", deployed(t, "prometheus/alerts.yml"), ": 5s", ": 1s",
	).Replace(read(deployed(t, "prometheus/prometheus.yml")))
	address := freeAddress(t)
	launch(t, exec.Command(prometheus, "--config.file", testrig.WriteFile(t, "prometheus.yml", config), "--storage.tsdb.path", t.TempDir(), "--web.listen-address", address))
	query := func(expression string) string {
		return fetch("http://" + address + "/api/v1/query?query=" + url.QueryEscape(expression))
	}
	eventually(t, "three scrapes of both stations", func() bool {
		return strings.Contains(query("count(count_over_time(ucad_source_up[1m]) > 2) == 2"), `"value"`)
	})
	contains(t, fetch("http://"+address+"/api/v1/rules"), "UcadAlignmentLost")

	dashboard := decode[struct {
		Templating struct{ List []struct{ Query string } }
		Panels     []struct{ Targets []struct{ Expr string } }
	}](t, read(deployed(t, "grafana/dashboard.json")))
	var expressions []string
	for _, variable := range dashboard.Templating.List {
		if parts := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable.Query); parts != nil {
			expressions = append(expressions, strings.Replace(parts[1], "{", "{"+parts[2]+`!="",`, 1))
		}
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			expressions = append(expressions, target.Expr)
		}
	}
	if len(expressions) < len(dashboard.Panels) {
		t.Fatalf("only %d queries were found", len(expressions))
	}
	for _, stations := range []string{one, ".+"} {
		variables := strings.NewReplacer("$instance", stations, "$channel", ".+", "$__rate_interval", "1m", "$__range", "1h")
		for _, expression := range expressions {
			eventually(t, "data for "+expression, func() bool {
				answer := query(variables.Replace(expression))
				if !strings.Contains(answer, `"status":"success"`) {
					t.Fatalf("%s: %s", expression, answer)
				}
				return strings.Contains(answer, `"value"`)
			})
		}
	}
	t.Logf("%d queries, for one station and for two", len(expressions))
}
