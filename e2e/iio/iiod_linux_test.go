package iio_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/iiod"
)

// insideVariable holds the network namespace that the test came from.
const insideVariable = "UCAD_TEST_OUTER_NAMESPACE"

// iiod listens on every interface and advertises itself, and the board is a
// fake /sys and /dev. So the test runs itself again in namespaces of its own.
func TestAgainstTheRealIIOD(t *testing.T) {
	server, ip := testrig.Tool(t, "iiod"), testrig.Tool(t, "ip")
	namespace, err := os.Readlink("/proc/self/ns/net")
	must(t, err)
	if outer := os.Getenv(insideVariable); outer == "" {
		runInNamespaces(t, namespace)
		return
	} else if outer == namespace {
		t.Fatal("the namespaces were not entered")
	}
	must(t, exec.Command(ip, "link", "set", "lo", "up").Run())
	fakeBoard(t)

	for _, uri := range []string{"ip:127.0.0.1", "local:"} {
		t.Run(uri, func(t *testing.T) {
			for _, use := range []func(*testing.T, string){
				checkRecording,
				func(t *testing.T, config string) { awaitBearings(t, testrig.Start(t, config), 10) },
			} {
				t.Run("", func(t *testing.T) {
					feed(t)
					if uri != "local:" {
						startIIOD(t, server)
					}
					use(t, settings(uri, "iio.gain_db = 12.5"))
				})
			}
		})
	}
	if gain, _ := os.ReadFile(devices + "iio:device0/in_voltage1_hardwaregain"); !strings.HasPrefix(string(gain), "12.5") {
		t.Errorf("the gain is %q", gain)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func runInNamespaces(t *testing.T, outer string) {
	command := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	command.Env = append(os.Environ(), insideVariable+"="+outer, "UCAD_BINARY="+testrig.Binary(t))
	// Unsharing the mounts also makes them private.
	command.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS | syscall.CLONE_NEWNET}
	if os.Getuid() != 0 {
		command.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
		command.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		command.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	output, err := command.CombinedOutput()
	if command.Process == nil {
		testrig.Skip(t, "private namespaces are not allowed here (%v); run as root", err)
	}
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Fatalf("%v\n%s", err, output)
	}
}

const devices, node = "/sys/bus/iio/devices/", "/dev/iio:device1"

// fakeBoard replaces /sys, /dev and /run with those of a four-channel AD9361 board.
func fakeBoard(t *testing.T) {
	null, err := os.Open(os.DevNull)
	must(t, err)
	for _, folder := range []string{"/sys", "/dev", "/run"} {
		must(t, syscall.Mount("tmpfs", folder, "tmpfs", 0, ""))
	}
	must(t, os.WriteFile(os.DevNull, nil, 0o600))
	must(t, syscall.Mount(fmt.Sprint("/proc/self/fd/", null.Fd()), os.DevNull, "", syscall.MS_BIND, ""))
	must(t, null.Close())

	const phy, adc = devices + "iio:device0/", devices + "iio:device1/"
	files := map[string]any{
		phy + "name": "ad9361-phy", phy + "in_voltage_sampling_frequency": 2500000,
		phy + "out_altvoltage0_RX_LO_frequency": 2400000000, phy + "out_altvoltage0_RX_LO_powerdown": 0,
		phy + "in_voltage0_gain_control_mode": "slow_attack", phy + "in_voltage0_hardwaregain": "71.000000 dB",
		phy + "in_voltage1_gain_control_mode": "slow_attack", phy + "in_voltage1_hardwaregain": "71.000000 dB",
		adc + "name": "cf-ad9361-A", adc + "buffer/enable": 0, adc + "buffer/length": 0, adc + "buffer/watermark": 1,
		"/sys/kernel/debug/iio/iio:device1/direct_reg_access": "0x0",
	}
	for index, id := range iiod.Numbered(elements) {
		element := adc + "scan_elements/in_" + id
		files[element+"_en"], files[element+"_index"], files[element+"_type"] = 0, index, "le:S12/16>>0"
	}
	for path, content := range files {
		must(t, os.MkdirAll(filepath.Dir(path), 0o750))
		must(t, os.WriteFile(path, fmt.Appendln(nil, content), 0o600))
	}
}

// feed makes the device a fresh FIFO that repeats the scene.
func feed(t *testing.T) {
	must(t, syscall.Mkfifo(node, 0o600))
	fifo, err := os.OpenFile(node, os.O_RDWR, 0)
	must(t, err)
	t.Cleanup(func() {
		must(t, fifo.Close())
		must(t, os.Remove(node))
	})
	samples := scene()
	go func() {
		for _, err := fifo.Write(samples); err == nil; _, err = fifo.Write(samples) {
			time.Sleep(10 * time.Millisecond)
		}
	}()
}

func startIIOD(t *testing.T, path string) {
	server := exec.Command(path)
	server.Stderr = os.Stderr
	must(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait() // It was killed.
	})
	for deadline := time.Now().Add(testrig.Patience); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("tcp", "127.0.0.1:30431")
		if err == nil {
			must(t, conn.Close())
			return
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
