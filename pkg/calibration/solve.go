package calibration

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
)

const (
	maxUnexplained   = 0.01
	maxPhaseSigmaDeg = 1.0
)

// Shot is one recording: what the channels heard, and what ideal ones would have.
type Shot struct {
	Name     string
	Front    *Front
	Expected []complex128
}

// Solve returns the calibration, and warnings about it. Given two or more
// directions, it refuses wiring that no calibration can put right.
func Solve(shots []Shot) (set *Set, warnings []string, err error) {
	live := slices.Repeat([]bool{true}, len(shots[0].Expected))
	set = &Set{version: formatVersion, entries: []entry{{FrequencyHz: shots[0].Front.FrequencyHz}}}
	for _, shot := range shots {
		if set.Warning(shot.Front.FrequencyHz) != "" {
			return nil, nil, errors.New("the recordings are on different frequencies; calibrate each frequency by itself")
		}
		for n, response := range shot.Front.Response {
			live[n] = live[n] && response != 0
		}
		warnings = append(warnings, shot.doubts()...)
	}
	var dead []int
	for n := range live {
		if !live[n] {
			dead = append(dead, n)
		}
	}
	if len(live)-len(dead) < 3 {
		return nil, nil, fmt.Errorf("channels %v did not hear the source, which leaves fewer than three; check their antennas and cables", dead)
	} else if len(dead) > 0 {
		warnings = append(warnings, fmt.Sprintf("channels %v did not hear the source, and are left uncorrected; calibrate again once they are repaired", dead))
	}
	if len(shots) > 1 {
		warning, err := checkWiring(shots, live)
		if err != nil {
			return nil, nil, err
		} else if warning != "" {
			warnings = append(warnings, warning)
		}
	}
	set.entries[0].fill(combine(shots, live), live)
	return set, warnings, nil
}

func (s *Shot) doubts() (warnings []string) {
	if s.Front.Unexplained > maxUnexplained {
		warnings = append(warnings, fmt.Sprintf("%s: %.0f%% of its signal is not from one still source; look for a second transmitter or a DC spike (--channel, --remove-dc)", s.Name, 100*s.Front.Unexplained))
	}
	if s.Front.PhaseSigmaDeg > maxPhaseSigmaDeg {
		warnings = append(warnings, fmt.Sprintf("%s: noise leaves the phases uncertain by %.1f°; use a stronger source or a longer recording", s.Name, s.Front.PhaseSigmaDeg))
	}
	return warnings
}

// combine averages the shots' gains, each brought to the same level and phase.
func combine(shots []Shot, live []bool) []complex128 {
	total := make([]complex128, len(live))
	for _, shot := range shots {
		gains := make([]complex128, len(live))
		var power float64
		var overlap complex128
		for n := range gains {
			if live[n] {
				gains[n] = shot.Front.Response[n] / shot.Expected[n]
				power += squared(gains[n])
				overlap += total[n] * cmplx.Conj(gains[n])
			}
		}
		for n, gain := range gains {
			total[n] += gain * cmplx.Rect(1/math.Sqrt(power), cmplx.Phase(overlap))
		}
	}
	return total
}

func (s *entry) fill(gains []complex128, live []bool) {
	s.GainDB, s.PhaseDeg = make([]float64, len(gains)), make([]float64, len(gains))
	reference := gains[slices.Index(live, true)]
	var sumDB, count float64
	for n, gain := range gains {
		if live[n] {
			s.GainDB[n], s.PhaseDeg[n] = 10*math.Log10(squared(gain)), cmplx.Phase(gain*cmplx.Conj(reference))*180/math.Pi
			sumDB, count = sumDB+s.GainDB[n], count+1
		}
	}
	for n := range gains {
		if live[n] {
			s.GainDB[n] -= sumDB / count
		}
	}
}
