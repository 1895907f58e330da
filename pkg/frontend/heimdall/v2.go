package heimdall

import (
	"io"
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
)

// A version 2 header tells the server's state when the packet is sent, and not
// when its samples were taken.
const (
	// v2Lead is how long the tuners may have been moving before a header shows it.
	v2Lead = 300 * time.Millisecond
	// v2Lag is how long samples may queue in the server. Its own client allows as much.
	v2Lag = 750 * time.Millisecond
	// maxHeldBytes is ten times what a stock KrakenSDR sends in v2Lead.
	maxHeldBytes = 72 << 20

	v2Settling = "Heimdall is still sending samples from before its last change"
)

// moment is a point in the stream, by the clock and by the samples before it.
type moment struct {
	at     time.Time
	signal time.Duration
}

// since goes by whichever has advanced more, so that neither a backlog nor a slow server misleads it.
func (m moment) since(earlier moment) time.Duration {
	return max(m.at.Sub(earlier.at), m.signal-earlier.signal)
}

// arrival is a whole packet, or the error that ended the connection.
type arrival struct {
	packet
	moment
	err error
}

// v2Feed reads the packets that the server pushes. It holds each back for v2Lead,
// and passes it on only if no change of state lies that close after it, or within
// v2Lag before it.
type v2Feed struct {
	conn     io.ReadCloser
	arrivals chan arrival
	// spare payloads go back to the goroutine that receives.
	spare chan []byte

	held      []arrival
	heldBytes int
	// first and latest are those packets' moments; changed is that of the last change, if any.
	first, latest, changed moment
	state                  kraken.Header
	silence                *time.Timer
	err                    error
}

func newV2Feed(conn io.ReadCloser, sampleRateHz float64) *v2Feed {
	f := &v2Feed{conn: conn, arrivals: make(chan arrival), spare: make(chan []byte, 64), silence: time.NewTimer(v2Lead)}
	go func() {
		defer close(f.arrivals)
		f.arrivals <- arrival{err: f.receive(sampleRateHz)}
	}()
	return f
}

// receive runs until the connection fails. Any bytes pass for 8-bit samples, so a
// packet counts as whole only once the next header follows it.
func (f *v2Feed) receive(sampleRateHz float64) error {
	header, err := kraken.ReadV2(f.conn)
	for signal := time.Duration(0); err == nil; {
		p := packet{Header: header}
		p.SampleRateHz = sampleRateHz
		select {
		case p.payload = <-f.spare:
		default:
		}
		if err := p.readPayload(f.conn); err != nil {
			return err
		}
		p.received, signal = time.Now(), signal+p.Duration(int64(p.Frames))
		if header, err = kraken.ReadV2(f.conn); err == nil {
			f.arrivals <- arrival{packet: p, moment: moment{p.received, signal}}
		}
	}
	return err
}

func (f *v2Feed) next(p *packet) error {
	f.recycle(p)
	for f.err == nil && !f.oldestIsDue() {
		var silent <-chan time.Time
		if len(f.held) > 0 {
			f.silence.Reset(v2Lead)
			silent = f.silence.C
		}
		select {
		case <-silent:
			f.latest.at = time.Now()
		case next := <-f.arrivals:
			f.err = next.err
			if f.err == nil && !f.hold(&next) {
				*p = next.packet
				return nil
			}
		}
	}
	if len(f.held) == 0 {
		return f.err
	}
	*p = f.held[0].packet
	f.held, f.heldBytes = slices.Delete(f.held, 0, 1), f.heldBytes-len(p.payload)
	return nil
}

func (f *v2Feed) oldestIsDue() bool {
	return len(f.held) > 0 && (f.latest.since(f.held[0].moment) >= v2Lead || f.heldBytes > maxHeldBytes)
}

// hold queues a packet. For an unfit one it returns false, and drops those before it.
func (f *v2Feed) hold(next *arrival) bool {
	if f.first.at.IsZero() {
		f.first, f.state = next.moment, next.Header
	}
	if next.Unfit != "" || next.CenterHz != f.state.CenterHz || next.GainsDB != f.state.GainsDB || next.Index != f.state.Index {
		f.changed = next.moment
	}
	f.latest, f.state = next.moment, next.Header
	switch {
	case next.Unfit != "":
	case !f.changed.at.IsZero() && next.since(f.changed) < v2Lag:
		next.Unfit = v2Settling
	case next.since(f.first) < v2Lag && soundsLikeNoiseSource(next.payload, next.Channels):
		// A calibration may have ended just before this connection began.
		next.Unfit = v2Settling
	default:
		f.held, f.heldBytes = append(f.held, *next), f.heldBytes+len(next.payload)
		return true
	}
	f.held, f.heldBytes = slices.Delete(f.held, 0, len(f.held)), 0
	return false
}

func (f *v2Feed) recycle(p *packet) {
	select {
	case f.spare <- p.payload:
	default:
	}
	p.payload = nil
}

// soundsLikeNoiseSource reports whether every channel holds much the same as the first, offsets aside.
func soundsLikeNoiseSource(payload []byte, channels int) bool {
	const mostBytes, alike, sampleBytes = 4096, 0.5, 2
	channelBytes := len(payload) / channels
	for channel := 1; channel < channels; channel++ {
		first, other := payload[:min(mostBytes, channelBytes)], payload[channel*channelBytes:]
		var cross, firstPower, otherPower float64
		for i := sampleBytes; i < len(first); i++ {
			a, b := float64(first[i])-float64(first[i-sampleBytes]), float64(other[i])-float64(other[i-sampleBytes])
			cross, firstPower, otherPower = cross+a*b, firstPower+a*a, otherPower+b*b
		}
		if cross <= alike*math.Sqrt(firstPower*otherPower) {
			return false
		}
	}
	return true
}

func (f *v2Feed) Close() error {
	err := f.conn.Close()
	for range f.arrivals {
		// This waits for the goroutine that receives.
	}
	return err
}
