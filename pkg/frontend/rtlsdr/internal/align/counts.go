package align

import "time"

const (
	// maxLateness is beyond the jitter of the promptest recent USB transfer.
	maxLateness = 2 * time.Millisecond
	// clockError is how fast the receivers' crystal may drift from the host's, at most.
	clockError = 200e-6
)

// counts compares each channel's count of samples with the clock. That
// reveals a large loss even when nothing is on the air, and one that hits all channels.
type counts struct {
	receivers Receivers
	// origins follow the receivers' as fast as drift can explain.
	origins []time.Time
	updated time.Time
}

func newCounts(receivers Receivers, channels int) *counts {
	return &counts{receivers: receivers, origins: make([]time.Time, channels)}
}

func (c *counts) restart(now time.Time) {
	for channel := range c.origins {
		c.origins[channel] = c.receivers.Origin(channel)
	}
	c.updated = now
}

// late returns a channel that has fallen behind, or −1.
func (c *counts) late(now time.Time) int {
	drift := time.Duration(float64(now.Sub(c.updated)) * clockError)
	c.updated = now
	for channel, expected := range c.origins {
		origin := c.receivers.Origin(channel)
		unexplained := max(origin.Sub(expected)-drift, 0)
		if unexplained > maxLateness {
			return channel
		}
		c.origins[channel] = origin.Add(-unexplained)
	}
	return -1
}
