package doa_test

import (
	"cmp"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

type benchmarkCase struct {
	name   string
	config doa.Config
	// snrsDB has one entry for each source. The second is an echo if echo is set.
	snrsDB []float64
	echo   bool
}

func benchmarkCases() []benchmarkCase {
	rng := testrig.Rand(1)
	five, wide := configOf(5, 0.3, doa.RefinePairs), configOf(120, 9.5, doa.RefinePairs)
	five.MaxSources = doa.AutoSources
	coupled, tabled, wideTwo := five, five, wide
	coupled.Model, tabled.Model, wideTwo.MaxSources = madeUpCoupling(rng, five.Circle), madeUpCoupling(rng, five.Circle), 2
	for range 5 {
		tabled.Model.Table = append(tabled.Model.Table, times(phaseErrors(rng, 33, 1000), []complex128{0.003}))
	}
	one := []float64{10}
	return []benchmarkCase{
		{"none", configOf(120, 0.25, doa.RefineNone), one, false}, {"subset", configOf(120, 0.25, doa.RefineSubset), one, false},
		{"pairs", configOf(120, 0.25, doa.RefinePairs), one, false}, {"full", configOf(120, 0.25, doa.RefineFull), one, false},
		{"wide", wide, one, false}, {"wide_two", wideTwo, []float64{20, 15}, false},
		{"five", five, one, false}, {"five_noise", five, []float64{-200}, false}, {"five_two", five, []float64{20, 15}, false},
		{"coupled", coupled, one, false}, {"coupled_noise", coupled, []float64{-200}, false}, {"coupled_echo", coupled, []float64{20, 14}, true},
		{"table", tabled, one, false},
	}
}

// finders have each seen a window of the case, from other directions.
func (c benchmarkCase) finders(t testing.TB, count int) (finders []*finder) {
	rng, model := testrig.Rand(1), cmp.Or(c.config.Model, c.config.Circle.Model())
	for range count {
		var sources []nec.Source
		for k, azimuthDeg := range apart(rng, len(c.snrsDB)) {
			response := make([]complex128, c.config.Elements)
			model.Steering(response, array.Direction{AzimuthDeg: azimuthDeg, ElevationDeg: 55 * rng.Float64()})
			sources = append(sources, nec.Source{Response: response, SNRDB: c.snrsDB[k], Echo: c.echo && k > 0})
		}
		f := newFinder(t, c.config, iq.CI16LE)
		f.window(testrig.Encode(iq.CI16LE, nec.Samples(rng, snapshots, sources...)))
		finders = append(finders, f)
	}
	return finders
}

func BenchmarkEstimate(b *testing.B) {
	for _, c := range benchmarkCases() {
		b.Run(c.name, func(b *testing.B) {
			finders := c.finders(b, 8)
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				f := finders[i%len(finders)]
				f.Estimate(f.input)
			}
		})
	}
}

func BenchmarkNew(b *testing.B) {
	for _, c := range benchmarkCases() {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := doa.New(c.config); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func TestEstimateAllocatesNothingAndRemembersNothing(t *testing.T) {
	for _, c := range benchmarkCases() {
		finders := c.finders(t, 4)
		first, likelihood := finders[0], make([]float32, 36)
		for _, f := range finders[1:] {
			first.Likelihood(likelihood)
			var got doa.Result
			if allocations := testing.AllocsPerRun(1, func() { got = first.Estimate(f.input) }); allocations > 0 || got != f.Estimate(f.input) {
				t.Errorf("%s: %g allocations, and after another window %+v", c.name, allocations, got)
			}
		}
	}
}
