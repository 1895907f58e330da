package pipeline

import (
	"math"
	"slices"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// listedChannel is a channel that lies in the band.
type listedChannel struct {
	channel.Channel
	windowFeed
}

// updateChannels adds and removes channels at a frame of the run. Those that stay
// keep their filters, and their windowers too unless renew.
func (b *builder) updateChannels(t *tuning, frame int64, renew bool) error {
	wanted, err := b.channelsInBand()
	if err != nil {
		return err
	}
	if err := b.updateSplitter(t, wanted, frame); err != nil {
		return err
	}
	before := t.channels
	t.channels = nil
	for i, listed := range wanted {
		c := &listedChannel{Channel: listed}
		if staying := slices.IndexFunc(before, func(c *listedChannel) bool { return c.Channel == listed }); staying >= 0 {
			c = before[staying]
		}
		if c.current == nil || renew {
			w, err := b.newChannelWindower(listed, t.splitter.Filter(i))
			if err != nil {
				return err
			}
			c.replace(w, b.settings.Snapshots)
		}
		t.channels = append(t.channels, c)
	}
	return t.serveSurvey()
}

func (b *builder) updateSplitter(t *tuning, wanted []channel.Channel, frame int64) (err error) {
	if len(wanted) == 0 {
		t.splitter, t.survey = nil, nil
		return nil
	}
	if slices.EqualFunc(t.channels, wanted, func(c *listedChannel, listed channel.Channel) bool { return c.Channel == listed }) {
		return nil
	}
	if t.splitter != nil {
		return t.splitter.Change(wanted, frame)
	}
	if t.splitter, err = channel.NewSplitter(b.settings.band(b.stream), wanted, t.takeSnapshots); err != nil {
		return err
	}
	t.splitter.Join(frame)
	t.survey = b.newSurvey()
	return nil
}

func (b *builder) newChannelWindower(listed channel.Channel, filter *channel.Filter) (*windower, error) {
	config := b.listedConfig(listed)
	config.effectiveSnapshots = filter.Independent() * float64(b.settings.Snapshots)
	config.removeDC = filter.PassesDC() && b.removesDC(listed)
	return b.forWindows(listed.BandwidthHz).newWindower(config)
}

// listedConfig lacks what depends on the channel's filter.
func (b *builder) listedConfig(listed channel.Channel) windowerConfig {
	return windowerConfig{
		key:         listedKey(listed),
		stream:      iq.Stream{Format: iq.CF32LE, Channels: b.stream.Channels, CenterHz: listed.FrequencyHz, SampleRateHz: listed.BandwidthHz},
		bandwidthHz: listed.BandwidthHz, stride: b.stream.SampleRateHz / listed.BandwidthHz,
	}
}

// channelsInBand lets a channel rest that the receiver has tuned away from.
func (b *builder) channelsInBand() (channels []channel.Channel, err error) {
	for _, listed := range b.settings.Channels {
		err := listed.Check(b.stream)
		heardBefore := b.counters[listedKey(listed)] != nil
		switch {
		case err == nil:
			channels = append(channels, listed)
		case b.settings.MayRest:
		case !b.options.Live && !heardBefore:
			return nil, err
		case b.notices.allow("resting"):
			b.log.Warn("a channel rests until the band holds it", zap.Float64("frequency_hz", listed.FrequencyHz), zap.Error(err))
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
	// For the configured centre, loading the settings has said this.
	if !b.settings.DCChosen && b.stream.CenterHz != b.configuredHz && b.notices.allow("dc") {
		b.log.Warn("a channel holds the centre frequency, where a receiver's DC spike passes for a transmitter; set source.remove_dc = true, or tune beside the channel",
			zap.Float64("frequency_hz", listed.FrequencyHz))
	}
	return false
}

// takeSnapshots is called in the channel's lane.
func (t *tuning) takeSnapshots(index int, first int64, frames []byte) {
	c, filter := t.channels[index], t.splitter.Filter(index)
	rest, handedOver := c.add(frames, t.origin+filter.FrameOf(first))
	if handedOver {
		first += int64((len(frames) - len(rest)) / c.current.stream.FrameBytes())
		c.add(rest, t.origin+filter.FrameOf(first))
		t.handedOver.Store(true)
	}
}

// serveSurvey tells the survey which windowers there are. It plans for the first of equal width, so successors lead.
func (t *tuning) serveSurvey() error {
	t.handedOver.Store(false)
	if t.survey == nil {
		return nil
	}
	var successors, current []*windower
	for _, c := range t.channels {
		if c.successor != nil {
			successors = append(successors, c.successor)
		}
		current = append(current, c.current)
	}
	return t.survey.serve(append(successors, current...))
}
