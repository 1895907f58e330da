package channel

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// minBinsPerChannel lets a boundary between two channels fall almost anywhere.
	minBinsPerChannel = 4
	// bankCutoffBins makes neighbouring bins cross near half power, so that no frequency is favoured.
	bankCutoffBins = 0.6
	// LeakageDB is how far below a signal a Bank shows it in bins 1.5 or more away.
	LeakageDB = 88
	// bankBytesPerSum is the memory for one pair or power in one bin.
	bankBytesPerSum = 8 + 16
	// A Slice has minSliceHops transforms, to outweigh copying the frames that it
	// inherits and adding up its sums, unless that takes more than maxSliceBytes.
	// More would push a massive array's out of the last-level cache.
	minSliceHops  = 6
	maxSliceBytes = 16 << 20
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
	// Excerpts asks for that many runs of ExcerptFrames from each window, of the
	// first ExcerptChannels. There is at most one for each transform, no longer
	// than four times the number of bins.
	Excerpts, ExcerptFrames, ExcerptChannels int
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
	// Window is the window's number in the stream, from 0.
	Window int64
	// Excerpts are runs of frames from all over the window, in ExcerptFormat.
	Excerpts      [][]byte
	ExcerptFormat iq.Format
	// Response has been taken out of Pairs and Powers, but not of Excerpts. It is nil for none.
	Response *iq.Response
}

// Bank is a polyphase filter bank over the whole band, with running sums for each bin.
type Bank struct {
	config    BankConfig
	kernels   fft.Kernels
	transform *fft.Plan
	emit      func(*Bins)
	// Each transform reads length frames. A window has that many hops from one to the next, of hopFrames each.
	length    int
	hops      int64
	hopFrames float64
	// origin is the frame of the Slices at which the first window's first transform starts.
	origin int64
	sums   sumLayout
	// dcLeak is a constant's part in the bin above the centre, over that in the centre.
	dcLeak complex64
	// crowding is Σ|ρ|² over the snapshots of a bin, and of the next one.
	crowding [2]float64
	// corrections are by bin, then element. They are nil without a response.
	corrections []complex128

	window openWindow
	bins   Bins
	writer writer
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
	return checkBudget(fft.TransformBytes(elements, size, fft.Stretches)+
		size*(fft.Stretches*elements*float64(storedFormat(c.Format).SampleBytes())+(elements+float64(len(c.Pairs)))*bankBytesPerSum), c.BandwidthHz, c.Input)
}

func (c BankConfig) size() float64 {
	return max(fft.MinSize, powerOfTwo(minBinsPerChannel*c.SampleRateHz/c.BandwidthHz))
}

