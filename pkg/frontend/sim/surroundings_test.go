package sim_test

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// alike is the fraction of one response's power that the other explains.
func alike(a, b []complex128) float64 {
	return math.Pow(cmplx.Abs(correlation(a, b)), 2) / real(correlation(a, a)*correlation(b, b))
}

func TestCouplingAgreesWithNEC(t *testing.T) {
	for _, circle := range []array.Circle{{Elements: 5, RadiusWavelengths: 0.2}, {Elements: 5, RadiusWavelengths: 0.3}, {Elements: 8, RadiusWavelengths: 0.52}} {
		directions := nec.Azimuths(7, 3, 0)
		steer := (&sim.Antennas{Coupling: sim.Dipoles}).Steering(circle, 1)
		coupled, ideal := make([]complex128, circle.Elements), make([]complex128, circle.Elements)
		for i, truth := range nec.Ring(circle.Elements, circle.RadiusWavelengths).Responses(t, directions...) {
			steer(coupled, directions[i])
			circle.Steering(ideal, directions[i])
			if alike(coupled, truth) < 0.99 || alike(ideal, truth) > 0.95 {
				t.Errorf("%v from %v: ours explains %.4f of the power, and an ideal wave %.4f", circle, directions[i], alike(coupled, truth), alike(ideal, truth))
			}
		}
	}
}

func TestPositionsPatternAndErrorsShapeTheResponse(t *testing.T) {
	// A cross with a centre element on a mast. The wave, at twice the centre frequency, comes along +y from 30° up.
	antennas := sim.Antennas{
		Positions: []array.Point{{X: 0.1}, {Y: 0.1}, {X: -0.1}, {Y: -0.1}, {Z: 0.25}}, Pattern: sim.Outward,
		GainDB: []float64{20, 0, 0, 0, 0}, PhaseDeg: []float64{0, 0, 90, 0, 0},
	}
	lead := 2 * math.Pi * 0.2 * math.Sqrt(3) / 2
	got := make([]complex128, elements)
	antennas.Steering(array.Circle{Elements: elements}, 2)(got, array.Direction{AzimuthDeg: 90, ElevationDeg: 30})
	for n, want := range []complex128{2.8, cmplx.Rect(1.03, lead), 0.28i, cmplx.Rect(0.03, -lead), 1i} {
		if cmplx.Abs(got[n]-want) > 1e-9 {
			t.Errorf("element %d: %v, want %v", n, got[n], want)
		}
	}
}

func TestAnEchoArrivesLateFromItsOwnDirection(t *testing.T) {
	const delay = 300 // frames, more than a chunk
	config := scene(40_000, sim.Emitter{Modulation: sim.Gaussian, SNRDB: 60, Direction: array.Direction{AzimuthDeg: 40}})
	config.Echoes = []sim.Echo{{Direction: array.Direction{AzimuthDeg: 160}, LevelDB: -6, PhaseDeg: 50, DelayS: delay / rateHz}}
	rows := heard(t, config)
	config.Echoes[0].LevelDB = -200
	reference := heard(t, config)[0]
	direct := testrig.Wave{Elements: elements, RadiusWavelengths: 0.3, AzimuthDeg: 40}.Response()
	echo := testrig.Wave{Elements: elements, RadiusWavelengths: 0.3, AzimuthDeg: 160}.Response()
	for n, row := range rows {
		got := correlation(row[delay:], reference) / correlation(row, reference)
		if want := cmplx.Rect(0.501, 50*math.Pi/180) * echo[n] / direct[n]; cmplx.Abs(got-want) > 0.02 {
			t.Errorf("element %d: the echo is %.3f of the direct wave, want %.3f", n, got, want)
		}
	}
}

func TestAnEchosPhaseIsThatAtTheCarrier(t *testing.T) {
	config := scene(2000, sim.Emitter{Modulation: sim.Tone, OffsetHz: 123e3, SNRDB: 60})
	config.Echoes = []sim.Echo{{PhaseDeg: 180, DelayS: 7 / rateHz}}
	if levelDB := powerDB(heard(t, config)[0][7:]); levelDB > -60 {
		t.Errorf("an equal and opposite echo leaves %.1f dB", levelDB)
	}
}

func TestBackgroundHasTheCorrelationOfItsKind(t *testing.T) {
	wave := testrig.Wave{Elements: elements, RadiusWavelengths: 0.3, AzimuthDeg: 100}.Response()
	for name, c := range map[string]struct {
		background sim.Background
		with0      func(n int) complex128
	}{
		"all round": {sim.Background{LevelDB: 6}, func(n int) complex128 {
			return complex(math.J0(2*math.Pi*0.6*math.Sin(math.Pi*float64(n)/elements)), 0)
		}},
		"narrow sector": {sim.Background{LevelDB: 6, AzimuthDeg: 100, WidthDeg: 4}, func(n int) complex128 { return wave[n] / wave[0] }},
		"common":        {sim.Background{LevelDB: 6, Common: true}, func(int) complex128 { return 1 }},
	} {
		config := scene(50_000)
		config.Background = []sim.Background{c.background}
		rows := heard(t, config)
		for n := 1; n < elements; n++ {
			// Four parts in five of the power are background.
			if got, want := correlation(rows[n], rows[0])/correlation(rows[0], rows[0]), 0.8*c.with0(n); cmplx.Abs(got-want) > 0.015 {
				t.Errorf("%s, element %d: %.3f, want %.3f", name, n, got, want)
			}
		}
	}
}

