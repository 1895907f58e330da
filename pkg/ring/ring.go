// Package ring passes blocks of samples from one producer to one consumer,
// without locks or copies.
package ring

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	cacheLineBytes = 64
	pageBytes      = 4096
)

// Ring is a queue of preallocated blocks. Slot, Publish, PublishWait and Close
// belong to the producer, Next and Release to the consumer.
type Ring struct {
	queue []*iq.Block

	// The producer's own. It reuses the block released last, which is still in cache.
	filling   *iq.Block
	free      []*iq.Block
	reclaimed uint64

	published     atomic.Uint64
	overrunFrames atomic.Uint64
	closed        atomic.Bool
	_             [cacheLineBytes]byte
	released      atomic.Uint64
	_             [cacheLineBytes]byte

	producer, consumer sleeper
}

// sleeper lets one side sleep, and costs the other a single load while it is awake.
type sleeper struct {
	asleep atomic.Bool
	wakeUp chan struct{}
}

func (s *sleeper) wake() {
	if s.asleep.Load() {
		select {
		case s.wakeUp <- struct{}{}:
		default:
		}
	}
}

// sleepUntil reports whether ready came before done.
func (s *sleeper) sleepUntil(ready func() bool, done <-chan struct{}) bool {
	// Announce first and check second, so that no wake-up falls between the two.
	s.asleep.Store(true)
	defer s.asleep.Store(false)
	for !ready() {
		select {
		case <-s.wakeUp:
		case <-done:
			return false
		}
	}
	return true
}

// New allocates a ring that queues up to slots blocks of blockBytes each.
// It panics unless there is at least one slot.
// It touches every page, as a backlog must not meet page faults, nor look like a leak.
func New(slots, blockBytes int) *Ring {
	r := NewLazy(slots, blockBytes)
	for _, block := range append([]*iq.Block{r.filling}, r.free...) {
		memory := block.Data[:blockBytes]
		for i := 0; i < len(memory); i += pageBytes {
			memory[i] = 1
		}
	}
	return r
}

// NewLazy is New for a producer that can wait: a block takes up memory only once it is used.
func NewLazy(slots, blockBytes int) *Ring {
	if slots < 1 || blockBytes < 0 {
		panic(fmt.Sprintf("ring: cannot queue %d blocks of %d bytes", slots, blockBytes))
	}
	r := &Ring{queue: make([]*iq.Block, slots)}
	r.producer.wakeUp, r.consumer.wakeUp = make(chan struct{}, 1), make(chan struct{}, 1)
	// One more than the queue holds, so that the producer always has one to fill.
	stride := (blockBytes + cacheLineBytes - 1) / cacheLineBytes * cacheLineBytes
	memory := make([]byte, (slots+1)*stride)
	for i := range slots + 1 {
		r.free = append(r.free, &iq.Block{Data: memory[i*stride:][:0:blockBytes]})
	}
	r.takeFree()
	return r
}

func (r *Ring) takeFree() {
	last := len(r.free) - 1
	r.filling, r.free = r.free[last], r.free[:last]
}

// Slot returns the block to fill next, emptied.
func (r *Ring) Slot() *iq.Block {
	*r.filling = iq.Block{Data: r.filling.Data[:0]}
	return r.filling
}

// Publish queues the filled block. It never waits: a full ring drops the
// block, counts its frames, and returns false.
func (r *Ring) Publish() bool {
	if !r.hasRoom() {
		r.overrunFrames.Add(uint64(r.filling.Frames()))
		return false
	}
	size := uint64(len(r.queue))
	for released := r.released.Load(); r.reclaimed < released; r.reclaimed++ {
		r.free = append(r.free, r.queue[r.reclaimed%size])
	}
	r.queue[r.published.Load()%size] = r.filling
	r.published.Add(1)
	r.takeFree()
	r.consumer.wake()
	return true
}

// PublishWait queues the filled block once there is room, unless ctx ends first.
func (r *Ring) PublishWait(ctx context.Context) bool {
	return (r.hasRoom() || r.producer.sleepUntil(r.hasRoom, ctx.Done())) && r.Publish()
}

func (r *Ring) hasRoom() bool { return r.published.Load()-r.released.Load() < uint64(len(r.queue)) }

// Close says that nothing more will be published.
func (r *Ring) Close() {
	r.closed.Store(true)
	r.consumer.wake()
}

// Next sleeps until there is a block, which is the consumer's until Release.
// It returns nil when the ring is empty, and either closed or ctx has ended.
func (r *Ring) Next(ctx context.Context) *iq.Block {
	if !r.hasBlock() {
		r.consumer.sleepUntil(func() bool { return r.closed.Load() || r.hasBlock() }, ctx.Done())
		if !r.hasBlock() {
			return nil
		}
	}
	return r.queue[r.released.Load()%uint64(len(r.queue))]
}

func (r *Ring) hasBlock() bool { return r.published.Load() > r.released.Load() }

// Release gives back the block that Next returned.
func (r *Ring) Release() {
	r.released.Add(1)
	r.producer.wake()
}

// Fill is the share of the ring in use. Any goroutine may ask.
func (r *Ring) Fill() float64 {
	released := r.released.Load()
	return min(1, float64(r.published.Load()-released)/float64(len(r.queue)))
}

// OverrunFrames counts the frames that Publish has dropped. Any goroutine may ask.
func (r *Ring) OverrunFrames() uint64 { return r.overrunFrames.Load() }
