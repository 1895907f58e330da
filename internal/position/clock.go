package position

import (
	"slices"
	"time"
)

const (
	// A fix that arrives within maxLatency of its own time shows that this machine's clock is right.
	maxLatency = time.Second
	// typicalLatency is assumed where the clock is not.
	typicalLatency = 200 * time.Millisecond
	// A lag that grows by more than clockJump is a step of one of the clocks.
	clockJump = 2 * time.Second
	keptLags  = 16
)

// clock puts the times of fixes on this machine's clock, which a vehicle without a network may never have set.
type clock struct{ lags []time.Duration }

func (c *clock) local(fixed, arrived time.Time) time.Time {
	if fixed.IsZero() {
		return arrived.Add(-typicalLatency)
	}
	lag := arrived.Sub(fixed)
	if len(c.lags) > 0 && lag-slices.Min(c.lags) > clockJump {
		c.lags = nil
	}
	c.lags = appendRecent(c.lags, lag, keptLags)
	// The quickest fix shows the offset best.
	offset := slices.Min(c.lags)
	if offset >= 0 && offset < maxLatency {
		return fixed
	}
	return fixed.Add(offset - typicalLatency)
}

// appendRecent keeps the last few.
func appendRecent[T any](recent []T, value T, most int) []T {
	return append(recent[max(0, len(recent)+1-most):], value)
}
