package locate_test

import (
	"fmt"
	"math"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

const (
	nmeaInterval = 200 * time.Millisecond
	// mountDeg is the array.heading_deg of slowArray, and azimuthDeg where the simulated signal stays.
	mountDeg, azimuthDeg = 40, 100
)

// motion is how the car moves from a moment on.
type motion struct {
	from                    time.Time
	at                      place
	noseDeg                 float64
	speedMPerS, turnDegPerS float64
	lost, compass           bool
}

func (m motion) until(t time.Time) motion {
	seconds := t.Sub(m.from).Seconds()
	chordM := m.speedMPerS * seconds
	if halfRad := m.turnDegPerS * seconds / 2 * math.Pi / 180; halfRad != 0 {
		chordM *= math.Sin(halfRad) / halfRad
	}
	m.at = m.at.moved(m.noseDeg+m.turnDegPerS*seconds/2, chordM)
	m.from, m.noseDeg = t, m.noseDeg+m.turnDegPerS*seconds
	return m
}

// car speaks NMEA to a real gpsd, and knows where it truly was.
type car struct {
	gpsd    *server
	mutex   sync.Mutex
	motions []motion
}

func newCar(t *testing.T) *car {
	t.Helper()
	receiver, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = receiver.Close() })
	gpsd, port := newServer(t)
	// Without -G, gpsd listens on loopback only.
	gpsd.args = []string{testrig.Tool(t, "gpsd"), "-N", "-n", "-b", "-S", strconv.Itoa(port), "tcp://" + receiver.Addr().String()}
	c := &car{gpsd: gpsd, motions: []motion{{from: time.Now(), at: fox(), noseDeg: 330, speedMPerS: 10}}}
	go func() {
		for connection, err := receiver.Accept(); err == nil; connection, err = receiver.Accept() {
			go c.speak(connection)
		}
	}()
	gpsd.start()
	return c
}

func (c *car) at(t time.Time) motion {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, m := range slices.Backward(c.motions) {
		if !m.from.After(t) {
			return m.until(t)
		}
	}
	return c.motions[0].until(t)
}

func (c *car) change(change func(*motion)) time.Time {
	m := c.at(time.Now())
	change(&m)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.motions = append(c.motions, m)
	return m.from
}

func (c *car) speak(connection net.Conn) {
	defer func() { _ = connection.Close() }()
	for range time.Tick(nmeaInterval) {
		now := time.Now().UTC().Truncate(10 * time.Millisecond)
		m, clock, date := c.at(now), now.Format("150405.00"), now.Format("020106")
		minutes := func(deg float64) float64 { return 100*math.Floor(deg) + 60*(deg-math.Floor(deg)) }
		where, noseDeg := fmt.Sprintf("%010.5f,N,%011.5f,E", minutes(m.at[0]), minutes(m.at[1])), math.Mod(m.noseDeg, 360)
		courseDeg := noseDeg
		if m.speedMPerS == 0 {
			courseDeg = float64(now.UnixMilli() % 360)
		}
		sentences := []string{
			fmt.Sprintf("GPGGA,%s,%s,1,08,1.0,400.0,M,48.0,M,,", clock, where),
			fmt.Sprintf("GPRMC,%s,A,%s,%.2f,%.2f,%s,,,A", clock, where, m.speedMPerS/0.514444, courseDeg, date),
		}
		if m.lost {
			sentences = []string{fmt.Sprintf("GPGGA,%s,,,,,0,00,,,M,,M,,", clock), fmt.Sprintf("GPRMC,%s,V,,,,,,,%s,,,N", clock, date)}
		}
		if m.compass {
			sentences = append(sentences, fmt.Sprintf("GPHDT,%.2f,T", noseDeg))
		}
		for _, sentence := range sentences {
			var sum byte
			for i := range len(sentence) {
				sum ^= sentence[i]
			}
			if _, err := fmt.Fprintf(connection, "$%s*%02X\r\n", sentence, sum); err != nil {
				return
			}
		}
	}
}

func (c *car) config() string {
	return slowArray + fmt.Sprintf("source.sim.azimuth_deg = %d\nstation = {name = \"car\", gpsd = %q}\n", azimuthDeg, c.gpsd.address)
}

