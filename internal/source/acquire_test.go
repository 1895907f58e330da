package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// step is one Read of a scripted source.
type step func(ctx context.Context, block *iq.Block) error

func deliver(first int64, data ...byte) step {
	return func(_ context.Context, block *iq.Block) error {
		block.Stream, block.First = iq.Stream{Format: iq.CU8, Channels: len(data) / 2, SampleRateHz: 1000}, first
		block.Data = append(block.Data, data...)
		return nil
	}
}

func frame(first int64) step { return deliver(first, 0, 0, 1, 1, 2, 2) }
func fail(err error) step    { return func(context.Context, *iq.Block) error { return err } }
func hang(ctx context.Context, _ *iq.Block) error {
	<-ctx.Done()
	return ctx.Err()
}

// script plays its steps in order, over however many connections.
type script struct {
	ctx    context.Context
	steps  []step
	opened []time.Time
	open   int
}

func (s *script) Read(block *iq.Block) error {
	if len(s.steps) == 0 {
		return io.EOF
	}
	next := s.steps[0]
	s.steps = s.steps[1:]
	return next(s.ctx, block)
}

func (s *script) Close() error {
	s.open--
	return nil
}

func configured(t *testing.T, flags map[string]any) *config.Config {
	t.Helper()
	all := map[string]any{"array.elements": 3, "array.radius_wavelengths": 0.2, "source.driver": "stream", "source.uri": "tcp://127.0.0.1:1", "source.format": "cu8", "source.buffer_mib": 1}
	maps.Copy(all, flags)
	given := tomlkeys.Tree{}
	for key, value := range all {
		tomlkeys.Set(given, key, value)
	}
	cfg, err := config.Decode(given)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(Prepare(cfg), Validate(cfg)); err != nil {
		t.Fatal(err)
	}
	return cfg
}

// scripted returns an acquirer for a receiver that is never contacted.
func scripted(t *testing.T, flags map[string]any, steps ...step) (*Acquirer, *script, *observer.ObservedLogs) {
	t.Helper()
	cfg := configured(t, flags)
	core, logs := observer.New(zap.InfoLevel)
	a, s := New(cfg, zap.New(core)), &script{steps: steps}
	a.open = func(ctx context.Context) (frontend.Source, error) {
		s.ctx, s.opened, s.open = ctx, append(s.opened, time.Now()), s.open+1
		return s, nil
	}
	return a, s, logs
}

// collect describes each block as its first index, with "|" before a gap.
func collect(t *testing.T, a *Acquirer) string {
	t.Helper()
	var blocks strings.Builder
	err := a.Run(t.Context(), func(block *iq.Block) error {
		fmt.Fprint(&blocks, map[bool]string{true: "|", false: " "}[block.Gap], block.First)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return blocks.String()
}

func states(logs *observer.ObservedLogs) (states []string) {
	for _, entry := range logs.FilterFieldKey("state").All() {
		states = append(states, entry.ContextMap()["state"].(string))
	}
	return states
}

func TestEveryBreakIsAGapAndEveryChangeIsLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cut, calibrating := fail(fmt.Errorf("reading: %w", io.EOF)), fail(frontend.ErrCalibrating)
		a, s, logs := scripted(t, nil, frame(0), frame(1), frame(5), cut, cut, frame(0), calibrating, calibrating, frame(1), hang, frame(0))
		if got := collect(t, a); got != " 0 1|5|6|7|8" {
			t.Errorf("blocks%s", got)
		}
		want := []string{"connecting", "streaming", "down", "streaming", "calibrating", "streaming", "stalled", "streaming"}
		if status := a.Status(); !slices.Equal(states(logs), want) || status.Gaps != 4 || status.Reconnects != 3 || s.open != 0 {
			t.Errorf("states %v, %+v, %d left open", states(logs), status, s.open)
		}
	})
}

func TestAStepOfACalibrationIsNoStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow := func(ctx context.Context, block *iq.Block) error {
			time.Sleep(2 * time.Second)
			return frame(0)(ctx, block)
		}
		a, _, logs := scripted(t, map[string]any{"source.stall_timeout_s": 1}, fail(frontend.ErrCalibrating), slow)
		collect(t, a)
		if slices.Contains(states(logs), "stalled") {
			t.Errorf("states %v", states(logs))
		}
	})
}

func TestBackoffStartsShortAndIsCapped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, s, _ := scripted(t, nil, append(slices.Repeat([]step{fail(errors.New("refused"))}, 10), frame(0), fail(errors.New("cut")))...)
		collect(t, a)
		wait := func(i int) time.Duration { return s.opened[i+1].Sub(s.opened[i]) }
		if wait(0) > time.Second || wait(1) != 2*wait(0) || wait(9) != maxBackoff || wait(10) > time.Second {
			t.Errorf("waits %v, %v, %v, and %v after samples", wait(0), wait(1), wait(9), wait(10))
		}
	})
}

func TestAPermanentFailureEndsTheRun(t *testing.T) {
	a, _, _ := scripted(t, nil, fail(&frontend.Error{Cause: errors.New("no library"), Remedy: "install it", Permanent: true}))
	if err := a.Run(t.Context(), nil); err == nil || err.Error() != "no library; install it" {
		t.Error(err)
	}
}

func TestOverrunsAreCountedAndEndTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var steps []step
		for i := range int64(20) {
			steps = append(steps, frame(i))
		}
		a, _, logs := scripted(t, nil, append(steps, func(ctx context.Context, block *iq.Block) error {
			time.Sleep(time.Second)
			return frame(20)(ctx, block)
		})...)
		var last iq.Block
		err := a.Run(t.Context(), func(block *iq.Block) error {
			last = *block
			time.Sleep(time.Millisecond)
			return nil
		})
		// A ring of 1 MiB has eight slots.
		if status := a.Status(); err != nil || status.OverrunSamples != 12 || !last.Gap || last.Lost != 12 || logs.FilterMessageSnippet("overload").Len() != 1 {
			t.Errorf("%v, %+v, last block %+v", err, status, last)
		}
	})
}

func TestAResponseFollowsTheChannelMap(t *testing.T) {
	f := feed{settings: &config.Source{ChannelMap: []int{2, 0}}}
	response := &iq.Response{DelaySamples: []float64{0, 0.1, 0.2}, Gains: []complex128{1, 2, 3}}
	got := f.mapResponse(response)
	if !slices.Equal(got.DelaySamples, []float64{0.2, 0}) || !slices.Equal(got.Gains, []complex128{3, 1}) || f.mapResponse(response) != got {
		t.Errorf("got %+v", got)
	}
}

func TestChannelMapPicksAndReorders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _, logs := scripted(t, map[string]any{"source.channel_map": []int{3, 0, 2}}, frame(0), deliver(0, 0, 1, 10, 11, 20, 21, 30, 31))
		var got []byte
		err := a.Run(t.Context(), func(block *iq.Block) error {
			got = append(append(got, byte(block.Channels)), block.Data...)
			return nil
		})
		if err != nil || !bytes.Equal(got, []byte{3, 30, 31, 0, 1, 20, 21}) || logs.FilterMessage("source down").Len() != 1 {
			t.Errorf("%v, %v, %v", got, err, logs.All())
		}
	})
}
