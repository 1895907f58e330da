package calibration

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// posteriorDraws sample the doubt in a fit's parameters, to about a tenth.
	posteriorDraws = 40
	// drawScale keeps a draw where the model is linear. Parameters that stand in for
	// each other do so along a curve, and a full step would leave it.
	drawScale = 1e-3
	// trustedShots is how many shots left out it takes to outweigh a fit's own idea of its error.
	trustedShots = 3
)

// forecast is a model, and how wrong it expects to be.
type forecast struct {
	model *array.Model
	// response is the model's, with the elements' pattern if there is one.
	response func(array.Direction) []complex128
	// doubt gives the power of the error in one direction, as fractions of the wave's:
	// in all, and in the one part that looks like a change of azimuth.
	doubt func(from array.Direction) (total, alongAzimuth float64)
}

func (f *forecast) finder() *azimuthFinder {
	return newAzimuthFinder(f.response, array.Radius(f.model.Positions))
}

// evenDoubt spreads an error of that power in each element over all their real and imaginary parts.
func evenDoubt(variance float64, elements int) (total, alongAzimuth float64) {
	return variance * float64(elements-1) / float64(elements), variance / float64(2*elements)
}

// turning is the unit vector along which a response moves as the azimuth changes,
// leaving out its level and phase, and the power of that change for each radian.
func turning(respond func(array.Direction) []complex128, from array.Direction) (unit []complex128, power float64) {
	response := respond(from)
	unit = azimuthSlope(respond, from)
	product, _ := overlap(response, unit)
	subtractScaled(unit, product/complex(energy(response), 0), response)
	length := math.Sqrt(energy(unit))
	for n := range unit {
		unit[n] /= complex(cmp.Or(length, 1), 0)
	}
	return unit, length * length / energy(response)
}

// forecast adds the doubt in the parameters to the model's error.
func (f *parametricFit) forecast() forecast {
	// Nothing is known of a dead element, and nothing needs to be.
	dead := deadElements(f.observations)
	live := func(g guess) guess {
		for _, n := range dead {
			g.gains[n] = 0
		}
		return g
	}
	model, best := f.guess(f.values).model(), live(f.guess(f.values))
	rng := rand.New(rand.NewPCG(1, 2))
	draws := make([]guess, posteriorDraws)
	for i := range draws {
		values := slices.Clone(f.values)
		floats.AddScaled(values, drawScale, f.equations.draw(rng))
		draws[i] = live(f.guess(values))
	}
	// Few residuals can understate the error by far, so take the top of its likely range.
	modelVariance := f.modelVariance * (1 + 9/max(1, f.freedom))
	return forecast{model, best.response, func(from array.Direction) (total, alongAzimuth float64) {
		total, alongAzimuth = evenDoubt(modelVariance, len(model.Positions))
		expected := best.response(from)
		unit, _ := turning(best.response, from)
		weight := 1 / (energy(expected) * posteriorDraws * drawScale * drawScale)
		for _, draw := range draws {
			drawn := draw.response(from)
			product, _ := overlap(drawn, expected)
			// With the level and phase of the expected response, what is left is the error.
			difference := slices.Clone(expected)
			subtractScaled(difference, product/complex(energy(drawn), 0), drawn)
			along, _ := overlap(unit, difference)
			total += weight * energy(difference)
			alongAzimuth += weight * real(along) * real(along)
		}
		return total, alongAzimuth
	}}
}

// assessment is a model with the errors that it makes on directions that it was not fitted to.
type assessment struct {
	// model has its Residual and ResidualDeg.
	model *array.Model
	// errorsDeg has one entry for each observation.
	errorsDeg []float64
	leftOut   bool
	// leftOutMisfit is the mean over those, noise included.
	leftOutMisfit float64
	// weakestDeg is the azimuth at which the model has the most doubt.
	weakestDeg float64
}