// bankWindow is a bin's filter, scaled so that the bins' powers add up to the input's.
func bankWindow(size int) []float64 {
	window := lowPass(fft.Stretches*size, bankCutoffBins/float64(size), LeakageDB+2)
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
	config.Pairs = slices.Clone(config.Pairs)
	config.Excerpts = int(min(float64(max(0, config.Excerpts)), hops))
	config.ExcerptFrames = min(max(0, config.ExcerptFrames), len(window))
	config.ExcerptChannels = min(max(0, config.ExcerptChannels), config.Channels)
	format := storedFormat(config.Format)
	b := &Bank{
		config: config, kernels: kernels, emit: emit, transform: fft.NewPlan(kernels, format, config.Channels, size, window),
		length: len(window), hops: int64(hops), hopFrames: windowFrames / hops,
		bins: Bins{
			Count: size, StepHz: config.SampleRateHz / float64(size),
			Pairs: make([]complex128, size*len(config.Pairs)), Powers: make([]float64, size*config.Channels),
			Excerpts: make([][]byte, config.Excerpts), ExcerptFormat: format,
		},
	}
	b.sums = newSumLayout(config, b.transform, size)
	b.writer.cut = b.cut(writtenSliceBytes / config.FrameBytes())
	b.measure(window)
	b.Reset()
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

// Bins describes the bins. Between windows only Count and StepHz mean anything,
// and Window, which is that of the stream's last or −1.
func (b *Bank) Bins() *Bins { return &b.bins }

// Independent is how many independent snapshots that many neighbouring bins are worth in a window.
func (b *Bank) Independent(bins int) float64 {
	n := float64(bins)
	return n * float64(b.hops) / (b.crowding[0] + 2*b.crowding[1]*(n-1)/n)
}

// Correct takes a receiver's response out of the windows that end from now on; nil for none.
func (b *Bank) Correct(response *iq.Response) {
	b.bins.Response, b.corrections = response, nil
	if response == nil {
		return
	}
	b.corrections = make([]complex128, 0, len(b.bins.Powers))
	for bin := range b.bins.Count {
		cycles := float64(b.config.sign()*(bin-b.bins.Count/2)) / float64(b.bins.Count)
		for n := range b.config.Channels {
			b.corrections = append(b.corrections, response.Correction(n, cycles))
		}
	}
}

// Due is how many more frames it takes until a window may be emitted.
func (b *Bank) Due() int { return b.writer.missing() }

// Write takes frames that continue those before. It panics on a partial frame.
func (b *Bank) Write(frames []byte) { b.writer.write(frames, b.processWritten) }

func (b *Bank) processWritten() {
	w := &b.writer
	b.Process(&w.partial, &w.slice, &w.workspace)
	b.Collect(&w.partial, 0, 1)
}

// Reset discards the unfinished window. The next Write or Slice starts a new stream.
func (b *Bank) Reset() { b.Join(0) }

// Join is Reset for Slices that are under way: the Bank's stream starts at that frame of theirs.
func (b *Bank) Join(frame int64) { b.origin, b.bins.Window, b.writer.running = frame, -1, false }

// startOf is the first frame that a transform reads.
func (b *Bank) startOf(hop int64) int64 { return b.origin + int64(float64(hop)*b.hopFrames+0.5) }

// needing is the first transform that needs the frame, or a later one.
func (b *Bank) needing(frame int64) int64 {
	hop := max(0, int64(float64(frame-b.origin-int64(b.length))/b.hopFrames)-1)
	for b.startOf(hop)+int64(b.length) <= frame {
		hop++
	}
	return hop
}

func (b *Bank) oldest(from int64) int64 { return b.startOf(b.needing(from)) }

// sliceFrames is the shortest Slice that is efficient.
func (b *Bank) sliceFrames() int {
	frameBytes := b.config.Channels * b.bins.ExcerptFormat.SampleBytes()
	return min(int(minSliceHops*b.hopFrames), maxSliceBytes/frameBytes)
}

// bytes bounds the memory of a Workspace, and of the Partial of a Slice with that many frames beyond one window.
func (b *Bank) bytes(frames int) (workspace, partial int) {
	segments := 1 + int(math.Ceil(float64(frames)/(float64(min(b.hops, flushHops))*b.hopFrames)))
	return int(fft.TransformBytes(float64(b.config.Channels), float64(b.bins.Count), 0)),
		segments * (b.sums.rows*fft.RowBytes + b.config.Excerpts*b.excerptBytes())
}

// cut divides each window into equal Slices.
func (b *Bank) cut(frames int) *Cut {
	wantedHops := max(1, float64(max(frames, b.sliceFrames()))/b.hopFrames)
	sliceHops := int64(math.Ceil(float64(b.hops) / max(1, math.Round(float64(b.hops)/wantedHops))))
	cut := &Cut{
		stream: b.config.Stream, capacity: b.length + int(float64(sliceHops)*b.hopFrames) + 2, oldest: []func(int64) int64{b.oldest},
		end: func(from int64) int64 {
			hop := b.needing(from)
			within := hop % b.hops
			last := hop - within + min(b.hops, (within/sliceHops+1)*sliceHops) - 1
			return b.startOf(last) + int64(b.length)
		},
	}
	cut.workspaceBytes, cut.partialBytes = b.bytes(0)
	return cut
}
