package channel

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

const (
	// minBinsPerChannel lets a boundary between two channels fall almost anywhere.
	minBinsPerChannel = 4
	// bankStretches is the length of a bin's filter, in transforms.
	bankStretches = 4
	// bankCutoffBins makes neighbouring bins cross near half power, so that no frequency is favoured.
	bankCutoffBins = 0.6
	// LeakageDB is how far below a signal a Bank shows it in bins 1.5 or more away.
	LeakageDB = 88
	// flushHops is how many products are summed in float32.
	flushHops = 256
	// bankBytesPerSum is the memory for one pair or power in one bin.
	bankBytesPerSum = 8 + 16
)

// BankConfig describes a Bank.
type BankConfig struct {
	Input
	// BandwidthHz is that of a channel. Bins are at most a quarter as wide.
	BandwidthHz float64
	// Snapshots is a window's length, in cycles of BandwidthHz.
	Snapshots int
	// Pairs lists the elements I and J of each covariance.
	Pairs [][2]int
}

// Bins is one window of a Bank. Bin k is centred k − Count/2 steps above the
// centre frequency; that at the centre alone holds the input's DC. Summed over
// bins, the means are those of the stretch of spectrum that the bins cover.
type Bins struct {
	Count  int
	StepHz float64
	// Frame is where the window starts in the stream, from 0.
	Frame int64
	// Pairs holds the mean of x_I·conj(x_J) by bin, then pair.
	Pairs []complex128
	// Powers holds the mean of |x|² by bin, then element.
	Powers []float64
}

// Bank is a polyphase filter bank over the whole band, with running sums for each bin.
type Bank struct {
	config    BankConfig
	kernels   fft.Kernels
	history   *history
	transform *fft.Transform
	emit      func(*Bins)
	bins      Bins
	// A window has that many transforms, hopFrames apart; hop counts those of the stream.
	hops      int64
	hopFrames float64
	hop       int64
	// sums holds a spectrum for each pair, then for each element's power.
	sums [][]fft.Row
	// binAt is the bin of each lane of a spectrum.
	binAt []int32
	// dcLeak is a constant's part in the bin above the centre, over that in the centre.
	dcLeak complex64
	// crowding is Σ|ρ|² over the snapshots of a bin, and of the next one.
	crowding [2]float64
}

// Check refuses what NewBank would, without building anything.
func (c BankConfig) Check() error {
	if err := (Channel{c.CenterHz, c.BandwidthHz}).Check(c.Stream); err != nil {
		return err
	}
	if c.Snapshots < 1 {
		return fmt.Errorf("a window cannot have %d snapshots", c.Snapshots)
	}
	for _, pair := range c.Pairs {
		if min(pair[0], pair[1]) < 0 || max(pair[0], pair[1]) >= c.Channels {
			return fmt.Errorf("pair %v is not among %d channels", pair, c.Channels)
		}
	}
	size, elements := c.size(), float64(c.Channels)
	return checkBudget(fft.TransformBytes(elements, size, bankStretches)+
		size*(bankStretches*elements*historyBytes(c.Format)+(elements+float64(len(c.Pairs)))*bankBytesPerSum), c.BandwidthHz, c.Input)
}

func (c BankConfig) size() float64 {
	return max(fft.MinSize, powerOfTwo(minBinsPerChannel*c.SampleRateHz/c.BandwidthHz))
}

// bankWindow is a bin's filter, scaled so that the bins' powers add up to the input's.
func bankWindow(size int) []float64 {
	window := lowPass(bankStretches*size, bankCutoffBins/float64(size), LeakageDB+2)
	scale(window, 1/math.Sqrt(float64(size)*real(overlap(window, 0, 0))))
	return window
}

// NewBank plans within MaxBytes. What emit receives is valid during the call.
func NewBank(config BankConfig, emit func(*Bins)) (*Bank, error) {
	kernels, err := config.kernels()
	if err != nil {
		return nil, err
	}
	if err := config.Check(); err != nil {
		return nil, err
	}
	size := int(config.size())
	window, windowFrames := bankWindow(size), float64(config.Snapshots)*config.SampleRateHz/config.BandwidthHz
	hops := math.Ceil(windowFrames / float64(size))
	b := &Bank{
		config: config, kernels: kernels, history: newHistory(config.Stream, len(window)), emit: emit,
		hops: int64(hops), hopFrames: windowFrames / hops, binAt: make([]int32, size),
		bins: Bins{
			Count: size, StepHz: config.SampleRateHz / float64(size),
			Pairs: make([]complex128, size*len(config.Pairs)), Powers: make([]float64, size*config.Channels),
		},
	}
	b.transform = fft.NewTransform(kernels, b.history.format, config.Channels, size, window)
	for range len(config.Pairs) + config.Channels {
		b.sums = append(b.sums, make([]fft.Row, size/fft.Lanes))
	}
	for bin := range size {
		row, lane := b.transform.Locate(config.sign() * (bin - size/2))
		b.binAt[row*fft.Lanes+lane] = int32(bin)
	}
	b.measure(window)
	return b, nil
}

