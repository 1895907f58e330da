//go:build !race

package align

import (
	"errors"
	"flag"
	"math"
	"math/cmplx"
	"sync"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/dsp/equalize"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/dongles"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	rateHz            = 960e3
	radiusWavelengths = 0.35
	// floor is the receivers' own noise, and noiseLevel the source's: RMS in steps of the converter.
	floor, noiseLevel = 4, 25
	hissLength        = 1_000_003
)

// With -short, as under emulation, one alignment is tested.
func TestMain(m *testing.M) {
	if flag.Parse(); testing.Short() && flag.Lookup("test.run").Value.String() == "" {
		_ = flag.Set("test.run", "AlignmentFinds") // The flag exists.
	}
	m.Run()
}

// hardware is what all worlds share, as it is slow to make.
type hardware struct {
	array []dongles.Dongle
	noise [][]complex128
	hiss  []complex128
}

var sharedHardware = sync.OnceValue(func() *hardware { //nolint:gochecknoglobals // Never written to.
	rng := testrig.Rand(1)
	h := &hardware{array: dongles.Random(rng, 5), hiss: make([]complex128, hissLength)}
	h.noise = h.hear(dongles.Band(rng, 0, 1))
	for i := range h.hiss {
		h.hiss[i] = complex(rng.NormFloat64(), rng.NormFloat64()) * floor / math.Sqrt2
	}
	return h
})

func (h *hardware) hear(signal dongles.Spectrum) (heard [][]complex128) {
	for _, d := range h.array {
		heard = append(heard, d.Hear(signal))
	}
	return heard
}

// world is Receivers on a clock of its own, which runs as fast as samples are asked for.
type world struct {
	*hardware
	t       testing.TB
	aligner *Aligner
	config  Config

	tick   int64
	losses [5][]loss
	// switched holds the ticks at which the noise source went on, off, on, ...
	switched []int64
	// noiseDelay, in ticks, passes before the switch acts.
	noiseDelay  int64
	gainDB      float64
	gainChanges int
	// floor is the receivers' own noise.
	floor float64
	// turn is each tuner's phase at a gain.
	turn func(channel int, gainDB float64) float64

	// signal is on the air, times whatever air returns for that element and time.
	signal [][]complex128
	air    func(element int, seconds float64) complex128
	// noiseGain scales the noise source in each channel.
	noiseGain [5]complex128
	// deadSwitch leaves the antennas on; leaky adds them to the noise source.
	deadSwitch, leaky bool

	reported []frontend.Alignment
	warnings []string
}

type loss struct{ tick, index, samples int64 }

func newWorld(t testing.TB, change func(*Config)) *world {
	w := &world{hardware: sharedHardware(), t: t, tick: 100_000, gainDB: 20, floor: floor, noiseGain: [5]complex128{1, 1, 1, 1, 1}}
	w.signal, w.air = w.noise, func(int, float64) complex128 { return 0 }
	w.turn = func(int, float64) float64 { return 0 }
	kernel, _ := isa.Choose("")
	w.config = Config{
		Serials: []string{"1000", "1001", "1002", "1003", "1004"}, Ring: []int{0, 1, 2, 3, 4}, RadiusWavelengths: radiusWavelengths,
		CenterHz: 433e6, SampleRateHz: rateHz, GainDB: 20, Recheck: time.Hour, Kernel: kernel,
		Report: func(a []frontend.Alignment) { w.reported = a }, Warn: func(m string) { w.warnings = append(w.warnings, m) },
	}
	if change != nil {
		change(&w.config)
	}
	var err error
	if w.aligner, err = New(w.config, w); err != nil {
		t.Fatal(err)
	}
	return w
}

// transmit puts a band on the air. The SNR is against the noise of the whole band.
func (w *world) transmit(offset, width, snrDB float64, azimuthDeg func(seconds float64) float64) {
	w.signal = w.hear(dongles.Band(testrig.Rand(2), offset, width))
	amplitude := complex(floor*math.Pow(10, snrDB/20), 0)
	w.air = func(element int, seconds float64) complex128 {
		wave := testrig.Wave{Elements: len(w.config.Ring), RadiusWavelengths: radiusWavelengths, AzimuthDeg: azimuthDeg(seconds)}
		return amplitude * wave.Response()[element]
	}
}

func fixedAt(deg float64) func(float64) float64 { return func(float64) float64 { return deg } }

// key switches the transmitter.
func (w *world) key(on func(seconds float64) bool) {
	air := w.air
	w.air = func(element int, seconds float64) complex128 {
		if on(seconds) {
			return air(element, seconds)
		}
		return 0
	}
}

func (w *world) seconds() float64 { return float64(w.tick) / rateHz }
func (w *world) checks() int      { return (len(w.switched) + 1) / 2 }

func (w *world) lose(channel int, samples int64) {
	index := w.tick - w.tickOf(channel, math.MaxInt32) + math.MaxInt32
	w.losses[channel] = append(w.losses[channel], loss{w.tick, index, samples})
}

func (w *world) tickOf(channel int, index int64) int64 {
	tick := index + int64(w.array[channel].Start)
	for _, l := range w.losses[channel] {
		if index >= l.index {
			tick += l.samples
		}
	}
	return tick
}

