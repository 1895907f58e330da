package config

import (
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
)

func decodeText(t *testing.T, text string) *Config {
	t.Helper()
	tree, err := tomlkeys.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	c, err := Decode(tree)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestNoKeyThatNamesAPathOrAnAddressCanChange(t *testing.T) {
	c, reaching := decodeText(t, ""), regexp.MustCompile(`path|file|folder|library|ur[il]|listen|gpsd|calibration|port|^http|^mqtt`)
	for _, key := range tomlkeys.Keys(reflect.TypeFor[Config]()) {
		nested := tomlkeys.Tree{}
		tomlkeys.Set(nested, key, "x")
		for _, request := range []map[string]any{{key: "x"}, nested} {
			if _, err := c.ParseChanges(request, LiveKeys()); err == nil && reaching.MatchString(key) {
				t.Errorf("%v is accepted", request)
			}
		}
	}
	for _, key := range LiveKeys() {
		if !isKey(key) {
			t.Errorf("%s is no key", key)
		}
	}
}

func TestChangesLeaveTheOriginalAlone(t *testing.T) {
	const text = "estimator.min_snr_db = 3\nscan.bandwidth_hz = 5e3\nsweep = {start_hz = 1e6, stop_hz = 2e6}\nstation.name = 'roof'"
	c := decodeText(t, text)
	changes, err := c.ParseChanges(map[string]any{
		"estimator": map[string]any{"min_snr_db": 9.0}, "sweep.hold_s": 2.0, "scan.bandwidth_hz": nil, "station.name": nil,
	}, LiveKeys())
	if err != nil {
		t.Fatal(err)
	}
	next, err := c.With(changes)
	if err != nil {
		t.Fatal(err)
	}
	if *next.Estimator.MinSNRDB != 9 || next.Scan != nil || next.Sweep.HoldS != 2 || next.Sweep.StopHz != 2e6 || next.Station.Name != "" || next.Given("station.name") {
		t.Errorf("got %v", next.Dotted())
	}
	if !reflect.DeepEqual(c, decodeText(t, text)) {
		t.Errorf("the original is now %v", c.Dotted())
	}
}

func TestARefusedKeyIsExplained(t *testing.T) {
	for key, cause := range map[string]string{
		"estimator.snapshot": "estimator.snapshots", "output.path": "configuration file", "channel.frequency_hz": "whole list",
		"source.iio.gain_db": "sim driver", "sweep.dwell": "sweep.dwell_s", "": "key", "channel.x.y": "channel",
	} {
		if _, err := decodeText(t, "").ParseChanges(map[string]any{key: 1.0}, LiveKeys()); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", key, err, cause)
		}
	}
}

func TestDottedHasEmbeddedAndUnsetKeys(t *testing.T) {
	settings := decodeText(t, "source.sim.azimuth_deg = 12").Dotted()
	if scan, has := settings["scan.bandwidth_hz"]; !has || scan != nil || settings["source.sim.azimuth_deg"] != 12.0 {
		t.Errorf("got %v", settings)
	}
}
