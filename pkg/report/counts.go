package report

import "github.com/ucad-dsp/ucad/pkg/doa"

// Counts are windows by status.
type Counts struct{ OK, Ambiguous, NoSignal, BadInput uint64 }

// Add counts a window.
func (c *Counts) Add(status doa.Status) {
	switch status {
	case doa.OK:
		c.OK++
	case doa.Ambiguous:
		c.Ambiguous++
	case doa.NoSignal:
		c.NoSignal++
	case doa.BadInput:
		c.BadInput++
	}
}
