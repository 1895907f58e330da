package doa

import (
	"math"
	"math/cmplx"
)

const (
	maxFitSteps = 30
	// maxParameters counts, for each wave, a step outward and one sideways.
	maxParameters = 2 * MaxSources
)

// waves is a set of directions, with the cost that they leave.
type waves struct {
	at    [MaxSources]point
	count int
	cost  float64
}

func (w waves) with(at point) waves {
	w.at[w.count] = at
	w.count++
	return w
}

func (w waves) without(k int) waves {
	w.count--
	w.at[k] = w.at[w.count]
	return w
}

// waveFit fits plane waves to wave fronts by least squares. This is weighted
// subspace fitting, which for one front is equation 15 on any array. Each front
// is scaled to errors of unit variance, so that costs are log-likelihoods.
type waveFit struct {
	response *response
	bounds   annulus
	// amplitudes scale the response as the fronts' elements are scaled.
	amplitudes []float64
	fronts     [][]complex128
	rank       int

	// The rest describes the last evaluation.
	waves int
	cost  float64
	// The waves' responses are basis times the upper triangle.
	basis    [][]complex128
	triangle [MaxSources][MaxSources]complex128
	// Front k is the sum of each response j times mix[j][k], and its residual.
	mix       [MaxSources][maxFronts]complex128
	residuals [][]complex128
	slopes    [][]complex128
	// The normal equations of a Gauss-Newton step.
	gradient  [maxParameters]float64
	curvature [maxParameters][maxParameters]float64
}

func newWaveFit(r *response, fronts, waves int) *waveFit {
	elements := len(r.x)
	return &waveFit{
		response: r, amplitudes: make([]float64, elements),
		fronts: newVectors(fronts, elements), residuals: newVectors(fronts, elements),
		basis: newVectors(waves, elements), slopes: newVectors(2*waves, elements),
	}
}

// evaluate returns the cost, which is infinite if two waves have one response.
func (f *waveFit) evaluate(w *waves) float64 {
	if isFinite(f.project(w)) {
		f.linearise()
	}
	return f.cost
}

// project is evaluate without the normal equations.
func (f *waveFit) project(w *waves) float64 {
	f.waves, f.cost = w.count, math.Inf(1)
	for j, at := range w.at[:w.count] {
		a, outward, sideways := f.basis[j], f.slopes[2*j], f.slopes[2*j+1]
		f.response.evaluate(a, outward, sideways, at, f.bounds.rim)
		var whole float64
		for n, amplitude := range f.amplitudes {
			a[n], outward[n], sideways[n] = scaled(a[n], amplitude), scaled(outward[n], amplitude), scaled(sideways[n], amplitude)
			whole += squared(a[n])
		}
		own := whole
		for i, earlier := range f.basis[:j] {
			f.triangle[i][j] = projectOut(a, earlier)
			own -= squared(f.triangle[i][j])
		}
		if !(own > 1e-6*whole) {
			return f.cost
		}
		f.triangle[j][j] = complex(math.Sqrt(own), 0)
		setScaled(a, 1/math.Sqrt(own), a)
	}
	f.cost = 0
	for k, residual := range f.residuals[:f.rank] {
		copy(residual, f.fronts[k])
		for j := w.count - 1; j >= 0; j-- {
			amplitude := projectOut(residual, f.basis[j])
			for later := j + 1; later < w.count; later++ {
				amplitude -= f.triangle[j][later] * f.mix[later][k]
			}
			f.mix[j][k] = scaled(amplitude, 1/real(f.triangle[j][j]))
		}
		f.cost += energy(residual)
	}
	return f.cost
}

// linearise leaves out of each slope what other amplitudes could make up for (variable projection).
func (f *waveFit) linearise() {
	for p, slope := range f.slopes[:2*f.waves] {
		for _, unit := range f.basis[:f.waves] {
			projectOut(slope, unit)
		}
		f.gradient[p] = 0
		for k, residual := range f.residuals[:f.rank] {
			f.gradient[p] += real(cmplx.Conj(f.mix[p/2][k]) * inner(slope, residual))
		}
		for q, other := range f.slopes[:p+1] {
			entry := real(inner(slope, other) * inner(f.mix[p/2][:f.rank], f.mix[q/2][:f.rank]))
			f.curvature[p][q], f.curvature[q][p] = entry, entry
		}
	}
}

// descend moves the waves to the nearest minimum of the cost. The last
// evaluation is then close enough to it for its curvature and mix to hold.
func (f *waveFit) descend(w *waves) {
	w.cost = f.evaluate(w)
	baseline := f.response.rmsBaseline
	limit := maxStepRad / baseline
	for i := 0; i < maxFitSteps && isFinite(w.cost); i++ {
		next, length := f.step(w, limit)
		// What a step leaves is of the order of its square, relative to what it gains.
		gain, phase := w.cost-next.cost, length*baseline
		tolerance := 0.01 * max(1, next.cost/float64(len(f.amplitudes)))
		if gain < tolerance || (length < limit && gain*max(phase*phase, 0.01*next.cost/w.cost) < tolerance && phase < nearRad) {
			*w = next
			return
		}
		next.cost = f.evaluate(&next)
		if next.cost < w.cost {
			*w = next
			continue
		}
		limit = length / 4
		f.evaluate(w)
	}
}

