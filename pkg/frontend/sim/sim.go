package sim

import (
	"context"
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
	scene  *scene
	// unread is what is left of the scene's latest chunk.
	unread []byte
	next   int64
	// epoch is the capture time of frame 0.
	epoch time.Time
	timer *time.Timer
}

// Open starts a simulation. Its samples depend on the configuration alone,
// whatever the sizes of the blocks and the speed of the machine.
func Open(ctx context.Context, config Config) (frontend.Source, error) {
	if err := config.Validate(); err != nil {
		return nil, &frontend.Error{Cause: err, Permanent: true}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &source{ctx: ctx, config: config, scene: newScene(&config), epoch: config.Start}
	if config.Paced {
		s.epoch, s.timer = time.Now(), time.NewTimer(0)
	}
	return s, nil
}

func (s *source) Read(block *iq.Block) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	stream := s.config.Stream
	frames := int64(cap(block.Data) / stream.FrameBytes())
	if s.config.Frames > 0 {
		if s.next == s.config.Frames {
			return io.EOF
		}
		frames = min(frames, s.config.Frames-s.next)
	}
	if s.config.Paced {
		frames = int64(min(float64(frames), max(1, pacedBlock.Seconds()*stream.SampleRateHz)))
	}
	block.Stream, block.First = stream, s.next
	block.Data = block.Data[:int(frames)*stream.FrameBytes()]
	for room := block.Data; len(room) > 0; {
		if len(s.unread) == 0 {
			s.unread = s.scene.nextChunk()
		}
		copied := copy(room, s.unread)
		room, s.unread = room[copied:], s.unread[copied:]
	}
	s.next += frames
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

// awaitFrame sleeps until the frame is due. A machine that is too slow gets a
// slower scene, rather than a debt that it would repay in a flood.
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
