package main

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/ucad-dsp/ucad/bench/table"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// onFile runs a peer on the scene's windows.
func (b *bench) onFile(s scene, name, program string, answer []float64, arguments ...string) *contender {
	path, err := b.save(name+".raw", s.samples(cachedWindows), 1)
	if err != nil {
		return failing(name, err)
	}
	arguments = append(arguments, fmt.Sprint(s.Elements), fmt.Sprint(s.snapshots), fmt.Sprint(s.RadiusWavelengths))
	return b.peer(name, program, path, cachedWindows, closeTo(answer, 5), arguments...)
}

// windowRow is a scene's window, and the release's if it can do the same.
type windowRow struct{ ucad, release *contender }

func (b *bench) windowRow(s scene, name string, change func(*scene)) *windowRow {
	change(&s)
	row := &windowRow{ucad: s.wholeWindow(name, cachedWindows)}
	if s.refine == doa.RefinePairs && s.kernel == "" && !s.removeDC && !s.coupled && s.secondDeg == 0 {
		answer := []float64{s.AzimuthDeg}
		if s.silent {
			answer = nil
		}
		row.release = b.onFile(s, fmt.Sprint(s.Elements, name), "release", answer, string(s.format))
	}
	return row
}

// raceRows prints the rows against the first, with the target that judge gives each.
func raceRows(title string, rows []*windowRow, judge func(*contender) string) error {
	var all []*contender
	for _, row := range rows {
		all = append(all, row.ucad)
		if row.release != nil {
			all = append(all, row.release)
		}
	}
	if err := race(rounds/2, all...); err != nil {
		return err
	}
	table.Header(title, "µs", "Times the first row's", "The release, µs", "Target")
	for _, row := range rows {
		release := ""
		if row.release != nil {
			release = table.Micros(row.release.seconds)
		}
		table.Row(row.ucad.name, table.Micros(row.ucad.seconds), table.Figure(row.ucad.seconds/rows[0].ucad.seconds), release, judge(row.ucad))
	}
	return nil
}

func noiseOnly(s *scene) { s.SNRDB, s.levelDBFS, s.silent = -60, waveDBFS-60, true }

func (b *bench) window() error {
	others, err := b.peersOn(paperScene().samples(cachedWindows))
	if err != nil {
		return err
	}
	variant := func(name string, change func(*scene)) *windowRow { return b.windowRow(paperScene(), name, change) }
	pairs := variant("`pairs`", func(*scene) {})
	full := variant("`full`", func(s *scene) { s.refine = doa.RefineFull })
	wide := variant("`pairs`, R = 9.5 λ", func(s *scene) { s.RadiusWavelengths = 9.5 })
	rows := []*windowRow{
		pairs, full, wide,
		variant("`full`, R = 9.5 λ", func(s *scene) { s.refine, s.RadiusWavelengths = doa.RefineFull, 9.5 }),
		variant("`none`", func(s *scene) { s.refine = doa.RefineNone }),
		variant("`subset`", func(s *scene) { s.refine = doa.RefineSubset }),
		variant("`pairs`, `remove_dc`", func(s *scene) { s.removeDC = true }),
		variant("`pairs`, weak at −8 dB", func(s *scene) { s.SNRDB, s.levelDBFS = -8, waveDBFS-8 }),
		variant("`pairs`, noise only", noiseOnly),
	}
	if slices.Contains(isa.Available(), isa.AVX512) {
		rows = append(rows, variant("`pairs`, on `avx2`", func(s *scene) { s.kernel = isa.AVX2 }))
	}
	volk := others.volkFrames
	volk.name = "VOLK along frames, the covariance step alone"
	rows = append(rows, &windowRow{ucad: others.read}, &windowRow{ucad: volk}, &windowRow{ucad: others.music})
	err = raceRows("120 × 200: samples in, direction out", rows, func(c *contender) string {
		switch c {
		case pairs.ucad:
			return judged(pairs.release.seconds/c.seconds, 1.3) + " times as fast as the release"
		case volk:
			return table.AtLeast(c.seconds/pairs.ucad.seconds, 2.5)
		case full.ucad, wide.ucad:
			return table.AtMost(c.seconds/pairs.ucad.seconds, 4)
		}
		return ""
	})
	if err != nil {
		return err
	}
	return b.smallWindow()
}

// smallWindow is on five elements, where a calibration and a second source are usual.
func (b *bench) smallWindow() error {
	s := paperScene().with(func(s *scene) { s.Elements, s.RadiusWavelengths, s.ElevationDeg, s.SNRDB = 5, 0.33, 20, 20 })
	secondSource := func(s *scene) { s.secondDeg = 200 }
	ideal := b.windowRow(s, "Ideal", func(*scene) {})
	calibrated := b.windowRow(s, "Calibrated, with coupling", func(s *scene) { s.coupled = true })
	two := b.windowRow(s, "Two sources", secondSource)
	music := b.onFile(s.with(secondSource), "NumPy, 2-D MUSIC for the two", "arrays.py", []float64{s.AzimuthDeg, 200}, "music2")
	rows := []*windowRow{
		ideal, b.windowRow(s, "Weak, at −2 dB", func(s *scene) { s.SNRDB = -2 }), b.windowRow(s, "Noise only", noiseOnly),
		calibrated, two, {ucad: music},
	}
	return raceRows("5 × 200, R = 0.33 λ, 20 dB", rows, func(c *contender) string {
		switch c {
		case calibrated.ucad:
			return table.AtMost(c.seconds/ideal.ucad.seconds, 3)
		case two.ucad:
			return judged(music.seconds/c.seconds, 20) + " times as fast as MUSIC"
		}
		return ""
	})
}

// scaling has a target of 1.25 times the cost for each sample of the smallest window.
func (*bench) scaling() error {
	var scenes []scene
	var contenders []*contender
	for _, size := range [][2]int{{100, 200}, {200, 200}, {500, 200}, {1000, 200}, {100, 500}, {100, 1000}, {100, 2000}, {1000, 2000}} {
		s := paperScene().with(func(s *scene) { s.Elements, s.snapshots = size[0], size[1] })
		scenes, contenders = append(scenes, s), append(contenders, s.wholeWindow(fmt.Sprint(size), 1))
	}
	if err := race(rounds, contenders...); err != nil {
		return err
	}
	table.Header("N", "L", "µs", "Time for each sample, against the first row", "Target", "Window, kB", "State, kB")
	for i, s := range scenes {
		state, err := s.stateBytes()
		if err != nil {
			return err
		}
		ratio := contenders[i].seconds / contenders[0].seconds * float64(scenes[0].windowBytes()) / float64(s.windowBytes())
		table.Row(fmt.Sprint(s.Elements), fmt.Sprint(s.snapshots), table.Micros(contenders[i].seconds), table.Figure(ratio), table.AtMost(ratio, 1.25),
			fmt.Sprint(s.windowBytes()/1000), fmt.Sprint(state/1000))
	}
	return nil
}

// stateBytes is the heap that the accumulator and the estimator hold on to.
func (s scene) stateBytes() (int, error) {
	live := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	accumulator, estimator, err := s.stages()
	with := live()
	runtime.KeepAlive(accumulator)
	runtime.KeepAlive(estimator)
	return with - live(), err
}
