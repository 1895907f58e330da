package finder_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/finder"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ExampleRecords() {
	source, err := sim.Open(context.Background(), sim.Config{
		Stream:            iq.Stream{Format: iq.CU8, Channels: 5, CenterHz: 433e6, SampleRateHz: 1e6},
		RadiusWavelengths: 0.3,
		Emitters:          []sim.Emitter{{Modulation: sim.Tone, OffsetHz: 2e5, SNRDB: 20, Direction: array.Direction{AzimuthDeg: 70}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = source.Close() }()
	for record, err := range finder.Records(source, finder.Config{RadiusWavelengths: 0.3, ScanBandwidthHz: 25e3}) {
		fmt.Printf("%.1f MHz from %.0f°, %v\n", record.FrequencyHz/1e6, record.AzimuthDeg, err)
		break
	}
	// Output: 433.2 MHz from 70°, <nil>
}

// script is a source of 300 frames at each of those input indices. A negative one is a pause to calibrate.
type script struct {
	firsts []int64
	end    error
}

func (s *script) Read(block *iq.Block) error {
	if len(s.firsts) == 0 {
		return s.end
	}
	block.First, s.firsts = s.firsts[0], s.firsts[1:]
	if block.First < 0 {
		return frontend.ErrCalibrating
	}
	wave := testrig.Wave{Elements: 6, RadiusWavelengths: 0.4, AzimuthDeg: 200, SNRDB: 20}
	block.Stream = iq.Stream{Format: iq.CI16LE, Channels: 6, CenterHz: array.SpeedOfLightMPerS}
	block.Data = append(block.Data, testrig.Encode(iq.CI16LE, wave.Samples(testrig.Rand(1), 300))...)
	return nil
}

func (*script) Close() error { return nil }

func TestRecordsSpanNoGapAndEndWithTheError(t *testing.T) {
	for end, want := range map[error]string{io.EOF: "0 200 400 1000 ", errors.New("unplugged"): "0 200 400 1000 unplugged"} {
		var got strings.Builder
		for record, err := range finder.Records(&script{[]int64{0, 300, -1, 1000}, end}, finder.Config{RadiusM: 0.4, Mount: array.Mount{HeadingDeg: 210}}) {
			if err != nil {
				got.WriteString(err.Error())
			} else if testrig.ApartDeg(record.BearingDeg(), 10) < 0.5 {
				fmt.Fprint(&got, record.Sample, " ")
			}
		}
		if got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	}
}

// The scan's records come from other cores, while the caller is busy with earlier ones.
func TestASlowReaderLosesNoRecordOfTheScan(t *testing.T) {
	source, err := sim.Open(t.Context(), sim.Config{
		Stream:            iq.Stream{Format: iq.CU8, Channels: 5, CenterHz: 433e6, SampleRateHz: 1e6},
		RadiusWavelengths: 0.3,
		Emitters:          []sim.Emitter{{Modulation: sim.Tone, OffsetHz: 2e5, SNRDB: 20}},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = source.Close() }()
	var next int64
	for record, err := range finder.Records(source, finder.Config{RadiusWavelengths: 0.3, ScanBandwidthHz: 25e3}) {
		if err != nil || record.Window > next {
			t.Fatalf("got window %d and the error %v, want window %d", record.Window, err, next)
		}
		next = record.Window + 1
		if next == 200 {
			break
		}
		time.Sleep(time.Millisecond)
	}
}

func TestSettingsThatCannotServeAreAnError(t *testing.T) {
	for want, config := range map[string]finder.Config{"either RadiusM": {}, "centre and width": {RadiusM: 1, ScanBandwidthHz: 1e3}} {
		var last error
		for _, last = range finder.Records(&script{[]int64{0}, io.EOF}, config) {
			continue
		}
		if last == nil || !strings.Contains(last.Error(), want) {
			t.Errorf("got %v, want %q", last, want)
		}
	}
}
