package source

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// radio delivers a frame every 10 ms, and takes longer to tune than the stall time-out allows a read.
type radio struct {
	centerHz float64
	cut      chan error
}

func (r *radio) Read(block *iq.Block) error {
	select {
	case err := <-r.cut:
		return err
	case <-time.After(10 * time.Millisecond):
	}
	block.Stream = iq.Stream{Format: iq.CU8, Channels: 3, CenterHz: r.centerHz, SampleRateHz: 100}
	block.Data = append(block.Data, 0, 0, 0, 0, 0, 0)
	return nil
}

func (r *radio) Tune(to frontend.Tuning) error {
	time.Sleep(5 * time.Second)
	if to.CenterHz > 1e9 {
		return errors.New("out of range")
	}
	r.centerHz = to.CenterHz
	return nil
}

func (r *radio) Close() error { return nil }

func TestATuningOutlastsAReconnectionAndARefusalChangesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, _ := scripted(t, map[string]any{"source.driver": "heimdall", "source.center_hz": 100e6})
		cut := make(chan error)
		a.open = func(context.Context) (frontend.Source, error) { return &radio{a.tuning.CenterHz, cut}, nil }
		ctx, stop := context.WithCancel(t.Context())
		go func() {
			defer stop()
			tune := func(hz float64) error {
				defer time.Sleep(time.Second)
				return a.Tune(ctx, frontend.Tuning{CenterHz: hz})
			}
			time.Sleep(time.Second)
			if err := tune(200e6); err != nil {
				t.Error(err)
			}
			if err := tune(2e9); err == nil || err.Error() != "out of range" {
				t.Error(err)
			}
			cut <- errors.New("cut")
			time.Sleep(time.Second)
			cut <- errors.New("cut")
			if err := tune(300e6); err != nil {
				t.Errorf("while down: %v", err)
			}
		}()
		var centersHz []float64
		err := a.Run(ctx, func(block *iq.Block) error {
			centersHz = append(centersHz, block.CenterHz)
			return nil
		})
		if centersHz = slices.Compact(centersHz); err != nil || !slices.Equal(centersHz, []float64{100e6, 200e6, 300e6}) || a.Status().Reconnects != 2 {
			t.Errorf("%v, centres %v, %+v", err, centersHz, a.Status())
		}
		if err := a.Tune(t.Context(), frontend.Tuning{CenterHz: 1}); err == nil {
			t.Error("a source that has ended was tuned")
		}
	})
}

func TestADriverThatCannotTuneSaysSo(t *testing.T) {
	a, _, _ := scripted(t, nil)
	if err := a.Tune(t.Context(), frontend.Tuning{CenterHz: 1e8}); err == nil || !strings.Contains(err.Error(), "the stream driver cannot tune") {
		t.Error(err)
	}
}

func TestBlocksAreAnnotatedOnceTheyHaveATime(t *testing.T) {
	a, _, _ := scripted(t, nil, frame(0))
	a.OnBlock(func(block *iq.Block) { block.HasHeading = !block.Time.IsZero() })
	annotated := false
	err := a.Run(t.Context(), func(block *iq.Block) error {
		annotated = block.HasHeading
		return nil
	})
	if err != nil || !annotated {
		t.Error(err, annotated)
	}
}

func TestRadiosRemoveDCUnlessToldNotTo(t *testing.T) {
	for driver, isRadio := range map[string]bool{"stream": false, "heimdall": true, "rtlsdr": true, "iio": true, "soapy": true} {
		flags := map[string]any{"source.driver": driver, "source.center_hz": 433e6}
		if uri := map[string]string{"iio": "local:", "soapy": "driver=none"}[driver]; uri != "" {
			flags["source.uri"], flags["source.sample_rate_hz"], flags["source.format"] = uri, 1e6, "ci8"
		}
		if stored := configured(t, flags).Portable()["source.remove_dc"]; stored != isRadio {
			t.Errorf("%s stores remove_dc = %v", driver, stored)
		}
		flags["source.remove_dc"] = false
		if configured(t, flags).Source.RemoveDC {
			t.Errorf("%s removes DC against the setting", driver)
		}
	}
}
