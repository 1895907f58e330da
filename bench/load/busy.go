package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/bench/busy"
	"github.com/ucad-dsp/ucad/bench/table"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	busyRateHz = 11e6
	// busyRingMiB holds a third of a second. The default's 70 ms are less than a hypervisor's pauses.
	busyRingMiB = 224
	// busyLoopFrames are five windows.
	busyLoopFrames = 400_000
)

func busyBand(rateHz float64) busy.Band {
	return busy.Band{Elements: 16, RadiusWavelengths: 0.5, Format: iq.CI16LE, RateHz: rateHz, BandwidthHz: rateHz / 400}
}

// busyTally counts the right bearings on each carrier.
type busyTally struct {
	band            busy.Band
	listed, scanned [busy.Carriers]int64
	// strays are what the scan finds beside the carriers, as noise may make it.
	wrong, strays int64
}

func (t *busyTally) check(r *record) {
	k := t.band.CarrierAt(r.FrequencyHz)
	switch {
	case k < 0:
		t.strays++
	case !r.isRight(t.band.Wave(k).AzimuthDeg):
		t.wrong++
	case r.Origin == "scan":
		t.scanned[k]++
	default:
		t.listed[k]++
	}
}

func (t *trial) busyPhases(ctx context.Context) error {
	found := &busyTally{band: busyBand(t.rateHz)}
	band := found.band
	config := band.Config(busy.Carriers, true) + fmt.Sprintf("buffer_mib = %d\n", busyRingMiB)
	s := &scene{frameBytes: int64(4 * band.Elements), loop: band.Period(busyLoopFrames), config: config, check: found.check}
	table.Header(fmt.Sprintf("%d × %g MS/s `ci16_le`, 16 channels of %g kHz and the scan, a ring of %d MiB",
		band.Elements, t.rateHz/1e6, band.BandwidthHz/1e3, busyRingMiB), "Measured", "Target")
	err := t.withDaemon(ctx, s, t.steady+t.idle, func(ctx context.Context, source *feeder, d *daemon) error {
		return t.steadyThenIdle(ctx, source, d, limits{medianS: 10e-3, tailS: 50e-3, peakMB: 200 + busyRingMiB}, func(frames int64) { t.judgeBusy(found, frames) })
	})
	if err != nil {
		return err
	}
	return t.withDaemon(ctx, s, t.overload, t.onOneCore, "taskset", "--cpu-list", "0")
}

func (t *trial) judgeBusy(found *busyTally, frames int64) {
	// The filters' length may cost the last window.
	windows := int64(float64(frames)/found.band.WindowFrames()) - 1
	listed, scanned := slices.Min(found.listed[:]), slices.Min(found.scanned[:])
	t.judge("Right bearings on each carrier", fmt.Sprintf("at least %d listed and %d scanned; %d wrong", listed, scanned, found.wrong),
		fmt.Sprintf("all %d windows", windows), min(listed, scanned) >= windows && found.wrong == 0)
	t.judge("Other signals in the scan", fmt.Sprint(found.strays), "in under 1% of windows", found.strays < windows/100+1)
}

// onOneCore shows that the rate needs more than one.
func (t *trial) onOneCore(ctx context.Context, source *feeder, d *daemon) error {
	fed, err := source.feed(t.overload, t.rateHz, t.blockFrames)
	if err != nil {
		return err
	}
	last, err := d.settle(ctx, fed.frames)
	if err != nil {
		return err
	}
	processed := (float64(fed.frames) - last.sum("ucad_dropped_samples_total")) / t.rateHz / t.overload.Seconds()
	t.judge("Samples processed when pinned to one core", fmt.Sprintf("%.1f%%", 100*processed), "< 99%", processed < 0.99)
	return nil
}
