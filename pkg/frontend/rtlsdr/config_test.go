package rtlsdr

import (
	"math"
	"strings"
	"testing"
	"time"
)

func validConfig() Config {
	return Config{Serials: []string{"1000", "1001", "1002"}, RadiusWavelengths: 0.3, CenterHz: 433e6, SampleRateHz: 1e6}
}

func TestMistakesAreNamed(t *testing.T) {
	if err := validConfig().Validate(); err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(*Config){
		"there are 2 serials":     func(c *Config) { c.Serials = c.Serials[:2] },
		"a different dongle each": func(c *Config) { c.Serials[2] = "1000" },
		"noise_serial":            func(c *Config) { c.NoiseSerial = "7" },
		"uses channels":           func(c *Config) { c.Ring = []int{0, 1, 3} },
		"24 to 1766 MHz":          func(c *Config) { c.CenterHz = 433 },
		"sample_rate_hz":          func(c *Config) { c.SampleRateHz = 500e3 },
		"radius":                  func(c *Config) { c.RadiusWavelengths = 0 },
		"gain_db":                 func(c *Config) { c.GainDB = math.NaN() },
		"recheck_s":               func(c *Config) { c.Recheck = time.Millisecond },
		"bias_tees":               func(c *Config) { c.BiasTees = []int{-1} },
		"no kernel":               func(c *Config) { c.Kernel = "mmx" },
	} {
		config := validConfig()
		spoil(&config)
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
