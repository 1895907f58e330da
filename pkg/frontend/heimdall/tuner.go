package heimdall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

const (
	// replyTimeout is long because version 1 answers only between frames.
	replyTimeout = 30 * time.Second
	// A change has failed when both this many fit packets and this much time pass without it.
	confirmPackets = 10
	confirmTime    = 2 * time.Second
	// tuneTimeout bounds a change while running, which may have to wait for a calibration to end.
	tuneTimeout = 14 * time.Second
)

// checkRetune refuses what cannot be asked of a running Heimdall.
func (c *Config) checkRetune(old Config) error {
	// A model with a downconverter is already outside this range.
	tunable := func(hz float64) bool { return hz == 0 || hz >= 24e6 && hz <= 1766e6 }
	switch {
	case c.ControlPort == 0:
		return errors.New("ucad tunes Heimdall through its control port; set source.heimdall.control_port to 5001, or 8092 for version 2, and restart")
	case c.Version == 1 && tunable(old.CenterHz) && !tunable(c.CenterHz):
		// Version 1 would take it, and never calibrate again.
		return fmt.Errorf("center_hz is %g; a KrakenSDR tunes from 24 to 1766 MHz", c.CenterHz)
	}
	return c.validate()
}

// change is a new frequency or, when that is zero, a new gain.
type change struct {
	centerHz, gainDB float64
	channels         int
}

func (c change) String() string {
	if c.centerHz != 0 {
		return fmt.Sprintf("a frequency of %.0f Hz", c.centerHz)
	}
	return fmt.Sprintf("a gain of %.1f dB", c.gainDB)
}

// tuner brings Heimdall to the configured frequency, then gain, and believes
// only the headers. It asks for nothing that is already so, because a retune
// costs a calibration.
type tuner struct {
	ctx     context.Context
	cancel  context.CancelFunc
	config  Config
	address string
	// confirmed ends its work, so that a later retune by another program stands.
	confirmed bool
	// retuned says that the headers have come to show the frequency that was asked for.
	retuned bool

	asked change
	// reply is not nil while a request is under way, beside the reading of packets.
	reply     chan error
	repliedAt time.Time
	unchanged int
}

func newTuner(ctx context.Context, config Config) *tuner {
	host, _, _ := splitAddress(config.Address)
	t := &tuner{config: config, address: net.JoinHostPort(host, strconv.Itoa(config.ControlPort)), confirmed: config.ControlPort == 0}
	t.ctx, t.cancel = context.WithCancel(ctx)
	return t
}

// check looks at a header, and says what is still awaited, if anything.
func (t *tuner) check(header *kraken.Header) (waitingFor string, err error) {
	if t.confirmed {
		return "", nil
	}
	select {
	case err := <-t.reply:
		t.reply, t.repliedAt, t.unchanged = nil, time.Now(), 0
		if err != nil {
			// Not wrapped: io.EOF would end the daemon.
			cause := fmt.Errorf("asking %s for %v: %s", t.address, t.asked, err.Error())
			return "", &frontend.Error{Cause: cause, Remedy: "check the value, and control_port (5001, or 8092 for version 2)"}
		}
	default:
	}
	wanted, differs := t.difference(header)
	t.retuned = t.asked.centerHz != 0 && wanted.centerHz == 0
	switch {
	case !differs:
		t.confirmed = header.Unfit == ""
		return "", nil
	case t.reply != nil:
	case t.config.Version == 1 && header.Unfit != "":
		// Retuned while it calibrates, version 1 keeps the old phases and calls them good.
	case wanted != t.asked:
		t.ask(wanted)
	case header.Unfit == "":
		t.unchanged++
		if t.unchanged > confirmPackets && time.Since(t.repliedAt) > confirmTime {
			cause := fmt.Errorf("%s accepted %v, but its frames still show %.0f Hz and %.1f dB", t.address, wanted, header.CenterHz, header.GainsDB[0])
			return "", &frontend.Error{Cause: cause, Remedy: "check Heimdall's log, and that no other program controls it"}
		}
	}
	return "waiting for Heimdall to confirm " + wanted.String(), nil
}

func (t *tuner) difference(header *kraken.Header) (wanted change, differs bool) {
	if t.config.CenterHz != 0 && math.Abs(header.CenterHz-t.config.CenterHz) >= 1 {
		return change{centerHz: t.config.CenterHz}, true
	}
	// Calibration runs at a gain of Heimdall's own.
	if t.config.GainDB == nil || header.Unfit != "" {
		return change{}, false
	}
	wanted = change{gainDB: nearestGainDB(*t.config.GainDB), channels: header.Channels}
	return wanted, slices.ContainsFunc(header.GainsDB[:header.Channels], func(gainDB float64) bool { return !(math.Abs(gainDB-wanted.gainDB) < 0.05) })
}

// nearestGainDB is the R820T's nearest step. Version 1 ignores any other value without a word.
func nearestGainDB(gainDB float64) float64 {
	steps := []float64{
		0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4,
		28, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48, 49.6,
	}
	return slices.MinFunc(steps, func(a, b float64) int { return cmp.Compare(math.Abs(a-gainDB), math.Abs(b-gainDB)) })
}

func (t *tuner) ask(wanted change) {
	reply := make(chan error, 1)
	t.asked, t.reply = wanted, reply
	go func() { reply <- t.request(wanted) }()
}

func (t *tuner) request(wanted change) error {
	ctx, cancel := context.WithTimeout(t.ctx, replyTimeout)
	defer cancel()
	conn, err := framing.Dial(ctx, t.address)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	if t.config.Version == 1 {
		return tuneV1(conn, wanted)
	}
	return tuneV2(conn, wanted)
}

func (t *tuner) close() {
	t.cancel()
	if t.reply != nil {
		<-t.reply //nolint:errcheck // It has been cancelled.
		t.reply = nil
	}
}
