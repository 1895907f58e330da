package locate

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

// around gives exact bearings from stations at those bearings and that distance from the target.
func around(target geodesy.Point, distanceM float64, stationsDeg ...float64) (bearings []Bearing) {
	for i, deg := range stationsDeg {
		bearings = append(bearings, towards(target.At(deg, distanceM*(1-0.1*float64(i%3))), target, 0))
	}
	return bearings
}

func TestExactBearingsGiveTheExactPlaceAnywhere(t *testing.T) {
	for name, target := range map[string]geodesy.Point{
		"Alps": home(), "date line": {LatitudeDeg: -17, LongitudeDeg: 179.99},
		"Svalbard": {LatitudeDeg: 80, LongitudeDeg: 15}, "pole": {LatitudeDeg: -89.8, LongitudeDeg: -120},
	} {
		for _, distanceM := range []float64{5, 2e3, 200e3} {
			for _, stationsDeg := range [][]float64{{20, 100}, {10, 130, 250}, {70, 80, 90, 100}} {
				fixes := fixesOf(t, Config{}, around(target, distanceM, stationsDeg...))
				if len(fixes) != 1 || fixes[0].missM(target) > 1e-4*distanceM || fixes[0].Places != len(stationsDeg) {
					t.Errorf("%s at %g m from %v: %d fixes, %g m off", name, distanceM, stationsDeg, len(fixes), fixes[0].missM(target))
				}
			}
		}
	}
}

func TestEllipseMatchesTheLinearOne(t *testing.T) {
	// Twelve stations close to one axis and four across it, all at one range, with small stated errors.
	for _, target := range []geodesy.Point{home(), {LatitudeDeg: 85, LongitudeDeg: 179}} {
		var bearings []Bearing
		var along, across float64
		for _, offDeg := range []float64{-20, -12, -4, 4, 12, 20, 86, 94} {
			for _, sideDeg := range []float64{30, 210} {
				bearings = append(bearings, towards(target.At(sideDeg+offDeg, 100e3), target, 0))
				sin, cos := math.Sincos(offDeg * radiansPerDegree)
				along, across = along+sin*sin, across+cos*cos
			}
		}
		f := fixesOf(t, Config{SiteErrorDeg: 0.5}, bearings)[0]
		// At its peak, Student's t with 3 degrees of freedom curves as a normal density of √(3/4) scales.
		sigmaM := 100e3 * 0.5 * radiansPerDegree * scalePerSigma * math.Sqrt(0.75)
		for axis, ratio := range []float64{f.SemiMajorM / (2.448 * sigmaM / math.Sqrt(along)), f.SemiMinorM / (2.448 * sigmaM / math.Sqrt(across))} {
			if ratio < 1 || ratio > 1.3 {
				t.Errorf("axis %d is %.2f times the linear one", axis, ratio)
			}
		}
		if math.Abs(f.OrientationDeg-30) > 4 {
			t.Errorf("the major axis runs at %.1f°, want 30°", f.OrientationDeg)
		}
	}
}

func TestGeometryWithoutRangeIsUnbounded(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	far := home().At(40, 900e3)
	series := func(n int, bearing func(i float64) Bearing) (all []Bearing) {
		for i := range n {
			all = append(all, bearing(float64(i)))
		}
		return all
	}
	for name, bearings := range map[string][]Bearing{
		"one place": series(50, func(float64) Bearing { return towards(home(), far, random.NormFloat64()) }),
		"parked": series(2000, func(float64) Bearing {
			return towards(home().At(360*random.Float64(), 3*random.NormFloat64()), far, 2*random.NormFloat64())
		}),
		"parallel":  series(10, func(i float64) Bearing { return towards(home().At(130, 100*i), far, random.NormFloat64()) }),
		"diverging": series(3, func(i float64) Bearing { return towards(home().At(130, 500*i), far, 5*(i-1)) }),
		"head on":   series(30, func(i float64) Bearing { return towards(home().At(40, 100*i), far, random.NormFloat64()) }),
	} {
		fixes := fixesOf(t, Config{}, bearings)
		if f := fixes[0]; len(fixes) != 1 || f.Bounded || math.Abs(f.BearingDeg-40) > 2 || f.Bearings != len(bearings) {
			t.Errorf("%s: %d fixes; bounded %v, towards %.1f°, from %d bearings", name, len(fixes), f.Bounded, f.BearingDeg, f.Bearings)
		}
	}
	// Between two stations that face each other, it could be anywhere.
	if f := fixesOf(t, Config{}, around(home(), 1000, 90, 270))[0]; f.Bounded && f.SemiMajorM < 700 {
		t.Errorf("facing stations give an ellipse of %.0f m", f.SemiMajorM)
	}
}

func TestRandomBearingsGiveNoFix(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	var bounded int
	for range 20 {
		var bearings []Bearing
		for i := range 40 {
			bearings = append(bearings, towards(home().At(9*float64(i), 2000), home(), 360*random.Float64()))
		}
		if fixesOf(t, Config{}, bearings)[0].Bounded {
			bounded++
		}
	}
	if bounded > 1 {
		t.Errorf("noise gave %d fixes in 20", bounded)
	}
}