// step returns the waves after a Gauss-Newton step of at most limit, with the cost that it predicts.
func (f *waveFit) step(w *waves, limit float64) (next waves, length float64) {
	var (
		radii [MaxSources]float64
		moves [maxParameters]float64
		held  [maxParameters]bool
	)
	for j, at := range w.at[:w.count] {
		radii[j] = at.norm()
		held[2*j] = f.bounds.inner == f.bounds.rim
	}
	// A wave that would cross an edge stops on it, and the others allow for that.
	for crossed := true; crossed; {
		f.solve(&moves, &f.gradient, &held)
		crossed = false
		for j, radius := range radii[:w.count] {
			target := radius + moves[2*j]
			bounded := min(target, f.bounds.rim)
			if f.bounds.inner > 0 {
				bounded = max(bounded, f.bounds.inner)
			}
			if bounded != target && !held[2*j] {
				moves[2*j], held[2*j], crossed = bounded-radius, true, true
			}
		}
	}
	for j := range w.count {
		length = max(length, point{moves[2*j], moves[2*j+1]}.norm())
	}
	part := 1.0
	if length > limit {
		part, length = limit/length, limit
	}
	next = *w
	for j, at := range w.at[:w.count] {
		radius, outward := radii[j]+part*moves[2*j], at.unit()
		moved := outward.times(radius).plus(outward.across().times(part * moves[2*j+1]))
		if held[2*j] {
			moved = moved.unit().times(radius)
		}
		next.at[j] = f.bounds.nearest(moved)
	}
	for p, move := range moves[:2*w.count] {
		next.cost -= 2 * part * move * f.gradient[p]
		for q, other := range moves[:2*w.count] {
			next.cost += part * part * move * other * f.curvature[p][q]
		}
	}
	next.cost = max(0, next.cost)
	return next, length
}

// solve sets x so that curvature·x = b, but for the held entries, which keep their values.
func (f *waveFit) solve(x, b *[maxParameters]float64, held *[maxParameters]bool) {
	var (
		rows [maxParameters][maxParameters + 1]float64
		free [maxParameters]int
	)
	count := 0
	for p, isHeld := range held[:2*f.waves] {
		if !isHeld {
			free[count] = p
			count++
		}
	}
	// The disc's size is a prior that keeps what the fronts cannot tell finite.
	prior := 0.5 / (f.bounds.rim * f.bounds.rim)
	for i, p := range free[:count] {
		for j, q := range free[:count] {
			rows[i][j] = f.curvature[p][q]
		}
		rows[i][i] += prior + 1e-13*f.curvature[p][p]
		rows[i][count] = b[p]
		for q, isHeld := range held[:2*f.waves] {
			if isHeld {
				rows[i][count] -= f.curvature[p][q] * x[q]
			}
		}
	}
	for i := range count {
		for below := i + 1; below < count; below++ {
			factor := rows[below][i] / rows[i][i]
			for j := i + 1; j <= count; j++ {
				rows[below][j] -= factor * rows[i][j]
			}
		}
	}
	for i := count - 1; i >= 0; i-- {
		sum := rows[i][count]
		for j := i + 1; j < count; j++ {
			sum -= rows[i][j] * x[free[j]]
		}
		x[free[i]] = sum / rows[i][i]
	}
}

// variances are those of wave j's position, along and across its radius.
func (f *waveFit) variances(j int) (outward, sideways float64) {
	// Elevations that are confined to less than their error count as known.
	var held [maxParameters]bool
	room := f.bounds.rim - f.bounds.inner
	for k := range f.waves {
		held[2*k] = room*room*f.curvature[2*k][2*k] <= 0.1
	}
	variance := func(p int) float64 {
		var column, unit [maxParameters]float64
		unit[p] = 1
		f.solve(&column, &unit, &held)
		return column[p] / 2
	}
	if held[2*j] {
		return room * room, variance(2*j + 1)
	}
	return variance(2 * j), variance(2*j + 1)
}

// responseProduct is a_iᴴ·a_j, for two waves of the last evaluation.
func (f *waveFit) responseProduct(i, j int) (sum complex128) {
	for k := range min(i, j) + 1 {
		sum += cmplx.Conj(f.triangle[k][i]) * f.triangle[k][j]
	}
	return sum
}

// overshoot is the fraction of the cost that steps beyond the horizon would remove.
func (f *waveFit) overshoot(w *waves) float64 {
	var (
		moves [maxParameters]float64
		held  [maxParameters]bool
		gain  float64
	)
	for j, at := range w.at[:w.count] {
		held[2*j] = !f.bounds.onRim(at) || f.gradient[2*j] < 0
		held[2*j+1] = true
	}
	f.solve(&moves, &f.gradient, &held)
	for p, move := range moves[:2*w.count] {
		gain += move * f.gradient[p]
	}
	return min(1, gain/w.cost)
}
