package air

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Modulation is what a transmitter sends.
type Modulation int

const (
	// FM is by speech-like noise, and stays within a channel.
	FM Modulation = iota
	// Carrier is unmodulated.
	Carrier
	// Flat is noise that fills its width, as OFDM does.
	Flat
	// Chirp sweeps its width every chirpS, from a random start.
	Chirp
)

const chirpS = 0.033

// Path is one way from a transmitter to the array.
type Path struct {
	AzimuthDeg, ElevationDeg, GainDB float64
	DelayFrames                      int
}

// Transmitter has its SNR against the receiver's noise over WidthHz, which is ChannelHz by default.
type Transmitter struct {
	Modulation               Modulation
	OffsetHz, WidthHz, SNRDB float64
	Path
	Echo *Path
	// It is keyed hard, from one frame to another; both 0 mean always.
	From, To int
}

// Voice is an FM transmitter on the horizon.
func Voice(offsetHz, snrDB, azimuthDeg float64) Transmitter {
	return Transmitter{OffsetHz: offsetHz, SNRDB: snrDB, Path: Path{AzimuthDeg: azimuthDeg}}
}

// Wide is a Flat transmitter on the horizon.
func Wide(offsetHz, widthHz, snrDB, azimuthDeg float64) Transmitter {
	return Transmitter{Modulation: Flat, OffsetHz: offsetHz, WidthHz: widthHz, SNRDB: snrDB, Path: Path{AzimuthDeg: azimuthDeg}}
}

//go:norace
func (tx Transmitter) waveform(rng *rand.Rand, frames int, rateHz float64) []complex128 {
	widthHz := cmp.Or(tx.WidthHz, ChannelHz)
	wave := tx.baseband(rng, frames, widthHz, rateHz)
	phasor := cmplx.Rect(math.Sqrt(math.Pow(10, tx.SNRDB/10)*widthHz/rateHz), 2*math.Pi*rng.Float64())
	step := cmplx.Rect(1, 2*math.Pi*tx.OffsetHz/rateHz)
	for t := range wave {
		wave[t] *= phasor
		phasor *= step
	}
	clear(wave[:tx.From])
	clear(wave[cmp.Or(tx.To, frames):])
	return wave
}

// baseband has a power of 1.
//
//go:norace
func (tx Transmitter) baseband(rng *rand.Rand, frames int, widthHz, rateHz float64) []complex128 {
	wave := make([]complex128, frames)
	if tx.Modulation == Flat {
		for t := range wave {
			wave[t] = gaussian(rng) * complex(math.Sqrt(rateHz/widthHz), 0)
		}
		if widthHz < rateHz {
			return lowPass(wave, widthHz/rateHz)
		}
		return wave
	}
	swingHz := tx.swing(rng, widthHz, rateHz)
	var phase float64
	for t := range wave {
		phase = math.Remainder(phase+2*math.Pi*swingHz(t)/rateHz, 2*math.Pi)
		wave[t] = cmplx.Rect(1, phase)
	}
	return wave
}

// swing returns the frequency of each frame in turn.
func (tx Transmitter) swing(rng *rand.Rand, widthHz, rateHz float64) func(frame int) float64 {
	switch tx.Modulation {
	case FM:
		// Noise through three poles at 2.5 kHz swings it by 1.2 kHz RMS.
		const deviationHz = 1200
		pole := 1 - math.Exp(-2*math.Pi*2500/rateHz)
		drive := deviationHz * math.Sqrt(12*16/(3*pole))
		var first, second, third float64
		return func(int) float64 {
			first += pole * (drive*(rng.Float64()-0.5) - first)
			second += pole * (first - second)
			third += pole * (second - third)
			return third
		}
	case Chirp:
		period := int(chirpS * rateHz)
		var start float64
		return func(frame int) float64 {
			if frame%period == 0 {
				start = rng.Float64()
			}
			return widthHz * (math.Mod(start+float64(frame%period)/float64(period), 1) - 0.5)
		}
	}
	return func(int) float64 { return 0 }
}