func TestRivalsCount(t *testing.T) {
	bearings := around(home(), 2000, 0, 50, 110, 170, 230, 300)
	for i := range bearings {
		b := &bearings[i]
		b.Ambiguous, b.RivalDeg, b.BearingDeg = true, b.BearingDeg, geodesy.WrapDeg(b.BearingDeg+70+37*float64(i))
	}
	if fixes := fixesOf(t, Config{}, bearings); len(fixes) != 1 || fixes[0].missM(home()) > 20 || fixes[0].Bearings != 6 {
		t.Errorf("%d fixes, %.0f m off, from %d bearings", len(fixes), fixes[0].missM(home()), fixes[0].Bearings)
	}
}

func TestAWideErrorBarWeighsLess(t *testing.T) {
	missM := func(sigmaDeg float64) float64 {
		doubtful := towards(home().At(300, 2000), home(), 10)
		doubtful.SigmaDeg = sigmaDeg
		return fixesOf(t, Config{}, append(around(home(), 2000, 0, 90, 180), doubtful))[0].missM(home())
	}
	if sure, doubtful := missM(0), missM(30); doubtful > sure/3 {
		t.Errorf("off by %.0f m with the error bar, and %.0f m without", doubtful, sure)
	}
}

func TestSeveralTransmittersOnOneFrequency(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	targets := []geodesy.Point{home().At(20, 900), home().At(190, 1100), home().At(285, 1500)}
	for name, c := range map[string]struct {
		places, transmitters int
		errorDeg             float64
		hears                func(place, target int) int
	}{
		"three stations hear both":  {3, 2, 0.3, func(_, target int) int { return 20 - 10*target }},
		"a drive hears one or both": {60, 2, 4, func(place, target int) int { return min(1, place%(3-target)) }},
		"a drive hears one of them": {60, 2, 4, func(place, target int) int { return min(1, place%3) ^ target }},
		"a drive hears three":       {40, 3, 3, func(_, target int) int { return 3 - target }},
	} {
		var bearings []Bearing
		for place := range c.places {
			from := home().At(50+360*float64(place)/float64(c.places), 3000)
			for i, target := range targets[:c.transmitters] {
				errorDeg := c.errorDeg * random.NormFloat64()
				for range c.hears(place, i) {
					bearings = append(bearings, towards(from, target, errorDeg))
				}
			}
		}
		fixes := fixesOf(t, Config{}, bearings)
		if len(fixes) != c.transmitters {
			t.Errorf("%s: %d fixes", name, len(fixes))
			continue
		}
		for i, f := range fixes {
			if f.missM(targets[i]) > 200 {
				t.Errorf("%s: fix %d is %.0f m off", name, i, f.missM(targets[i]))
			}
		}
	}
}

func TestFrequenciesAreMatchedWithinTheirWidth(t *testing.T) {
	var bearings []Bearing
	for i, b := range around(home(), 2000, 0, 120, 240) {
		for _, hz := range []float64{145.5e6, 145.5125e6, 145.525e6} {
			b.FrequencyHz, b.BandwidthHz = hz+900*float64(i-1), 12.5e3
			bearings = append(bearings, b)
		}
	}
	fixes := fixesOf(t, Config{}, bearings)
	if len(fixes) != 3 || fixes[1].FrequencyHz != 145.5125e6 || fixes[1].Places != 3 {
		t.Errorf("%d fixes: %+v", len(fixes), fixes[0].FrequencyHz)
	}
}

func TestOldBearingsFade(t *testing.T) {
	l := New(Config{MaxAge: time.Minute})
	stations := []geodesy.Point{home().At(0, 3000), home().At(120, 3000), home().At(240, 3000)}
	hear := func(target geodesy.Point, second int) (err error) {
		for _, station := range stations {
			b := towards(station, target, 0)
			b.Time = noon().Add(time.Duration(second) * time.Second)
			err = l.Add(b)
		}
		return err
	}
	second := 0
	for _, target := range []geodesy.Point{home(), home().At(70, 200), home().At(200, 1500)} {
		for range 61 {
			second++
			if err := hear(target, second); err != nil {
				t.Fatal(err)
			}
		}
		if fixes := l.Fixes(noon().Add(time.Duration(second) * time.Second)); len(fixes) != 1 || fixes[0].missM(target) > 5 {
			t.Errorf("after %d s: %d fixes, %.0f m off", second, len(fixes), fixes[0].missM(target))
		}
	}
	if err := hear(home(), second-61); !errors.Is(err, ErrTooOld) {
		t.Errorf("a late bearing gave %v", err)
	}
	after := func(seconds int) []Fix { return l.Fixes(noon().Add(time.Duration(second+seconds) * time.Second)) }
	if fresh, faded := after(0)[0].SemiMinorM, after(50)[0].SemiMinorM; faded < 1.5*fresh {
		t.Errorf("the ellipse grew from %.0f m to only %.0f m", fresh, faded)
	}
	if fixes := after(60); len(fixes) != 0 {
		t.Errorf("%d fixes outlived their bearings", len(fixes))
	}
}

