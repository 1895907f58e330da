package locate

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

func home() geodesy.Point { return geodesy.Point{LatitudeDeg: 47.3, LongitudeDeg: 8.5} }

func noon() time.Time { return time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC) }

// towards is a bearing from a place to a target, wrong by errorDeg.
func towards(from, target geodesy.Point, errorDeg float64) Bearing {
	bearingDeg, _ := from.To(target)
	return Bearing{LatitudeDeg: from.LatitudeDeg, LongitudeDeg: from.LongitudeDeg, BearingDeg: geodesy.WrapDeg(bearingDeg + errorDeg), FrequencyHz: 145e6}
}

func fixesOf(t testing.TB, config Config, bearings []Bearing) []Fix {
	t.Helper()
	l := New(config)
	for _, b := range bearings {
		if err := l.Add(b); err != nil {
			t.Fatal(err)
		}
	}
	return l.Fixes(time.Time{})
}

func (f *Fix) point() geodesy.Point {
	return geodesy.Point{LatitudeDeg: f.LatitudeDeg, LongitudeDeg: f.LongitudeDeg}
}

// missM is infinite for a fix without a range.
func (f *Fix) missM(truth geodesy.Point) float64 {
	if !f.Bounded {
		return math.Inf(1)
	}
	_, distanceM := f.point().To(truth)
	return distanceM
}

func (f *Fix) holds(truth geodesy.Point) bool {
	bearingDeg, distanceM := f.point().To(truth)
	sin, cos := math.Sincos((bearingDeg - f.OrientationDeg) * radiansPerDegree)
	return f.Bounded && math.Hypot(distanceM*cos/f.SemiMajorM, distanceM*sin/f.SemiMinorM) <= 1
}

// score gathers how fixes compare with their truths.
type score struct {
	missesM, radiiM             []float64
	held, unbounded, additional int
}

func (s *score) add(fixes []Fix, truth geodesy.Point) {
	f := &fixes[0]
	s.missesM, s.radiiM = append(s.missesM, f.missM(truth)), append(s.radiiM, math.Sqrt(f.SemiMajorM*f.SemiMinorM))
	s.additional += len(fixes) - 1
	if f.holds(truth) {
		s.held++
	}
	if !f.Bounded {
		s.unbounded++
		s.radiiM[len(s.radiiM)-1] = math.Inf(1)
	}
}

func (s *score) coverage() float64 { return float64(s.held) / float64(len(s.missesM)) }

func (s *score) log(t testing.TB, name string) {
	t.Helper()
	t.Logf("%-28s median error %7.2f m, radius %7.2f m, held %5.1f%%; %d unbounded and %d additional in %d",
		name, median(s.missesM), median(s.radiiM), 100*s.coverage(), s.unbounded, s.additional, len(s.missesM))
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func readNumbers(t testing.TB, name string) (rows [][]float64) {
	t.Helper()
	file, err := os.Open(testrig.Data(t, name))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	table, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, cells := range table[1:] {
		var row []float64
		for _, cell := range cells {
			if value, err := strconv.ParseFloat(cell, 64); err == nil {
				row = append(row, value)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func scoreLog(t testing.TB, name string, config Config) *score {
	t.Helper()
	byFrequency := map[float64][]Bearing{}
	for _, row := range readNumbers(t, "bearings/"+name+".csv") {
		byFrequency[row[0]] = append(byFrequency[row[0]], Bearing{FrequencyHz: row[0], LatitudeDeg: row[1], LongitudeDeg: row[2], BearingDeg: row[3]})
	}
	var s score
	for _, row := range readNumbers(t, "bearings/"+name+"-truth.csv") {
		s.add(fixesOf(t, config, byFrequency[row[0]]), geodesy.Point{LatitudeDeg: row[1], LongitudeDeg: row[2]})
	}
	return &s
}

// drive is a winding road near a transmitter. Each stretch has one error, and a fifth of them hear only a reflection.
type drive struct {
	stretches int
	stretchM  float64
	// A stretch has that many bearings: along it if rolling, and else from one spot.
	bearings int
	rolling  bool
	errorDeg float64
	// oneReflector makes all reflections come from one building.
	oneReflector bool
	// heavyTails draws errors from Student's t in place of the normal distribution.
	heavyTails bool
}

func (d drive) simulate(random *rand.Rand) (bearings []Bearing, truth geodesy.Point) {
	truth = home().At(360*random.Float64(), 1000*random.Float64())
	reflector := truth.At(360*random.Float64(), 800+800*random.Float64())
	at := truth.At(360*random.Float64(), 1000+1000*random.Float64())
	reflected := random.Perm(d.stretches)
	for i := range d.stretches {
		// The road keeps the transmitter roughly to one side.
		wayDeg, _ := at.To(truth)
		courseDeg := wayDeg + 85 + 30*random.NormFloat64()
		target, errorDeg := truth, d.errorDeg*random.NormFloat64()
		if d.heavyTails {
			errorDeg /= math.Sqrt((square(random.NormFloat64()) + square(random.NormFloat64()) + square(random.NormFloat64())) / 3)
		}
		if reflected[i] < d.stretches/5 {
			target = reflector
			if !d.oneReflector {
				errorDeg = 360 * random.Float64()
			}
		}
		for j := range d.bearings {
			from := at.At(360*random.Float64(), 2*random.Float64())
			if d.rolling {
				from = from.At(courseDeg, d.stretchM*float64(j)/float64(d.bearings))
			}
			b := towards(from, target, errorDeg+0.5*random.NormFloat64())
			b.Time = noon().Add(time.Duration(len(bearings)) * time.Second)
			bearings = append(bearings, b)
		}
		at = at.At(courseDeg, d.stretchM)
	}
	return bearings, truth
}