// measure finds what the window does to a constant, and to white noise.
func (b *Bank) measure(window []float64) {
	binCycles := 1 / float64(b.bins.Count)
	var atCentre, beside complex128
	for i, weight := range window {
		atCentre += complex(weight, 0)
		beside += cmplx.Rect(weight, -2*math.Pi*float64(i)*binCycles)
	}
	b.dcLeak = complex64(beside / atCentre)
	for binsApart := range b.crowding {
		for apart := 0.0; apart < float64(b.hops) && apart*b.hopFrames < float64(len(window)); apart++ {
			rho := cmplx.Abs(overlap(window, int(apart*b.hopFrames+0.5), float64(binsApart)*binCycles)) / binCycles
			b.crowding[binsApart] += min(2, apart+1) * (1 - apart/float64(b.hops)) * rho * rho
		}
	}
}

// Bins describes the bins. Only its Count and StepHz mean anything between windows.
func (b *Bank) Bins() *Bins { return &b.bins }

// Independent is how many independent snapshots that many neighbouring bins are worth in a window.
func (b *Bank) Independent(bins int) float64 {
	n := float64(bins)
	return n * float64(b.hops) / (b.crowding[0] + 2*b.crowding[1]*(n-1)/n)
}

// Due is how many more frames it takes until a window may be emitted.
func (b *Bank) Due() int { return b.history.missing() }

// Write takes whole frames that continue those before.
func (b *Bank) Write(frames []byte) { b.history.feed(frames, b.step) }

// Reset discards the unfinished window. The next Write starts a new stream.
func (b *Bank) Reset() {
	b.history.reset()
	b.hop = 0
	for _, sums := range b.sums {
		clear(sums)
	}
}

func (b *Bank) startOf(hop int64) int64 { return int64(float64(hop)*b.hopFrames + 0.5) }

func (b *Bank) step() {
	b.transform.Run(b.history.data)
	pairs := b.config.Pairs
	for n, sums := range b.sums[len(pairs):] {
		spectrum := b.transform.Spectrum(n)
		b.confineDC(spectrum)
		b.kernels.Correlate(sums, spectrum, spectrum)
	}
	for p, pair := range pairs {
		b.kernels.Correlate(b.sums[p], b.transform.Spectrum(pair[0]), b.transform.Spectrum(pair[1]))
	}
	done := b.hop%b.hops + 1
	b.hop++
	b.history.drop(int(b.startOf(b.hop) - b.history.start))
	if done == b.hops || done%flushHops == 0 {
		b.flush(done <= flushHops)
	}
	if done == b.hops {
		// Each transform stands for the hop around the middle of its window.
		b.bins.Frame = b.startOf(b.hop-b.hops) + int64((float64(b.history.length)-b.hopFrames)/2)
		b.emit(&b.bins)
	}
}

// confineDC cancels the DC spike in the two bins that overlap the centre one.
// Doing so in every transform follows a spike that drifts.
func (b *Bank) confineDC(spectrum []fft.Row) {
	row, lane := b.transform.Locate(0)
	dc := spectrum[row].At(lane)
	for side, leak := range [2]complex64{complex(real(b.dcLeak), -imag(b.dcLeak)), b.dcLeak} {
		row, lane = b.transform.Locate(2*side - 1)
		spectrum[row].Set(lane, spectrum[row].At(lane)-dc*leak)
	}
}

// flush moves the float32 sums into the window's means.
func (b *Bank) flush(first bool) {
	if first {
		clear(b.bins.Pairs)
		clear(b.bins.Powers)
	}
	pairs, elements, weight := len(b.config.Pairs), b.config.Channels, 1/float64(b.hops)
	for i, sums := range b.sums {
		for r := range sums {
			row, bins := &sums[r], b.binAt[r*fft.Lanes:][:fft.Lanes]
			if i < pairs {
				for lane, bin := range bins {
					b.bins.Pairs[int(bin)*pairs+i] += complex(weight*float64(row.Re[lane]), weight*float64(row.Im[lane]))
				}
				continue
			}
			for lane, bin := range bins {
				b.bins.Powers[int(bin)*elements+i-pairs] += weight * float64(row.Re[lane])
			}
		}
		clear(sums)
	}
}
