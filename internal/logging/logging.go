// Package logging sets up the log: JSON for machines, plain lines on a terminal.
package logging

import (
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"
)

// IsTerminal reports whether a person is reading the file.
func IsTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// New logs to a file, in the format "json", "console" or "auto". The level can be changed later.
func New(to *os.File, levelName, format string) (*zap.Logger, zap.AtomicLevel) {
	level, _ := zap.ParseAtomicLevel(levelName) // The configuration has validated it.
	fields := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "msg",
		EncodeTime: zapcore.RFC3339NanoTimeEncoder, EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	}
	encoder := zapcore.NewJSONEncoder(fields)
	if format == "console" || (format == "auto" && IsTerminal(to)) {
		fields.EncodeTime, fields.ConsoleSeparator = zapcore.TimeEncoderOfLayout("15:04:05"), " "
		encoder = zapcore.NewConsoleEncoder(fields)
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(to), level)), level
}
