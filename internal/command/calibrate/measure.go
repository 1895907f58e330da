package calibrate

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// measure reads a recording to its end. A still transmitter gives one shot, and a drive many.
func (j *Job) measure(ctx context.Context, cfg *config.Config, r recording, console Console) ([]calibration.Shot, error) {
	if j.options.Beacon != nil {
		d := newDrive(cfg, *j.options.Beacon, j.options.MinRangeM)
		snapshots := &snapshotReader{config: cfg, onBlock: d.follow}
		snapshots.take = func(frames []byte, first, last int64) { d.add(snapshots, frames, first, last) }
		if err := snapshots.read(ctx, console); err != nil {
			return nil, err
		}
		return d.shots(r, snapshots.began, console)
	}
	var probe *calibration.Probe
	snapshots := &snapshotReader{config: cfg, onBlock: func(*iq.Block) {}}
	snapshots.take = func(frames []byte, _, _ int64) {
		if probe == nil {
			probe = snapshots.newProbe()
		}
		probe.Add(snapshots.stream, frames)
	}
	if err := snapshots.read(ctx, console); err != nil {
		return nil, err
	}
	front, err := cmp.Or(probe, snapshots.newProbe()).Finish()
	if err != nil {
		return nil, err
	}
	return []calibration.Shot{{Name: r.paths[0], Front: front, From: r.from, Time: snapshots.began}}, nil
}

// snapshotReader plays a recording, and hands on the snapshots of its one listed channel, or of the whole band.
type snapshotReader struct {
	config *config.Config
	// onBlock sees each block before its snapshots are taken.
	onBlock func(*iq.Block)
	// take gets whole frames of stream, and the input indices of the first and the last.
	take func(frames []byte, first, last int64)

	// These are set by the first block.
	input, stream iq.Stream
	began         time.Time
	removeDC      bool
	splitter      *channel.Splitter
	// runStart is the input index after the last gap.
	runStart int64
}

func (r *snapshotReader) newProbe() *calibration.Probe {
	return calibration.NewProbe(r.config.Source.Conjugate, r.removeDC)
}

func (r *snapshotReader) read(ctx context.Context, console Console) error {
	recording := source.New(r.config, console.Log)
	stopProgress := console.Progress("measuring", r.config.Source.Frames, func() int64 { return int64(recording.Status().ReceivedSamples) })
	defer stopProgress()
	if err := errors.Join(recording.Run(ctx, r.push), ctx.Err()); err != nil {
		return err
	}
	if r.splitter != nil {
		r.splitter.End()
	}
	return nil
}

func (r *snapshotReader) push(block *iq.Block) error {
	if r.input.Channels == 0 {
		if err := r.begin(block); err != nil {
			return err
		}
	}
	if block.Stream != r.input {
		return errors.New("the recording changes its tuning; calibrate from one that stays on one frequency")
	}
	if block.Gap && r.splitter != nil {
		r.splitter.End()
		r.runStart = block.First
	}
	r.onBlock(block)
	if r.splitter == nil {
		r.take(block.Data, block.First, block.First+int64(block.Frames())-1)
	} else {
		r.splitter.Write(block.Data)
	}
	return nil
}

func (r *snapshotReader) begin(block *iq.Block) (err error) {
	r.input, r.stream, r.began, r.runStart = block.Stream, block.Stream, block.Time, block.First
	r.removeDC = r.config.Source.RemoveDC
	if len(r.config.Channels) == 0 {
		return nil
	}
	listed := channel.Channel{FrequencyHz: r.config.Channels[0].FrequencyHz, BandwidthHz: r.config.Channels[0].BandwidthHz}
	r.stream = iq.Stream{Format: iq.CF32LE, Channels: block.Channels, CenterHz: listed.FrequencyHz, SampleRateHz: listed.BandwidthHz}
	band := channel.Input{Stream: block.Stream, Conjugate: r.config.Source.Conjugate, Kernel: r.config.Estimator.Kernel}
	r.splitter, err = channel.NewSplitter(band, []channel.Channel{listed}, func(_ int, first int64, frames []byte) {
		filter, last := r.splitter.Filter(0), first+int64(len(frames)/r.stream.FrameBytes())-1
		r.take(frames, r.runStart+filter.FrameOf(first), r.runStart+filter.FrameOf(last))
	})
	if err != nil {
		return err
	}
	// In the filter's skirt a constant can only be the DC spike; within the channel it may be the carrier.
	inSkirt := math.Abs(listed.FrequencyHz-block.CenterHz) >= listed.BandwidthHz/2
	r.removeDC = r.splitter.Filter(0).PassesDC() && (r.removeDC || inSkirt)
	return nil
}
