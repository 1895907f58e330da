//go:build cgo

package rtlsdr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/librtlsdr"
)

const (
	// At 2.4 MS/s a transfer lasts 14 ms, and the queue a third of a second.
	// Ten such queues fit in the 16 MiB that Linux allows by default.
	transferBytes, queuedTransfers = 64 << 10, 24
	sampleBytes                    = 2
	// pollPeriod separates looks for new samples. Waking up costs more than the work on a transfer.
	pollPeriod = 15 * time.Millisecond
	// silenceLimit is how long a dongle may send nothing.
	silenceLimit = 2 * time.Second
	// closeLimit is how long Close waits. A dongle that takes longer is closed in the background.
	closeLimit = 500 * time.Millisecond
)

type dongle struct {
	*librtlsdr.Dongle
	name   string
	gains  []int
	buffer *librtlsdr.Buffer
	// ended is closed once a stream that was started has returned.
	ended chan struct{}
}

// bank is the open dongles, as the aligner needs them.
type bank struct {
	config  Config
	dongles []*dongle
	// switches is the dongle whose pins drive the noise source and the bias tees.
	switches *dongle
	// ctx ends with the opener's, or with the first stream.
	ctx  context.Context
	fail context.CancelCauseFunc
}

func newBank(ctx context.Context, config Config) *bank {
	b := &bank{config: config}
	b.ctx, b.fail = context.WithCancelCause(ctx)
	return b
}

func (b *bank) start(d *dongle) {
	d.ended = make(chan struct{})
	go func() {
		defer close(d.ended)
		// What the library returns here is the result of its own clean-up, and names no cause.
		_ = d.Stream(d.buffer, queuedTransfers, transferBytes)
		if d.buffer.Written() == 0 {
			b.fail(&frontend.Error{
				Cause:  errors.New(d.name + " could not start streaming"),
				Remedy: "raise the USB memory limit with echo 0 > /sys/module/usbcore/parameters/usbfs_memory_mb",
			})
		}
		b.fail(usbFailure(errors.New(d.name + " was unplugged, or stopped streaming")))
	}()
}

func (b *bank) Fetch(channel int, first int64, dst []byte) error {
	d := b.dongles[channel]
	// Counting polls, not time, forgives a process that was itself suspended.
	for written, silence := int64(-1), time.Duration(0); b.ctx.Err() == nil; silence += pollPeriod {
		done, overwritten := d.buffer.Read(first, dst)
		switch {
		case done:
			return nil
		case overwritten:
			return align.ErrOverrun
		case d.buffer.Written() != written:
			written, silence = d.buffer.Written(), 0
		case silence >= silenceLimit:
			return usbFailure(fmt.Errorf("%s has sent nothing for %v", d.name, silenceLimit))
		}
		time.Sleep(pollPeriod)
	}
	return context.Cause(b.ctx)
}

func (b *bank) Origin(channel int) time.Time { return b.dongles[channel].buffer.Origin() }

func (b *bank) Now() time.Time { return time.Now() }

func (b *bank) SetNoise(on bool) error { return b.setPin("the noise source", noisePin, on) }

func (b *bank) setBiasTees(powered []int) (err error) {
	for input := range maxBiasTees {
		if input < len(b.dongles) || slices.Contains(b.config.BiasTees, input) {
			err = cmp.Or(err, b.setPin("a bias tee", noisePin+1+input, slices.Contains(powered, input)))
		}
	}
	return err
}

func (b *bank) setPin(what string, pin int, on bool) error {
	if err := b.switches.SetPin(pin, on); err != nil {
		return usbFailure(fmt.Errorf("switching %s on %s: %w", what, b.switches.name, err))
	}
	return nil
}

func (b *bank) SetGain(db float64) error {
	distance := func(tenths int) float64 { return math.Abs(float64(tenths) - 10*db) }
	for _, d := range b.dongles {
		nearest := slices.MinFunc(d.gains, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
		if err := d.SetGain(nearest); err != nil {
			return usbFailure(fmt.Errorf("setting the gain of %s: %w", d.name, err))
		}
	}
	return nil
}

// retune tunes every dongle, or stops at the first that refuses.
func (b *bank) retune(centerHz float64) error {
	for _, d := range b.dongles {
		if err := d.setCenter(centerHz); err != nil {
			return fmt.Errorf("%s: %w", d.name, err)
		}
	}
	return nil
}

func (d *dongle) setCenter(hz float64) error {
	if err := d.Tune(uint32(math.Round(hz))); err != nil {
		return fmt.Errorf("tuning to %g MHz: %w", hz/1e6, err)
	}
	return nil
}

// close switches the noise source and the bias tees off, then releases the dongles.
func (b *bank) close() (err error) {
	b.fail(errors.New("the dongles are closed"))
	if b.switches != nil {
		err = cmp.Or(b.SetNoise(false), b.setBiasTees(nil))
	}
	var closing sync.WaitGroup
	for _, d := range b.dongles {
		closing.Go(d.close)
	}
	b.dongles, b.switches = nil, nil
	closed := make(chan struct{})
	go func() {
		closing.Wait()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeLimit):
	}
	return err
}

func (d *dongle) close() {
	for streaming := d.ended != nil; streaming; {
		d.Cancel()
		select {
		case <-d.ended:
			streaming = false
		case <-time.After(10 * time.Millisecond):
		}
	}
	d.Close()
}
