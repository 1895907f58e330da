package station

import (
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// small is a simulated station that costs next to nothing: 100 records a second, at azimuth 110°.
const small = "array.elements = 5\narray.radius_wavelengths = 0.3\n"

// twoChannels has a transmitter on the first of them.
const twoChannels = small + `
source.center_hz = 433e6
source.sample_rate_hz = 100e3
source.sim = {modulation = "tone", offset_hz = 20e3}
channel = [{frequency_hz = 433.02e6, bandwidth_hz = 10e3}, {frequency_hz = 432.97e6, bandwidth_hz = 10e3}]
`

// ambiguous cannot tell azimuth 0° from 180°.
const ambiguous = "array = {elements = 4, radius_wavelengths = 0.5}\nsource.sim = {azimuth_deg = 0, elevation_deg = 0}\n"

// awkwardName is what a careless or playful user might call a station.
const awkwardName = `=1+1, "x" <img src=y> & </STATION_ID>`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func contains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, part := range wanted {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(testrig.Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

// output runs a program that has to succeed.
func output(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	text, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command.Args, err, text)
	}
	return string(text)
}

// launch starts a program that is killed at the end of the test.
func launch(t *testing.T, command *exec.Cmd) {
	t.Helper()
	check(t, command.Start())
	t.Cleanup(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	})
}

// run prepares `ucad run` for a test that wants its own descriptors or flags.
func run(t *testing.T, config string, args ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(testrig.Binary(t), append([]string{"run", "--config", testrig.WriteFile(t, "ucad.toml", config), "--listen", "127.0.0.1:0"}, args...)...)
}

// logTo sends a program's standard error to a file, and returns a reader of it.
func logTo(t *testing.T, command *exec.Cmd) func() string {
	t.Helper()
	file := must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	t.Cleanup(func() { _ = file.Close() })
	command.Stderr = file
	return func() string { return read(file.Name()) }
}

func pipe(t *testing.T) (reader, writer *os.File) {
	t.Helper()
	reader, writer, err := os.Pipe()
	check(t, err)
	t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	return reader, writer
}

func fifo(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fifo")
	check(t, syscall.Mkfifo(path, 0o600))
	return path
}

// reload replaces the configuration, and waits for the verdict.
func reload(t *testing.T, d *testrig.Daemon, config string) {
	t.Helper()
	verdicts := func() int {
		return strings.Count(d.Log(), "configuration reloaded") + strings.Count(d.Log(), "reload refused")
	}
	d.URL()
	before := verdicts()
	check(t, os.WriteFile(d.ConfigPath, []byte(config), 0o600))
	check(t, d.Process.Signal(syscall.SIGHUP))
	d.WaitFor("the reload", func() bool { return verdicts() > before })
}

func get(d *testrig.Daemon, route string) string {
	_, body := d.Get(route)
	return body
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// fedStation reads a FIFO, so that a test decides what it hears and when.
type fedStation struct {
	*testrig.Daemon
	t       *testing.T
	samples *os.File
	seed    uint64
}

func startFed(t *testing.T, config string, env ...string) *fedStation {
	t.Helper()
	path := fifo(t)
	samples := must(os.OpenFile(path, os.O_RDWR, 0))(t)
	t.Cleanup(func() { _ = samples.Close() })
	source := "[source]\ndriver = 'stream'\nformat = 'cf32_le'\ncenter_hz = 433.92e6\nsample_rate_hz = 20e3\nstall_timeout_s = 0.5\nuri = '" + path + "'\n"
	return &fedStation{Daemon: testrig.Start(t, small+config+"\n"+source, env...), t: t, samples: samples}
}

// feed sends windows of a wave computed from path lengths, and waits for their records.
func (f *fedStation) feed(azimuthDeg, snrDB float64, windows int) {
	f.t.Helper()
	f.seed++
	wanted := len(f.Records()) + windows
	wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: azimuthDeg, ElevationDeg: 20, SNRDB: snrDB}
	must(f.samples.Write(testrig.Encode(iq.CF32LE, wave.Samples(testrig.Rand(f.seed), 200*windows))))(f.t)
	f.WaitFor("the records", func() bool { return len(f.Records()) >= wanted })
}

// freeAddress is for a server that cannot tell its port, or must come back on the same one.
func freeAddress(t *testing.T) string {
	t.Helper()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	check(t, listener.Close())
	return listener.Addr().String()
}

// fetch is empty until the server is up.
func fetch(url string) string {
	client := http.Client{Timeout: testrig.Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return ""
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}