func timeOf(tick int64) time.Time {
	return time.Unix(1e9, 0).Add(time.Duration(float64(tick) / rateHz * 1e9))
}

func (w *world) Now() time.Time { return timeOf(w.tick) }

// Origin shows a loss only after 0.4 s, as a minimum over recent arrivals does.
func (w *world) Origin(channel int) time.Time {
	tick := int64(w.array[channel].Start)
	for _, l := range w.losses[channel] {
		if w.tick > l.tick+l.samples+0.4*rateHz {
			tick += l.samples
		}
	}
	return timeOf(tick)
}

func (w *world) SetNoise(on bool) error {
	if on != (len(w.switched)%2 == 1) {
		w.switched = append(w.switched, w.tick)
	}
	return nil
}

func (w *world) SetGain(db float64) error {
	w.gainDB, w.gainChanges = db, w.gainChanges+1
	return nil
}

func (w *world) noiseAt(tick int64) (on bool) {
	for _, at := range w.switched {
		on = on != (tick >= at+w.noiseDelay)
	}
	return on && !w.deadSwitch
}

func (w *world) Fetch(channel int, first int64, dst []byte) error {
	if w.tick-w.tickOf(channel, first) > 2*rateHz {
		return ErrOverrun
	}
	gain := cmplx.Rect(math.Pow(10, (w.gainDB-20)/20), w.turn(channel, w.gainDB))
	for len(dst) > 0 {
		run := min(int64(len(dst)/2), 1024-first%1024)
		tick := w.tickOf(channel, first)
		atAntenna := tick - int64(w.array[channel].Latency)
		air, noise := w.air(channel, float64(atAntenna)/rateHz), complex128(0)
		if w.noiseAt(atAntenna) {
			noise = noiseLevel * w.noiseGain[channel]
			if !w.leaky {
				air = 0
			}
		}
		w.digitise(dst[:2*run], channel, tick, air*gain, noise*gain)
		dst, first, w.tick = dst[2*run:], first+run, max(w.tick, tick+run)
	}
	return nil
}

func (w *world) digitise(dst []byte, channel int, tick int64, air, noise complex128) {
	// Each lap of the hiss starts elsewhere, so that it never repeats across the array.
	lap := tick / 1024
	hiss := w.hiss[uint64(lap*5+int64(channel))*0x9e3779b97f4a7c15>>20%(hissLength-2048)+uint64(tick%1024):]
	for i := range int64(len(dst) / 2) {
		at := (tick + i) % dongles.Period
		x := air*w.signal[channel][at] + noise*w.noise[channel][at] + hiss[i]*complex(w.floor/floor, 0)
		dst[2*i], dst[2*i+1] = byte(max(0, min(255, int(real(x)+128)))), byte(max(0, min(255, int(imag(x)+128))))
	}
}

// run reads for a time, and hands over each block. It returns the last reason for calibrating, and fails on any other error.
func (w *world) run(seconds float64, each func(*iq.Block)) (calibrating string) {
	w.t.Helper()
	room := make([]byte, 0, chunkFrames*5*rawBytes)
	for end := w.seconds() + seconds; w.seconds() < end; {
		block := iq.Block{Data: room}
		switch err := w.aligner.Read(&block); {
		case errors.Is(err, frontend.ErrCalibrating):
			calibrating = err.Error()
		case err != nil:
			w.t.Fatal(err)
		case each != nil:
			each(&block)
		}
	}
	return calibrating
}

// lock reads up to the first block, or to an error that ends the source.
func (w *world) lock() error {
	for w.seconds() < 20 {
		if err := w.aligner.Read(&iq.Block{Data: make([]byte, 0, 1<<20)}); !errors.Is(err, frontend.ErrCalibrating) {
			return err
		}
	}
	return errors.New("neither locked nor failed")
}

func (w *world) mustLock() {
	w.t.Helper()
	if err := w.lock(); err != nil {
		w.t.Fatal(err)
	}
}

// offBySamples is the largest error in the delays now applied, losses included.
func (w *world) offBySamples() (worst float64) {
	lost := func(channel int) float64 {
		return float64(w.tickOf(channel, math.MaxInt32) - math.MaxInt32 - int64(w.array[channel].Start))
	}
	for channel, r := range w.aligner.responses {
		worst = max(worst, math.Abs(r.delay-w.array[channel].DelayAgainst(w.array[0])+lost(channel)-lost(0)))
	}
	return worst
}

// phaseErrorDeg is the worst over the elements, between the delivered samples and the wave on the air.
func (w *world) phaseErrorDeg(seconds float64) (worst float64) {
	var cross [5]complex128
	equalizer := equalize.New(w.config.Kernel)
	w.run(seconds, func(block *iq.Block) {
		block = equalizer.Apply(block)
		samples := make([]complex64, block.Frames()*5)
		block.Format.Decode(samples, block.Data)
		for i, x := range samples {
			cross[i%5] += complex128(x) * cmplx.Conj(complex128(samples[i-i%5]))
		}
	})
	for element, sum := range cross {
		if sum == 0 {
			return math.Inf(1)
		}
		worst = max(worst, math.Abs(degrees(cmplx.Phase(sum*w.air(0, w.seconds())/w.air(element, w.seconds())))))
	}
	return worst
}
