package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/dsp/equalize"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/internal/output/recorder"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

const (
	// The queue rides out a disk that pauses: 32 MiB is over a second of five dongles' bytes.
	recordingSlots, recordingSlotBytes = 256, 128 << 10
	// metadataSlackBytes is kept free for what the next block may add to the metadata.
	metadataSlackBytes = 64 << 10

	capRemedy = "move some recordings away, or raise recording.max_mib"
)

// recordings saves the running source on demand, one recording at a time.
type recordings struct {
	log *zap.Logger
	// mutex orders starts and stops.
	mutex sync.Mutex
	// latest is nil until the first start.
	latest atomic.Pointer[recording]
}

// recording is fed by the pipeline's goroutine, and written by one of its own.
type recording struct {
	stem      string
	roomBytes int64
	recorder  *recorder.Recorder
	stop      func()
	done      chan struct{}
	// queue is nil once the recording takes no more blocks.
	queue atomic.Pointer[ring.Ring]
	// missing counts the frames dropped since the last queued block.
	missing int64

	bytes, duration, lost atomic.Int64
	// failure may be read once done is closed.
	failure error
}

// start begins a recording, unless one is under way.
func (r *recordings) start(cfg *config.Config) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.status(cfg).Active {
		return errors.New("a recording is under way; stop it first")
	}
	next, err := newRecording(cfg)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	queue := ring.New(recordingSlots, recordingSlotBytes)
	next.queue.Store(queue)
	next.stop = func() {
		next.queue.Store(nil)
		cancel()
	}
	r.latest.Store(next)
	go func() {
		defer close(next.done)
		defer next.stop()
		next.failure = next.recorder.Run(ctx, next.source(queue, cfg.Estimator.Kernel))
		if next.failure != nil {
			r.log.Warn("the recording ended", zap.Error(next.failure), zap.String("path", next.stem+sigmf.MetaExt))
			return
		}
		r.log.Info("recording saved", zap.String("summary", next.recorder.Summary()))
	}()
	return nil
}

func newRecording(cfg *config.Config) (*recording, error) {
	folder := cfg.Recording.Folder
	if folder == "" {
		return nil, errors.New("there is no folder to record into; set recording.folder in the configuration file")
	}
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return nil, fmt.Errorf("recording.folder: %w; check its permissions", err)
	}
	usedBytes, err := folderBytes(folder)
	if err != nil {
		return nil, fmt.Errorf("recording.folder: %w; check its permissions", err)
	}
	r := &recording{
		stem:      filepath.Join(folder, "ucad-"+time.Now().UTC().Format("20060102T150405.000Z")),
		roomBytes: int64(cfg.Recording.MaxMiB)<<20 - usedBytes - metadataSlackBytes, done: make(chan struct{}),
	}
	if r.roomBytes < recordingSlotBytes {
		return nil, fmt.Errorf("%s holds %d MiB, and its cap is %d MiB; %s", folder, (usedBytes+1<<19)>>20, cfg.Recording.MaxMiB, capRemedy)
	}
	description := sigmf.Description{Text: "Recorded from the " + cfg.Source.Driver + " driver"}
	r.recorder, err = recorder.New(cfg, recorder.Options{Name: r.stem, Description: description})
	return r, err
}

func folderBytes(folder string) (total int64, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if path == "." {
			return err
		}
		// What is not ours to read, such as lost+found, holds no recordings.
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			total += info.Size()
		}
		return nil
	})
	return total, err
}

// source plays the queue to the recorder, until it is stopped or the folder is full.
func (r *recording) source(queue *ring.Ring, kernel string) recorder.Source {
	set, _ := isa.Choose(kernel) // The configuration has validated it.
	equalizer := equalize.New(set)
	return func(ctx context.Context, consume func(*iq.Block) error) error {
		for block := queue.Next(ctx); block != nil; block = queue.Next(ctx) {
			if err := r.write(equalizer.Apply(block), consume); err != nil {
				return err
			}
			queue.Release()
		}
		return nil
	}
}

func (r *recording) write(block *iq.Block, consume func(*iq.Block) error) error {
	if block.Frames() == 0 {
		return nil
	}
	neededBytes := r.bytes.Load() + int64(len(block.Data))
	if metadata, err := os.Stat(r.stem + sigmf.MetaExt); err == nil {
		neededBytes += metadata.Size()
	}
	if neededBytes > r.roomBytes {
		return errors.New("the folder has reached its cap, and what was written is kept; " + capRemedy)
	}
	if err := consume(block); err != nil {
		return err
	}
	r.bytes.Add(int64(len(block.Data)))
	r.duration.Add(int64(block.Duration(int64(block.Frames()))))
	return nil
}

// offer copies a block to the recording under way. It never waits: what the disk cannot take becomes a marked gap.
func (r *recordings) offer(block *iq.Block) {
	current := r.latest.Load()
	if current == nil {
		return
	}
	queue := current.queue.Load()
	if queue == nil {
		return
	}
	frameBytes := block.FrameBytes()
	for first := 0; first < block.Frames(); first += recordingSlotBytes / frameBytes {
		frames := min(block.Frames()-first, recordingSlotBytes/frameBytes)
		part := queue.Slot()
		data := part.Data[:frames*frameBytes]
		copy(data, block.Data[first*frameBytes:])
		*part = *block
		part.Data, part.First = data, block.First+int64(first)
		part.Time = block.TimeOf(part.First)
		if first > 0 {
			part.Gap, part.Lost = false, 0
		}
		part.Gap, part.Lost = part.Gap || current.missing > 0, part.Lost+current.missing
		current.missing = part.Lost + int64(frames)
		if queue.Publish() {
			current.missing = 0
		} else {
			current.lost.Add(int64(frames))
		}
	}
}

// stop ends the recording under way, if any, and waits for its files until ctx ends.
func (r *recordings) stop(ctx context.Context) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	current := r.latest.Load()
	if current == nil {
		return
	}
	current.stop()
	select {
	case <-current.done:
	case <-ctx.Done():
	}
}

func (r *recordings) status(cfg *config.Config) web.RecordingStatus {
	status := web.RecordingStatus{Folder: cfg.Recording.Folder, MaxMiB: cfg.Recording.MaxMiB}
	latest := r.latest.Load()
	if latest == nil {
		return status
	}
	status.Path, status.Bytes, status.LostSamples = latest.stem+sigmf.MetaExt, latest.bytes.Load(), latest.lost.Load()
	status.DurationS = time.Duration(latest.duration.Load()).Seconds()
	select {
	case <-latest.done:
		if latest.failure != nil {
			status.Error = latest.failure.Error()
		}
	default:
		status.Active = true
	}
	return status
}
