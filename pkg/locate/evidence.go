package locate

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/spatial/r3"
)

const (
	radiansPerDegree = math.Pi / 180

	// Bearings are stored together from within minPlaceM. Over maxPlaces, neighbours are pooled until keptPlaces remain.
	minPlaceM  = 0.05
	maxPlaces  = 384
	keptPlaces = 256
	// A place keeps maxDirections, which differ by more than sameDirectionRad and their own scatter.
	maxDirections    = 6
	sameDirectionRad = 8 * radiansPerDegree
	// Within a direction, bearings with error bars well under typicalErrorRad weigh alike.
	typicalErrorRad = 5 * radiansPerDegree
	maxSigmaDeg     = 90
	// Within a direction, a bearing's weight falls by e to the power of −decayPerAge over the age limit.
	decayPerAge = 6
)

// evidence is all that is kept of one frequency. Its fields are exported for the saved state.
type evidence struct {
	// KeyHz is the first frequency heard, and MeanHz the mean of all Count bearings.
	KeyHz, MeanHz, BandwidthHz float64
	Count, LatestS             float64
	Places                     []place
}

// place is where bearings share their errors.
type place struct {
	At         r3.Vec
	Directions []direction
}

// direction is the weighted mean of the bearings of a place that agree.
type direction struct {
	From, Along r3.Vec
	// Weight is as of LatestS. Ambiguity is the part of it that had a rival.
	Weight, Ambiguity float64
	VarianceRad2      float64
	Count, LatestS    float64
}

func (e *evidence) add(b *Bearing, maxAge time.Duration) {
	e.Count++
	e.MeanHz += (b.FrequencyHz - e.MeanHz) / e.Count
	e.LatestS = max(e.LatestS, seconds(b.Time))

	point, sigmaRad := b.point(), min(b.SigmaDeg, maxSigmaDeg)*radiansPerDegree
	d := direction{From: point.Cartesian(), Along: point.Direction(b.BearingDeg), Count: 1, LatestS: seconds(b.Time)}
	d.VarianceRad2 = sigmaRad * sigmaRad
	d.Weight = 1 / (1 + d.VarianceRad2/(typicalErrorRad*typicalErrorRad))
	at := e.placeOf(d.From, maxAge)
	if b.Ambiguous {
		d.Weight, d.Count, d.Ambiguity = d.Weight/2, 0.5, 1
		at.add(d, maxAge)
		d.Along = point.Direction(b.RivalDeg)
	}
	at.add(d, maxAge)
}

func (e *evidence) placeOf(at r3.Vec, maxAge time.Duration) *place {
	if i := nearest(e.Places, at, minPlaceM); i >= 0 {
		return &e.Places[i]
	}
	if len(e.Places) >= maxPlaces {
		e.expire(e.LatestS, maxAge)
		for radiusM := crowdedRadiusM(e.Places); len(e.Places) > keptPlaces; radiusM *= math.Sqrt2 {
			e.Places = pool(e.Places, func(r3.Vec) float64 { return radiusM }, maxAge)
		}
	}
	e.Places = append(e.Places, place{At: at})
	return &e.Places[len(e.Places)-1]
}

// crowdedRadiusM is the step that the closest fifth of successive places keep within.
func crowdedRadiusM(places []place) float64 {
	stepsM := make([]float64, len(places))
	for i := 1; i < len(places); i++ {
		stepsM[i] = r3.Norm(r3.Sub(places[i].At, places[i-1].At))
	}
	if len(stepsM) == 0 {
		return minPlaceM
	}
	slices.Sort(stepsM)
	// Stations that report in turn are far from their successors, yet may be close to others.
	return max(minPlaceM, min(stepsM[len(stepsM)/5], closestM(places)*4))
}

func closestM(places []place) float64 {
	closest2 := math.Inf(1)
	for i := range places {
		for j := range i {
			closest2 = min(closest2, r3.Norm2(r3.Sub(places[i].At, places[j].At)))
		}
	}
	return math.Sqrt(closest2)
}

// nearest is the index of the nearest place within the radius, or −1.
func nearest(places []place, at r3.Vec, radiusM float64) int {
	best, best2 := -1, radiusM*radiusM
	for i := range places {
		if apart2 := r3.Norm2(r3.Sub(places[i].At, at)); apart2 < best2 {
			best, best2 = i, apart2
		}
	}
	return best
}

// pool joins each place to the nearest earlier one within its radius, in place.
func pool(places []place, radiusM func(at r3.Vec) float64, maxAge time.Duration) []place {
	pooled := places[:0]
	for _, p := range places {
		i := nearest(pooled, p.At, radiusM(p.At))
		if i < 0 {
			pooled = append(pooled, p)
			continue
		}
		for _, d := range p.Directions {
			pooled[i].add(d, maxAge)
		}
	}
	clear(places[len(pooled):])
	return pooled
}

func (p *place) add(d direction, maxAge time.Duration) {
	best, bestChord2 := -1, math.Inf(1)
	for i := range p.Directions {
		other := &p.Directions[i]
		chord2 := r3.Norm2(r3.Sub(other.Along, d.Along))
		if chord2 < bestChord2 && chord2 < sameDirectionRad*sameDirectionRad+4*min(d.VarianceRad2+other.VarianceRad2, 0.05) {
			best, bestChord2 = i, chord2
		}
	}
	switch {
	case best >= 0:
		p.Directions[best].merge(&d, maxAge)
	case len(p.Directions) < maxDirections:
		p.Directions = append(p.Directions, d)
	default:
		// The newcomer always gets in, or a transmitter that has moved never would.
		lightest := slices.MinFunc(p.Directions, func(a, b direction) int {
			return cmp.Compare(a.weightAt(d.LatestS, maxAge), b.weightAt(d.LatestS, maxAge))
		})
		p.Directions[slices.Index(p.Directions, lightest)] = d
	}
}

func (d *direction) weightAt(nowS float64, maxAge time.Duration) float64 {
	return d.Weight * math.Exp(-decayPerAge*min(1, age(d.LatestS, nowS, maxAge)))
}

func (d *direction) merge(other *direction, maxAge time.Duration) {
	latestS := max(d.LatestS, other.LatestS)
	added := other.weightAt(latestS, maxAge)
	d.Weight = d.weightAt(latestS, maxAge) + added
	part := added / d.Weight
	d.From = r3.Add(d.From, r3.Scale(part, r3.Sub(other.From, d.From)))
	// Along stays the plain mean, a little under unit length, so that the order of bearings does not matter.
	d.Along = r3.Add(d.Along, r3.Scale(part, r3.Sub(other.Along, d.Along)))
	d.Ambiguity += part * (other.Ambiguity - d.Ambiguity)
	d.VarianceRad2 += part * (other.VarianceRad2 - d.VarianceRad2)
	d.Count += other.Count
	d.LatestS = latestS
}

// expire forgets the directions that have faded, and reports whether there were any.
func (e *evidence) expire(nowS float64, maxAge time.Duration) (expired bool) {
	for i := range e.Places {
		p := &e.Places[i]
		before := len(p.Directions)
		p.Directions = slices.DeleteFunc(p.Directions, func(d direction) bool { return age(d.LatestS, nowS, maxAge) >= 1 })
		expired = expired || len(p.Directions) < before
	}
	e.Places = slices.DeleteFunc(e.Places, func(p place) bool { return len(p.Directions) == 0 })
	return expired
}

func (e *evidence) clone() *evidence {
	copied := *e
	copied.Places = slices.Clone(e.Places)
	for i := range copied.Places {
		copied.Places[i].Directions = slices.Clone(e.Places[i].Directions)
	}
	return &copied
}
