package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// pacedBlock is the longest block of a paced source.
	pacedBlock = 4 * time.Millisecond
	// maxLag is how far a paced source may run late before it lets its clock slip.
	maxLag = 50 * time.Millisecond
)

type source struct {
	ctx    context.Context
	config Config
	// stream is the configured one, as it is tuned now.
	stream  iq.Stream
	retuned bool
	scene   *scene
	// unread is what is left of the scene's latest chunk.
	unread []byte
	next   int64
	// epoch is the capture time of frame 0.
	epoch time.Time
	timer *time.Timer
}

// Open starts a simulation. Its samples depend on the configuration alone,
// whatever the sizes of the blocks and the speed of the machine. The source is
// also a frontend.Tuner: emitters stay on their frequencies when it is tuned.
func Open(ctx context.Context, config Config) (frontend.Source, error) {
	if err := config.Validate(); err != nil {
		return nil, &frontend.Error{Cause: err, Permanent: true}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &source{ctx: ctx, config: config, stream: config.Stream, scene: newScene(&config), epoch: config.Start}
	if config.Paced {
		s.epoch, s.timer = time.Now(), time.NewTimer(0)
	}
	return s, nil
}

func (s *source) Read(block *iq.Block) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	stream := s.stream
	frames := int64(cap(block.Data) / stream.FrameBytes())
	if frames == 0 {
		return fmt.Errorf("%w: the block has room for %d bytes, and one frame takes %d", io.ErrShortBuffer, cap(block.Data), stream.FrameBytes())
	}
	if s.config.Frames > 0 {
		if s.next == s.config.Frames {
			return io.EOF
		}
		frames = min(frames, s.config.Frames-s.next)
	}
	if s.config.Paced {
		frames = int64(min(float64(frames), max(1, pacedBlock.Seconds()*stream.SampleRateHz)))
	}
	drives := s.config.Route.drives()
	if drives {
		// A block has one position, so it ends where the next is taken.
		frames = min(frames, s.scene.fixFrames-s.next%s.scene.fixFrames)
	}
	block.Stream, block.First, block.Gap = stream, s.next, s.retuned
	s.retuned = false
	block.Data = block.Data[:int(frames)*stream.FrameBytes()]
	for room := block.Data; len(room) > 0; {
		if len(s.unread) == 0 {
			s.unread = s.scene.nextChunk()
		}
		copied := copy(room, s.unread)
		room, s.unread = room[copied:], s.unread[copied:]
	}
	s.next += frames
	if drives {
		s.scene.station.stamp(block)
	}
	if s.config.Paced {
		if err := s.awaitFrame(s.next); err != nil {
			return err
		}
	}
	if !s.epoch.IsZero() {
		block.Time = s.epoch.Add(stream.Duration(block.First))
	}
	return nil
}

// Tune implements frontend.Tuner.
func (s *source) Tune(tuning frontend.Tuning) error {
	configuredHz := s.config.Stream.CenterHz
	if tuning.CenterHz != 0 && configuredHz == 0 {
		return errors.New("a scene without a centre frequency cannot be tuned; set center_hz")
	}
	limits := []limit{{"center_hz", tuning.CenterHz, 0, maxFrequencyHz}}
	if tuning.GainDB != nil {
		limits = append(limits, limit{"gain_db", *tuning.GainDB, -maxGainDB, maxGainDB})
	}
	if err := firstBroken(limits); err != nil {
		return err
	}
	if tuning.GainDB != nil {
		s.scene.receiver.gain = float32(amplitudeOf(*tuning.GainDB))
	}
	if tuning.CenterHz != 0 {
		s.stream.CenterHz = tuning.CenterHz
		s.scene.tune(tuning.CenterHz - configuredHz)
	}
	if unread := len(s.unread); unread > 0 {
		// The rest of the chunk has the old tuning, so it is computed again.
		s.scene.first -= int64(s.scene.frames)
		chunk := s.scene.nextChunk()
		s.unread = chunk[len(chunk)-unread:]
	}
	s.retuned = true
	return nil
}

// awaitFrame sleeps until the frame is due. On a machine that is too slow the
// clock slips, so that no backlog builds up and arrives all at once.
func (s *source) awaitFrame(index int64) error {
	early := time.Until(s.epoch.Add(s.config.Stream.Duration(index)))
	if early < -maxLag {
		s.epoch = s.epoch.Add(-early - maxLag)
	}
	if early <= 0 {
		return nil
	}
	s.timer.Reset(early)
	select {
	case <-s.timer.C:
		return nil
	case <-s.ctx.Done():
		return s.ctx.Err()
	}
}

func (s *source) Close() error { return nil }
