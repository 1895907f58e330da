package report_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func TestRecordsHaveAnglesOnlyWithADirection(t *testing.T) {
	record := report.Record{
		Origin: report.Listed, Window: 3, Sample: 600, Time: time.Date(2026, 1, 2, 4, 4, 5, 5e8, time.FixedZone("", 3600)),
		FrequencyHz: 433.92e6, BandwidthHz: 12500, PowerDBFS: -20.004, Mount: array.Mount{HeadingDeg: 10},
		Result: doa.Result{
			Direction: array.Direction{AzimuthDeg: 359.9999999, ElevationDeg: 30.25}, Rival: array.Direction{AzimuthDeg: 90},
			AzimuthSigmaDeg: 0.00005, ElevationSigmaDeg: 2, SNRDB: -0.001, Fit: 0.98,
		},
	}
	const head = `{"window":3,"sample":600,"time":"2026-01-02T03:04:05.5Z","origin":"channel","frequency_hz":433920000,"bandwidth_hz":12500,"status":`
	const angles = `"azimuth_deg":0,"elevation_deg":30.25,"zenith_deg":59.75,"bearing_deg":10,"azimuth_sigma_deg":0.00005,"elevation_sigma_deg":2,"snr_db":0,"fit":0.98,`
	for status, want := range map[doa.Status]string{
		doa.OK:        `"ok",` + angles + `"power_dbfs":-20}`,
		doa.Ambiguous: `"ambiguous",` + angles + `"rival_azimuth_deg":90,"rival_elevation_deg":0,"rival_bearing_deg":280,"power_dbfs":-20}`,
		doa.NoSignal:  `"no_signal","power_dbfs":-20}`,
		doa.BadInput:  `"bad_input"}`,
	} {
		record.Status = status
		line := record.AppendJSON(nil)
		if string(line) != head+want+"\n" {
			t.Errorf("got  %swant %s", line, head+want)
		}
		var fields map[string]any
		rows, err := csv.NewReader(strings.NewReader(report.CSVHeader + string(record.AppendCSV(nil)))).ReadAll()
		if err != nil || json.Unmarshal(line, &fields) != nil {
			t.Fatal(err)
		}
		for i, name := range rows[0] {
			want := fmt.Sprint(fields[name])
			if number, is := fields[name].(float64); is {
				want = strconv.FormatFloat(number, 'f', -1, 64)
			}
			if cell := rows[1][i]; cell != want && (cell != "" || fields[name] != nil) {
				t.Errorf("%s, column %s: %q, but JSON has %v", status, name, cell, fields[name])
			}
		}
	}
}

func TestNumbersSurviveTheFastFormatter(t *testing.T) {
	rng := testrig.Rand(1)
	for range 2000 {
		record := report.Record{FrequencyHz: math.Pow(10, 12*rng.Float64()), Result: doa.Result{Status: doa.OK, SNRDB: rng.NormFloat64()}}
		record.AzimuthDeg = 359 * math.Pow(rng.Float64(), 8)
		got := testrig.Records(t, string(record.AppendJSON(nil)))[0]
		if math.Abs(got.AzimuthDeg-record.AzimuthDeg) > 5.1e-7 || math.Abs(got.SNRDB-record.SNRDB) > 5.1e-3 || math.Abs(got.FrequencyHz-record.FrequencyHz) > 1e-3 {
			t.Fatalf("%+v became %+v", record, got)
		}
	}
}

func TestEveryGroupOfDigitsIsWrittenAsStrconvWould(t *testing.T) {
	for group := range 10_000 {
		for _, frequencyHz := range []float64{float64(group*10_001) + 0.5, float64(group+1) / 1000, 1e8 + float64(group)} {
			record := report.Record{FrequencyHz: frequencyHz}
			want := `"frequency_hz":` + strconv.FormatFloat(frequencyHz, 'f', -1, 64) + ","
			if got := string(record.AppendJSON(nil)); !strings.Contains(got, want) {
				t.Fatalf("no %s in %s", want, got)
			}
		}
	}
}
