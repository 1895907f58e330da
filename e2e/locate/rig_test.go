// Package locate_test takes the built binary from bearings to fixes, with the real gpsd, Mosquitto, GDAL and Chromium on loopback.
package locate_test

import (
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// awkwardName must stay text in every format.
const awkwardName = `<b id="x">Süd & "Co"</b> ]]> #1/+`

// place is a latitude and a longitude. The tests' geometry is flat, and so independent of the product's.
type place [2]float64

func fox() place { return place{47.38, 8.54} }

func (p place) metresPerDegree() (north, east float64) {
	phi := p[0] * math.Pi / 180
	return 111132.95 - 559.82*math.Cos(2*phi), 111412.84*math.Cos(phi) - 93.5*math.Cos(3*phi)
}

func (p place) moved(bearingDeg, distanceM float64) place {
	north, east := p.metresPerDegree()
	sin, cos := math.Sincos(bearingDeg * math.Pi / 180)
	return place{p[0] + distanceM*cos/north, math.Remainder(p[1]+distanceM*sin/east, 360)}
}

func (p place) to(q place) (bearingDeg, distanceM float64) {
	north, east := p.metresPerDegree()
	x, y := math.Remainder(q[1]-p[1], 360)*east, (q[0]-p[0])*north
	return math.Mod(math.Atan2(x, y)*180/math.Pi+360, 360), math.Hypot(x, y)
}

type fix struct {
	Time           time.Time `json:"time"`
	FrequencyHz    float64   `json:"frequency_hz"`
	Status         string    `json:"status"`
	Bearings       int       `json:"bearings"`
	Places         int       `json:"places"`
	LatitudeDeg    float64   `json:"latitude_deg"`
	LongitudeDeg   float64   `json:"longitude_deg"`
	SemiMajorM     float64   `json:"semi_major_m"`
	SemiMinorM     float64   `json:"semi_minor_m"`
	OrientationDeg float64   `json:"orientation_deg"`
}

func (f fix) place() place { return place{f.LatitudeDeg, f.LongitudeDeg} }

func (f fix) missM(truth place) float64 {
	_, distanceM := f.place().to(truth)
	return distanceM
}

func (f fix) holds(truth place) bool {
	bearingDeg, distanceM := f.place().to(truth)
	sin, cos := math.Sincos((bearingDeg - f.OrientationDeg) * math.Pi / 180)
	return f.Status == "ok" && math.Hypot(distanceM*cos/f.SemiMajorM, distanceM*sin/f.SemiMinorM) <= 1
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parseFixes(t testing.TB, lines string) (fixes []fix) {
	t.Helper()
	for line := range strings.Lines(lines) {
		var f fix
		check(t, json.Unmarshal([]byte(line), &f))
		fixes = append(fixes, f)
	}
	return fixes
}

func served(t testing.TB, d *testrig.Daemon) (fixes []fix) {
	t.Helper()
	_, body := d.Get("/api/v1/fixes")
	check(t, json.Unmarshal([]byte(body), &fixes))
	return fixes
}

// awaitFox waits for one fix from that many places, and demands that it be right.
func awaitFox(t testing.TB, d *testrig.Daemon, places int) fix {
	t.Helper()
	var fixes []fix
	d.WaitFor(fmt.Sprintf("a fix from %d places", places), func() bool {
		fixes = served(t, d)
		return len(fixes) > 0 && fixes[0].Places >= places
	})
	if f := fixes[0]; len(fixes) != 1 || f.Places != places || f.missM(fox()) > 25 || !f.holds(fox()) {
		t.Fatalf("%.0f m from the fox: %+v", f.missM(fox()), fixes)
	}
	return fixes[0]
}

// slowArray is a simulated station that costs next to nothing.
const slowArray = `
array = {elements = 5, radius_wavelengths = 0.35, heading_deg = 40}
source.driver = "sim"
source.center_hz = 145.5e6
source.sample_rate_hz = 4000
source.buffer_mib = 4
source.sim.snr_db = 25
log.bearing_interval_s = 0
`

// startStation runs a daemon 2 km from the fox. More configuration may hold dotted keys, and then tables.
func startStation(t testing.TB, name string, fromFoxDeg float64, more string) *testrig.Daemon {
	t.Helper()
	at := fox().moved(fromFoxDeg, 2000)
	return testrig.Start(t, slowArray+fmt.Sprintf(
		"source.sim.latitude_deg = %f\nsource.sim.longitude_deg = %f\nstation = {name = %q, latitude_deg = %f, longitude_deg = %f}\n%s",
		fox()[0], fox()[1], name, at[0], at[1], more))
}

// server is an outside program on a loopback port, which it keeps over restarts.
type server struct {
	t       testing.TB
	address string
	args    []string
	command *exec.Cmd
}

func newServer(t testing.TB) (s *server, port int) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer func() { _ = listener.Close() }()
	s = &server{t: t, address: listener.Addr().String()}
	t.Cleanup(s.stop)
	return s, listener.Addr().(*net.TCPAddr).Port
}

func (s *server) start() {
	s.t.Helper()
	s.command = exec.Command(s.args[0], s.args[1:]...)
	check(s.t, s.command.Start())
	for deadline := time.Now().Add(testrig.Patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if connection, err := net.Dial("tcp", s.address); err == nil {
			_ = connection.Close()
			return
		}
	}
	s.t.Fatalf("%s does not listen", s.args[0])
}

func (s *server) stop() {
	if s.command != nil {
		_ = s.command.Process.Kill()
		_ = s.command.Wait() // It reports the kill.
		s.command = nil
	}
}

func runTool(t testing.TB, name string, args ...string) string {
	t.Helper()
	text, err := exec.Command(testrig.Tool(t, name), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, text)
	}
	return string(text)
}
