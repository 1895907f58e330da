package pipeline

import (
	"container/list"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// tuningCache keeps the tunings that were left last, within maxCachedBytes.
type tuningCache struct {
	byStream map[iq.Stream]*list.Element
	// recent holds a *cachedTuning for each, the one left last in front.
	recent list.List
	bytes  int
}

type cachedTuning struct {
	*tuning
	// bytes was measured at that version, and is again at each power of two of visits.
	bytes, version, visits int
}

// find returns nil for a stream that has no tuning.
func (c *tuningCache) find(stream iq.Stream) *tuning {
	if element := c.byStream[stream]; element != nil {
		return cached(element).tuning
	}
	return nil
}

func cached(element *list.Element) *cachedTuning {
	entry, _ := element.Value.(*cachedTuning) // The list holds nothing else.
	return entry
}

// keep takes a tuning that has been left, and forgets the oldest that no longer fit.
func (c *tuningCache) keep(t *tuning) {
	if c.byStream == nil {
		c.byStream = map[iq.Stream]*list.Element{}
	}
	if c.byStream[t.stream] == nil {
		c.byStream[t.stream] = c.recent.PushFront(&cachedTuning{})
	}
	c.recent.MoveToFront(c.byStream[t.stream])
	entry := cached(c.recent.Front())
	if entry.tuning != t || entry.version != t.version {
		entry.tuning, entry.version, entry.visits = t, t.version, 0
	}
	entry.visits++
	// Some buffers only grow with use.
	if entry.visits&(entry.visits-1) == 0 {
		c.bytes -= entry.bytes
		entry.bytes = footprint(t)
		c.bytes += entry.bytes
	}
	for c.bytes > maxCachedBytes {
		oldest := cached(c.recent.Back())
		c.recent.Remove(c.recent.Back())
		delete(c.byStream, oldest.stream)
		c.bytes -= oldest.bytes
	}
}
