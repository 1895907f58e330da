package sigmf

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestEveryChangeStartsACaptureAndTheMetadataIsAlwaysValid(t *testing.T) {
	writer, err := NewWriter(filepath.Join(t.TempDir(), "x.SIGMF-DATA"), false, func(iq.Stream) Description { return Description{RadiusM: 1} })
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = writer.Close() }()
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	block := iq.Block{Stream: iq.Stream{Format: iq.CU8, Channels: 3, CenterHz: 5, SampleRateHz: 1}, Data: make([]byte, 6*20), Time: start}
	for _, step := range []struct {
		change func()
		want   string
	}{
		{func() { block.Gap, block.Time = true, start }, "0 0 false 5 00:00:00Z 0"},
		{func() {}, "0 0 false 5 00:00:00Z 0"},
		{func() { block.Gap = true }, "40 40 true 5 00:00:40Z 0"},
		{func() { block.Gap, block.Lost = true, 7 }, "60 67 true 5 00:01:00Z 0"},
		{func() { block.CenterHz = 6 }, "80 87 false 6 00:01:20Z 0"},
		{func() { block.HasHeading, block.HeadingDeg = true, 30 }, "100 107 false 6 00:01:40Z 30"},
		{func() { block.Time = block.Time.Add(50 * time.Millisecond) }, "100 107 false 6 00:01:40Z 30"},
		{func() { block.Time = block.Time.Add(100 * time.Millisecond) }, "140 147 false 6 00:02:20.15Z 30"},
	} {
		block.Gap, block.Lost, block.Time = false, 0, block.Time.Add(20*time.Second)
		step.change()
		if err := writer.Write(&block); err != nil {
			t.Fatal(err)
		}
		text, _ := os.ReadFile(writer.Paths()[0])
		meta, err := ParseMeta(text)
		if err != nil {
			t.Fatal(err)
		}
		last := meta.Captures[len(meta.Captures)-1]
		headingDeg, _ := last.Boresight()
		if got := fmt.Sprintln(last.Start, *last.GlobalIndex, last.Gap, last.FrequencyHz, last.Datetime[11:], headingDeg); got != step.want+"\n" {
			t.Errorf("the last capture is %s, want %s", got, step.want)
		}
	}
	block.SampleRateHz = 2
	if err := writer.Write(&block); err == nil || !strings.Contains(err.Error(), "start another") {
		t.Errorf("a new sample rate gave %v", err)
	}
}
