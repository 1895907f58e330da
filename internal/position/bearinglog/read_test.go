package bearinglog

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/locate"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// read gives the bearings, and each problem with its line.
func read(t *testing.T, text string) (bearings []locate.Bearing, problems []error) {
	t.Helper()
	err := Read(strings.NewReader(text), func(line int, entry *Entry, problem error) error {
		if problem == nil {
			var found []locate.Bearing
			found, problem = entry.Bearings()
			bearings = append(bearings, found...)
		}
		if problem != nil {
			problems = append(problems, fmt.Errorf("line %d: %w", line, problem))
		}
		return nil
	})
	if err != nil {
		problems = append(problems, err)
	}
	return bearings, problems
}

func TestFormsOfOneBearing(t *testing.T) {
	const plain = "frequency_hz,latitude_deg,longitude_deg,bearing_deg\n145500000,-33.75,151.25,20.5\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	fmt.Fprint(zipper, plain)
	_ = zipper.Close()
	packer, _ := zstd.NewWriter(nil)
	const line = `{"frequency_hz":145.5e6,"latitude_deg":-33.75,"longitude_deg":151.25,"bearing_deg":20.5}`
	for name, text := range map[string]string{
		"plain": plain, "UTF-16 with tabs": utf16, "gzip": zipped.String(), "zstd": string(packer.EncodeAll([]byte(plain), nil)),
		"a mark and CR LF":  "\uFEFF" + strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":                strings.ReplaceAll(plain, "\n", "\r"),
		"a German sheet":    "sep=;\nPeilungen, Mai;;;\n;;;\nBearing (°);Lat;Lon;Frequency (Hz);Ort\n20,5;\u221233,75;151,25;145.500.000;S\xfcd\n;;;\n",
		"quoted and padded": "Frequency MHz , LATITUDE , Longitude , bearing\n\"145,5\", 33.75 S , 151°15' E, 20.5\xb0\n",
		"units in cells":    "frequency,lat,lng,bearing\n145.5 MHz,S 33°45'00\",151.25,20.5\n",
		"joined files":      "frequency_hz,latitude_deg,longitude_deg,bearing_deg\n# a note\n" + plain,
		"JSON Lines":        "\n" + line + "\r\n",
		"a JSON array":      "[\n" + line + "\n]",
	} {
		bearings, problems := read(t, text)
		want := locate.Bearing{FrequencyHz: 145.5e6, LatitudeDeg: -33.75, LongitudeDeg: 151.25, BearingDeg: 20.5}
		if len(bearings) != 1 || bearings[0] != want || problems != nil {
			t.Errorf("%s: %+v, %v", name, bearings, problems)
		}
	}
}

func TestWhatCouldBeMisreadIsNamed(t *testing.T) {
	for want, text := range map[string]string{
		"line 3: it has 6 cells, and the header 3":    "title\nlat,lon,bearing\n47,5,8,5,20,5\n",
		"line 2: latitude_deg: \"47 E\"":              "lat,lon,bearing\n47 E,8,20\n",
		"line 2: frequency: \"145.5\" has no unit":    "lat,lon,bearing,frequency\n47,8,20,145.5\n",
		"two columns latitude_deg":                    "lat,latitude,lon,bearing\n1,2,3,4\n",
		"the status is \"good\"":                      "lat,lon,bearing,status\n47,8,20,good\n",
		"a quotation mark is not closed":              "lat,lon,bearing,note\n47,8,20,\"tall\n47,8,20,x\n47,8,20,y\n",
		"save the sheet as CSV":                       "PK\x03\x04",
		"line 1: bearing_deg cannot be a JSON string": `{"bearing_deg":"20"}`,
		"line 1: invalid character":                   "deg\":3}\n{\"status\":\"no_signal\"}\n",
	} {
		if bearings, problems := read(t, text); bearings != nil || !strings.Contains(fmt.Sprint(problems), want) {
			t.Errorf("want %q, got %v and %+v", want, problems, bearings)
		}
	}
}

