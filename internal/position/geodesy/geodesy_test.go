package geodesy

import (
	"math"
	"math/rand/v2"
	"testing"
)

func dms(d, m, s float64) float64 { return math.Copysign(math.Abs(d)+m/60+s/3600, d) }

func TestKnownLines(t *testing.T) {
	for name, c := range map[string]struct {
		from, to              Point
		bearingDeg, distanceM float64
	}{
		// Geoscience Australia's worked example.
		"Flinders Peak to Buninyong": {Point{dms(-37, 57, 3.72030), dms(144, 25, 29.52440)}, Point{dms(-37, 39, 10.15610), dms(143, 55, 35.38390)}, dms(306, 52, 5.37), 54972.271},
		"the meridian's quadrant":    {Point{0, 20}, Point{90, 20}, 0, 10001965.729},
		"the equator, over 180°":     {Point{0, 179.5}, Point{0, -179.5}, 90, 6378137 * math.Pi / 180},
	} {
		bearingDeg, distanceM := c.from.To(c.to)
		if math.Abs(TurnDeg(bearingDeg, c.bearingDeg)) > 1e-5 || math.Abs(distanceM-c.distanceM) > 0.002 {
			t.Errorf("%s: %.6f°, %.3f m; want %.6f°, %.3f m", name, bearingDeg, distanceM, c.bearingDeg, c.distanceM)
		}
		if _, missM := c.from.At(c.bearingDeg, c.distanceM).To(c.to); missM > 0.005 {
			t.Errorf("%s: At misses by %g m", name, missM)
		}
	}
}

func TestGeodesicsAreStraightOnThePlane(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		origin := Point{180*random.Float64() - 90, 360*random.Float64() - 180}
		near := func() Point { return origin.At(360*random.Float64(), 200e3*random.Float64()) }
		station, target, plane := near(), near(), NewPlane(origin)
		bearingDeg, _ := station.To(target)
		x0, y0 := plane.Project(station.Cartesian())
		x1, y1 := plane.Project(target.Cartesian())
		dx, dy := plane.ProjectDirection(station.Cartesian(), station.Direction(bearingDeg))
		if asideM := (x1-x0)*dy - (y1-y0)*dx; !(math.Abs(asideM) < 1) || (x1-x0)*dx+(y1-y0)*dy < 0 {
			t.Fatalf("from %v, the line passes %g m from %v", station, asideM, target)
		}
		if _, missM := plane.Point(x1, y1).To(target); !(missM < 1e-3) {
			t.Fatalf("%v comes back %g m away", target, missM)
		}
	}
}
