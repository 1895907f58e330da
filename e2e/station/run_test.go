package station

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestNoConfigurationShowsBearingsOnATerminal(t *testing.T) {
	t.Parallel()
	master := must(os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0))(t)
	defer func() { _ = master.Close() }()
	check(t, unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0))
	number := must(unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN))(t)
	terminal := must(os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|syscall.O_NOCTTY, 0))(t)
	command := exec.Command(testrig.Binary(t), "run", "--listen", "127.0.0.1:0")
	command.Stderr, command.Env = terminal, append(os.Environ(), "NO_COLOR=1")
	launch(t, command)
	check(t, terminal.Close())

	bearing := regexp.MustCompile(`\d\d:\d\d:\d\d bearing 2(49|50)\.\d\d°  azimuth 1(09|10)\.\d\d° ±0\.\d\d°  elevation 4[56]\.\d\d°`)
	screen := ""
	for buffer := make([]byte, 4096); !bearing.MatchString(screen) && len(screen) < 2000; {
		screen += string(buffer[:must(master.Read(buffer))(t)])
	}
	if !bearing.MatchString(screen) || strings.ContainsAny(screen, "{\x1b") {
		t.Errorf("the terminal shows:\n%s", screen)
	}
	contains(t, screen, "listening http://127.0.0.1:")
}

func TestSIGTERMFlushesEveryRecord(t *testing.T) {
	t.Parallel()
	d := testrig.Start(t, small)
	d.WaitFor("records", func() bool { return len(d.Records()) > 20 })
	if exit := d.Stop(); exit != 0 {
		t.Errorf("exit %d", exit)
	}
	records := d.Records()
	inOrder(t, records)
	contains(t, d.Log(), fmt.Sprintf(`"records":%d,"lost_records":0`, len(records)))
	for line := range strings.Lines(d.Log()) {
		decode[map[string]any](t, line)
	}
}

func inOrder(t *testing.T, records []testrig.Record) {
	t.Helper()
	for i, record := range records {
		if record.Window != int64(i) {
			t.Fatalf("record %d is of window %d", i, record.Window)
		}
	}
}

func TestNothingStuckHoldsUpThePipelineOrTheExit(t *testing.T) {
	t.Parallel()
	_, stuck := pipe(t)
	check(t, stuck.SetWriteDeadline(time.Now().Add(50*time.Millisecond)))
	if _, err := stuck.Write(make([]byte, 4<<20)); err == nil {
		t.Fatal("the pipe is not full")
	}
	address := freeAddress(t)
	command := run(t, small+"estimator.snapshots = 20\n", "--output", "-", "--listen", address)
	command.Stdout, command.Stderr = stuck, stuck
	launch(t, command)

	later := regexp.MustCompile(`"window":\d{4}`)
	eventually(t, "a thousand records in the API", func() bool { return later.MatchString(fetch("http://" + address + "/api/v1/records?limit=1")) })
	contains(t, fetch("http://"+address+"/metrics"), `ucad_dropped_samples_total{cause="overrun"} 0`, "ucad_azimuth_degrees{")

	began := time.Now()
	check(t, command.Process.Signal(syscall.SIGTERM))
	check(t, command.Wait())
	// The daemon's own deadlines add up to less than a second; the rest is for a loaded machine.
	if took := time.Since(began); took > 3*time.Second {
		t.Errorf("the exit took %v", took)
	} else {
		t.Logf("the exit took %v", took)
	}
}

func TestStartUpErrorsNameCauseAndRemedy(t *testing.T) {
	t.Parallel()
	busy := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer func() { _ = busy.Close() }()
	recording := testrig.WriteFile(t, "capture.iq", make([]byte, 4000))
	for _, c := range []struct {
		args   string
		exit   int
		wanted string
	}{
		{"--listen " + busy.Addr().String(), 1, "address already in use; stop the program"},
		{"--listen 9478", 2, "give HOST:PORT"},
		{"--output " + filepath.Join(t.TempDir(), "missing", "out.jsonl"), 2, "no such file or directory; name a file"},
		{"--output " + t.TempDir(), 2, "is a directory"},
		{"--driver file --elements 5 --radius-wavelengths 0.3 --format cu8 --uri " + recording + " --output " + recording, 2, "being read"},
		{"--log-level loud", 2, "use debug, info, warn or error"},
		{"--set log.bearing_interval_s=-1", 2, "0.1 to 86400"},
		{"--set station.latitude_deg=51", 2, "set both"},
		{"--set station.latitude_deg=91 --set station.longitude_deg=0", 2, "-90 (south) to 90"},
		{`--set station.name="a\nb"`, 2, "one line"},
		{"--set station.name=" + strings.Repeat("x", 65), 2, "the limit is 64"},
	} {
		outcome := testrig.Run(t, strings.Fields("run --listen 127.0.0.1:0 "+c.args)...)
		if outcome.Exit != c.exit || strings.Count(outcome.Stderr, "\n") != 1 || !strings.Contains(outcome.Stderr, c.wanted) {
			t.Errorf("%s: exit %d, %s", c.args, outcome.Exit, outcome.Stderr)
		}
	}
}

func TestStateFollowsTheSourceAndTheSignal(t *testing.T) {
	t.Parallel()
	f := startFed(t, "")
	if status, body := f.Get("/readyz"); status != http.StatusServiceUnavailable || f.Metric("ucad_source_up") != 0 {
		t.Errorf("before any sample: %d %s", status, body)
	}
	f.WaitFor("a bearing in the metrics, and readiness", func() bool {
		f.feed(75, 20, 5)
		status, _ := f.Get("/readyz")
		return status == http.StatusOK && testrig.ApartDeg(f.Metric("ucad_azimuth_degrees"), 75) < 1
	})
	f.WaitForLog(`"msg":"signal found"`)

	f.WaitForLog(`"msg":"signal lost"`)
	f.WaitForLog("source stalled")
	scrape := get(f.Daemon, "/metrics")
	contains(t, scrape, `ucad_source_state{state="stalled"} 1`, "ucad_source_up 0", fmt.Sprintf("ucad_latency_seconds_count %d\n", len(f.Records())),
		fmt.Sprintf(`ucad_windows_total{channel="band",status="ok"} %d`, len(f.Records())), `le="0.0001"`, `le="0.001"`)
	if strings.Contains(scrape, "_degrees") {
		t.Errorf("a stale angle is still there:\n%s", scrape)
	}
	contains(t, get(f.Daemon, "/readyz"), "stalled: no samples", "check that the receiver")
	if status, _ := f.Get("/healthz"); status != http.StatusOK {
		t.Errorf("a silent radio makes /healthz %d", status)
	}
}

func TestFalseAlarmsStayOutOfLogAndGauges(t *testing.T) {
	t.Parallel()
	f := startFed(t, "estimator.false_alarm = 0.05")
	f.feed(0, -200, 1000)
	if f.Metric("ucad_windows_total", `status="ok"`)+f.Metric("ucad_windows_total", `status="ambiguous"`) == 0 {
		t.Fatal("the noise raised no false alarm")
	}
	if scrape := get(f.Daemon, "/metrics"); strings.Contains(scrape, "_degrees") || f.Stop() != 0 || strings.Contains(f.Log(), "signal found") {
		t.Errorf("noise passes for a signal:\n%s", scrape)
	}
}