func TestRecordsAsUcadWritesThem(t *testing.T) {
	sound := report.Record{
		Time: time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC), FrequencyHz: 145e6, BandwidthHz: 12500, Mount: array.Mount{HeadingDeg: 100},
		Position: iq.Position{Known: true, LatitudeDeg: 47, LongitudeDeg: 8, HeadingSigmaDeg: 4},
	}
	sound.Status, sound.AzimuthDeg, sound.AzimuthSigmaDeg = doa.OK, 30, 3
	ambiguous, two, echo, stale, blind, silent := sound, sound, sound, sound, sound, sound
	ambiguous.Status, ambiguous.Rival.AzimuthDeg = doa.Ambiguous, 90
	two.OtherCount, two.Others[0].AzimuthDeg = 1, 60
	echo.OtherCount, echo.Others[0].Echo = 1, true
	stale.Position.Stale, blind.Position.HeadingUnknown, silent.Status = true, true, doa.NoSignal
	var lines, rows []byte
	for _, r := range []report.Record{ambiguous, two, echo, stale, blind, silent} {
		lines, rows = r.AppendJSON(lines), r.AppendCSV(rows)
	}
	first := locate.Bearing{LatitudeDeg: 47, LongitudeDeg: 8, BearingDeg: 70, SigmaDeg: 5, FrequencyHz: 145e6, BandwidthHz: 12500, Time: sound.Time}
	rivalled, second := first, first
	rivalled.Ambiguous, rivalled.RivalDeg, second.BearingDeg, second.SigmaDeg = true, 10, 40, 4
	for _, text := range []string{string(lines), report.CSVHeader + string(rows)} {
		bearings, problems := read(t, text)
		if want := []locate.Bearing{rivalled, first, second, first}; fmt.Sprint(bearings) != fmt.Sprint(want) {
			t.Errorf("got %+v", bearings)
		}
		if len(problems) != 3 || !errors.Is(problems[0], ErrMarked) || !errors.Is(problems[1], ErrMarked) || !errors.Is(problems[2], ErrNoBearing) {
			t.Errorf("left out: %v", problems)
		}
	}
}

func TestTimes(t *testing.T) {
	want := time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC)
	for _, text := range []string{"2026-05-01T14:00:00+02:00", "2026-05-01T14:00:00+0200", "2026-05-01 12:00:00.000", "1.5.2026 12:00", "1777636800", "1777636800000"} {
		if got := parseTime(text); !got.Equal(want) {
			t.Errorf("%s is %v", text, got)
		}
	}
	if got := parseTime("05/01/2026 12:00"); !got.IsZero() || got.Unreadable == "" {
		t.Errorf("an ambiguous date is %v", got)
	}
}

// krakenLine faces 70°, and has peaks at those indices of its spectrum.
func krakenLine(timeMs int64, angleDeg float64, array string, peaks ...int) string {
	spectrum := make([]string, 360)
	for i := range spectrum {
		spectrum[i] = "0.00"
	}
	for _, peak := range peaks {
		spectrum[peak] = "20.00"
	}
	return fmt.Sprintf("%d, %.1f, 6.1, -40, 145500000, %s, 437, K1, 47.5, 8.5, 70, 70, GPS, R, R, R, R, %s \n", timeMs, angleDeg, array, strings.Join(spectrum, ", "))
}

func TestKrakenLogs(t *testing.T) {
	const in2023, in2026 = 1.69e12, 1.777e12
	for name, c := range map[string]struct {
		line                 string
		bearingDeg, rivalDeg float64
	}{
		"60° clockwise of antenna 0": {krakenLine(in2026, 60, "UCA", 300), 130, 0},
		"before July 2024":           {krakenLine(in2023, 300, "UCA", 300), 130, 0},
		"a line of antennas":         {krakenLine(in2026, 60, "ULA", 300, 240), 130, 190},
		"a compass":                  {strings.Replace(krakenLine(in2026, 60, "Custom", 300), "70, GPS", "80, Compass", 1), 140, 0},
	} {
		bearings, problems := read(t, c.line)
		if len(bearings) != 1 || bearings[0].BearingDeg != c.bearingDeg || bearings[0].RivalDeg != c.rivalDeg || bearings[0].LatitudeDeg != 47.5 || problems != nil {
			t.Errorf("%s: %+v, %v", name, bearings, problems)
		}
	}
	line := krakenLine(in2026, 60, "UCA", 300)
	_, problems := read(t, strings.Replace(line, "47.5, 8.5", "0.0, 0.0", 1)+strings.Replace(line, "6.1", "0.00", 1))
	if len(problems) != 2 || !errors.Is(problems[0], ErrNoPosition) || !errors.Is(problems[1], ErrNoBearing) {
		t.Errorf("without a position, and without confidence: %v", problems)
	}
}

func TestKrakenXMLRunsTheOtherWay(t *testing.T) {
	e, err := ParseKrakenXML([]byte("<DATA><TIME>5</TIME><FREQUENCY>145.5</FREQUENCY><LOCATION><LATITUDE>1</LATITUDE><HEADING>70</HEADING></LOCATION><DOA>300</DOA><CONF>9</CONF></DATA>"))
	if err != nil || *e.BearingDeg != 130 || e.FrequencyHz != 145.5e6 {
		t.Errorf("%+v, %v", e, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("lat,lon,bearing,frequency_hz\n47°1' N,8,20,\"1,000,000\"\n")
	f.Add(krakenLine(1, 60, "ULA", 300))
	f.Add(`{"latitude_deg":1,"longitude_deg":2,"bearing_deg":3,"time":4,"others":[{"bearing_deg":5}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		bearings, _ := read(t, text)
		for _, b := range bearings {
			if math.IsNaN(b.BearingDeg) || math.Abs(b.LatitudeDeg) > 90 {
				t.Errorf("%+v", b)
			}
		}
	})
}
