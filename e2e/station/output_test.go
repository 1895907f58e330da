package station

import (
	"bufio"
	"io"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// recordingOf configures an unpaced file of that many short windows.
func recordingOf(t *testing.T, windows int) string {
	t.Helper()
	wave := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: 40, SNRDB: 20}
	path := testrig.WriteFile(t, "capture.iq", testrig.Encode(iq.CI16LE, wave.Samples(testrig.Rand(1), 4*windows)))
	return small + "estimator.snapshots = 4\nsource = {driver = 'file', format = 'ci16_le', uri = '" + path + "'}\n"
}

func TestARecordingWaitsForASlowReaderAndEndsTheDaemon(t *testing.T) {
	t.Parallel()
	const windows = 40_000 // More than the queue holds.
	path := fifo(t)
	command := run(t, recordingOf(t, windows), "--output", path)
	log := logTo(t, command)
	launch(t, command)
	eventually(t, "the missing reader to be noticed", func() bool { return strings.Contains(log(), "nothing is reading the pipe") })
	url := regexp.MustCompile(`http://[\d.:]+`).FindString(log())
	eventually(t, "a full queue", func() bool {
		return regexp.MustCompile(`"window":1[6-9]\d{3}`).MatchString(fetch(url + "/api/v1/records?limit=1"))
	})

	records := testrig.Records(t, read(path))
	check(t, command.Wait())
	if inOrder(t, records); len(records) != windows {
		t.Errorf("%d records of %d", len(records), windows)
	}
}

func TestARecordingThatCouldNotBeWrittenFails(t *testing.T) {
	t.Parallel()
	command := run(t, recordingOf(t, 10), "--output", "/dev/full")
	text, _ := command.CombinedOutput()
	contains(t, string(text), "no space left on device", "free some space", "10 records could not be written")
	if exit := command.ProcessState.ExitCode(); exit != 1 {
		t.Errorf("exit %d", exit)
	}
}

func TestOutputIsAppendedToEvenAfterACrash(t *testing.T) {
	t.Parallel()
	const before = "{\"window\":7}\n{\"wind"
	path, config := testrig.WriteFile(t, "out.jsonl", before), recordingOf(t, 10)
	for range 2 {
		output(t, run(t, config, "--output", path))
	}
	if added, kept := strings.CutPrefix(read(path), before+"\n"); !kept || len(testrig.Records(t, added)) != 20 {
		t.Errorf("the file holds:\n%s", read(path))
	}
}

func TestAFullDiskIsCountedAndLeavesWholeLines(t *testing.T) {
	t.Parallel()
	// The limit also binds the log, so the records get well ahead of it first.
	d := testrig.Start(t, small+"log.bearing_interval_s = 0\n")
	d.WaitFor("records", func() bool { return len(d.Records()) > 50 })
	limit := func(size uint64) {
		check(t, unix.Prlimit(d.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	limit(uint64(len(read(d.OutputPath)) + 10_001))
	d.WaitFor("losses", func() bool {
		return d.Metric("ucad_output_errors_total") > 1 && d.Metric("ucad_lost_records_total", `"output"`) > 0
	})
	contains(t, get(d, "/api/v1/status"), "file too large")
	limit(unix.RLIM_INFINITY)
	d.WaitForLog("output recovered")

	lost := d.Metric("ucad_lost_records_total", `"output"`)
	if exit := d.Stop(); exit != 0 || strings.Count(d.Log(), "cannot write the records") != 1 {
		t.Errorf("exit %d; the failure should be logged once", exit)
	}
	records := d.Records()
	if missing := records[len(records)-1].Window + 1 - int64(len(records)); float64(missing) != lost {
		t.Errorf("%d records are missing, and %g counted", missing, lost)
	}
}

func TestAClosedPipeIsCountedAndTheDaemonCarriesOn(t *testing.T) {
	t.Parallel()
	reader, writer := pipe(t)
	address := freeAddress(t)
	command := run(t, small, "--output", "-", "--listen", address)
	command.Stdout = writer
	log := logTo(t, command)
	launch(t, command)
	must(bufio.NewReader(reader).ReadString('\n'))(t)
	check(t, reader.Close())
	counted := regexp.MustCompile(`ucad_lost_records_total{publisher="output"} \d\d`)
	eventually(t, "losses", func() bool { return counted.MatchString(fetch("http://" + address + "/metrics")) })
	check(t, command.Process.Signal(syscall.SIGTERM))
	check(t, command.Wait())
	contains(t, log(), "broken pipe", "start the program that reads")
}

func TestReadersOfAFIFOMayComeAndGo(t *testing.T) {
	t.Parallel()
	path := fifo(t)
	command := run(t, small, "--output", path)
	log := logTo(t, command)
	launch(t, command)
	firstWindow := func() int64 {
		reader := must(os.Open(path))(t)
		defer func() { _ = reader.Close() }()
		check(t, reader.SetReadDeadline(time.Now().Add(testrig.Patience)))
		return testrig.Records(t, string(must(io.ReadAll(io.LimitReader(reader, 2000)))(t)))[0].Window
	}
	if first := firstWindow(); first != 0 {
		t.Errorf("the first reader starts at window %d", first)
	}
	eventually(t, "the failure", func() bool { return strings.Contains(log(), "cannot write the records") })
	time.Sleep(300 * time.Millisecond)
	if first := firstWindow(); first == 0 {
		t.Error("the second reader starts again")
	}
}
