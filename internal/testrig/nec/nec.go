// Package nec gives tests the response of real antennas. It runs nec2c, a
// method-of-moments solver that shares neither code nor assumptions with ucad.
//
// The antennas are vertical dipoles in free space, 0.48 wavelengths long and
// 0.001 in radius, in 21 segments, with 50 Ω at the centre. A response is the
// current in those loads under a vertically polarised plane wave.
package nec

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// designMHz makes a metre one wavelength, at nec2c's speed of light.
	designMHz      = 299.8
	dipoleLength   = 0.48
	wireRadius     = 0.001
	armSegments    = 10
	loadOhm        = 50
	placementError = 0.008
)

// Dipoles is an array of dipoles. Lengths are in wavelengths at its design frequency.
type Dipoles struct {
	// Centres are the feed points.
	Centres []array.Point
	// Pole adds a mast, 0.02 in radius, from 2.5 below the array to 0.6 above, about 1 off its centre.
	Pole bool
	// FrequencyRatio is the wave's frequency over the design frequency. Zero means 1.
	FrequencyRatio float64
}

// Ring is a uniform circle of dipoles, element 0 at azimuth 0°.
func Ring(elements int, radiusWavelengths float64) Dipoles {
	var ring Dipoles
	for n := range elements {
		sin, cos := math.Sincos(2 * math.Pi * float64(n) / float64(elements))
		ring.Centres = append(ring.Centres, array.Point{X: radiusWavelengths * cos, Y: radiusWavelengths * sin})
	}
	return ring
}

// RingBesidePole is a Ring with a Pole, whose elements are also 0.008 wavelengths out of place in x and y.
func RingBesidePole(elements int, radiusWavelengths float64) Dipoles {
	ring := Ring(elements, radiusWavelengths)
	ring.Pole = true
	rng := testrig.Rand(uint64(elements))
	for n := range ring.Centres {
		ring.Centres[n].X += placementError * rng.NormFloat64()
		ring.Centres[n].Y += placementError * rng.NormFloat64()
	}
	return ring
}

// Azimuths returns that many directions at one elevation, evenly spaced from firstDeg.
func Azimuths(count int, firstDeg, elevationDeg float64) []array.Direction {
	directions := make([]array.Direction, count)
	for i := range directions {
		directions[i] = array.Direction{AzimuthDeg: math.Mod(firstDeg+360*float64(i)/float64(count), 360), ElevationDeg: elevationDeg}
	}
	return directions
}

// Responses returns, for each direction, every element's phasor, scaled to a
// mean power of 1. The element nearer the source leads, as in testrig.Wave.
// Each call solves the array once, so ask for all directions together.
func (d Dipoles) Responses(t testing.TB, directions ...array.Direction) [][]complex128 {
	t.Helper()
	deck := testrig.WriteFile(t, "array.nec", d.deck(directions))
	// nec2c takes only short file names.
	command := exec.CommandContext(t.Context(), testrig.Tool(t, "nec2c"), "-i", "array.nec", "-o", "array.out")
	command.Dir = filepath.Dir(deck)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("nec2c: %v\n%s", err, output)
	}
	listing, err := os.ReadFile(filepath.Join(command.Dir, "array.out"))
	if err != nil {
		t.Fatal(err)
	}
	tables := strings.Split(string(listing), "CURRENTS AND LOCATION")[1:]
	if len(tables) != len(directions) {
		t.Fatalf("nec2c solved %d of %d directions:\n%s", len(tables), len(directions), listing)
	}
	responses := make([][]complex128, len(tables))
	for i, table := range tables {
		responses[i] = parseCurrents(table)
		if len(responses[i]) != len(d.Centres) {
			t.Fatalf("nec2c listed %d currents for %d elements:\n%s", len(responses[i]), len(d.Centres), table)
		}
		normalise(responses[i])
	}
	return responses
}

// deck is nec2c's input. The feed segments come first, so that one range lists them alone.
func (d Dipoles) deck(directions []array.Direction) string {
	const feedTag, armTag, poleTag = 1, 2, 3
	var deck strings.Builder
	wire := func(tag, segments int, at array.Point, bottom, top, radius float64) {
		fmt.Fprintf(&deck, "GW %d %d %.6f %.6f %.6f %.6f %.6f %.6f %g\n", tag, segments, at.X, at.Y, at.Z+bottom, at.X, at.Y, at.Z+top, radius)
	}
	deck.WriteString("CE\n")
	const halfFeed = dipoleLength / (2*armSegments + 1) / 2
	for _, centre := range d.Centres {
		wire(feedTag, 1, centre, -halfFeed, halfFeed, wireRadius)
	}
	for _, centre := range d.Centres {
		wire(armTag, armSegments, centre, -dipoleLength/2, -halfFeed, wireRadius)
		wire(armTag, armSegments, centre, halfFeed, dipoleLength/2, wireRadius)
	}
	if d.Pole {
		wire(poleTag, 31, array.Point{X: 0.8, Y: 0.55}, -2.5, 0.6, 0.02)
	}
	elements := len(d.Centres)
	fmt.Fprintf(&deck, "GE 0\nLD 4 0 1 %d %d 0\nFR 0 1 0 0 %.6f\nPT 0 0 1 %d\n", elements, loadOhm, designMHz*cmp.Or(d.FrequencyRatio, 1), elements)
	for _, from := range directions {
		fmt.Fprintf(&deck, "EX 1 1 1 0 %.6f %.6f 0\nXQ\n", 90-from.ElevationDeg, from.AzimuthDeg)
	}
	deck.WriteString("EN\n")
	return deck.String()
}

// parseCurrents reads rows of segment, tag, x, y, z, length, real, imaginary, magnitude and phase.
func parseCurrents(table string) (currents []complex128) {
	for line := range strings.Lines(table) {
		fields := strings.Fields(line)
		if len(fields) != 10 || fields[0] != strconv.Itoa(len(currents)+1) {
			continue
		}
		re, realErr := strconv.ParseFloat(fields[6], 64)
		im, imagErr := strconv.ParseFloat(fields[7], 64)
		if realErr == nil && imagErr == nil {
			currents = append(currents, complex(re, im))
		}
	}
	return currents
}

func normalise(response []complex128) {
	var power float64
	for _, phasor := range response {
		power += real(phasor)*real(phasor) + imag(phasor)*imag(phasor)
	}
	scale := complex(math.Sqrt(float64(len(response))/power), 0)
	for n := range response {
		response[n] *= scale
	}
}
