package sigmf

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

func newTestWriter(t *testing.T) *Writer {
	t.Helper()
	writer, err := NewWriter(filepath.Join(t.TempDir(), "x"), false, func(iq.Stream) Description { return Description{} })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = writer.Close() })
	return writer
}

func TestATrackIsThinnedButNoMarkOrTurnIsLost(t *testing.T) {
	writer := newTestWriter(t)
	// Each block is 10 ms, and from a new place.
	block := iq.Block{Stream: iq.Stream{Format: iq.CU8, Channels: 1, SampleRateHz: 100}, Data: []byte{0, 0}, HasHeading: true}
	block.Position = iq.Position{Known: true, LongitudeDeg: -3, SpeedMPerS: 12, HeadingSigmaDeg: 2}
	var written []iq.Block
	for i := range 30 {
		block.Position.LatitudeDeg = 50 + float64(i)*1e-6
		block.Position.Stale, block.Position.HeadingUnknown, block.Uncalibrated = i == 12, i == 14, i == 16
		if i == 19 {
			block.HeadingDeg = 0.6
		}
		if err := writer.Write(&block); err != nil {
			t.Fatal(err)
		}
		written = append(written, block)
	}
	text, _ := os.ReadFile(writer.Paths()[0])
	meta, err := ParseMeta(text)
	if err != nil || !strings.Contains(string(text), `"core:geolocation":{"type":"Point","coordinates":[-3,50]}`) {
		t.Fatalf("%v\n%s", err, text)
	}
	var starts []Count
	for _, capture := range meta.Captures {
		starts = append(starts, capture.Start)
		if want := written[capture.Start]; capture.Position() != want.Position || *capture.ApertureAzimuthDeg != want.HeadingDeg || capture.Uncalibrated != want.Uncalibrated {
			t.Errorf("%+v, want %+v", capture, want)
		}
	}
	if got := fmt.Sprint(starts); got != "[0 9 12 13 14 15 16 17 19 28]" {
		t.Error(got)
	}
}

func TestAPointThatIsNoPlaceLeavesThePositionUnknown(t *testing.T) {
	for _, point := range []string{`"Cambridge"`, `{"coordinates": [52]}`, `{"coordinates": [52, 120]}`, `{"coordinates": [0, 0, 0]}`, `{"coordinates": ["0.1", "52"]}`} {
		meta, err := ParseMeta([]byte(`{"global": {}, "captures": [{"core:geolocation": ` + point + `}]}`))
		if err != nil || meta.Captures[0].Position().Known {
			t.Errorf("%s: %+v, %v", point, meta, err)
		}
	}
}

func TestAPartialFrameIsNotWritten(t *testing.T) {
	err := newTestWriter(t).Write(&iq.Block{Stream: iq.Stream{Format: iq.CI16LE, Channels: 5}, Data: make([]byte, 50)})
	if err == nil || !strings.Contains(err.Error(), "50 bytes are no whole number of frames of 20") {
		t.Error(err)
	}
}
