package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/ucad-dsp/ucad/bench/table"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// ucadReplay times the real command, start-up and JSON included, and checks its last run's records.
func (b *bench) ucadReplay(name, config, path string, check func([]testrig.Record) error, prefix ...string) *contender {
	configPath, err := b.save(name+".toml", []byte(config), 1)
	if err != nil {
		return failing(name, err)
	}
	outputPath := filepath.Join(b.scratch, "records.jsonl")
	c := wallClock(name, outputPath, append(prefix, filepath.Join(b.programs, "ucad"), "replay", "--config", configPath, path)...)
	timed := c.measure
	c.measure = func() (float64, error) {
		seconds, err := timed()
		if err != nil {
			return 0, err
		}
		records, err := readRecords(outputPath)
		if err != nil {
			return 0, err
		}
		return seconds, check(records)
	}
	return c
}

func readRecords(path string) (records []testrig.Record, err error) {
	text, err := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		var record testrig.Record
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return records, err
}

func (b *bench) replay() error {
	const distinct, copies = 250, 50
	s := paperScene()
	path, err := b.save("long.raw", s.samples(distinct), copies)
	if err != nil {
		return err
	}
	config := fmt.Sprintf("[array]\nelements = %d\nradius_wavelengths = %g\n[source]\nformat = %q\ncenter_hz = 2.4e9\nsample_rate_hz = 1e6\n[estimator]\nsnapshots = %d\n",
		s.Elements, s.RadiusWavelengths, s.format, s.snapshots)
	ucad := b.ucadReplay("replay", config, path, func(records []testrig.Record) error {
		if len(records) != distinct*copies {
			return fmt.Errorf("%d records for %d windows", len(records), distinct*copies)
		}
		for _, record := range records {
			if !isRight(record.AzimuthDeg, s.AzimuthDeg) {
				return fmt.Errorf("wrong answer: %+v", record)
			}
		}
		return nil
	})
	dd := wallClock("dd", os.DevNull, "dd", "bs=1M", "if="+path)
	if err := race(12, dd, ucad); err != nil {
		return err
	}
	gigabytes, ratio := float64(distinct*copies*s.windowBytes())/1e9, ucad.seconds/dd.seconds
	table.Header(fmt.Sprintf("%.1f GB in the page cache, %d cores", gigabytes, runtime.NumCPU()), "ms", "GB/s", "Times as long as `dd`", "Target")
	table.Row("`dd bs=1M`", table.Figure(1e3*dd.seconds), table.Figure(gigabytes/dd.seconds), "1", "")
	table.Row("`ucad replay`, to a file of JSON", table.Figure(1e3*ucad.seconds), table.Figure(gigabytes/ucad.seconds), table.Figure(ratio), table.AtMost(ratio, 1.5))
	return nil
}

// The band is a KrakenSDR's, with carriers at uneven distances from each other.
const (
	bandCentreHz    = 433e6
	bandRateHz      = 2_400_000
	bandElements    = 5
	bandWavelengths = 0.28
	carriers        = 16
	// Every carrier makes whole cycles in a period, so that periods can be joined.
	periodSeconds = 0.2
	bandSeconds   = 20
)

func carrierOffsetHz(k int) float64 { return float64(-962_500 + 112_500*k + 12_500*(k*k/16)) }

func carrierWave(k int) testrig.Wave {
	return testrig.Wave{
		Elements: bandElements, RadiusWavelengths: bandWavelengths * (1 + carrierOffsetHz(k)/bandCentreHz),
		AzimuthDeg: float64(20 + 21*k), ElevationDeg: 20,
	}
}

// bandPeriod has each carrier about 23 dB above the noise in its channel.
func bandPeriod() []byte {
	const amplitude = 0.04
	rng := testrig.Rand(1)
	samples := make([]complex64, bandElements*bandRateHz*periodSeconds)
	for i := range samples {
		samples[i] = complex64(complex(rng.NormFloat64(), rng.NormFloat64()) * amplitude / math.Sqrt2)
	}
	for k := range carriers {
		response := carrierWave(k).Response()
		carrier, step := cmplx.Rect(amplitude, 7*rng.Float64()), cmplx.Rect(1, 2*math.Pi*carrierOffsetHz(k)/bandRateHz)
		for i := 0; i < len(samples); i, carrier = i+bandElements, carrier*step {
			for n, phasor := range response {
				samples[i+n] += complex64(carrier * phasor)
			}
		}
	}
	return testrig.Encode(iq.CU8, samples)
}

// hearsCarriers checks that nine tenths of the windows of each carrier have the right bearing.
func hearsCarriers(count int) func([]testrig.Record) error {
	return func(records []testrig.Record) error {
		const windows = bandSeconds * 12_500 / 200
		for k := range count {
			right := 0
			for _, record := range records {
				if math.Abs(record.FrequencyHz-bandCentreHz-carrierOffsetHz(k)) < 6250 && isRight(record.AzimuthDeg, carrierWave(k).AzimuthDeg) {
					right++
				}
			}
			if right < windows*9/10 {
				return fmt.Errorf("carrier %d has %d right bearings in %d windows", k, right, windows)
			}
		}
		return nil
	}
}

func (b *bench) channels() error {
	period := bandPeriod()
	periodPath, periodErr := b.save("period.raw", period, 1)
	path, err := b.save("band.raw", period, bandSeconds/periodSeconds)
	if err := cmp.Or(periodErr, err); err != nil {
		return err
	}
	band := fmt.Sprintf("[array]\nelements = %d\nradius_wavelengths = %g\n[source]\nformat = \"cu8\"\ncenter_hz = %.1f\nsample_rate_hz = %d\n[estimator]\nsnapshots = 200\n",
		bandElements, bandWavelengths, bandCentreHz, bandRateHz)
	listed := func(count int) string {
		config := band
		for k := range count {
			config += fmt.Sprintf("[[channel]]\nfrequency_hz = %.1f\nbandwidth_hz = 12500\n", bandCentreHz+carrierOffsetHz(k))
		}
		return config
	}
	oneCore := []string{"taskset", "--cpu-list", "0"}
	one := b.ucadReplay("one", listed(1), path, hearsCarriers(1), oneCore...)
	many := b.ucadReplay("many", listed(carriers), path, hearsCarriers(carriers), oneCore...)
	scan := b.ucadReplay("scan", band+"[scan]\nbandwidth_hz = 12500\n", path, hearsCarriers(carriers), oneCore...)
	var phases []float64
	response := carrierWave(0).Response()
	for _, phasor := range response[1:] {
		phases = append(phases, cmplx.Phase(response[0]/phasor))
	}
	liquid := b.peer("VOLK and liquid-dsp", "channel", periodPath, periodSeconds/bandSeconds, closeTo(phases, 0.05), fmt.Sprint(carrierOffsetHz(0)))
	if err := race(5, liquid, one, many, scan); err != nil {
		return err
	}
	speed := func(c *contender) float64 { return bandSeconds / c.seconds }
	table.Header("5 × 2.4 MS/s `cu8`, one core", "Times real time", "Target")
	table.Row("VOLK and liquid-dsp, one 12.5 kHz channel", table.Figure(speed(liquid)), "")
	table.Row("ucad, one channel", table.Figure(speed(one)), fmt.Sprintf("%s times the peer; %s", table.Figure(speed(one)/speed(liquid)), table.AtLeast(speed(one)/speed(liquid), 2)))
	table.Row("ucad, 16 channels", table.Figure(speed(many)), table.AtLeast(speed(many), 15))
	table.Row("ucad, scan with 16 carriers", table.Figure(speed(scan)), table.AtLeast(speed(scan), 10))
	return nil
}