func usable(r testrig.Record) bool { return r.HasBearing() && !r.PositionStale && !r.HeadingUnknown }

// errorDeg is against the truth. The elements run counter-clockwise.
func (c *car) errorDeg(r testrig.Record) float64 {
	return testrig.ApartDeg(r.BearingDeg, c.at(r.Time).noseDeg+mountDeg-azimuthDeg)
}

// audit demands that every record is right, within its doubt, or marked.
func (c *car) audit(t *testing.T, records []testrig.Record) (used int) {
	t.Helper()
	var worstDeg float64
	for _, r := range records {
		if !usable(r) {
			continue
		}
		used++
		worstDeg = max(worstDeg, c.errorDeg(r))
		_, missM := c.at(r.Time).at.to(place{r.LatitudeDeg, r.LongitudeDeg})
		if c.errorDeg(r) > 3*r.BearingSigmaDeg || missM > 30 {
			t.Fatalf("off by %.1f° and %.1f m: %+v", c.errorDeg(r), missM, r)
		}
	}
	t.Logf("%d of %d records are usable, and the worst is %.1f° off", used, len(records), worstDeg)
	return used
}

func TestBearingsStayRightWithGPSD(t *testing.T) {
	t.Parallel()
	c := newCar(t)
	d := testrig.Start(t, c.config())
	// await wants a second of such records, all taken a second or more after the change.
	await := func(what string, since time.Time, holds func(testrig.Record) bool) {
		t.Helper()
		d.WaitFor(what, func() bool {
			records := d.Records()
			last := records[max(0, len(records)-20):]
			return len(last) > 0 && last[0].Time.Sub(since) > time.Second && !slices.ContainsFunc(last, func(r testrig.Record) bool { return !holds(r) })
		})
	}
	right := func(r testrig.Record) bool { return usable(r) && c.errorDeg(r) < 3 && r.Station == "car" }
	stale := func(r testrig.Record) bool { return r.PositionStale && r.LatitudeDeg != 0 }

	await("driving", time.Now(), right)
	await("a turn", c.change(func(m *motion) { m.turnDegPerS = 25 }), right)
	await("its end", c.change(func(m *motion) { m.turnDegPerS = 0 }), right)
	await("a stop", c.change(func(m *motion) { m.speedMPerS = 0 }), right)
	await("driving on", c.change(func(m *motion) { m.speedMPerS = 10 }), right)
	await("a lost fix", c.change(func(m *motion) { m.lost, m.turnDegPerS = true, 20 }), stale)
	d.WaitFor("marked signals to be left out", func() bool { return d.Metric("ucad_locate_messages_total", `"marked"`) > 0 })
	await("the fix again", c.change(func(m *motion) { m.lost, m.turnDegPerS = false, 0 }), right)
	c.gpsd.stop()
	await("gpsd's absence", c.change(func(m *motion) { m.turnDegPerS = 10 }), stale)
	d.WaitForLog("gpsd is away")
	c.gpsd.start()
	await("its return", c.change(func(m *motion) { m.turnDegPerS = 0 }), right)
	await("a compass", c.change(func(m *motion) { m.compass, m.speedMPerS = true, 0 }), right)
	await("a turn on the spot", c.change(func(m *motion) { m.turnDegPerS = 6 }), right)
	d.Stop()
	c.audit(t, d.Records())
}

func TestARecordingCarriesTheTrack(t *testing.T) {
	t.Parallel()
	c := newCar(t)
	c.change(func(m *motion) { m.turnDegPerS = 20 })
	config, recording := testrig.WriteFile(t, "car.toml", c.config()), filepath.Join(t.TempDir(), "drive")
	testrig.MustRun(t, "record", "--config", config, "--duration", "6s", "--out", recording)
	c.gpsd.stop()
	// The station's own configuration, with its mounting offset, must not undo the track.
	for _, args := range [][]string{{"replay", recording}, {"replay", "--config", config, recording}} {
		if used := c.audit(t, testrig.Records(t, testrig.MustRun(t, args...).Stdout)); used < 20 {
			t.Errorf("%v: only %d records are usable", args, used)
		}
	}
}
