package testrig

import (
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
)

// Request sends JSON to a route.
func (d *Daemon) Request(method, route, body string) (status int, reply string) {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), method, d.URL()+route, strings.NewReader(body))
	if err != nil {
		d.t.Fatal(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Close = true
	response, err := (&http.Client{Timeout: Patience}).Do(request)
	if err != nil {
		d.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body) // A reply that is cut short fails the caller's check.
	return response.StatusCode, string(text)
}

// Change patches the settings. The daemon must accept that or, if refusal is not empty, refuse it in those words.
func (d *Daemon) Change(settings, refusal string) {
	d.t.Helper()
	status, reply := d.Request(http.MethodPatch, "/api/v1/config", settings)
	if (status == http.StatusOK) != (refusal == "") || !strings.Contains(reply, refusal) {
		d.t.Fatalf("%s: got %d %s", settings, status, reply)
	}
}

// ReloadWith rewrites the configuration file, and sends SIGHUP.
func (d *Daemon) ReloadWith(config string) {
	d.t.Helper()
	if err := os.WriteFile(d.ConfigPath, []byte(config), 0o600); err != nil {
		d.t.Fatal(err)
	}
	if err := d.Process.Signal(syscall.SIGHUP); err != nil {
		d.t.Fatal(err)
	}
}

// AwaitRecords waits for that many more records that fit.
func (d *Daemon) AwaitRecords(count int, what string, fits func(Record) bool) {
	d.t.Helper()
	before := len(d.Records())
	d.WaitFor(what, func() bool {
		found := 0
		for _, record := range d.Records()[before:] {
			if fits(record) {
				found++
			}
		}
		return found >= count
	})
}

// ExpectOnly fails if any bearing so far lies further than that from the truth at its frequency.
func (d *Daemon) ExpectOnly(toleranceDeg float64, azimuthDegByHz map[float64]float64) {
	d.t.Helper()
	for _, record := range d.Records() {
		truthDeg, known := azimuthDegByHz[record.FrequencyHz]
		if record.HasBearing() && (!known || ApartDeg(record.AzimuthDeg, truthDeg) > toleranceDeg) {
			d.t.Fatalf("a wrong bearing: %+v", record)
		}
	}
}

// OKAt picks the good bearings of one frequency.
func OKAt(frequencyHz float64) func(Record) bool {
	return func(r Record) bool { return r.Status == "ok" && r.FrequencyHz == frequencyHz }
}

// Uncalibrated picks the records of a receiver whose phases are void.
func Uncalibrated(r Record) bool { return r.Status == "no_signal" && r.Reason == "uncalibrated" }
