package live

import (
	"maps"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
)

const (
	maxStreams     = 1 << 17
	maxGaps        = 32
	maxSessionSize = 64
	// Messages overtake each other. One that is missing after reorderTime counts as lost, though it is still taken if it comes.
	reorderTime = 3 * time.Second
	// A stream that has been silent for streamLifetime is forgotten.
	streamLifetime = 24 * time.Hour
	// A number that leaps by more than maxLeap is not believed to show a loss.
	maxLeap = 1 << 24
)

// sequences knows repeated and missing entries by their numbers. Its fields are exported to be saved.
type sequences struct {
	Streams map[streamKey]*stream
	lost    uint64
}

type streamKey struct {
	Session   string
	Megahertz int64
}

type stream struct {
	Next  uint64
	Gaps  []gap
	Heard time.Time
}

// gap is the numbers from First to just before End. Noticed is zero once they have been counted, or need not be.
type gap struct {
	First, End uint64
	Noticed    time.Time
}

// admit is false for an entry that has been seen before. One without a number is always new.
func (s *sequences) admit(entry *bearinglog.Entry, now time.Time) bool {
	key, number := streamKey{entry.Session, bearinglog.Megahertz(entry.FrequencyHz)}, entry.Sequence
	if key.Session == "" || len(key.Session) > maxSessionSize {
		return true
	}
	st := s.Streams[key]
	noticed := now
	if st == nil {
		if s.Streams == nil {
			s.Streams = map[streamKey]*stream{}
		}
		if len(s.Streams) >= maxStreams {
			return true
		}
		// What a station sent before we listened is no loss.
		st, noticed = &stream{}, time.Time{}
		s.Streams[key] = st
	}
	st.Heard = now
	if number < st.Next {
		return st.fill(number)
	}
	if number-st.Next > maxLeap {
		noticed = time.Time{}
	}
	if number > st.Next {
		st.Gaps = append(st.Gaps, gap{st.Next, number, noticed})
	}
	st.Next = number + 1
	for len(st.Gaps) > maxGaps {
		s.writeOff(&st.Gaps[0])
		st.Gaps = st.Gaps[1:]
	}
	return true
}

// fill takes a number out of its gap, and reports whether it was in one.
func (st *stream) fill(number uint64) bool {
	i := slices.IndexFunc(st.Gaps, func(g gap) bool { return g.First <= number && number < g.End })
	if i < 0 {
		return false
	}
	g := st.Gaps[i]
	halves := []gap{{g.First, number, g.Noticed}, {number + 1, g.End, g.Noticed}}
	st.Gaps = slices.Replace(st.Gaps, i, i+1, slices.DeleteFunc(halves, func(g gap) bool { return g.First == g.End })...)
	st.Gaps = st.Gaps[max(0, len(st.Gaps)-2*maxGaps):]
	return true
}

func (s *sequences) writeOff(g *gap) {
	if !g.Noticed.IsZero() {
		s.lost += g.End - g.First
		g.Noticed = time.Time{}
	}
}

// settle counts what has stayed missing.
func (s *sequences) settle(now time.Time) {
	maps.DeleteFunc(s.Streams, func(_ streamKey, st *stream) bool {
		for i := range st.Gaps {
			if now.Sub(st.Gaps[i].Noticed) > reorderTime {
				s.writeOff(&st.Gaps[i])
			}
		}
		return now.Sub(st.Heard) > streamLifetime
	})
}
