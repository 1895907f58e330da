package main

import (
	"fmt"
	"math/cmplx"
	"os"
	"runtime"
	"slices"

	"github.com/ucad-dsp/ucad/bench/busy"
	"github.com/ucad-dsp/ucad/bench/table"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// twoCoreTarget is how many times as fast as one core two should be.
const twoCoreTarget = 1.7

// recordedBand is a file of whole periods of a band.
type recordedBand struct {
	busy.Band
	path    string
	period  []byte
	seconds float64
}

// task is one way to listen to a band, as the release and ucad do it.
type task struct {
	name   string
	listed int
	scan   bool
	// target is how many times as fast as the release it should be; 0 for none.
	target                     float64
	release, oneCore, twoCores *contender
}

func (b *bench) record(band busy.Band, periodFrames, periods int) (r recordedBand, err error) {
	r = recordedBand{Band: band, period: band.Period(periodFrames)}
	r.seconds = float64(periods*len(r.period)/(band.Elements*band.Format.SampleBytes())) / band.RateHz
	r.path, err = b.save("band.raw", r.period, periods)
	return r, err
}

// hears checks that nine tenths of the windows of each of the first carriers have the right bearing.
func (r *recordedBand) hears(carriers int) func([]testrig.Record) error {
	return func(records []testrig.Record) error {
		var right [busy.Carriers]int
		for _, record := range records {
			if k := r.CarrierAt(record.FrequencyHz); k >= 0 && record.Status == "ok" && isRight(record.AzimuthDeg, r.Wave(k).AzimuthDeg) {
				right[k]++
			}
		}
		windows := int(r.seconds * r.RateHz / r.WindowFrames())
		if slices.Min(right[:carriers]) < windows*9/10 {
			return fmt.Errorf("the carriers have %v right bearings in %d windows", right[:carriers], windows)
		}
		return nil
	}
}

// raceTasks also races the others, and prints the table that ends with them.
func (b *bench) raceTasks(r *recordedBand, rounds int, tasks []*task, others ...*contender) error {
	all := slices.Clone(others)
	for _, t := range tasks {
		config, check := r.Config(t.listed, t.scan), r.hears(t.listed)
		if t.scan {
			check = r.hears(busy.Carriers)
		}
		t.release = b.replayOn("0", b.release, t.name, config, r.path, check)
		t.oneCore = b.replayOn("0", b.ucad(), t.name, config, r.path, check)
		all = append(all, t.release, t.oneCore)
		if runtime.NumCPU() > 1 {
			t.twoCores = b.replayOn("0,1", b.ucad(), t.name, config, r.path, check)
			all = append(all, t.twoCores)
		}
	}
	if err := race(rounds, all...); err != nil {
		return err
	}
	speed := func(c *contender) string { return table.Figure(r.seconds / c.seconds) }
	table.Header(fmt.Sprintf("%d × %g MS/s `%s`, %s s, in times real time", r.Elements, r.RateHz/1e6, r.Format, table.Figure(r.seconds)),
		"The release", "ucad", "Times as fast", "ucad on two cores", "Times as fast as one")
	for _, t := range tasks {
		cells := []string{t.name, speed(t.release), speed(t.oneCore), judged(t.release.seconds/t.oneCore.seconds, t.target), "", ""}
		if t.twoCores != nil {
			target := twoCoreTarget
			if t.listed == 1 {
				target = 0
			}
			cells[4], cells[5] = speed(t.twoCores), judged(t.oneCore.seconds/t.twoCores.seconds, target)
		}
		table.Row(cells...)
	}
	return nil
}

// judged is a ratio, with its verdict if it has a lower limit.
func judged(ratio, target float64) string {
	if target == 0 {
		return table.Figure(ratio)
	}
	return fmt.Sprintf("%s (%s)", table.Figure(ratio), table.AtLeast(ratio, target))
}

// channels is a KrakenSDR's band.
func (b *bench) channels() error {
	const periods = 100
	r, err := b.record(busy.Band{Elements: 5, RadiusWavelengths: 0.28, Format: iq.CU8, RateHz: 2.4e6, BandwidthHz: 12_500}, 480_000, periods)
	if err != nil {
		return err
	}
	periodPath, err := b.save("period.raw", r.period, 1)
	if err != nil {
		return err
	}
	var phases []float64
	response := r.Wave(0).Response()
	for _, phasor := range response[1:] {
		phases = append(phases, cmplx.Phase(response[0]/phasor))
	}
	liquid := b.peer("VOLK and liquid-dsp", "channel", periodPath, 1.0/periods, closeTo(phases, 0.05), fmt.Sprint(r.OffsetHz(0)))
	tasks := []*task{{name: "One 12.5 kHz channel", listed: 1, target: 2}, {name: "16 channels", listed: busy.Carriers, target: 1.5}, {name: "The scan", scan: true, target: 1.5}}
	if err := b.raceTasks(&r, 15, tasks, liquid); err != nil {
		return err
	}
	fmt.Printf("\nVOLK and liquid-dsp take the one channel at %s times real time. ucad is %s times as fast.\n",
		table.Figure(r.seconds/liquid.seconds), judged(liquid.seconds/tasks[0].oneCore.seconds, 2))
	return nil
}

func (b *bench) massive() error {
	r, err := b.record(busy.Band{Elements: 120, RadiusWavelengths: 0.25, Format: iq.CI16LE, RateHz: 10e6, BandwidthHz: 25e3}, 100_000, 50)
	if err != nil {
		return err
	}
	dd := wallClock("dd", os.DevNull, "dd", "bs=1M", "if="+r.path)
	tasks := []*task{{name: "One 25 kHz channel", listed: 1}, {name: "16 channels", listed: busy.Carriers}, {name: "The scan", scan: true, target: 2}}
	if err := b.raceTasks(&r, 6, tasks, dd); err != nil {
		return err
	}
	ratio := tasks[0].oneCore.seconds / dd.seconds
	fmt.Printf("\n`dd bs=1M` reads it at %s times real time. The one channel takes %s times as long, on one core (%s).\n",
		table.Figure(r.seconds/dd.seconds), table.Figure(ratio), table.AtMost(ratio, 3.5))
	return nil
}
