package station

import (
	"encoding/csv"
	"encoding/xml"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// aggregated has the fields that DF Aggregator reads, in the types that it insists on.
type aggregated struct {
	XMLName      xml.Name `xml:"DATA"`
	Station      string   `xml:"STATION_ID"`
	TimeMs       int64    `xml:"TIME"`
	FrequencyMHz float64  `xml:"FREQUENCY"`
	LatitudeDeg  float64  `xml:"LOCATION>LATITUDE"`
	LongitudeDeg float64  `xml:"LOCATION>LONGITUDE"`
	HeadingDeg   float64  `xml:"LOCATION>HEADING"`
	DOA          float64  `xml:"DOA"`
	Power        float64  `xml:"PWR"`
	Confidence   int      `xml:"CONF"`
}

func readXML(t *testing.T, d *testrig.Daemon, query string) (data aggregated) {
	t.Helper()
	text := get(d, "/doa.xml"+query)
	check(t, xml.Unmarshal([]byte(text), &data))
	// An empty element would pass here as 0, and disable the station there.
	for _, tag := range strings.Fields("STATION_ID TIME FREQUENCY LATITUDE LONGITUDE HEADING DOA PWR CONF") {
		if !strings.Contains(text, "<"+tag+">") || strings.Contains(text, "<"+tag+"></") {
			t.Fatalf("no %s in %s", tag, text)
		}
	}
	return data
}

// readCSV returns each line's fields as numbers, counted from 0, with 0 for its words.
func readCSV(t *testing.T, d *testrig.Daemon) (lines [][]float64) {
	t.Helper()
	for line := range strings.Lines(get(d, "/DOA_value.html")) {
		fields := strings.Split(strings.TrimSuffix(line, " \n"), ", ")
		if len(fields) != 377 || fields[5] != "UCA" || strings.Join(fields[12:17], " ") != "GPS R R R R" {
			t.Fatalf("%d fields in %s", len(fields), line)
		}
		numbers := make([]float64, len(fields))
		for i, field := range fields {
			if i != 5 && i != 7 && (i < 12 || i > 16) {
				numbers[i] = must(strconv.ParseFloat(field, 64))(t)
			}
		}
		lines = append(lines, numbers)
	}
	return lines
}

func TestASourceAt60ClockwiseExportsAs60And300(t *testing.T) {
	t.Parallel()
	for order, azimuthDeg := range map[string]float64{"cw": 60, "ccw": 300} {
		t.Run(order, func(t *testing.T) {
			t.Parallel()
			f := startFed(t, "array.order = '"+order+"'\narray.heading_deg = -25\nstation = {latitude_deg = -33.5, longitude_deg = 151.25}")
			if data, line := readXML(t, f.Daemon, ""), readCSV(t, f.Daemon)[0]; data.TimeMs != 0 || data.Confidence != 0 || data.Power != 0 || line[0] != 0 || line[2] != 0 {
				t.Errorf("before any signal: %+v, %v", data, line[:12])
			}
			began := time.Now()
			f.feed(azimuthDeg, 30, 5)
			data, line := readXML(t, f.Daemon, ""), readCSV(t, f.Daemon)[0]
			spectrum := line[17:]
			if peak := slices.Index(spectrum, slices.Max(spectrum)); testrig.ApartDeg(line[1], 60) > 0.2 || testrig.ApartDeg(data.DOA, 300) > 0.2 || peak != 300 || slices.Min(spectrum) != 0 {
				t.Errorf("CSV %g, XML %g, peak of the spectrum %d", line[1], data.DOA, peak)
			}
			if onMap := data.HeadingDeg + 360 - data.DOA; testrig.ApartDeg(onMap, f.Records()[4].BearingDeg) > 0.1 || testrig.ApartDeg(onMap, 35) > 0.2 {
				t.Errorf("DF Aggregator would draw %g°", onMap)
			}
			if data.Confidence < 10 || data.Power < 10 || data.FrequencyMHz != 433.92 || data.LatitudeDeg != -33.5 || data.LongitudeDeg != 151.25 ||
				time.UnixMilli(data.TimeMs).Sub(began).Abs() > testrig.Patience {
				t.Errorf("%+v", data)
			}
			if line[0] != float64(data.TimeMs) || line[4] != 433.92e6 || !slices.Equal(line[8:12], []float64{-33.5, 151.25, 335, 335}) {
				t.Errorf("%v", line[:12])
			}

			f.feed(0, -200, 50)
			f.WaitForLog("signal lost")
			// It stays on show, but must not be crossed again.
			data.Confidence, line[2] = 0, 0
			if later := readXML(t, f.Daemon, ""); later != data || !slices.Equal(readCSV(t, f.Daemon)[0], line) {
				t.Errorf("the old bearing has changed to %+v", later)
			}
		})
	}
}

func TestAnAmbiguousBearingIsExportedWithoutConfidence(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, ambiguous)
	d.WaitForLog("ambiguous bearing")
	if data, line := readXML(t, d, ""), readCSV(t, d)[0]; data.TimeMs == 0 || data.Confidence != 0 || line[2] != 0 {
		t.Errorf("%+v, %v", data, line[:12])
	}
}

func TestExportsChooseAmongChannels(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, twoChannels)
	d.WaitForLog("signal found")
	if lines := readCSV(t, d); len(lines) != 1 || lines[0][4] != 433.02e6 || readXML(t, d, "").FrequencyMHz != 433.02 {
		t.Errorf("%d lines, the first at %g Hz", len(lines), lines[0][4])
	}
	for query, confident := range map[string]bool{"433.021e6": true, "432.97e6": false, "100e6": false} {
		if data := readXML(t, d, "?frequency_hz="+query); (data.Confidence > 0) != confident {
			t.Errorf("%s: %+v", query, data)
		}
	}
	if status, _ := d.Get("/doa.xml?frequency_hz=NaN"); status != http.StatusBadRequest {
		t.Errorf("status %d", status)
	}
}

func TestAnAwkwardNameStaysText(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, small+"station.name = '"+awkwardName+"'\n")
	d.WaitForLog("signal found")
	if name := readXML(t, d, "").Station; name != awkwardName {
		t.Errorf("the XML has %q", name)
	}
	readCSV(t, d)
	response := must(http.Get(d.URL() + "/DOA_value.html"))(t) //nolint:bodyclose // It is, on the next line.
	defer func() { _ = response.Body.Close() }()
	strict := csv.NewReader(response.Body)
	strict.TrimLeadingSpace = true
	if fields := must(strict.Read())(t); len(fields) != 377 || fields[7] != `'=1+1 'x' <img src=y> & </STATION_ID>` {
		t.Errorf("%d fields, and the name %q", len(fields), fields[7])
	}
	contains(t, response.Header.Get("Content-Type")+response.Header.Get("X-Content-Type-Options"), "text/plain", "nosniff")
}
