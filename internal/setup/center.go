package setup

import (
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/units"
)

const (
	// A channel's filter reaches this many bandwidths from its centre.
	filterReach = 0.75
	// Within these shares of the sample rate from the centre, a receiver's own
	// filter is flat, then still usable, and then the band ends.
	flatEdge, usableEdge, bandEdge = 0.4, 0.46, 0.5
)

// clearance is how well a centre must suit the channels.
type clearance struct {
	// edge is as far as a channel may reach, and dcGuard what it keeps clear around the centre. Both are shares of the rate.
	edge, dcGuard float64
	// avoidsImages keeps every channel off the mirror image of every other.
	avoidsImages bool
}

// pickCenter finds the centre that suits the channels best, and of those the nearest to their middle.
func pickCenter(channels []config.Channel, rateHz float64) (float64, error) {
	for _, wanted := range []clearance{
		{flatEdge, 0.02, true}, {usableEdge, 0.002, true}, {usableEdge, 0, false}, {bandEdge, 0, false},
	} {
		if centerHz, found := wanted.search(channels, rateHz); found {
			return centerHz, nil
		}
	}
	lowHz, highHz := extent(channels)
	if highHz-lowHz > rateHz {
		return 0, fmt.Errorf("the channels span %s, and the band is %s wide; raise source.sample_rate_hz, or add a [sweep] table to visit them in turn",
			units.FormatHertz(highHz-lowHz), units.FormatHertz(rateHz))
	}
	return (lowHz + highHz) / 2, nil
}

// search tries round frequencies, about a thousandth of the rate apart.
func (c clearance) search(channels []config.Channel, rateHz float64) (centerHz float64, found bool) {
	lowHz, highHz := extent(channels)
	stepHz := math.Pow(10, math.Floor(math.Log10(rateHz/1000)))
	first := max(1, math.Ceil((highHz-c.edge*rateHz)/stepHz))
	last := math.Floor((lowHz + c.edge*rateHz) / stepHz)
	// Rounding can give any count where the frequencies dwarf the rate.
	count := last - first + 1
	if !(count >= 1 && count <= 1e5) {
		return 0, false
	}
	// Each stretch of unfit centres adds one where it begins, and takes it away where it ends.
	unfit := make([]int, int(count)+1)
	index := func(step float64) int { return int(min(max(step-first, 0), count)) }
	c.eachConflict(channels, rateHz, func(fromHz, toHz float64) {
		unfit[index(math.Ceil(fromHz/stepHz))]++
		unfit[index(math.Floor(toHz/stepHz)+1)]--
	})
	middleHz, conflicts := (lowHz+highHz)/2, 0
	for i := range int(count) {
		conflicts += unfit[i]
		candidateHz := (first + float64(i)) * stepHz
		if conflicts == 0 && (!found || math.Abs(candidateHz-middleHz) < math.Abs(centerHz-middleHz)) {
			centerHz, found = candidateHz, true
		}
	}
	return centerHz, found
}

// eachConflict gives the stretches of centres that put a channel on the DC spike or on an image.
// One channel lies on another's image when the centre is midway between them.
func (c clearance) eachConflict(channels []config.Channel, rateHz float64, conflict func(fromHz, toHz float64)) {
	for i, a := range channels {
		reachHz := filterReach*a.BandwidthHz + c.dcGuard*rateHz
		conflict(a.FrequencyHz-reachHz, a.FrequencyHz+reachHz)
		if !c.avoidsImages {
			continue
		}
		for _, b := range channels[:i] {
			midwayHz, reachHz := (a.FrequencyHz+b.FrequencyHz)/2, filterReach*(a.BandwidthHz+b.BandwidthHz)/2
			conflict(midwayHz-reachHz, midwayHz+reachHz)
		}
	}
}

// suits reports whether a centre meets the clearance.
func (c clearance) suits(channels []config.Channel, centerHz, rateHz float64) bool {
	suits := holds(channels, centerHz, c.edge*rateHz)
	c.eachConflict(channels, rateHz, func(fromHz, toHz float64) {
		suits = suits && (centerHz < fromHz || centerHz > toHz)
	})
	return suits
}

// holds reports whether all the channels lie within reach of the centre.
func holds(channels []config.Channel, centerHz, reachHz float64) bool {
	lowHz, highHz := extent(channels)
	return lowHz >= centerHz-reachHz && highHz <= centerHz+reachHz
}

func extent(channels []config.Channel) (lowHz, highHz float64) {
	lowHz, highHz = math.Inf(1), math.Inf(-1)
	for _, c := range channels {
		lowHz, highHz = min(lowHz, c.FrequencyHz-c.BandwidthHz/2), max(highHz, c.FrequencyHz+c.BandwidthHz/2)
	}
	return lowHz, highHz
}
