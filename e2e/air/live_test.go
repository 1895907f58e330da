package air

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
)

// live plays a recording to the daemon in a loop, at its own pace.
func (r recording) live(t *testing.T, tables string) *testrig.Daemon {
	t.Helper()
	return testrig.Start(t, fmt.Sprintf(`
[array]
elements = %d
radius_wavelengths = %g
[source]
driver = "file"
uri = %q
format = %q
center_hz = %.1f
sample_rate_hz = %.1f
[source.file]
paced = true
loop = true
%s`, r.Channels, r.RadiusWavelengths, r.path, r.Format, r.CenterHz, r.SampleRateHz, tables))
}

const scanTable = "[scan]\nbandwidth_hz = 12500\n"

func channelTable(offsetHz float64) string {
	return fmt.Sprintf("[[channel]]\nfrequency_hz = %.1f\nbandwidth_hz = 12500\n", centerHz+offsetHz)
}

func TestLiveNothingGivesABearingButTransmitters(t *testing.T) {
	common := band(20)
	common.Backgrounds = []air.Background{{LevelDB: -10}}
	for name, c := range map[string]struct {
		scene          air.Scene
		tables, reason string
	}{
		"offset":      {offsetScene(), "[estimator]\nsnapshots = 8192", "dc"},
		"common":      {common, scanTable + channelTable(50e3), "background"},
		"prefiltered": {prefilteredScene(12_500), "", ""},
		"image":       {imageScene(20), scanTable + channelTable(-150e3), "image"},
		"clipped":     {clippedScene(20), scanTable + channelTable(-165e3), "clipping"},
	} {
		t.Run(name, func(t *testing.T) {
			daemon := record(t, c.scene).live(t, c.tables)
			daemon.WaitFor("40 windows without a bearing", func() bool { return len(records(daemon.Records()).because(c.reason)) >= 40 })
			daemon.Stop()
			ghosts := records(daemon.Records()).bearings()
			for _, tx := range c.scene.Transmitters {
				if len(ghosts.at(tx.OffsetHz).from(tx.AzimuthDeg, 3)) == 0 {
					t.Errorf("%+v is not heard", tx)
				}
				ghosts = ghosts.where(func(r testrig.Record) bool { return len(records{r}.at(tx.OffsetHz)) == 0 })
			}
			if len(ghosts) > 1 {
				t.Errorf("%v", ghosts)
			}
			if c.reason != "" {
				wantLoggedOnce(t, daemon.Log(), fmt.Sprintf(`"reason":%q`, c.reason))
			}
		})
	}
}

// signal is a transmitter as the status and `replay --signals` list it.
type signal struct {
	FrequencyHz float64 `json:"frequency_hz"`
	BandwidthHz float64 `json:"bandwidth_hz"`
	AzimuthDeg  float64 `json:"azimuth_deg"`
}

func TestAChirpAndAnEchoedSignalAreOneSignalEach(t *testing.T) {
	chirp := band(50, air.Transmitter{Modulation: air.Chirp, OffsetHz: 125e3, WidthHz: 125e3, SNRDB: 10, Path: air.Path{AzimuthDeg: 70}})
	for name, scene := range map[string]air.Scene{"chirp": chirp, "echo": echoScene(6, 7, 14)} {
		t.Run(name, func(t *testing.T) {
			r, tx := record(t, scene), scene.Transmitters[0]
			isRight := func(signals []signal) bool {
				return len(signals) == 1 && math.Abs(signals[0].FrequencyHz-centerHz-tx.OffsetHz) < tx.WidthHz/10 &&
					math.Abs(signals[0].BandwidthHz/tx.WidthHz-1) < 0.15 && testrig.ApartDeg(signals[0].AzimuthDeg, tx.AzimuthDeg) < 1
			}
			var replayed []signal
			for line := range strings.Lines(r.run(t, scanFlag, "--signals").Stdout) {
				replayed = append(replayed, signal{})
				if err := json.Unmarshal([]byte(line), &replayed[len(replayed)-1]); err != nil {
					t.Fatal(err)
				}
			}
			if !isRight(replayed) {
				t.Errorf("replayed: %+v", replayed)
			}
			daemon := r.live(t, scanTable)
			daemon.WaitFor("40 records", func() bool { return len(daemon.Records()) >= 40 })
			daemon.WaitFor("one signal", func() bool {
				var status struct{ Signals []struct{ Signal signal } }
				_, body := daemon.Get("/api/v1/status")
				return json.Unmarshal([]byte(body), &status) == nil && len(status.Signals) == 1 && isRight([]signal{status.Signals[0].Signal})
			})
		})
	}
}
