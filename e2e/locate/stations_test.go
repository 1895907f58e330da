package locate_test

import (
	"encoding/xml"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// kraken serves one of KrakenSDR's files, for a station that faces 70°. Its time is that of frame.
func kraken(t *testing.T, file string, fromFoxDeg float64, frame func() time.Time) *httptest.Server {
	t.Helper()
	at := fox().moved(fromFoxDeg, 2500)
	bearingDeg, _ := at.to(fox())
	clockwiseDeg := math.Mod(bearingDeg-70+360, 360)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /"+file, func(w http.ResponseWriter, _ *http.Request) {
		if file == "doa.xml" {
			fmt.Fprintf(w, "<DATA><STATION_ID>xml</STATION_ID><TIME>%d</TIME><FREQUENCY>145.5</FREQUENCY><LOCATION><LATITUDE>%f</LATITUDE><LONGITUDE>%f</LONGITUDE>"+
				"<HEADING>70</HEADING></LOCATION><DOA>%.1f</DOA><PWR>50</PWR><CONF>600</CONF></DATA>", frame().UnixMilli(), at[0], at[1], 360-clockwiseDeg)
			return
		}
		fmt.Fprintf(w, "%d, %.1f, 6.1, -40, 145500000, UCA, 437, NOCALL, %f, %f, 70, 70, GPS, R, R, R, R%s \n",
			frame().UnixMilli(), clockwiseDeg, at[0], at[1], strings.Repeat(", 0.00", 360))
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server
}

func TestFollowingStationsDirectly(t *testing.T) {
	t.Parallel()
	tak, err := net.ListenPacket("udp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = tak.Close() })
	station := startStation(t, awkwardName, 0, "")
	lines, document := kraken(t, "DOA_value.html", 100, time.Now), kraken(t, "doa.xml", 200, time.Now)
	yesterday := time.Now().Add(-24 * time.Hour)
	squelched := kraken(t, "DOA_value.html", 300, func() time.Time { return yesterday })
	flags := []string{"--state", filepath.Join(t.TempDir(), "evidence"), "--cot", "udp://" + tak.LocalAddr().String()}
	for _, url := range []string{station.URL(), lines.URL, document.URL, squelched.URL + "/DOA_value.html"} {
		flags = append(flags, "--station", url)
	}
	locator := testrig.StartLocator(t, "", flags...)
	awaitFox(t, locator, 3)
	locator.WaitFor("the fix on standard output", func() bool {
		text, _ := os.ReadFile(locator.OutputPath)
		return strings.Contains(string(text), `"places":3`)
	})
	awaitCoT(t, tak)

	lines.Close()
	document.Close()
	locator.WaitFor("two stations to be away", func() bool { return locator.Metric("ucad_locate_input_up") == 2 })
	for _, route := range []string{"/healthz", "/readyz"} {
		if status, body := locator.Get(route); status != http.StatusOK {
			t.Errorf("%s: %d %s", route, status, body)
		}
	}

	// A crash keeps the evidence, and what the station offers again is not counted twice.
	check(t, locator.Process.Kill())
	locator.Wait()
	locator = testrig.StartLocator(t, "", flags...)
	awaitFox(t, locator, 3)
	locator.WaitFor("repeats", func() bool { return results(locator, "repeated") > 0 })
}

func awaitCoT(t *testing.T, tak net.PacketConn) {
	t.Helper()
	check(t, tak.SetDeadline(time.Now().Add(testrig.Patience)))
	for sawFox, sawStation := false, false; !sawFox || !sawStation; {
		datagram := make([]byte, 2048)
		n, _, err := tak.ReadFrom(datagram)
		check(t, err)
		var event struct {
			Time  time.Time `xml:"time,attr"`
			Stale time.Time `xml:"stale,attr"`
			Point struct {
				LatitudeDeg  float64 `xml:"lat,attr"`
				LongitudeDeg float64 `xml:"lon,attr"`
			} `xml:"point"`
			Contact struct {
				Callsign string `xml:"callsign,attr"`
			} `xml:"detail>contact"`
		}
		check(t, xml.Unmarshal(datagram[:n], &event))
		_, missM := fox().to(place{event.Point.LatitudeDeg, event.Point.LongitudeDeg})
		sawFox = sawFox || event.Contact.Callsign == "145.5 MHz" && missM < 25 && event.Stale.After(event.Time)
		sawStation = sawStation || event.Contact.Callsign == awkwardName
	}
}

func TestFollowingUcadsKrakenExports(t *testing.T) {
	t.Parallel()
	first, second := startStation(t, "a", 30, ""), startStation(t, "b", 130, "")
	awaitFox(t, testrig.StartLocator(t, "", "--station", first.URL()+"/doa.xml", "--station", second.URL()+"/DOA_value.html"), 2)
}
