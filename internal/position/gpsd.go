// Package position follows gpsd, and gives each block of samples the position and heading of its capture time.
package position

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	watchCommand = `?WATCH={"enable":true,"json":true};` + "\n"
	dialTimeout  = 3 * time.Second
	retryDelay   = 500 * time.Millisecond
	// After silenceTimeout the connection is renewed, which also makes gpsd reopen a receiver that it has lost.
	silenceTimeout = 10 * time.Second
	maxLineBytes   = 1 << 20
	// A pose is held for poseStep, which lets a recording store each one.
	poseStep = 100 * time.Millisecond
	// A block's time that is further than maxBlockLag from its arrival is on another clock.
	maxBlockLag = 5 * time.Second
)

// Settings are a Receiver's.
type Settings struct {
	// Address is empty for no gpsd.
	Address string
	// MountDeg is element 0's bearing from the vehicle's nose, or from north if the heading is fixed.
	MountDeg     float64
	FixedHeading bool
	// Configured is shown, as stale, until the first fix.
	Configured iq.Position
}

// SettingsOf picks them from the configuration.
func SettingsOf(cfg *config.Config) Settings {
	return Settings{Address: cfg.Station.GPSD, MountDeg: cfg.Array.HeadingDeg, FixedHeading: cfg.Station.FixedHeading, Configured: cfg.Station.Position()}
}

// Receiver is a client of gpsd.
type Receiver struct {
	settings Settings
	log      *zap.Logger

	mutex sync.Mutex
	track track

	// Only Stamp uses the pose that is being held.
	held     pose
	heldSlot time.Time
	// Only Run uses the state that it logged last.
	logged string
}

// NewReceiver returns nil if no gpsd is configured.
func NewReceiver(settings Settings, log *zap.Logger) *Receiver {
	if settings.Address == "" {
		return nil
	}
	return &Receiver{settings: settings, log: log.With(zap.String("gpsd", settings.Address))}
}

// Stamp sets a block's position and heading. Only one goroutine may call it.
func (r *Receiver) Stamp(block *iq.Block) {
	captured := block.Time
	if block.Received.Sub(captured).Abs() > maxBlockLag {
		captured = block.Received.Add(-block.Duration(int64(block.Frames())))
	}
	if slot := captured.Truncate(poseStep); !slot.Equal(r.heldSlot) {
		r.held, r.heldSlot = r.poseAt(slot.Add(poseStep/2)), slot
	}
	block.Position, block.HeadingDeg, block.HasHeading = r.held.Position, r.held.headingDeg, true
}

func (r *Receiver) poseAt(t time.Time) pose {
	r.mutex.Lock()
	p := r.track.at(t)
	r.mutex.Unlock()
	if !p.Known && r.settings.Configured.Known {
		p.Known, p.LatitudeDeg, p.LongitudeDeg = true, r.settings.Configured.LatitudeDeg, r.settings.Configured.LongitudeDeg
	}
	if r.settings.FixedHeading {
		p.headingDeg, p.HeadingSigmaDeg, p.HeadingUnknown = 0, 0, false
	}
	p.headingDeg = geodesy.WrapDeg(p.headingDeg + r.settings.MountDeg)
	return p
}

// Run follows gpsd until ctx ends, and reconnects by itself.
func (r *Receiver) Run(ctx context.Context) {
	for {
		err := r.follow(ctx)
		if ctx.Err() != nil {
			return
		}
		r.mutex.Lock()
		r.track.loseFix()
		r.mutex.Unlock()
		if timeout, is := errors.AsType[net.Error](err); is && timeout.Timeout() {
			r.tell("gpsd is silent", zap.String("remedy", "check the receiver and its cable with gpspipe -w"))
		} else {
			r.tell("gpsd is away", zap.Error(err), zap.String("remedy", "start gpsd, or correct station.gpsd"))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryDelay):
		}
	}
}

// tell logs changes only. A state that comes with a remedy is a warning.
func (r *Receiver) tell(state string, trouble ...zap.Field) {
	switch {
	case state == r.logged:
	case len(trouble) > 0:
		r.log.Warn(state, trouble...)
	default:
		r.log.Info(state)
	}
	r.logged = state
}

func (r *Receiver) follow(ctx context.Context) error {
	connection, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", r.settings.Address)
	if err != nil {
		return err
	}
	defer func() { _ = connection.Close() }()
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	if _, err := io.WriteString(connection, watchCommand); err != nil {
		return err
	}
	lines := bufio.NewScanner(connection)
	lines.Buffer(nil, maxLineBytes)
	for connection.SetReadDeadline(time.Now().Add(silenceTimeout)) == nil && lines.Scan() {
		var m message
		// A line that is no JSON, or has fields of other types, is none of ours.
		if json.Unmarshal(lines.Bytes(), &m) == nil {
			r.take(&m, time.Now())
		}
	}
	return fmt.Errorf("reading from gpsd: %w", cmp.Or(lines.Err(), io.EOF))
}

// message holds the fields of gpsd's TPV and ATT reports; see gpsd_json(5).
type message struct {
	Class string    `json:"class"`
	Time  time.Time `json:"time"`
	// Mode is 2 or 3 with a fix, 1 without, and 0 from a device that has not said.
	Mode         int      `json:"mode"`
	LatitudeDeg  *float64 `json:"lat"`
	LongitudeDeg *float64 `json:"lon"`
	SpeedMPerS   *float64 `json:"speed"`
	CourseDeg    *float64 `json:"track"`
	HeadingDeg   *float64 `json:"heading"`
}

func (r *Receiver) take(m *message, arrived time.Time) {
	hasFix := m.Mode >= 2 && m.LatitudeDeg != nil && m.LongitudeDeg != nil && m.point().Valid()
	switch {
	case m.Class == "TPV" && hasFix:
		r.tell("gpsd has a fix")
	case m.Class == "TPV" && m.Mode == 1:
		r.tell("gpsd has no fix", zap.String("remedy", "give the GPS antenna a view of the sky"))
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	switch {
	case m.Class == "ATT" && m.HeadingDeg != nil:
		r.track.addCompass(arrived, *m.HeadingDeg)
	case m.Class == "TPV" && hasFix:
		r.track.addFix(m, arrived)
	case m.Class == "TPV" && m.Mode == 1:
		r.track.loseFix()
	}
}

func (m *message) point() geodesy.Point {
	return geodesy.Point{LatitudeDeg: *m.LatitudeDeg, LongitudeDeg: *m.LongitudeDeg}
}
