package logging

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"go.uber.org/zap"
)

func TestConsoleWritesSentences(t *testing.T) {
	var screen strings.Builder
	log, _ := newLogger(&screen, false, "info", "console")
	log.Debug("hidden")
	log.With(zap.Float64("center_hz", 433.92e6)).Info("tuned", zap.Float64("azimuth_deg", 12.345), zap.Float64("azimuth_sigma_deg", 0.001), zap.Skip())
	log.Warn("source down", zap.String("state", "down"), zap.Error(errors.New("bad\x1b[2Jframe")), zap.String("remedy", "plug it in"))
	lines := strings.Split(screen.String(), "\n")
	for i, want := range []string{"tuned  center 433.92 MHz  azimuth 12.35° ±0.01°", `warning: source down: bad\x1b[2Jframe`, "→ plug it in"} {
		if got := lines[i][len("15:04:05 "):]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNoTextCanSteerTheTerminal(t *testing.T) {
	const hostile = "é\x1b]0;title\a\r\x7f\u009b2J\u202e\x9b"
	const want = `é\x1b]0;title\a\r\x7f\u009b2J\u202e\x9b`
	if got := PrintableLines(hostile + "\nucad: next\n"); got != want+"\n  ucad: next" {
		t.Errorf("got %q", got)
	}
	for _, format := range []string{"console", "json"} {
		var screen strings.Builder
		log, _ := newLogger(&screen, false, "info", format)
		log.Warn(hostile, zap.String("path", hostile), zap.Strings("paths", []string{hostile}), zap.Error(errors.New(hostile)))
		line := strings.TrimSuffix(screen.String(), "\n")
		if !utf8.ValidString(line) || strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsPrint(r) }) {
			t.Errorf("%s: %q", format, line)
		}
		var entry struct{ Path string }
		if format == "json" && (json.Unmarshal([]byte(line), &entry) != nil || entry.Path != strings.ToValidUTF8(hostile, "\ufffd")) {
			t.Errorf("%q decodes to %q", line, entry.Path)
		}
	}
}

func TestAStuckFileLosesLinesAndCountsThem(t *testing.T) {
	const lines = 3 * queuedLines
	reader, writer := io.Pipe()
	queue := newQueue(writer)
	for range lines {
		_, _ = queue.Write([]byte("x"))
	}
	soon, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	queue.Flush(soon)

	go func() {
		queue.Flush(t.Context())
		_ = writer.Close()
	}()
	if written, _ := io.ReadAll(reader); len(written) < queuedLines || uint64(len(written))+queue.Lost() != lines {
		t.Errorf("%d written and %d lost, of %d", len(written), queue.Lost(), lines)
	}
}
