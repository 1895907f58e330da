package main

import (
	"math"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/bench/busy"
)

func TestTallyFindsEveryKindOfWrongRecord(t *testing.T) {
	var got tally
	err := readRecords(strings.NewReader(`{"sample":0,"status":"ok","azimuth_deg":10.2}
{"sample":200,"status":"ok","azimuth_deg":12}
{"sample":400,"status":"ambiguous","azimuth_deg":10}
{"sample":500,"status":"ok","azimuth_deg":10}
{"sample":3900,"status":"ok","azimuth_deg":35}
{"sample":4100,"status":"ok","azimuth_deg":10}
{"sample":4300,"status":"ok","azimuth_deg":60}
`), got.check)
	if want := (tally{records: 7, wrong: 4, gaps: 1, skippedFrames: 3200, next: 4500}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestBusyTallyCountsOnlyRightBearingsOnTheirCarriers(t *testing.T) {
	got := busyTally{band: busyBand(1e6)}
	first, second := busy.CenterHz+got.band.OffsetHz(0), busy.CenterHz+got.band.OffsetHz(1)
	for _, r := range []record{
		{Origin: "channel", FrequencyHz: first, Status: "ok", AzimuthDeg: 20},
		{Origin: "channel", FrequencyHz: second, Status: "ok", AzimuthDeg: 20},
		{Origin: "scan", FrequencyHz: second + 100, Status: "ok", AzimuthDeg: 41},
		{Origin: "scan", FrequencyHz: first + 10e3, Status: "ok", AzimuthDeg: 20},
	} {
		got.check(&r)
	}
	if got.listed != [busy.Carriers]int64{1} || got.scanned != [busy.Carriers]int64{0, 1} || got.wrong != 1 || got.strays != 1 {
		t.Errorf("%+v", got)
	}
}

func TestScrapeGivesSumsAndQuantiles(t *testing.T) {
	const text scrape = `# TYPE ucad_latency_seconds histogram
ucad_latency_seconds_bucket{le="5e-05"} 40
ucad_latency_seconds_bucket{le="0.0001"} 60
ucad_latency_seconds_bucket{le="+Inf"} 100
ucad_latency_seconds_count 100
ucad_dropped_samples_total{cause="overrun"} 1.5e+06
ucad_dropped_samples_total{cause="source"} 2
`
	if median, tail := text.latencySeconds(0.5), text.latencySeconds(0.99); math.Abs(median-75e-6) > 1e-12 || !math.IsInf(tail, 1) {
		t.Errorf("median %v, 99th percentile %v", median, tail)
	}
	const dropped = "ucad_dropped_samples_total"
	if all, one, none := text.sum(dropped), text.sum(dropped, "source"), text.sum("ucad_dropped"); all != 1500002 || one != 2 || !math.IsNaN(none) {
		t.Errorf("sums %v, %v, %v", all, one, none)
	}
}
