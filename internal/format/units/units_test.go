package units_test

import (
	"math"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/units"
)

func TestSpellingsGiveExactlyTheNumber(t *testing.T) {
	for _, c := range []struct {
		parse func(string) (float64, error)
		want  float64
		texts []string
	}{
		{units.Hertz, 433.92e6, []string{"433920000", "433_920_000", "433.92e6", "4.3392E+8 Hz", "433.92M", "433.92MHz", " 433.92 MHz ", "433.92\u00a0mhz", "433920k", "433920 KHZ", ".43392GHz", "4.3392e2M"}},
		{units.Hertz, 2.4e6, []string{"2.4MS/s", "2.4 Msps", "2400 kS/s"}},
		{units.Hertz, -12500, []string{"-12.5k", "−12.5 kHz"}},
		{units.Metres, 0.21, []string{"0.21", "0.21m", "21cm", "21 CM", "210 mm", "0.00021km"}},
		{units.Metres, 0.3048, []string{"1ft"}},
		{units.Metres, 0.0508, []string{"2 in"}},
		{units.Number, 20000, []string{"20000", "20k", "20K", "0.02M", "2e4"}},
	} {
		for _, text := range c.texts {
			if got, err := c.parse(text); err != nil || got != c.want {
				t.Errorf("%q: %v, %v; want %v", text, got, err, c.want)
			}
		}
	}
}

func TestWhatCouldBeMisreadIsRefused(t *testing.T) {
	for _, c := range []struct {
		parse func(string) (float64, error)
		want  string
		texts []string
	}{
		{units.Hertz, "capital M", []string{"2m", "433.92 mHz"}},
		{units.Hertz, "comma", []string{"433,92 MHz", "433,920"}},
		{units.Hertz, "not a frequency", []string{"", "MHz", "433.920.000", "433 920", "70cm", "1kM", "4M3", "NaN", "inf", "1e999", "1e", "0x10", "1 Hz Hz", "1e3e3"}},
		{units.Metres, "not a length", []string{"21 MHz", "21c", "0.5λ", "1m50"}},
		{units.Number, "not a number", []string{"5m", "5Hz", "five"}},
	} {
		for _, text := range c.texts {
			if got, err := c.parse(text); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%q: %v, %v; want %q", text, got, err, c.want)
			}
		}
	}
}

func TestFormatHertz(t *testing.T) {
	for hz, want := range map[float64]string{433.92: "433.92 Hz", -12500: "-12.5 kHz", 433.92e6 + 0.3: "433.92 MHz", 1e9: "1 GHz"} {
		if got := units.FormatHertz(hz); got != want {
			t.Errorf("%v: %q, want %q", hz, got, want)
		}
	}
}

func FuzzHertz(f *testing.F) {
	f.Add("433.92 MHz")
	f.Add("-1e3k")
	f.Fuzz(func(t *testing.T, text string) {
		hz, err := units.Hertz(text)
		if err != nil {
			return
		}
		again, err := units.Hertz(units.FormatHertz(hz))
		if math.Abs(hz) < 1e300 && (err != nil || !(math.Abs(again-hz) <= 0.51+1e-12*math.Abs(hz))) {
			t.Errorf("%q is %v, and is written as %v: %v", text, hz, again, err)
		}
	})
}
