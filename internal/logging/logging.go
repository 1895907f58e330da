// Package logging sets up the log: JSON for machines, plain lines on a terminal.
package logging

import (
	"io"
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"
)

// IsTerminal reports whether a person is reading the file.
func IsTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// New logs to a file, in the format "json", "console" or "auto".
func New(to *os.File, levelName, format string) *zap.Logger {
	log, _ := newLogger(to, IsTerminal(to), levelName, format)
	return log
}

// NewQueued is New for callers that must never wait for the file. Its level can be changed later.
func NewQueued(to *os.File, levelName, format string) (*zap.Logger, zap.AtomicLevel, *Queue) {
	queue := newQueue(to)
	log, level := newLogger(queue, IsTerminal(to), levelName, format)
	return log, level, queue
}

func newLogger(to io.Writer, terminal bool, levelName, format string) (*zap.Logger, zap.AtomicLevel) {
	level, _ := zap.ParseAtomicLevel(levelName) // The configuration has validated it.
	if format == "console" || (format == "auto" && terminal) {
		coloured := terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
		return zap.New(&console{LevelEnabler: level, out: zapcore.Lock(zapcore.AddSync(to)), coloured: coloured}), level
	}
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "msg",
		EncodeTime: zapcore.RFC3339NanoTimeEncoder, EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	})
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(printableJSON{to})), level)), level
}
