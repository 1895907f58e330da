package iio

import "time"

// A marker lives in the scratch register of the board's FPGA core, which a power
// cycle clears. It tells any later run of ucad since when the chips have kept
// their phases: 31 bits of time, and one that says they were synchronised.
type marker uint32

const (
	scratchRegister = 0x80000008
	markerTick      = 10 * time.Millisecond
	// markerLife is well short of the 248 days after which the time wraps. An older
	// marker cannot be told from one that a clock set back has left in the future.
	markerLife = 200 * 24 * time.Hour
)

func ticksOf(t time.Time) int64 { return t.UnixMilli() / markerTick.Milliseconds() }

func newMarker(since time.Time, synchronised bool) marker {
	m := marker(ticksOf(since) << 1)
	if synchronised {
		m |= 1
	}
	return m
}

func (m marker) synchronised() bool { return m&1 != 0 }

// since returns the zero time for no marker, or an implausible one.
func (m marker) since(now time.Time) time.Time {
	age := time.Duration((newMarker(now, false)-m&^1)>>1) * markerTick
	if m == 0 || age > markerLife {
		return time.Time{}
	}
	return time.UnixMilli(ticksOf(now) * markerTick.Milliseconds()).Add(-age)
}
