package position

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	step     = 50 * time.Millisecond
	latency  = 300 * time.Millisecond
	mountDeg = 25
)

// car drives in simulated time. Its GPS reports once a second, late, and with a random course while it stands.
type car struct {
	t        *testing.T
	receiver *Receiver
	random   *rand.Rand
	now      time.Time
	at       geodesy.Point
	noseDeg  float64
	// clockError is how far the station's clock is ahead.
	clockError            time.Duration
	compass, lost, silent bool
	pending               *message
}

func newCar(t *testing.T) *car {
	return &car{
		t: t, receiver: NewReceiver(Settings{Address: "never dialled", MountDeg: mountDeg}, zap.NewNop()), random: rand.New(rand.NewPCG(1, 2)),
		now: time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC), at: geodesy.Point{LatitudeDeg: 47, LongitudeDeg: 179.999}, noseDeg: 350,
	}
}

// leg sums up the blocks of a part of the drive.
type leg struct {
	last                             iq.Block
	lastErrorDeg, worstDeg, unmarked float64
}

// drive fails the test if a block is wrong without saying so.
func (c *car) drive(seconds, speedMPerS, turnDegPerS float64) (l leg) {
	c.t.Helper()
	steps := int(math.Round(seconds / step.Seconds()))
	for range steps {
		c.now = c.now.Add(step)
		c.noseDeg += turnDegPerS * step.Seconds()
		c.at = c.at.At(c.noseDeg, speedMPerS*step.Seconds())
		c.report(speedMPerS)
		l.last = iq.Block{Received: c.now.Add(c.clockError)}
		c.receiver.Stamp(&l.last)
		p := l.last.Position
		if p.Stale || p.HeadingUnknown {
			continue
		}
		l.lastErrorDeg = math.Abs(geodesy.TurnDeg(l.last.HeadingDeg, c.noseDeg+mountDeg))
		l.worstDeg, l.unmarked = max(l.worstDeg, l.lastErrorDeg), l.unmarked+1/float64(steps)
		_, missM := c.at.To(geodesy.Point{LatitudeDeg: p.LatitudeDeg, LongitudeDeg: p.LongitudeDeg})
		if l.lastErrorDeg > 3*p.HeadingSigmaDeg || missM > 20 {
			c.t.Fatalf("at %s: off by %.1f° ± %.1f° and %.1f m", c.now.Format("04:05.00"), l.lastErrorDeg, p.HeadingSigmaDeg, missM)
		}
	}
	return l
}

func (c *car) report(speedMPerS float64) {
	arrived := c.now.Add(c.clockError)
	if c.compass && c.now.Nanosecond()%200e6 == 0 {
		c.receiver.take(&message{Class: "ATT", HeadingDeg: new(geodesy.WrapDeg(c.noseDeg))}, arrived)
	}
	switch c.now.Nanosecond() {
	case 0:
		courseDeg := c.noseDeg
		if speedMPerS < 0 {
			courseDeg += 180
		} else if speedMPerS < 1 {
			courseDeg = 360 * c.random.Float64()
		}
		c.pending = &message{
			Class: "TPV", Mode: 3, Time: c.now, LatitudeDeg: new(c.at.LatitudeDeg), LongitudeDeg: new(c.at.LongitudeDeg),
			SpeedMPerS: new(math.Abs(speedMPerS) + 0.2*c.random.Float64()), CourseDeg: new(geodesy.WrapDeg(courseDeg)),
		}
		if c.lost {
			c.pending = &message{Class: "TPV", Mode: 1}
		}
	case int(latency):
		if c.pending != nil && !c.silent {
			// The first sentence of a fix has no velocity.
			partial := *c.pending
			partial.SpeedMPerS, partial.CourseDeg = nil, nil
			c.receiver.take(&partial, arrived)
			c.receiver.take(c.pending, arrived)
		}
	}
}

func TestCourseThroughTurns(t *testing.T) {
	for _, clockError := range []time.Duration{0, -3 * time.Hour, 20 * 365 * 24 * time.Hour} {
		c := newCar(t)
		c.clockError = clockError
		c.drive(3, 10, 0)
		if l := c.drive(5, 10, 0); l.unmarked < 0.99 || l.worstDeg > 0.01 {
			t.Errorf("straight on: %+v", l)
		}
		// Turns begin and end at every phase of the fixes.
		for i := range 20 {
			c.drive(3, 8, 30*float64(1-i%2*2))
			c.drive(2.35, 8, 0)
		}
		c.drive(3, 10, 15)
		if l := c.drive(20, 10, 15); l.unmarked < 0.99 || l.worstDeg > 4 {
			t.Errorf("in a steady turn: %+v", l)
		}
	}
}

