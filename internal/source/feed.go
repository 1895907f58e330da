package source

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

const (
	// maxClockDrift between the sample count and the wall clock is corrected by a step.
	maxClockDrift = 250 * time.Millisecond
	lossLogPeriod = 5 * time.Second
	// maxFrameBytes is 1,024 channels of cf64.
	maxFrameBytes = 1024 * 16
)

// feed makes the blocks of successive connections one stream, and queues them.
type feed struct {
	settings *config.Source
	elements int
	ring     *ring.Ring
	log      *zap.Logger
	// annotate may be nil.
	annotate func(*iq.Block)

	received, lost, gaps atomic.Uint64

	// base is the input index at which this connection began; next is the one expected.
	base, next int64
	// broken and missing are a gap and a loss that the next delivered block has to carry.
	broken  bool
	missing int64
	// clock is the last block that was stamped by the wall clock, without its samples.
	clock iq.Block

	// mapped is the last block's response, in the order of the elements.
	response, mapped *iq.Response

	overrunLogged, lossLogged time.Time
}

func (f *feed) restart() { f.base, f.broken = f.next, true }

// admit makes a block part of the stream.
func (f *feed) admit(block *iq.Block) error {
	if block.Received.IsZero() {
		block.Received = time.Now()
	}
	if err := f.settings.CheckChannels(block.Channels, f.elements); err != nil {
		return err
	}
	frames, lost := int64(block.Frames()), block.Lost
	block.First += f.base
	block.Gap = (block.Gap || f.broken || lost > 0 || block.First != f.next) && f.received.Load() > 0
	block.Lost += f.missing
	f.next = block.First + frames
	if block.Time.IsZero() && f.settings.Receiver {
		f.stamp(block, frames)
	}
	if f.annotate != nil {
		f.annotate(block)
	}
	f.received.Add(uint64(frames))
	if lost > 0 {
		f.lost.Add(uint64(lost))
		remedy := "lower the sample rate, or check the link to the receiver"
		if !f.settings.Receiver {
			remedy = "none is needed: windows restart after the gap"
		}
		f.warn(&f.lossLogged, block.Received, "samples were lost before they reached ucad", f.lost.Load(), remedy)
	}
	return nil
}

// publish admits the ring's block and queues it.
func (f *feed) publish(ctx context.Context, block *iq.Block) error {
	if err := f.admit(block); err != nil {
		return err
	}
	mapChannels(block, f.settings.ChannelMap)
	block.Response = f.mapResponse(block.Response)
	// Once it is queued, the block is the consumer's.
	gap, missing, now := block.Gap, block.Lost+int64(block.Frames()), block.Received
	switch {
	case f.settings.CanWait:
		if !f.ring.PublishWait(ctx) {
			return ctx.Err()
		}
	case f.ring.Publish():
		// The woken pipeline is next on this core. Yielding runs it now, while the
		// samples are in cache, and not once another core has woken up to take it.
		runtime.Gosched()
	default:
		f.broken, f.missing = true, missing
		f.warn(&f.overrunLogged, now, "overload: processing is slower than the source, so whole blocks are dropped", f.ring.OverrunFrames(),
			"lower the sample rate or the number of channels, or raise estimator.snapshots")
		return nil
	}
	f.delivered(gap)
	return nil
}

// delivered notes that a block has carried any pending gap and loss to the consumer.
func (f *feed) delivered(gap bool) {
	f.broken, f.missing = false, 0
	if gap {
		f.gaps.Add(1)
	}
}

func (f *feed) warn(last *time.Time, now time.Time, message string, totalSamples uint64, remedy string) {
	if now.Sub(*last) < lossLogPeriod {
		return
	}
	*last = now
	f.log.Warn(message, zap.Uint64("total_samples", totalSamples), zap.String("remedy", remedy))
}

// stamp dates a block that came without a time. Counting samples from an
// earlier block keeps the jitter of their arrival out of the records.
func (f *feed) stamp(block *iq.Block, frames int64) {
	block.Time = block.Received.Add(-block.Duration(frames))
	counted := f.clock.TimeOf(block.First)
	if !block.Gap && block.Stream == f.clock.Stream && !counted.IsZero() && block.Time.Sub(counted).Abs() < maxClockDrift {
		block.Time = counted
		return
	}
	f.clock = iq.Block{Stream: block.Stream, First: block.First, Time: block.Time}
}

func (f *feed) mapResponse(response *iq.Response) *iq.Response {
	if response == nil || len(f.settings.ChannelMap) == 0 {
		return response
	}
	if response != f.response {
		f.response, f.mapped = response, &iq.Response{}
		for _, channel := range f.settings.ChannelMap {
			f.mapped.DelaySamples = append(f.mapped.DelaySamples, response.DelaySamples[channel])
			f.mapped.Gains = append(f.mapped.Gains, response.Gains[channel])
		}
	}
	return f.mapped
}

// mapChannels reorders the frames in place: the mapped ones are never longer.
func mapChannels(block *iq.Block, channelMap []int) {
	if len(channelMap) == 0 {
		return
	}
	size, frameBytes := block.Format.SampleBytes(), block.FrameBytes()
	var frame [maxFrameBytes]byte
	mapped := block.Data[:0]
	for rest := block.Data; len(rest) >= frameBytes; rest = rest[frameBytes:] {
		copy(frame[:], rest[:frameBytes])
		for _, channel := range channelMap {
			mapped = append(mapped, frame[channel*size:][:size]...)
		}
	}
	block.Data, block.Channels = mapped, len(channelMap)
}
