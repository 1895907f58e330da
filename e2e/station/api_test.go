package station

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// ask sends the start of a request on a connection of its own.
func ask(t *testing.T, d *testrig.Daemon, request string) *bufio.Reader {
	t.Helper()
	connection := must(net.Dial("tcp", strings.TrimPrefix(d.URL(), "http://")))(t)
	t.Cleanup(func() { _ = connection.Close() })
	check(t, connection.SetDeadline(time.Now().Add(testrig.Patience)))
	must(io.WriteString(connection, request))(t)
	return bufio.NewReader(connection)
}

// subscribe speaks HTTP/1.0, whose answers are not cut into chunks.
func subscribe(t *testing.T, d *testrig.Daemon) (status string, stream *bufio.Reader) {
	t.Helper()
	stream = ask(t, d, "GET /api/v1/events HTTP/1.0\r\n\r\n")
	return must(stream.ReadString('\n'))(t), stream
}

func TestAPIAgreesWithTheOutput(t *testing.T) {
	t.Parallel()
	f := startFed(t, "")
	if records := decode[[]testrig.Record](t, get(f.Daemon, "/api/v1/records")); records == nil || len(records) != 0 {
		t.Errorf("before any sample: %v", records)
	}
	_, stream := subscribe(t, f.Daemon)
	f.feed(200, 20, 150)
	written := f.Records()

	var streamed []testrig.Record
	for len(streamed) < len(written) {
		if data, is := strings.CutPrefix(must(stream.ReadString('\n'))(t), "data: "); is {
			streamed = append(streamed, decode[testrig.Record](t, data))
		}
	}
	if !reflect.DeepEqual(streamed, written) || !reflect.DeepEqual(decode[[]testrig.Record](t, get(f.Daemon, "/api/v1/records?limit=7")), written[143:]) {
		t.Error("the API's records differ from the file's")
	}

	status := decode[struct {
		Source struct {
			Received int `json:"received_samples"`
		}
		Elements []struct{ Health string }
		Signals  []struct {
			Record     testrig.Record
			Likelihood []float64
		}
	}](t, get(f.Daemon, "/api/v1/status"))
	signal := status.Signals[0]
	if peak := slices.Index(signal.Likelihood, 1); status.Source.Received != 150*200 || len(status.Elements) != 5 || !reflect.DeepEqual(signal.Record, written[149]) || peak < 199 || peak > 201 {
		t.Errorf("%+v", status)
	}
}

func TestAStuckClientLosesRecordsAndSlowsNothing(t *testing.T) {
	t.Parallel()
	// Enough records to fill the socket's buffers and then the history.
	const bursts, windows = 12, 4000
	f := startFed(t, "estimator.snapshots = 4")
	_, stream := subscribe(t, f.Daemon)
	wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, SNRDB: 30}
	burst := testrig.Encode(iq.CF32LE, wave.Samples(testrig.Rand(1), 4*windows))
	for sent := range bursts {
		must(f.samples.Write(burst))(t)
		f.WaitFor("the output to have every record", func() bool { return f.Metric("ucad_latency_seconds_count") == float64((sent+1)*windows) })
	}
	// It is told what it missed or, after ten seconds, cut off.
	for line, err := "", error(nil); err == nil && line != "event: lost\n"; {
		line, err = stream.ReadString('\n')
	}
	if lost, written := f.Metric("ucad_lost_records_total", "events"), strings.Count(read(f.OutputPath), "\n"); lost == 0 || written != bursts*windows {
		t.Errorf("the client lost %g records, and the file has %d", lost, written)
	}
}

func TestRequestsAreBounded(t *testing.T) {
	t.Parallel()
	d := startFed(t, "").Daemon
	unfinished := ask(t, d, "GET / HTTP/1.1\r\n")
	for request, status := range map[string]int{
		"GET /api/v1/records?limit=1001 HTTP/1.0":                  http.StatusBadRequest,
		"GET /api/v1/records?limit=-1 HTTP/1.0":                    http.StatusBadRequest,
		"POST /api/v1/status HTTP/1.0":                             http.StatusMethodNotAllowed,
		"GET /elsewhere HTTP/1.0":                                  http.StatusNotFound,
		"GET / HTTP/1.0\r\nCookie: " + strings.Repeat("x", 21<<10): http.StatusRequestHeaderFieldsTooLarge,
	} {
		contains(t, must(ask(t, d, request+"\r\n\r\n").ReadString('\n'))(t), fmt.Sprint(status))
	}
	for range 32 {
		status, _ := subscribe(t, d)
		contains(t, status, "200")
	}
	status, _ := subscribe(t, d)
	contains(t, status, "503")
	contains(t, get(d, "/metrics"), "ucad_event_clients 32")
	must(io.ReadAll(unfinished))(t)
	if exit := d.Stop(); exit != 0 {
		t.Errorf("exit %d with clients connected", exit)
	}
}
