package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/bench/table"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// rounds is for contenders whose turns are short.
const rounds = 25

// peers are the other programs, each timed for one window of the paper's scene.
type peers struct{ read, volk, volkFrames, numPy, music *contender }

func (b *bench) peersOn(data []byte) (peers, error) {
	s := paperScene()
	windows := float64(len(data) / s.windowBytes())
	sums, err := s.lastSums(data)
	if err != nil {
		return peers{}, err
	}
	path, err := b.save(fmt.Sprintf("%.0f-windows.raw", windows), data, 1)
	sameSums := closeTo(sums, 1e-5*slices.Max(sums))
	shape := []string{fmt.Sprint(s.Elements), fmt.Sprint(s.snapshots), fmt.Sprint(s.RadiusWavelengths)}
	return peers{
		read:       b.peer("A bare read", "read", path, windows, closeTo(nil, 0)),
		volk:       b.peer("VOLK: transpose, convert, dot products", "covariance", path, windows, sameSums, "dots"),
		volkFrames: b.peer("VOLK: convert, multiply and add along frames", "covariance", path, windows, sameSums, "frames"),
		numPy:      b.peer("NumPy", "arrays.py", path, windows, sameSums, append([]string{"pairs"}, shape...)...),
		music: b.peer("NumPy, 2-D MUSIC on a 1° grid", "arrays.py", path, windows,
			closeTo([]float64{s.AzimuthDeg, s.ElevationDeg}, 1), append([]string{"music"}, shape...)...),
	}, err
}

func (b *bench) covariance() error {
	s := paperScene()
	cached := s.samples(cachedWindows)
	// 192 MB is several times any last-level cache that one core can use.
	uncached := slices.Repeat(cached, 500)
	near, err := b.peersOn(cached)
	if err != nil {
		return err
	}
	far, err := b.peersOn(uncached)
	if err != nil {
		return err
	}
	inCache, inMemory := []*contender{near.read, near.volk, near.volkFrames}, []*contender{far.read, far.volk, far.volkFrames}
	var louder []*contender
	targets := map[*contender]float64{}
	for _, s.kernel = range isa.Available() {
		name := fmt.Sprintf("ucad, `%s`", s.kernel)
		inCache, inMemory = append(inCache, s.covarianceStep(name, cached)), append(inMemory, s.covarianceStep(name, uncached))
		targets[inCache[len(inCache)-1]] = map[isa.Set]float64{isa.AVX2: 4, isa.AVX512: 8}[s.kernel]
		if s.kernel == isa.Plain {
			continue
		}
		for _, level := range []float64{-12, -7, -3} {
			loud := s.with(func(s *scene) { s.levelDBFS = level })
			louder = append(louder, loud.covarianceStep(fmt.Sprintf("%s, at −%g dBFS", name, -level), loud.samples(cachedWindows)))
		}
	}
	if err := cmp.Or(race(rounds, slices.Concat(inCache, louder)...), race(5, inMemory...), race(5, near.numPy)); err != nil {
		return err
	}
	table.Header("120 × 200 `ci16_le` at −20 dBFS", "µs, from memory", "µs, in cache", "Times as fast as VOLK's dot products", "As the faster VOLK", "Target, on the faster")
	for i, c := range slices.Concat(inCache, louder, []*contender{near.numPy}) {
		ratio, target, fromMemory := min(near.volk.seconds, near.volkFrames.seconds)/c.seconds, "", ""
		if targets[c] > 0 {
			target = table.AtLeast(ratio, targets[c])
		}
		if i < len(inMemory) {
			fromMemory = table.Micros(inMemory[i].seconds)
		}
		table.Row(c.name, fromMemory, table.Micros(c.seconds), table.Figure(near.volk.seconds/c.seconds), table.Figure(ratio), target)
	}
	return formats()
}

// formats sets each kernel beside its twin.
func formats() error {
	var lines [][]*contender
	for _, elements := range []int{120, 5} {
		for _, format := range []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE} {
			s := paperScene().with(func(s *scene) { s.Elements, s.format = elements, format })
			var line []*contender
			for _, s.kernel = range isa.Available() {
				line = append(line, s.covarianceStep(fmt.Sprintf("%d × 200 `%s`", elements, format), s.samples(cachedWindows)))
			}
			lines = append(lines, line)
		}
	}
	if err := race(rounds/2, slices.Concat(lines...)...); err != nil {
		return err
	}
	columns := []string{"µs (times as fast as the twin)"}
	for _, set := range isa.Available() {
		columns = append(columns, fmt.Sprintf("`%s`", set))
	}
	table.Header(columns...)
	for _, line := range lines {
		cells := []string{line[0].name, table.Micros(line[0].seconds)}
		for _, c := range line[1:] {
			cells = append(cells, fmt.Sprintf("%s (%s)", table.Micros(c.seconds), table.Figure(line[0].seconds/c.seconds)))
		}
		table.Row(cells...)
	}
	return nil
}
