// Package eval measures the estimator's accuracy by seeded Monte Carlo, beside
// the Cramér-Rao bound.
package eval

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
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
	Dead int
	// Antennas is how the true array differs from the estimator's circle.
	Antennas sim.Antennas
	// EchoDB, if set, adds a reflection of that level against the direct wave, and
	// BackgroundDB noise from all round against the receiver's. The bound ignores both.
	EchoDB, BackgroundDB *float64
	Methods              []Method
	Trials               int
	Seed                 uint64
}

// circle is the array's, or for another shape the one that holds it.
func (s *Scenario) circle() array.Circle {
	circle := s.Estimator.Circle
	if len(s.Antennas.Positions) > 0 {
		circle.RadiusWavelengths = array.Radius(s.Antennas.Positions)
	}
	return circle
}

// minEchoApartDeg is how near an echo comes to the direct wave.
const minEchoApartDeg = 30

// scene makes the windows of a scenario.
type scene struct {
	*Scenario
	rng *rand.Rand
	// noisePowers are relative to a signal of power 1.
	noisePowers []float64
	steer       func(dst []complex128, from array.Direction)
	// background has the responses to waves of noise from all round.
	background          [][]complex128
	steering, echo, sum []complex128
	frame               []complex64
	frames              []byte
}

func newScene(s *Scenario) *scene {
	n := s.Estimator.Elements
	c := &scene{
		Scenario: s, rng: rand.New(rand.NewPCG(s.Seed, 0)),
		noisePowers: make([]float64, n), steer: s.Antennas.Steering(s.circle(), 1),
		steering: make([]complex128, n), echo: make([]complex128, n), sum: make([]complex128, n), frame: make([]complex64, n),
		frames: make([]byte, s.Snapshots*n*iq.CF32LE.SampleBytes()),
	}
	for rank, element := range c.rng.Perm(n) {
		c.noisePowers[element] = math.Pow(10, (s.NoiseSpreadDB*(float64(rank)/float64(n-1)-0.5)-s.SNRDB)/10)
	}
	if s.BackgroundDB != nil {
		// A ring of radius R resolves about 4πR directions, so more than those are as good as all.
		waves := int(4*math.Pi*s.circle().RadiusWavelengths) + 16
		amplitude := math.Pow(10, (*s.BackgroundDB-s.SNRDB)/20) / math.Sqrt(float64(waves))
		for k := range waves {
			response := make([]complex128, n)
			c.steer(response, array.Direction{AzimuthDeg: 360 * float64(k) / float64(waves)})
			cmplxs.ScaleReal(amplitude, response)
			c.background = append(c.background, response)
		}
	}
	return c
}

// next fills frames with a new window and returns its direction.
func (c *scene) next() array.Direction {
	truth := array.Direction{AzimuthDeg: c.AzimuthDeg.draw(c.rng), ElevationDeg: c.ElevationDeg.draw(c.rng)}
	c.steer(c.steering, truth)
	if c.EchoDB != nil {
		apartDeg := Range{minEchoApartDeg, 360 - minEchoApartDeg}.draw(c.rng)
		c.steer(c.echo, array.Direction{AzimuthDeg: truth.AzimuthDeg + apartDeg, ElevationDeg: truth.ElevationDeg})
		cmplxs.AddScaled(c.steering, cmplx.Rect(math.Pow(10, *c.EchoDB/20), 2*math.Pi*c.rng.Float64()), c.echo)
	}
	var dead []int
	if c.Dead > 0 {
		dead = c.rng.Perm(len(c.steering))[:c.Dead]
	}
	for rest := c.frames; len(rest) > 0; rest = rest[len(c.frame)*iq.CF32LE.SampleBytes():] {
		copy(c.sum, c.steering)
		for _, response := range c.background {
			cmplxs.AddScaled(c.sum, c.noise(1), response)
		}
		for _, element := range dead {
			c.sum[element] = 0
		}
		for n, signal := range c.sum {
			c.frame[n] = complex64(signal + c.noise(c.noisePowers[n]))
		}
		iq.CF32LE.Encode(rest, c.frame)
	}
	return truth
}

func (c *scene) noise(power float64) complex128 {
	sigma := math.Sqrt(power / 2)
	return complex(sigma*c.rng.NormFloat64(), sigma*c.rng.NormFloat64())
}
