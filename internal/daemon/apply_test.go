package daemon

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestAThousandChangesLoseNoRecordOfAnUntouchedChannel(t *testing.T) {
	const clients, changesEach, windowSamples = 8, 125, 2000
	const untouched = `{"frequency_hz": 433.02e6, "bandwidth_hz": 10e3}`
	outputPath := filepath.Join(t.TempDir(), "records")
	d, stop := start(t, scene+"output.path = '"+outputPath+"'")
	emitted := func() uint64 { return d.publisher.History().Next() }
	await(t, "records", func() bool { return emitted() > 0 })

	var group sync.WaitGroup
	for client := range clients {
		group.Go(func() {
			rng := testrig.Rand(uint64(client))
			for i := range changesEach {
				other := fmt.Sprintf(`{"frequency_hz": %d, "bandwidth_hz": %d}`, 432_960_000+1000*rng.IntN(30), 2500<<rng.IntN(4))
				bodies := []string{
					`{"channel": [` + untouched + `,` + other + `]}`, `{"channel": [` + other + `,` + untouched + `]}`, `{"channel": [` + untouched + `]}`,
					`{"scan.bandwidth_hz": 5000}`, `{"scan": null}`,
					fmt.Sprintf(`{"estimator.min_snr_db": %d}`, -rng.IntN(10)), fmt.Sprintf(`{"array.heading_deg": %d}`, rng.IntN(360)),
				}
				body := bodies[rng.IntN(len(bodies))]
				if status, _, answer := call(d, http.MethodPatch, "/api/v1/config", body); status != http.StatusOK {
					t.Errorf("%s: %d %s", body, status, answer)
				}
				call(d, http.MethodGet, []string{"/api/v1/status", "/api/v1/control"}[i%2], "")
				if i%50 == 0 {
					d.hangups <- syscall.SIGHUP
				}
			}
		})
	}
	group.Wait()
	before := emitted()
	await(t, "more records", func() bool { return emitted() > before+20 })
	stop()

	text, err := os.ReadFile(outputPath)
	check(t, err)
	var kept []testrig.Record
	for _, r := range testrig.Records(t, string(text)) {
		if r.Origin != "channel" || r.FrequencyHz != 433.02e6 {
			continue
		}
		kept = append(kept, r)
		if windows := int64(len(kept) - 1); r.Window != windows || r.Sample != kept[0].Sample+windows*windowSamples || r.Status != "ok" || testrig.ApartDeg(r.AzimuthDeg, 110) > 2 {
			t.Fatalf("record %d of the untouched channel is %+v", windows, r)
		}
	}
	if reloads := d.reloads.Load(); len(kept) == 0 || reloads.Refused > 0 {
		t.Errorf("%d records, and reloads %+v", len(kept), reloads)
	}
	t.Logf("%d records of the untouched channel, without a gap", len(kept))
}

func TestAChangeThatCannotBeKeptIsNotMade(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "state")
	d, _ := start(t, strings.Replace(scene, "control = true", "control = true, state_file = '"+folder+"/state.json'", 1))
	// A file in the folder's place refuses root too.
	check(t, os.WriteFile(folder, nil, 0o600))
	status, _, answer := call(d, http.MethodPatch, "/api/v1/config", `{"source.center_hz": 440e6}`)
	before := d.publisher.History().Next()
	await(t, "records on the old tuning", func() bool { return d.publisher.History().Next() > before+10 })
	if status != http.StatusConflict || !strings.Contains(answer, "http.state_file") || d.config.Load().Source.CenterHz != 433e6 {
		t.Errorf("%d %s", status, answer)
	}
}

func TestWhatNeedsARestart(t *testing.T) {
	const dongles = "array = {elements = 5, radius_m = 0.2}\n[source]\ndriver = 'rtlsdr'\n"
	running := load(t, testrig.WriteFile(t, "ucad.toml", dongles+"center_hz = 433e6"))
	for text, want := range map[string]string{
		"center_hz = 440e6\nconjugate = true\nrtlsdr.gain_db = 20.7\n[estimator]\nsnapshots = 4000000": "",
		"center_hz = 433e6\nsample_rate_hz = 1.024e6\nrtlsdr.recheck_s = 9\n[http]\ncontrol = true":    "http.control http.state_file source.rtlsdr.recheck_s source.sample_rate_hz",
	} {
		if got := strings.Join(needRestart(running, load(t, testrig.WriteFile(t, "ucad.toml", dongles+text))), " "); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
