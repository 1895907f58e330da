package setup

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	krakenRateHz = 2.4e6
	fiveDongles  = "array = {elements = 5, radius_m = 0.21, order = 'cw'}\nsource.driver = 'rtlsdr'\n"
	oneChannel   = "channel = [{frequency_hz = 433.92e6, bandwidth_hz = 12500}]\n"
)

func loadSettings(t *testing.T, text string) *config.Config {
	t.Helper()
	c, err := Load(Inputs{Path: testrig.WriteFile(t, "ucad.toml", text)})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func mustChange(t *testing.T, loaded *config.Config, changes config.Changes, running Running) *config.Config {
	t.Helper()
	c, err := Change(loaded, changes, running)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func listing(frequenciesHz ...float64) config.Changes {
	var channels []any
	for _, frequencyHz := range frequenciesHz {
		channels = append(channels, map[string]any{"frequency_hz": frequencyHz, "bandwidth_hz": 12500})
	}
	return config.Changes{"channel": channels}
}

func TestAPickedCentreIsClearOfDCImagesAndEdges(t *testing.T) {
	rng := testrig.Rand(1)
	for range 300 {
		channels := make([]config.Channel, 1+rng.IntN(8))
		for i := range channels {
			// On a raster, where the middle is often a channel or midway between two.
			channels[i] = config.Channel{FrequencyHz: 433e6 + 25e3*float64(rng.IntN(56)), BandwidthHz: 12500 * float64(1+rng.IntN(2))}
		}
		centerHz, err := pickCenter(channels, krakenRateHz)
		if err != nil {
			t.Fatal(err)
		}
		for _, a := range channels {
			offsetHz := math.Abs(a.FrequencyHz - centerHz)
			onImage := slices.ContainsFunc(channels, func(b config.Channel) bool {
				return math.Abs(2*centerHz-b.FrequencyHz-a.FrequencyHz) < 0.75*(a.BandwidthHz+b.BandwidthHz)
			})
			if onImage || offsetHz < a.BandwidthHz/2+4e3 || offsetHz+a.BandwidthHz/2 > 0.46*krakenRateHz {
				t.Fatalf("%.0f Hz does not suit %v of %v", centerHz, a, channels)
			}
		}
	}
}

func TestChannelsThatBarelyFitGetTheirMiddleAndWiderOnesAnError(t *testing.T) {
	if centerHz, err := pickCenter([]config.Channel{{FrequencyHz: 100e6, BandwidthHz: krakenRateHz}}, krakenRateHz); err != nil || centerHz != 100e6 {
		t.Errorf("got %v, %v", centerHz, err)
	}
	_, err := pickCenter([]config.Channel{{FrequencyHz: 100e6, BandwidthHz: 1e3}, {FrequencyHz: 103e6, BandwidthHz: 1e3}}, krakenRateHz)
	if err == nil || !strings.Contains(err.Error(), "[sweep]") {
		t.Errorf("got %v", err)
	}
}

func TestAPickedCentreMovesOnlyWhenItMust(t *testing.T) {
	loaded := loadSettings(t, fiveDongles+oneChannel)
	pickedHz := loaded.Source.CenterHz
	for otherHz, stays := range map[float64]bool{434.5e6: true, pickedHz: false, 2*pickedHz - 433.92e6: false, 435.4e6: false} {
		next := mustChange(t, loaded, listing(433.92e6, otherHz), Running{Config: loaded})
		if (next.Source.CenterHz == pickedHz) != stays {
			t.Errorf("with a channel at %.0f Hz the centre went from %.0f to %.0f", otherHz, pickedHz, next.Source.CenterHz)
		}
	}
}

func TestAReceiverThatTellsItsTuningKeepsItIfTheChannelsFit(t *testing.T) {
	loaded := loadSettings(t, strings.Replace(fiveDongles, "rtlsdr", "heimdall", 1)+oneChannel)
	tunedTo := func(centerHz float64) Running {
		return Running{Stream: iq.Stream{CenterHz: centerHz, SampleRateHz: krakenRateHz}}
	}
	kept, moved := mustChange(t, loaded, nil, tunedTo(433.3e6)), mustChange(t, loaded, nil, tunedTo(700e6))
	if loaded.Source.CenterHz != 0 || kept.Source.CenterHz != 0 || math.Abs(moved.Source.CenterHz-433.92e6) > 100e3 {
		t.Errorf("loaded %v, kept %v, moved %v", loaded.Source.CenterHz, kept.Source.CenterHz, moved.Source.CenterHz)
	}
}

func TestARetuneKeepsTheArraysSizeAndLetsOnlyOldChannelsRest(t *testing.T) {
	loaded := loadSettings(t, "array = {elements = 5, radius_wavelengths = 0.2}\nsource = {center_hz = 434e6, sample_rate_hz = 1e6}\n"+oneChannel)
	tuned := mustChange(t, loaded, config.Changes{config.CenterKey: "868 MHz"}, Running{Config: loaded})
	if radius := tuned.Antennas().Circle(868e6).RadiusWavelengths; math.Abs(radius-0.4) > 1e-9 || loaded.Source.CenterHz != 434e6 {
		t.Errorf("the radius is %v wavelengths, and the loaded centre %v", radius, loaded.Source.CenterHz)
	}
	if _, err := Change(loaded, listing(433.92e6, 500e6), Running{Config: loaded}); err == nil {
		t.Error("a new channel outside the band is accepted")
	}
}

func TestASweepHearsAllOfItsRangeAndEveryTarget(t *testing.T) {
	c := loadSettings(t, fiveDongles+"channel = [{frequency_hz = 431e6, bandwidth_hz = 12500}, {frequency_hz = 470e6, bandwidth_hz = 25e3}]\n"+
		"sweep = {start_hz = 430.04e6, stop_hz = 439.64e6, frequencies_hz = [446e6, '446.2 MHz']}")
	passes, err := SweepPasses(c, krakenRateHz)
	if err != nil || c.Scan == nil || c.Source.CenterHz != passes[0][0] {
		t.Fatalf("%v, scan %v, passes %v", err, c.Scan, passes)
	}
	heardIn := func(pass []float64, frequencyHz, clearHz float64) bool {
		return slices.ContainsFunc(pass, func(centerHz float64) bool {
			return math.Abs(frequencyHz-centerHz) > clearHz && math.Abs(frequencyHz-centerHz) < 0.46*krakenRateHz
		})
	}
	for frequencyHz := 430.04e6; frequencyHz <= 439.64e6; frequencyHz += 1e3 {
		if !heardIn(passes[0], frequencyHz, 4e3) && !heardIn(passes[1], frequencyHz, 4e3) {
			t.Fatalf("%.0f Hz is never heard in %v", frequencyHz, passes)
		}
	}
	for _, pass := range passes {
		for _, targetHz := range []float64{431e6, 446e6, 446.2e6, 470e6} {
			if !heardIn(pass, targetHz, 9e3) || len(pass) > 8 {
				t.Errorf("%.0f Hz in the pass %v", targetHz, pass)
			}
		}
	}
}

func TestASweepWarnsAtBothEndsOfTheArraysRange(t *testing.T) {
	warnings := strings.Join(loadSettings(t, "array = {elements = 4, radius_m = 0.21}\nsource.driver = 'rtlsdr'\nsweep.frequencies_hz = [30e6, 433e6, 1700e6]").Warnings, "\n")
	if !strings.Contains(warnings, "too small") || !strings.Contains(warnings, "too large") {
		t.Errorf("got %q", warnings)
	}
}

func TestBadSweepsAndUnsafeControlAreRefused(t *testing.T) {
	for text, cause := range map[string]string{
		fiveDongles + "[sweep]": "nothing to visit",
		fiveDongles + "sweep = {start_hz = 440e6, stop_hz = 430e6}":       "sweep.stop_hz",
		fiveDongles + "sweep = {start_hz = 1e6, stop_hz = 1e11}":          "bands",
		fiveDongles + "sweep = {frequencies_hz = [433e6], dwell_s = 0}":   "sweep.dwell_s",
		fiveDongles + "sweep = {frequencies_hz = [-1]}":                   "sweep.frequencies_hz",
		"source = {driver = 'stream', uri = '-'}\n[sweep]\n":              "cannot tune",
		"http = {listen = '192.0.2.1:9478', control = true}":              "http.token_file",
		"http = {listen = ':9478', control = true}":                       "http.token_file",
		"http = {listen = '127.0.0.1:9478', tls_cert_file = 'cert.pem'}":  "http.tls_key_file",
		"http = {listen = '127.0.0.1:9478', hosts = ['http://roof.lan']}": "http.hosts",
	} {
		if _, err := Load(Inputs{Path: testrig.WriteFile(t, "ucad.toml", text)}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
}

func TestControlIsOnByItselfOnlyWithoutAFileAndOnLoopback(t *testing.T) {
	for listen, want := range map[string]bool{"127.0.0.1:0": true, "localhost:1": true, "[::1]:1": true, ":9478": false, "192.0.2.1:1": false} {
		c, err := Load(Inputs{Flags: map[string]any{"http.listen": listen}})
		if err != nil || c.HTTP.Control != want || c.HTTP.StateFile != "" {
			t.Errorf("%s: %v, %+v", listen, err, c)
		}
	}
	if loadSettings(t, "").HTTP.Control {
		t.Error("a file that does not ask for control has it")
	}
}

func TestTheStateFileIsSystemdsOrBesideTheConfiguration(t *testing.T) {
	path := testrig.WriteFile(t, "roof.toml", "")
	for folder, want := range map[string]string{"": filepath.Dir(path), "/var/lib/ucad:/var/lib/other": "/var/lib/ucad"} {
		t.Setenv("STATE_DIRECTORY", folder)
		if got := defaultStateFile(path); got != filepath.Join(want, "roof.state.json") {
			t.Errorf("with %q: %s", folder, got)
		}
	}
	t.Setenv("STATE_DIRECTORY", "")
	if got := defaultStateFile(os.DevNull); got != "" {
		t.Errorf("for a device: %s", got)
	}
}
