package pipeline

import (
	"math"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// runStart is the input index at which the current run of samples began.
type runStart struct {
	index   int64
	running bool
}

func (r *runStart) note(block *iq.Block) {
	if !r.running {
		r.index, r.running = block.First, true
	}
}

// channelStage feeds each listed channel's snapshots to a windower of its own.
type channelStage struct {
	splitter  *channel.Splitter
	windowers []*windower
	start     runStart
	// scan, if any, is fed in step, so that not even the order of records depends on block sizes.
	scan *scanStage
}

func (b *builder) newChannelStage() (stage, error) {
	if len(b.settings.Channels) == 0 {
		return nil, nil
	}
	channels, err := b.channelsInBand()
	if err != nil {
		return nil, err
	}
	c := &channelStage{}
	if b.settings.scans() {
		if c.scan, err = b.newScan(); err != nil {
			return nil, err
		}
	}
	if len(channels) == 0 && c.scan != nil {
		return c.scan, nil
	} else if len(channels) == 0 {
		return nil, nil
	}
	if c.splitter, err = channel.NewSplitter(b.settings.band(b.stream), channels, c.take); err != nil {
		return nil, err
	}
	for i, listed := range channels {
		filter := c.splitter.Filter(i)
		w, err := b.newWindower(windowerConfig{
			key:         listedKey(listed),
			stream:      iq.Stream{Format: iq.CF32LE, Channels: b.stream.Channels, CenterHz: listed.FrequencyHz, SampleRateHz: listed.BandwidthHz},
			bandwidthHz: listed.BandwidthHz, stride: b.stream.SampleRateHz / listed.BandwidthHz,
			effectiveSnapshots: filter.Independent() * float64(b.settings.Snapshots),
			removeDC:           filter.PassesDC() && b.removesDC(listed),
		})
		if err != nil {
			return nil, err
		}
		c.windowers = append(c.windowers, w)
	}
	return c, nil
}

func listedKey(listed channel.Channel) channelKey {
	return channelKey{origin: report.Listed, frequencyHz: listed.FrequencyHz, bandwidthHz: listed.BandwidthHz}
}

// channelsInBand lets a channel rest that the receiver has tuned away from.
func (b *builder) channelsInBand() (channels []channel.Channel, err error) {
	if err := checkTuned(b.stream); err != nil {
		return nil, err
	}
	for _, listed := range b.settings.Channels {
		switch err := listed.Check(b.stream); {
		case err == nil:
			channels = append(channels, listed)
		case b.live || b.sink.windows[listedKey(listed)] != nil:
			b.log.Warn("a channel rests until the band holds it", zap.Float64("frequency_hz", listed.FrequencyHz), zap.Error(err))
		default:
			return nil, err
		}
	}
	return channels, nil
}

// removesDC decides for a filter that passes the centre frequency. In its skirt a
// constant can only be the DC spike; within the channel it may be the wanted carrier.
func (b *builder) removesDC(listed channel.Channel) bool {
	if b.settings.RemoveDC || math.Abs(listed.FrequencyHz-b.stream.CenterHz) >= listed.BandwidthHz/2 {
		return b.settings.Snapshots > 1
	}
	if !b.settings.DCChosen {
		b.log.Warn("a channel holds the centre frequency, where a receiver's DC spike passes for a transmitter; set source.remove_dc = true, or tune beside the channel",
			zap.Float64("frequency_hz", listed.FrequencyHz))
	}
	return false
}

func (c *channelStage) push(block *iq.Block) {
	c.start.note(block)
	if c.scan == nil {
		c.splitter.Write(block.Data)
		return
	}
	c.scan.start.note(block)
	for frames, frameBytes := block.Data, block.FrameBytes(); len(frames) > 0; {
		size := min(len(frames), min(c.splitter.Due(), c.scan.scanner.Due())*frameBytes)
		c.splitter.Write(frames[:size])
		c.scan.scanner.Write(frames[:size])
		frames = frames[size:]
	}
}

func (c *channelStage) take(i int, first int64, frames []byte) {
	c.windowers[i].add(frames, float64(c.start.index+c.splitter.Filter(i).FrameOf(first)))
}

func (c *channelStage) interrupt() {
	c.splitter.End()
	c.start.running = false
	for _, w := range c.windowers {
		w.interrupt()
	}
	if c.scan != nil {
		c.scan.interrupt()
	}
}
