package track

import (
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// firstRateDegPerS is the spread of a new signal's rate of turn.
	firstRateDegPerS = 30
	// rateWanderDeg2PerS3 is the density of random changes in that rate.
	rateWanderDeg2PerS3 = 1
	// scatterWindows and lagWindows are the memories of the two running means of the innovations.
	scatterWindows = 200
	lagWindows     = 8
	// significantSigmas tell motion from noise.
	significantSigmas = 3
	// maxPoolingGain bounds how far an error bar shrinks: an array has errors too small to show in one window.
	maxPoolingGain = 5
	minSigmaDeg    = 1e-4
)

// bearingPool pools one signal's bearings. A weighted mean serves while the source
// stands still, and a Kalman filter of constant rate while it moves.
type bearingPool struct {
	count float64
	at    time.Duration

	// The filter's state, and its covariance.
	angleDeg, rateDegPerS                   float64
	angleVariance, covariance, rateVariance float64

	meanDeg, meanWeight float64

	// windowWeight is the mean of 1/σ² that the windows claim.
	windowWeight float64
	// scatter is the mean square of the innovations, in units of what the windows claim. lag is their mean.
	scatter, lag float64
}

func newBearingPool(at time.Duration, angleDeg, sigmaDeg float64) bearingPool {
	variance := square(max(sigmaDeg, minSigmaDeg))
	return bearingPool{
		count: 1, at: at,
		angleDeg: angleDeg, angleVariance: variance, rateVariance: square(firstRateDegPerS),
		meanDeg: angleDeg, meanWeight: 1 / variance, windowWeight: 1 / variance,
	}
}

func (p *bearingPool) add(at time.Duration, angleDeg, sigmaDeg float64) {
	variance := square(max(sigmaDeg, minSigmaDeg))
	p.predict(max(0, at-p.at).Seconds())
	p.at = max(p.at, at)
	p.watch(array.DifferenceDeg(angleDeg, p.angleDeg) / math.Sqrt(p.angleVariance+variance))
	p.correct(angleDeg, variance)
	p.count++
	p.windowWeight += (1/variance - p.windowWeight) / min(p.count, scatterWindows)

	p.meanWeight += 1 / variance
	p.meanDeg += array.DifferenceDeg(angleDeg, p.meanDeg) / (variance * p.meanWeight)
	if square(p.meanLagDeg()) > square(significantSigmas)*p.angleVariance*max(1, p.scatter) {
		p.meanDeg, p.meanWeight = p.angleDeg, 1/p.angleVariance
	}
}

func (p *bearingPool) predict(seconds float64) {
	p.angleDeg += p.rateDegPerS * seconds
	p.angleVariance += seconds * (2*p.covariance + seconds*(p.rateVariance+seconds*rateWanderDeg2PerS3/3))
	p.covariance += seconds * (p.rateVariance + seconds*rateWanderDeg2PerS3/2)
	p.rateVariance += seconds * rateWanderDeg2PerS3
}

// watch shortens the filter's memory when its innovations keep one sign, as in a sharp turn.
func (p *bearingPool) watch(innovationSigmas float64) {
	p.lag += (innovationSigmas - p.lag) / lagWindows
	p.scatter += (square(innovationSigmas) - p.scatter) / min(p.count, scatterWindows)
	if square(p.lag)*(2*lagWindows-1) > square(significantSigmas+1)*max(1, p.scatter) {
		p.angleVariance, p.covariance, p.rateVariance = 4*p.angleVariance, 4*p.covariance, 16*p.rateVariance
		p.lag /= 2
	}
}

func (p *bearingPool) correct(angleDeg, variance float64) {
	innovationDeg := array.DifferenceDeg(angleDeg, p.angleDeg)
	total := p.angleVariance + variance
	p.angleDeg += p.angleVariance / total * innovationDeg
	p.rateDegPerS += p.covariance / total * innovationDeg
	p.rateVariance -= p.covariance * p.covariance / total
	p.covariance *= variance / total
	p.angleVariance *= variance / total
}

func (p *bearingPool) meanLagDeg() float64 { return array.DifferenceDeg(p.meanDeg, p.angleDeg) }

// turnDegPerS is the rate of turn, or 0 while noise explains it.
func (p *bearingPool) turnDegPerS() float64 {
	if square(p.rateDegPerS) < square(significantSigmas)*p.rateVariance*max(1, p.scatter) {
		return 0
	}
	return p.rateDegPerS
}

// hiddenDegPerS is the most that the true rate can differ from turnDegPerS.
func (p *bearingPool) hiddenDegPerS() float64 {
	return math.Abs(p.rateDegPerS-p.turnDegPerS()) + significantSigmas*math.Sqrt(p.rateVariance*max(1, p.scatter))
}

// estimate is the bearing at the latest window. What the windows claim beyond their
// scatter is an error that they share, and does not average away.
func (p *bearingPool) estimate() (angleDeg, sigmaDeg float64) {
	angleDeg, variance := p.angleDeg, p.angleVariance
	if p.turnDegPerS() == 0 {
		// A slow drift shows as the mean lagging behind the filter.
		angleDeg, variance = p.meanDeg, 1/p.meanWeight+max(0, square(p.meanLagDeg())-p.angleVariance)
	}
	unexplained := 1 - p.scatter*(1+math.Sqrt(2/min(p.count, scatterWindows)))
	shared := max(unexplained, 1/square(maxPoolingGain)) / p.windowWeight
	return array.WrapDeg(angleDeg), math.Sqrt(variance*p.scatter + shared)
}

func square(x float64) float64 { return x * x }