func TestADriveFollowsItsRouteAndSeesTheEmitterWhereItLies(t *testing.T) {
	// On the equator a degree is 110,574 m northwards and 111,319 m eastwards.
	place := func(northM, eastM float64) sim.Place {
		return sim.Place{LatitudeDeg: northM / 110_574.3, LongitudeDeg: eastM / 111_319.5}
	}
	for _, clockwise := range []bool{false, true} {
		config := scene(0, sim.Emitter{SNRDB: 80, Place: new(place(300, -200))})
		config.Stream.SampleRateHz = 2000
		config.Route = sim.Route{Waypoints: []sim.Place{place(0, 0), place(101, 0), place(101, 100)}, SpeedMPerS: 20, Mount: array.Mount{Clockwise: clockwise, HeadingDeg: 10}}
		source := open(t.Context(), t, config)
		for step := range 120 {
			block, rows := next(t, source, 1000)
			drivenM := min(2*float64(step), 201)
			northM, eastM := min(drivenM, 101), max(0, drivenM-101)
			at, want := block.Position, place(northM, eastM)
			if block.Frames() != 200 || !at.Known || math.Hypot(at.LatitudeDeg-want.LatitudeDeg, at.LongitudeDeg-want.LongitudeDeg) > 1e-7 || (at.SpeedMPerS == 20) != (step <= 100) {
				t.Fatalf("step %d: %d frames at %+v, want %+v", step, block.Frames(), at, want)
			}
			// The corner takes two seconds.
			if wantDeg := 10 + max(0, min(4.5*float64(step-50), 90)); !block.HasHeading || math.Abs(block.HeadingDeg-wantDeg) > 0.01 {
				t.Fatalf("step %d: heading %.2f, want %.2f", step, block.HeadingDeg, wantDeg)
			}
			azimuthDeg := block.HeadingDeg - math.Atan2(-200-eastM, 300-northM)*180/math.Pi
			if clockwise {
				azimuthDeg = -azimuthDeg
			}
			var frame []complex128
			for _, row := range rows {
				frame = append(frame, row[0])
			}
			if fit := alike(frame, testrig.Wave{Elements: elements, RadiusWavelengths: 0.3, AzimuthDeg: azimuthDeg}.Response()); fit < 1-1e-6 {
				t.Fatalf("step %d: a wave from %.2f° fits by %.7f", step, azimuthDeg, fit)
			}
		}
	}
}

func TestALoopComesBackToItsStart(t *testing.T) {
	config := scene(0)
	config.Stream.SampleRateHz = 100
	config.Route = sim.Route{Waypoints: []sim.Place{{LongitudeDeg: 179.9995}, {LongitudeDeg: -179.9995}}, SpeedMPerS: 111.3195, Loop: true}
	source := open(t.Context(), t, config)
	var block iq.Block
	for range 23 {
		block, _ = next(t, source, 10)
	}
	if math.Abs(block.Position.LongitudeDeg-179.9997) > 1e-7 {
		t.Errorf("after a lap and a tenth: %+v", block.Position)
	}
}

func TestImpossibleSurroundingsAreRefusedByKey(t *testing.T) {
	for want, spoil := range map[string]func(*sim.Config){
		"not on the map":     func(c *sim.Config) { c.Emitters[0].Place = &sim.Place{} },
		"latitude_deg = 91":  func(c *sim.Config) { c.Route.Waypoints = []sim.Place{{LatitudeDeg: 91}} },
		"speed_m_per_s = 0":  func(c *sim.Config) { c.Route.Waypoints = []sim.Place{{}, {LatitudeDeg: 1}} },
		"less than a metre":  func(c *sim.Config) { c.Route = sim.Route{Waypoints: []sim.Place{{}, {}}, SpeedMPerS: 1} },
		"keep one":           func(c *sim.Config) { c.Emitters[0].FrequencyHz, c.Emitters[0].OffsetHz = 1, 1 },
		"names emitter 1":    func(c *sim.Config) { c.Echoes = []sim.Echo{{Emitter: 1}} },
		"delay_s = 1 ":       func(c *sim.Config) { c.Echoes = []sim.Echo{{DelayS: 1}} },
		"set width_deg":      func(c *sim.Config) { c.Background = []sim.Background{{AzimuthDeg: 5}} },
		"iq_image_db = 30":   func(c *sim.Config) { c.IQImageDB = 30 },
		"unknown coupling":   func(c *sim.Config) { c.Antennas.Coupling = "loops" },
		"has 1 values; give": func(c *sim.Config) { c.Antennas.PhaseDeg = []float64{1} },
	} {
		config := scene(1, sim.Emitter{})
		spoil(&config)
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
