package fixfile

import (
	"bytes"
	"encoding/xml"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"
	shapes "github.com/paulmach/orb/planar"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/locate"
)

func TestAnAreaHoldsWhatItsEllipseHolds(t *testing.T) {
	for name, centre := range map[string]geodesy.Point{
		"Alps": {LatitudeDeg: 47, LongitudeDeg: 8}, "date line": {LatitudeDeg: -17, LongitudeDeg: -179.99},
		"north pole": {LatitudeDeg: 89.99, LongitudeDeg: 100}, "south pole": {LatitudeDeg: -89.99, LongitudeDeg: -10},
	} {
		e := Ellipse{LatitudeDeg: centre.LatitudeDeg, LongitudeDeg: centre.LongitudeDeg, SemiMajorM: 9000, SemiMinorM: 4000, OrientationDeg: 30}
		area := e.area()
		for _, part := range area {
			if bound := part.Bound(); bound.Min.Lon() < -180 || bound.Max.Lon() > 180 || part[0].Orientation() != orb.CCW {
				t.Errorf("%s: a part spans %v, and turns %v", name, bound, part[0].Orientation())
			}
		}
		for quarter, radiusM := range []float64{9000, 4000, 9000, 4000} {
			holds := func(distanceM float64) bool {
				return shapes.MultiPolygonContains(area, planar(centre.At(30+90*float64(quarter), distanceM)))
			}
			if !holds(0.95*radiusM) || holds(1.05*radiusM) {
				t.Errorf("%s: the edge is not at the end of axis %d", name, quarter)
			}
		}
	}
}

func TestAnUnboundedFixHasNoCoordinates(t *testing.T) {
	m := &Map{Fixes: Describe([]locate.Fix{{FrequencyHz: 145e6, ChannelHz: 145e6, Bearings: 7, Places: 1, LatitudeDeg: 1, LongitudeDeg: 2, BearingDeg: 359.999}})}
	for i, want := range []string{
		`{"id":"145000000-1","frequency_hz":145000000,"status":"unbounded","bearings":7,"places":1,"from_latitude_deg":1,"from_longitude_deg":2,"bearing_deg":0}`,
		`"geometry":null`, "</Style></Document>", "",
	} {
		var text bytes.Buffer
		if err := Formats()[i].Write(&text, m); err != nil || !strings.Contains(text.String(), want) || strings.Contains(text.String(), "<event") {
			t.Errorf("%s: %s, %v", Formats()[i].Name, &text, err)
		}
	}
}

func TestCursorOnTargetOverTCP(t *testing.T) {
	tak, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tak.Close() }()
	var sender Sender
	defer sender.Close()
	m := &Map{Time: time.Now(), Fixes: Describe([]locate.Fix{{Bounded: true, LatitudeDeg: 1e-7, SemiMajorM: 80, SemiMinorM: 20}})}
	if err := sender.Send(t.Context(), "tcp://"+tak.Addr().String(), m); err != nil {
		t.Fatal(err)
	}
	connection, err := tak.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = connection.Close() }()
	var event cotEvent
	err = xml.NewDecoder(connection).Decode(&event)
	stale, _ := time.Parse(time.RFC3339, event.Stale)
	if err != nil || event.Point.Latitude != "0.0000001" || event.Point.CircularError != "80" || math.Abs(stale.Sub(m.Time).Seconds()-60) > 1 {
		t.Errorf("%+v, %v", event, err)
	}
}
