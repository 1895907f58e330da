package logging

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/ucad-dsp/ucad/internal/format/units"
)

// ANSI styles.
const (
	bold   = "1"
	dim    = "2"
	red    = "1;31"
	yellow = "1;33"
)

// console writes an entry as a sentence. The units in the fields' names become
// symbols, and a field NAME_sigma_deg becomes a ± after the one before it.
type console struct {
	zapcore.LevelEnabler
	out      zapcore.WriteSyncer
	coloured bool
	context  []zapcore.Field
}

func (c *console) With(fields []zapcore.Field) zapcore.Core {
	child := *c
	child.context = slices.Concat(c.context, fields)
	return &child
}

func (c *console) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(entry.Level) {
		return checked.AddCore(entry, c)
	}
	return checked
}

func (c *console) Sync() error { return c.out.Sync() }

func (c *console) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	var cause, details, remedy string
	values := zapcore.NewMapObjectEncoder()
	for _, field := range slices.Concat(c.context, fields) {
		field.AddTo(values)
		value, has := values.Fields[field.Key]
		name, text := withUnit(field.Key, value)
		switch {
		case !has, name == "state" && strings.HasSuffix(entry.Message, text), name == "health" && strings.HasSuffix(entry.Message, text):
		case name == "reason" || name == "error":
			cause += ": " + text
		case name == "remedy":
			remedy = "\n         " + c.paint(dim, "→ ") + text
		case strings.HasSuffix(name, " sigma"):
			details += c.paint(dim, " ±"+text)
		case name == "url" || (name == entry.Message && details == ""):
			details += " " + c.paint(bold, text)
		default:
			details += "  " + c.paint(dim, name) + " " + text
		}
	}
	_, err := fmt.Fprintf(c.out, "%s %s%s%s%s%s\n",
		c.paint(dim, entry.Time.Format(time.TimeOnly)), c.level(entry.Level), Printable(entry.Message), cause, details, remedy)
	return err
}

func (c *console) level(level zapcore.Level) string {
	switch level {
	case zapcore.DebugLevel:
		return c.paint(dim, "debug: ")
	case zapcore.InfoLevel:
		return ""
	case zapcore.WarnLevel:
		return c.paint(yellow, "warning: ")
	default:
		return c.paint(red, "error: ")
	}
}

func (c *console) paint(style, text string) string {
	if !c.coloured {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

// withUnit turns ("center_hz", 433.92e6) into ("center", "433.92 MHz").
func withUnit(key string, value any) (name, text string) {
	name = strings.ReplaceAll(key, "_", " ")
	number, isNumber := value.(float64)
	split := strings.LastIndexByte(name, ' ')
	if isNumber && split > 0 {
		switch name[split+1:] {
		case "deg":
			if strings.HasSuffix(name, " sigma deg") {
				number = max(number, 0.01) // Never ±0.00°.
			}
			return name[:split], fmt.Sprintf("%.2f°", number)
		case "db":
			return name[:split], fmt.Sprintf("%.1f dB", number)
		case "hz":
			return name[:split], units.FormatHertz(number)
		}
	}
	if isNumber {
		return name, strconv.FormatFloat(number, 'f', -1, 64)
	}
	return name, Printable(fmt.Sprint(value))
}