func TestAStopKeepsTheHeadingUntilTheCarCreepsOrReverses(t *testing.T) {
	c := newCar(t)
	if l := c.drive(5, 0, 0); l.unmarked > 0 || !l.last.Position.Known {
		t.Errorf("a car that has never moved: %+v", l)
	}
	c.drive(5, 10, 0)
	if l := c.drive(600, 0, 0); l.unmarked < 0.99 || l.worstDeg > 0.01 || l.last.Position.HeadingSigmaDeg > 3 {
		t.Errorf("standing: %+v", l)
	}
	c.drive(1, -2, 0)
	if l := c.drive(5, -2, 10); l.unmarked > 0.1 {
		t.Errorf("reversing: %+v", l)
	}
	c.drive(3, 0, 0)
	if l := c.drive(5, 10, 0); l.last.Position.HeadingUnknown {
		t.Errorf("driving on: %+v", l)
	}
	if l := c.drive(15, 0.8, 8); !l.last.Position.HeadingUnknown {
		t.Errorf("creeping round a corner: %+v", l)
	}
}

func TestALostFixIsMarked(t *testing.T) {
	for name, fail := range map[string]func(*car, bool){
		"no fix":  func(c *car, failed bool) { c.lost = failed },
		"silence": func(c *car, failed bool) { c.silent = failed },
	} {
		c := newCar(t)
		c.drive(5, 10, 0)
		fail(c, true)
		c.drive(2, 10, 0)
		if l := c.drive(5.5, 10, 20); l.unmarked > 0 || !l.last.Position.Known || !l.last.Position.Stale {
			t.Errorf("%s: %+v", name, l)
		}
		fail(c, false)
		if l := c.drive(5, 0, 0); l.unmarked > 0 || l.last.Position.Stale {
			t.Errorf("%s, then standing after an unseen turn: %+v", name, l)
		}
		if l := c.drive(3, 10, 0); l.unmarked < 0.5 {
			t.Errorf("%s, then driving: %+v", name, l)
		}
	}
}

func TestACompassWinsWhileItSpeaks(t *testing.T) {
	c := newCar(t)
	c.compass = true
	c.drive(2, 0, 0)
	for _, speedMPerS := range []float64{0, -3} {
		if l := c.drive(10, speedMPerS, 15); l.unmarked < 0.99 || l.lastErrorDeg > 1 {
			t.Errorf("at %g m/s: %+v", speedMPerS, l)
		}
	}
	c.drive(2, 0, 0)
	c.drive(3, 10, 0)
	c.compass = false
	if l := c.drive(10, 10, 10); l.unmarked < 0.9 || l.lastErrorDeg > 1 {
		t.Errorf("without the compass: %+v", l)
	}
}

func TestALateBlockGetsThePoseOfItsCaptureTime(t *testing.T) {
	c := newCar(t)
	c.drive(10, 10, 20)
	captured, noseDeg := c.now, c.noseDeg
	c.drive(3, 10, 20)
	block := iq.Block{Time: captured, Received: c.now}
	c.receiver.Stamp(&block)
	if errorDeg := geodesy.TurnDeg(block.HeadingDeg, noseDeg+mountDeg); math.Abs(errorDeg) > 1.1 {
		t.Errorf("off by %g°", errorDeg)
	}
}

func TestAFixedHeadingAndAConfiguredPosition(t *testing.T) {
	station := Settings{Address: "never dialled", MountDeg: 70, FixedHeading: true, Configured: iq.Position{Known: true, LatitudeDeg: 1, LongitudeDeg: 2}}
	block := iq.Block{Received: time.Now()}
	NewReceiver(station, zap.NewNop()).Stamp(&block)
	if want := (iq.Position{Known: true, LatitudeDeg: 1, LongitudeDeg: 2, Stale: true}); block.Position != want || block.HeadingDeg != 70 {
		t.Errorf("%+v, heading %g°", block.Position, block.HeadingDeg)
	}
}
