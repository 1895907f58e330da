package station

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func deployed(t *testing.T, name string) string {
	t.Helper()
	return filepath.Join(testrig.Root(t), "deploy", name)
}

func TestUnitIsValidAndHardened(t *testing.T) {
	t.Parallel()
	analyze := testrig.Tool(t, "systemd-analyze")
	unit := testrig.WriteFile(t, "ucad.service", strings.ReplaceAll(read(deployed(t, "ucad.service")), "/usr/bin/ucad", testrig.Binary(t)))
	if complaints := output(t, exec.Command(analyze, "verify", unit)); strings.Contains(complaints, "ucad") {
		t.Error(complaints)
	}
	verdict := output(t, exec.Command(analyze, "security", "--offline=true", "--threshold=25", deployed(t, "ucad.service")))
	t.Log(regexp.MustCompile(`Overall exposure.*`).FindString(verdict))
}

func TestSystemdHearsOfReadinessReloadsAndLifeWhileTheRadioIsAway(t *testing.T) {
	t.Parallel()
	// A test's own folder may have too long a name for a socket.
	dir := must(os.MkdirTemp("", "ucad"))(t)
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "notify")
	socket := must(net.ListenPacket("unixgram", path))(t)
	defer func() { _ = socket.Close() }()
	check(t, socket.SetDeadline(time.Now().Add(testrig.Patience)))
	await := func(prefixes ...string) {
		t.Helper()
		for message := make([]byte, 4096); len(prefixes) > 0; {
			size, _, err := socket.ReadFrom(message)
			if err != nil {
				t.Fatalf("waiting for %s: %v", prefixes[0], err)
			}
			if strings.HasPrefix(string(message[:size]), prefixes[0]) {
				prefixes = prefixes[1:]
			}
		}
	}

	f := startFed(t, "", "NOTIFY_SOCKET="+path, "WATCHDOG_USEC=300000")
	await("READY=1", "WATCHDOG=1")
	f.feed(10, 10, 3)
	await("STATUS=source stalled: no samples", "WATCHDOG=1", "WATCHDOG=1")
	reload(t, f.Daemon, read(f.ConfigPath))
	await("RELOADING=1\nMONOTONIC_USEC=", "READY=1")
	f.Stop()
	await("STOPPING=1")
}
