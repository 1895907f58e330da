package daemon

import (
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

// scene has a transmitter on the listed channel, which gives 50 records a second.
const scene = `
array = {elements = 5, radius_wavelengths = 0.3}
source = {center_hz = 433e6, sample_rate_hz = 100e3, sim = {modulation = "tone", offset_hz = 20e3}}
channel = [{frequency_hz = 433.02e6, bandwidth_hz = 10e3}]
http = {listen = "127.0.0.1:0", control = true}
`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, path string) *config.Config {
	t.Helper()
	cfg, err := setup.Load(setup.Inputs{Path: path})
	check(t, err)
	return cfg
}

// start runs a daemon within the test, where the race detector sees it. Its log goes to a file.
func start(t *testing.T, text string) (d *Daemon, stop func()) {
	t.Helper()
	path := testrig.WriteFile(t, "ucad.toml", text)
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(t, err)
	stderr := os.Stderr
	os.Stderr = log
	d, err = New(func() (*config.Config, error) { return setup.Load(setup.Inputs{Path: path}) })
	os.Stderr = stderr
	check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := d.Run(ctx); err != nil {
			t.Error(err)
		}
	}()
	stop = func() {
		cancel()
		<-ended
	}
	t.Cleanup(stop)
	return d, stop
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	patience := time.After(testrig.Patience)
	for !holds() {
		select {
		case <-patience:
			t.Fatalf("gave up waiting for %s", what)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// call may be used by any goroutine. A failure to get an answer is the status 0.
func call(d *Daemon, method, route, body string) (status int, mediaType, answer string) {
	request, _ := http.NewRequest(method, d.server.URL()+route, strings.NewReader(body))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, "", err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	mediaType, _, _ = strings.Cut(response.Header.Get("Content-Type"), ";")
	if mediaType == "text/event-stream" {
		return response.StatusCode, mediaType, ""
	}
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, mediaType, string(text)
}