// assess predicts the errors all round from a forecast. Where refit is given, it
// then fits again with each of so many folds left out, and scales the prediction
// by how the errors on those compare with what their fits had predicted.
func assess(whole forecast, observations []observation, folds int, refit func(leftOut []bool) *forecast) assessment {
	a := assessment{model: whole.model, errorsDeg: make([]float64, len(observations)), leftOut: refit != nil}
	finder := whole.finder()
	for i, o := range observations {
		a.errorsDeg[i] = finder.errorDeg(o.response, o.from)
	}
	misfitRatios, azimuthRatios, count := float64(trustedShots), float64(trustedShots), float64(trustedShots)
	for fold := 0; refit != nil && fold < min(folds, len(observations)); fold++ {
		leftOut := foldOf(observations, fold, folds)
		fewer := refit(leftOut)
		if fewer == nil {
			continue
		}
		finder = fewer.finder()
		for i, o := range observations {
			if leftOut[i] {
				a.errorsDeg[i] = finder.errorDeg(o.response, o.from)
				a.leftOutMisfit += misfit(fewer.response(o.from), o.response) / float64(len(observations))
				misfitRatio, azimuthRatio := fewer.surprise(o, a.errorsDeg[i])
				misfitRatios, azimuthRatios, count = misfitRatios+misfitRatio, azimuthRatios+azimuthRatio, count+1
			}
		}
	}
	if len(observations) < minTableShots {
		// So few shots can show that a forecast is too hopeful, but not that it is too careful.
		misfitRatios, azimuthRatios = max(misfitRatios, count), max(azimuthRatios, count)
	}
	var residual, alongAzimuth, turningPower, most float64
	directions := allRound(meanElevationDeg(observations))
	for _, from := range directions {
		total, along := whole.doubt(from)
		_, power := turning(whole.response, from)
		residual += total / float64(len(directions))
		alongAzimuth, turningPower = alongAzimuth+along, turningPower+power
		if total > most {
			most, a.weakestDeg = total, from.AzimuthDeg
		}
	}
	a.model.Residual = min(1, max(minModelVariance, residual*misfitRatios/count))
	a.model.ResidualDeg = min(180, math.Sqrt(alongAzimuth/turningPower*azimuthRatios/count)*180/math.Pi)
	return a
}

// surprise is an observation's misfit and squared error of azimuth, each over what was forecast.
func (f *forecast) surprise(o observation, errorDeg float64) (misfitRatio, azimuthRatio float64) {
	total, alongAzimuth := f.doubt(o.from)
	noise, noiseAlong := evenDoubt(o.meanNoise(), len(o.response))
	_, power := turning(f.response, o.from)
	// A false lobe costs no more than leaving the true one altogether.
	errorRad := errorDeg * math.Pi / 180
	turned := min(1, power*errorRad*errorRad)
	return misfit(f.response(o.from), o.response) / (total + noise), turned / (alongAzimuth + noiseAlong)
}

// foldOf marks every so many observations in the order of their azimuths, so that each gap is small.
func foldOf(observations []observation, fold, folds int) []bool {
	order := make([]int, len(observations))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(observations[a].from.AzimuthDeg, observations[b].from.AzimuthDeg)
	})
	leftOut := make([]bool, len(observations))
	for rank, i := range order {
		leftOut[i] = rank%folds == fold
	}
	return leftOut
}

// assess leaves shots out, unless there is only one, or their azimuths are the fit's own.
func (f *parametricFit) assess() assessment {
	const folds = 6
	if f.blind || len(f.observations) == 1 {
		return assess(f.forecast(), f.located(), 0, nil)
	}
	return assess(f.forecast(), f.observations, folds, func(leftOut []bool) *forecast {
		fewer := f.without(leftOut)
		if fewer == nil {
			return nil
		}
		return new(fewer.forecast())
	})
}

// located is the observations with the azimuths that the fit gives them.
func (f *parametricFit) located() []observation {
	located := slices.Clone(f.observations)
	for shot := range located {
		located[shot].from = f.direction(f.values, shot)
	}
	return located
}