func TestMemoryIsBoundedOverADay(t *testing.T) {
	l := New(Config{MaxFrequencies: 8})
	random := rand.New(rand.NewPCG(11, 12))
	for second := range 86400 {
		b := towards(home().At(float64(second)/3, 2000+float64(second)/50), home(), 3*random.NormFloat64())
		if second%100 == 99 {
			b.FrequencyHz += 25e3 * float64(second)
		}
		if err := l.Add(b); err != nil {
			t.Fatal(err)
		}
	}
	state, err := l.MarshalBinary()
	if err != nil || len(state) > 200<<10 || l.Evicted() != 864-7 {
		t.Errorf("%d bytes, %d evicted, %v", len(state), l.Evicted(), err)
	}
	if f := l.Fixes(time.Time{})[0]; f.missM(home()) > 30 {
		t.Errorf("%.0f m off", f.missM(home()))
	}
}

func TestSavedEvidenceGivesTheSameFix(t *testing.T) {
	bearings, _ := drive{stretches: 20, stretchM: 250, bearings: 5, errorDeg: 5}.simulate(rand.New(rand.NewPCG(13, 14)))
	before, after := New(Config{}), New(Config{})
	for _, b := range bearings {
		_ = before.Add(b) // A refusal would show in the count below.
	}
	state, _ := before.MarshalBinary()
	if err := after.UnmarshalBinary(state); err != nil {
		t.Fatal(err)
	}
	for _, damaged := range [][]byte{nil, state[:len(state)/2], []byte("[locate]")} {
		if after.UnmarshalBinary(damaged) == nil {
			t.Errorf("%d damaged bytes were accepted", len(damaged))
		}
	}
	want, got := before.Fixes(time.Time{})[0], after.Fixes(time.Time{})[0]
	if got.point() != want.point() || got.SemiMajorM != want.SemiMajorM || got.Bearings != 100 || !got.Time.Equal(bearings[99].Time) {
		t.Errorf("got %v from %d bearings, want %v", got.point(), got.Bearings, want.point())
	}
}

func TestLikelihoodAndLines(t *testing.T) {
	reflection := towards(home().At(300, 2000), home(), 100)
	f := fixesOf(t, Config{}, append(around(home(), 2000, 0, 60, 120, 180, 240), reflection))[0]
	var total, inside float64
	for _, c := range f.Likelihood() {
		total += c.Probability
		if f.holds(geodesy.Point{LatitudeDeg: c.LatitudeDeg, LongitudeDeg: c.LongitudeDeg}) {
			inside += c.Probability
		}
	}
	if math.Abs(total-1) > 1e-6 || math.Abs(inside-0.95) > 0.01 {
		t.Errorf("the cells hold %g, and those in the ellipse %g", total, inside)
	}
	lines := f.Lines()
	if last := lines[5]; lines[0].Belief < 0.9 || last.Belief > 0.1 || math.Abs(last.BearingDeg-reflection.BearingDeg) > 1e-3 {
		t.Errorf("the lines are %+v", lines)
	}
}

func TestImpossibleBearingsAreRefused(t *testing.T) {
	for _, b := range []Bearing{{LatitudeDeg: 91}, {LongitudeDeg: -181}, {BearingDeg: math.NaN()}, {BearingDeg: 400}, {SigmaDeg: -1}, {FrequencyHz: math.Inf(1)}} {
		if New(Config{}).Add(b) == nil {
			t.Errorf("%+v was accepted", b)
		}
	}
}

func TestAnyBearingsGiveFiniteFixes(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	for range 150 {
		var bearings []Bearing
		for range 1 + random.IntN(6) {
			b := towards(home().At(90*float64(random.IntN(4)), math.Pow(10, float64(random.IntN(10)-2))), home(), 90*float64(random.IntN(3)))
			b.SigmaDeg = math.Pow(10, float64(random.IntN(8)-4))
			bearings = append(bearings, b)
		}
		for _, f := range fixesOf(t, Config{SiteErrorDeg: []float64{0, 0.01, 45}[random.IntN(3)]}, bearings) {
			sum := f.SemiMajorM + f.SemiMinorM + f.OrientationDeg + f.BearingDeg + f.SiteErrorDeg
			if !f.point().Valid() || math.IsNaN(sum) || math.IsInf(sum, 0) || f.Bounded && f.SemiMinorM <= 0 {
				t.Fatalf("%+v gave %v, %g by %g m", bearings, f.point(), f.SemiMajorM, f.SemiMinorM)
			}
		}
	}
}

func BenchmarkFixFrom100Stations(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	l := New(Config{})
	var bearing Bearing
	for range 100 {
		bearing = towards(home().At(360*random.Float64(), 20e3*math.Sqrt(random.Float64())), home(), 5*random.NormFloat64())
		_ = l.Add(bearing) // It is valid.
	}
	for b.Loop() {
		_ = l.Add(bearing)
		l.Fixes(time.Time{})
	}
}
