package locate

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// stateMagic begins a saved state, and ends in its version.
const stateMagic = "ucad evidence 1\n"

// MarshalBinary saves the evidence, but not the settings.
func (l *Locator) MarshalBinary() ([]byte, error) {
	l.mutex.Lock()
	saved := make([]*evidence, len(l.channels))
	for i, c := range l.channels {
		saved[i] = c.clone()
	}
	l.mutex.Unlock()
	data := bytes.NewBufferString(stateMagic)
	err := gob.NewEncoder(data).Encode(saved)
	return data.Bytes(), err
}

// UnmarshalBinary replaces the evidence with what MarshalBinary saved. On an error it changes nothing.
func (l *Locator) UnmarshalBinary(data []byte) error {
	data, recognized := bytes.CutPrefix(data, []byte(stateMagic))
	if !recognized {
		return errors.New("not a locator's evidence, or that of a later version")
	}
	var saved []evidence
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&saved); err != nil {
		return fmt.Errorf("the evidence is damaged: %w", err)
	}
	if slices.ContainsFunc(saved, evidence.damaged) {
		return errors.New("the evidence is damaged: a value is out of range")
	}
	slices.SortFunc(saved, func(a, b evidence) int { return cmp.Compare(a.KeyHz, b.KeyHz) })
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.channels = nil
	for _, e := range saved {
		l.added++
		l.channels = append(l.channels, &channel{evidence: e, changed: l.added})
	}
	return nil
}

func (e evidence) damaged() bool {
	const lowestM, highestM = 6300e3, 6400e3
	within := func(value, lowest, highest float64) bool { return value >= lowest && value <= highest }
	sound := within(e.KeyHz, 0, maxFrequencyHz) && within(e.MeanHz, 0, maxFrequencyHz) && len(e.Places) <= maxPlaces
	for _, p := range e.Places {
		sound = sound && within(r3.Norm(p.At), lowestM, highestM) && len(p.Directions) <= maxDirections
		for _, d := range p.Directions {
			sound = sound && within(r3.Norm(d.From), lowestM, highestM) && within(r3.Norm(d.Along), 0.1, 1.1) &&
				within(d.Weight, 1e-12, 1e18) && within(d.VarianceRad2, 0, math.Pi) && within(math.Abs(d.LatestS), 0, 1e18)
		}
	}
	return !sound
}
