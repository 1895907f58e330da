package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/bench/table"
)

const (
	megabyte = 1e6
	// flatMB is what the garbage collector's cycle alone moves resident memory by.
	flatMB = 8
)

func (t *trial) wholeBandPhases(ctx context.Context) error {
	table.Header(fmt.Sprintf("%d × %g MS/s `ci16_le` in blocks of %d", elements, t.rateHz/1e6, t.blockFrames), "Measured", "Target")
	var steady, overload tally
	err := t.withDaemon(ctx, t.wholeBand("auto", &steady), t.steady+t.idle, func(ctx context.Context, source *feeder, d *daemon) error {
		return t.steadyThenIdle(ctx, source, d, limits{medianS: 100e-6, tailS: 1e-3, peakMB: 128}, func(frames int64) {
			t.judge("Right bearings", fmt.Sprintf("%d of %d windows", steady.records-steady.wrong, frames/snapshots),
				"all", steady.wrong == 0 && steady.records == frames/snapshots)
		})
	})
	if err != nil {
		return err
	}
	// The vector kernels outrun a socket, so only the plain one can be overloaded.
	return t.withDaemon(ctx, t.wholeBand("plain", &overload), t.overload, func(ctx context.Context, source *feeder, d *daemon) error {
		return t.overloaded(ctx, source, d, &overload)
	})
}

// limits are the targets for the latency's median and 99th percentile, and for memory.
type limits struct{ medianS, tailS, peakMB float64 }

// steadyThenIdle has judgeRecords judge them for the number of frames that were sent.
func (t *trial) steadyThenIdle(ctx context.Context, source *feeder, d *daemon, limit limits, judgeRecords func(frames int64)) error {
	cores := "idle cores sleep"
	if t.awake {
		cores = "idle cores kept awake"
		if err := keepAwake(ctx, t.steady); err != nil {
			return err
		}
	}
	watching, stolenBefore := d.watch(ctx), stolenSeconds()
	fed, err := source.feed(t.steady, t.rateHz, t.blockFrames)
	if err != nil {
		return err
	}
	stolenPercent := 100 * (stolenSeconds() - stolenBefore) / t.steady.Seconds()
	last, err := d.settle(ctx, fed.frames)
	if err != nil {
		return err
	}
	residentMB := watching.residentMB()
	cpuBefore, start := d.cpuSeconds(), time.Now()
	if err := sleep(ctx, t.idle); err != nil {
		return err
	}
	idlePercent := 100 * (d.cpuSeconds() - cpuBefore) / time.Since(start).Seconds()
	if err := errors.Join(watching.stop(), d.stop()); err != nil {
		return err
	}

	table.Row("Steady", fmt.Sprintf("%v; %d scrapes; stuck clients: %d, which lost %.0f records",
		t.steady, len(residentMB), watching.stuckClients, last.sum("ucad_lost_records_total", `"events"`)), "")
	table.Row("Machine", fmt.Sprintf("%s; a hypervisor withheld %s%% of a core", cores, table.Figure(stolenPercent)), "")
	taken := float64(fed.frames) / t.rateHz / t.steady.Seconds()
	t.judge("Samples taken, of those due", fmt.Sprintf("%.2f%%; the source was at most %s ms behind", 100*taken, table.Figure(1e3*fed.longestLag.Seconds())),
		"≥ 99.9%", taken >= 0.999)
	dropped := last.sum("ucad_dropped_samples_total")
	t.judge("Dropped samples", fmt.Sprintf("%.0f", dropped), "0", dropped == 0)
	judgeRecords(fed.frames)
	median, tail := last.latencySeconds(0.5), last.latencySeconds(0.99)
	t.judge("Median latency", table.Micros(median)+" µs", "< "+table.Micros(limit.medianS), median < limit.medianS)
	t.judge("99th percentile", table.Micros(tail)+" µs", "< "+table.Micros(limit.tailS), tail < limit.tailS)
	table.Row("99.9th percentile", table.Micros(last.latencySeconds(0.999))+" µs", "")
	var stages []string
	for _, stage := range []string{"queue", "accumulate", "estimate", "publish"} {
		mean := last.sum("ucad_stage_latency_seconds_sum", stage) / last.sum("ucad_stage_latency_seconds_count", stage)
		stages = append(stages, stage+" "+table.Micros(mean))
	}
	table.Row("Mean latency by stage", strings.Join(stages, ", ")+" µs", "")
	table.Row("CPU", table.Figure(100*cpuBefore/t.steady.Seconds())+"% of a core", "")
	t.judgeMemory(residentMB, d.peakMB, limit.peakMB)
	t.judge(fmt.Sprintf("CPU in %v of silence, still scraped", t.idle), table.Figure(idlePercent)+"% of a core", "< 1%", idlePercent < 1)
	return nil
}

func (t *trial) judgeMemory(residentMB []float64, peakMB, limitMB float64) {
	var course []string
	for fifth := 1; fifth <= 5; fifth++ {
		course = append(course, table.Figure(residentMB[(len(residentMB)-1)*fifth/5]))
	}
	half := len(residentMB) / 2
	growthMB := slices.Max(residentMB[half:]) - slices.Max(residentMB[:half+1])
	t.judge("Resident memory after each fifth", strings.Join(course, ", ")+" MB", fmt.Sprintf("second half at most %d above the first", flatMB), growthMB <= flatMB)
	t.judge("Peak resident memory", table.Figure(peakMB)+" MB", fmt.Sprint("< ", limitMB), peakMB < limitMB)
}

func (t *trial) overloaded(ctx context.Context, source *feeder, d *daemon, tally *tally) error {
	fed, err := source.feed(t.overload, maxRateHz, segmentFrames)
	if err != nil {
		return err
	}
	if _, err := d.settle(ctx, fed.frames); err != nil {
		return err
	}
	// One more window, so that the records show the last of the gaps too.
	if err := source.send(2 * snapshots); err != nil {
		return err
	}
	last, err := d.settle(ctx, fed.frames+2*snapshots)
	if err != nil {
		return err
	}
	if err := d.stop(); err != nil {
		return err
	}
	dropped := int64(last.sum("ucad_dropped_samples_total"))
	t.judge("Overload, on the `plain` kernel", fmt.Sprintf("%s MS/s for %v; %.0f%% dropped, in %d gaps",
		table.Figure(float64(fed.frames)/t.overload.Seconds()/1e6), t.overload, 100*float64(dropped)/float64(fed.frames), tally.gaps), "some dropped", dropped > 0)
	// A gap also costs the window that it cuts short.
	lostRecords := int64(last.sum("ucad_lost_records_total", `"output"`))
	cutShort := tally.skippedFrames - dropped - lostRecords*snapshots
	t.judge("Samples counted as dropped", fmt.Sprintf("%d, where the records skip %d", dropped, tally.skippedFrames),
		"the same, but for windows cut short", cutShort >= 0 && cutShort <= int64(last.sum("ucad_source_gaps_total"))*(snapshots-1))
	t.judge("Right bearings in overload", fmt.Sprintf("%d of %d records", tally.records-tally.wrong, tally.records), "all", tally.records > 0 && tally.wrong == 0)
	t.judge("Peak resident memory in overload", table.Figure(d.peakMB)+" MB", "< 128", d.peakMB < 128)
	return nil
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}
