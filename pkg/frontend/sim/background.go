package sim

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// Background is white noise that the elements share, unlike the receiver's own.
type Background struct {
	// LevelDB is what one ideal element hears of it.
	LevelDB float64
	// It arrives on the horizon, from a sector of WidthDeg around AzimuthDeg. A width of 0 is all round.
	AzimuthDeg, WidthDeg float64
	// Common noise bypasses the antennas and is the same on all inputs, as from a power supply.
	Common bool
}

func (b *Background) validate(elements int) error {
	switch {
	case elements > maxDenseElements:
		return fmt.Errorf("it is simulated for up to %d elements, and the array has %d", maxDenseElements, elements)
	case b.Common && (b.AzimuthDeg != 0 || b.WidthDeg != 0):
		return fmt.Errorf("common noise has no direction; remove azimuth_deg = %g and width_deg = %g", b.AzimuthDeg, b.WidthDeg)
	case b.AzimuthDeg != 0 && b.WidthDeg == 0:
		return fmt.Errorf("azimuth_deg = %g needs a sector; set width_deg", b.AzimuthDeg)
	}
	return firstBroken([]limit{
		{"level_db", b.LevelDB, -maxLevelDB, maxLevelDB},
		{"azimuth_deg", b.AzimuthDeg, -360, 360},
		{"width_deg", b.WidthDeg, 0, 360},
	})
}

// backgroundColumns returns responses that, each driven by white noise of unit
// power, add up to the backgrounds. There are at most as many as elements.
func backgroundColumns(config *Config, frequencyRatio float64) [][]complex128 {
	if len(config.Background) == 0 {
		return nil
	}
	elements := config.Stream.Channels
	covariance, wave := make([]complex128, elements*elements), make([]complex128, elements)
	steer := config.Antennas.Steering(config.circle(), frequencyRatio)
	for _, b := range config.Background {
		power := amplitudeOf(2 * b.LevelDB)
		if b.Common {
			for i := range covariance {
				covariance[i] += complex(power, 0)
			}
			continue
		}
		const waves = 360
		widthDeg := b.WidthDeg
		if widthDeg == 0 {
			widthDeg = 360
		}
		for k := range waves {
			steer(wave, array.Direction{AzimuthDeg: b.AzimuthDeg + widthDeg*((float64(k)+0.5)/waves-0.5)})
			addOuterProduct(covariance, wave, power/waves)
		}
	}
	return choleskyColumns(covariance, elements)
}

func addOuterProduct(matrix, vector []complex128, weight float64) {
	for n, left := range vector {
		row := matrix[n*len(vector):]
		for k, right := range vector {
			row[k] += scaled(left, weight) * cmplx.Conj(right)
		}
	}
}

// choleskyColumns factors a covariance with pivoting, and uses it up. It stops
// 40 dB below the receiver's noise, so a small array needs few columns.
func choleskyColumns(covariance []complex128, elements int) (columns [][]complex128) {
	for range elements {
		pivot, power := 0, 0.0
		for n := range elements {
			if rest := real(covariance[n*elements+n]); rest > power {
				pivot, power = n, rest
			}
		}
		if power < 1e-4 {
			break
		}
		column := make([]complex128, elements)
		for n := range column {
			column[n] = scaled(covariance[n*elements+pivot], 1/math.Sqrt(power))
		}
		addOuterProduct(covariance, column, -1)
		columns = append(columns, column)
	}
	return columns
}
