// Package eval measures the estimator's accuracy by seeded Monte Carlo, beside
// the Cramér-Rao bound.
package eval

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Range is drawn from uniformly; a fixed value has Low equal to High.
type Range struct{ Low, High float64 }

func (r Range) String() string {
	if r.Low == r.High {
		return fmt.Sprintf("%g°", r.Low)
	}
	return fmt.Sprintf("%g° to %g°", r.Low, r.High)
}

func (r Range) draw(rng *rand.Rand) float64 { return r.Low + (r.High-r.Low)*rng.Float64() }

// Scenario is an array and the paper's constant source, at one SNR.
type Scenario struct {
	// Estimator gives the array. Its Refine is replaced by each method's.
	Estimator                doa.Config
	Snapshots                int
	AzimuthDeg, ElevationDeg Range
	SNRDB                    float64
	// NoiseSpreadDB spaces the elements' noise powers evenly around SNRDB, in a seeded order.
	NoiseSpreadDB float64
	// Dead elements hear only noise. They are chosen anew for each trial, and the bound ignores them.
	Dead    int
	Methods []Method
	Trials  int
	Seed    uint64
}

// scene makes the windows of a scenario.
type scene struct {
	*Scenario
	rng *rand.Rand
	// noisePowers are relative to a signal of power 1.
	noisePowers []float64
	steering    []complex128
	frame       []complex64
	frames      []byte
}

func newScene(s *Scenario) *scene {
	n := s.Estimator.Elements
	c := &scene{
		Scenario: s, rng: rand.New(rand.NewPCG(s.Seed, 0)),
		noisePowers: make([]float64, n), steering: make([]complex128, n), frame: make([]complex64, n),
		frames: make([]byte, s.Snapshots*n*iq.CF32LE.SampleBytes()),
	}
	for rank, element := range c.rng.Perm(n) {
		c.noisePowers[element] = math.Pow(10, (s.NoiseSpreadDB*(float64(rank)/float64(n-1)-0.5)-s.SNRDB)/10)
	}
	return c
}

// next fills frames with a new window and returns its direction.
func (c *scene) next() array.Direction {
	truth := array.Direction{AzimuthDeg: c.AzimuthDeg.draw(c.rng), ElevationDeg: c.ElevationDeg.draw(c.rng)}
	c.Estimator.Steering(c.steering, truth)
	if c.Dead > 0 {
		for _, element := range c.rng.Perm(len(c.steering))[:c.Dead] {
			c.steering[element] = 0
		}
	}
	for rest := c.frames; len(rest) > 0; rest = rest[len(c.frame)*iq.CF32LE.SampleBytes():] {
		for n, signal := range c.steering {
			sigma := math.Sqrt(c.noisePowers[n] / 2)
			c.frame[n] = complex64(signal + complex(sigma*c.rng.NormFloat64(), sigma*c.rng.NormFloat64()))
		}
		iq.CF32LE.Encode(rest, c.frame)
	}
	return truth
}

// bound is the deterministic Cramér-Rao bound on some elements, as variances in
// square degrees. With all elements and equal noise it is array.Circle.Bound.
func (c *scene) bound(elements []int, truth array.Direction) (azimuth, elevation float64) {
	sin, cos := math.Sincos(truth.AzimuthDeg * math.Pi / 180)
	// Moments of the positions along (r) and across (t) the arrival, weighted by SNR.
	var total, r, t, rr, rt, tt float64
	for _, n := range elements {
		x, y := c.Estimator.Position(n)
		along, across, snr := x*cos+y*sin, y*cos-x*sin, 1/c.noisePowers[n]
		total, r, t = total+snr, r+snr*along, t+snr*across
		rr, rt, tt = rr+snr*along*along, rt+snr*along*across, tt+snr*across*across
	}
	rr, rt, tt = rr-r*r/total, rt-r*t/total, tt-t*t/total
	scale := (180 / math.Pi) * (180 / math.Pi) / (2 * float64(c.Snapshots) * (rr*tt - rt*rt))
	sin, cos = math.Sincos(truth.ElevationDeg * math.Pi / 180)
	return scale * rr / (cos * cos), scale * tt / (sin * sin)
}
