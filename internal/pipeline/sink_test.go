package pipeline

import (
	"math"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// lateRecords tells a sink of all the blocks, and only then of windows of 100 samples that start at those indices.
func lateRecords(log *zap.Logger, settings Settings, blocks []iq.Block, samples ...int64) (records []report.Record) {
	sink := newRecordSink(Options{Log: log, Emit: func(batch []report.Record) error {
		records = append(records, batch...)
		return nil
	}})
	for _, block := range blocks {
		block.Stream = iq.Stream{Format: iq.CU8, Channels: 3, SampleRateHz: 1000}
		sink.begin(&block, &settings)
	}
	for _, sample := range samples {
		sink.add(&report.Record{Origin: report.WholeBand, Sample: sample, Samples: 100, Result: doa.Result{Status: doa.OK}})
	}
	_ = sink.flush()
	return records
}

func TestARecordHasTheHeadingAndPlaceOfItsOwnSamples(t *testing.T) {
	blocks := []iq.Block{
		{First: 0, HasHeading: true, HeadingDeg: 350, Position: iq.Position{Known: true, LatitudeDeg: 1}},
		{First: 175, HasHeading: true, HeadingDeg: 80, Position: iq.Position{Known: true, LatitudeDeg: 2}},
		{First: 300},
	}
	settings := Settings{Station: "van", Position: iq.Position{Known: true, LatitudeDeg: 3}}
	settings.Mount.HeadingDeg = 5
	want := [][3]float64{{350, 1, 0}, {350, 1, 45}, {80, 2, 0}, {5, 3, 0}}
	for i, r := range lateRecords(zap.NewNop(), settings, blocks, 0, 100, 200, 300) {
		if got := [3]float64{r.BearingDeg(), r.Position.LatitudeDeg, r.Position.HeadingSigmaDeg}; got != want[i] || r.Station != "van" {
			t.Errorf("window %d has bearing, latitude and doubt %v, want %v", i, got, want[i])
		}
	}
	settings.FixedHeading = true
	if r := lateRecords(zap.NewNop(), settings, blocks, 100)[0]; r.BearingDeg() != 5 || r.Position.HeadingSigmaDeg != 0 {
		t.Errorf("with a fixed heading: %+v", r)
	}
}

func TestSampleTimeCountsGapsAndNeverRunsBack(t *testing.T) {
	start := time.Unix(1e9, 0)
	blocks := []iq.Block{
		{First: 500, Time: start},
		{First: 600, Time: start.Add(time.Minute), Gap: true},
		{First: 2600, Time: start, Gap: true},
	}
	wantTimes := []time.Duration{0, time.Minute, 0, 100 * time.Millisecond}
	wantElapsed := []time.Duration{0, time.Minute, 62 * time.Second, 62100 * time.Millisecond}
	for i, r := range lateRecords(zap.NewNop(), Settings{}, blocks, 500, 600, 2600, 2700) {
		if r.Time.Sub(start) != wantTimes[i] || r.Elapsed != wantElapsed[i] || r.Duration != 100*time.Millisecond {
			t.Errorf("window %d is at %v, after %v, and lasts %v", i, r.Time.Sub(start), r.Elapsed, r.Duration)
		}
	}
}

func TestUncalibratedSamplesGiveNoBearingAndOneWarning(t *testing.T) {
	core, logs := observer.New(zap.WarnLevel)
	blocks := []iq.Block{{First: 0, Uncalibrated: true}, {First: 101}}
	records := lateRecords(zap.New(core), Settings{}, blocks, 0, 100, 200)
	if records[1].Status != doa.NoSignal || records[1].Reason != doa.Uncalibrated || records[2].Status != doa.OK || logs.Len() != 1 {
		t.Errorf("%+v, with %d warnings", records, logs.Len())
	}
}

func TestALongDriveIsRememberedInBoundedMemory(t *testing.T) {
	var line timeline
	for first := range int64(10 * maxSpans) {
		state := sampleState{}
		state.Mount.HeadingDeg = float64(first) / 1000
		line.note(&iq.Block{First: first}, state)
	}
	r := report.Record{Sample: 9 * maxSpans, Samples: 1}
	line.stamp(&r)
	if len(line.spans) > maxSpans || math.Abs(r.Mount.HeadingDeg-9*maxSpans/1000.0) > 0.01 {
		t.Errorf("%d spans, and a heading of %g", len(line.spans), r.Mount.HeadingDeg)
	}
}

func TestADeadElementStaysDeadThroughReloadsAndRetunes(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	stage, settings := &healthStage{log: zap.New(core)}, Settings{}
	stream := iq.Stream{Format: iq.CF32LE, Channels: 5, SampleRateHz: 10e3}
	samples := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, SNRDB: 10}.Samples(testrig.Rand(1), 4000)
	for i := 2; i < len(samples); i += 5 {
		samples[i] = 0
	}
	for _, change := range []func(){func() {}, func() { settings.RemoveDC = true }, func() { stream.CenterHz = 1e9 }} {
		change()
		if err := stage.configure(stream, &settings); err != nil {
			t.Fatal(err)
		}
		stage.measure(testrig.Encode(iq.CF32LE, samples))
	}
	if logs.Len() != 1 || logs.FilterMessage("element dead").Len() != 1 {
		t.Errorf("%v", logs.All())
	}
}
