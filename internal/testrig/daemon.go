package testrig

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Daemon is a running `ucad run`, killed at the end of the test.
type Daemon struct {
	ConfigPath, OutputPath string
	Process                *os.Process

	t       testing.TB
	logPath string
	command *exec.Cmd
	exited  chan struct{}
}

// Start runs the daemon on a configuration, with more environment variables
// as KEY=value. It listens on a free loopback port and writes to OutputPath.
func Start(t testing.TB, config string, env ...string) *Daemon {
	t.Helper()
	return StartBinary(t, Binary(t), config, env...)
}

// StartBinary is Start for another build of ucad.
func StartBinary(t testing.TB, binary, config string, env ...string) *Daemon {
	t.Helper()
	return start(t, config, env, func(d *Daemon) *exec.Cmd {
		return exec.Command(binary, "run", "--config", d.ConfigPath, "--listen", "127.0.0.1:0", "--output", d.OutputPath)
	})
}

// StartLocator is Start for a live `ucad locate`, with more flags. Its fixes go to OutputPath.
func StartLocator(t testing.TB, config string, flags ...string) *Daemon {
	t.Helper()
	return start(t, config, nil, func(d *Daemon) *exec.Cmd {
		command := exec.Command(Binary(t), append([]string{"locate", "--config", d.ConfigPath, "--listen", "127.0.0.1:0"}, flags...)...)
		output, err := os.Create(d.OutputPath)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = output.Close() })
		command.Stdout = output
		return command
	})
}

func start(t testing.TB, config string, env []string, command func(*Daemon) *exec.Cmd) *Daemon {
	t.Helper()
	d := &Daemon{t: t, ConfigPath: WriteFile(t, "ucad.toml", config), exited: make(chan struct{})}
	dir := filepath.Dir(d.ConfigPath)
	d.OutputPath, d.logPath = filepath.Join(dir, "bearings.jsonl"), filepath.Join(dir, "log.jsonl")
	log, err := os.Create(d.logPath)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	d.command = command(d)
	d.command.Env, d.command.Stderr = append(os.Environ(), env...), log
	if err := d.command.Start(); err != nil {
		t.Fatal(err)
	}
	d.Process = d.command.Process
	go func() {
		_ = d.command.Wait() // The exit code is read from ProcessState.
		close(d.exited)
	}()
	t.Cleanup(func() {
		_ = d.Process.Kill()
		<-d.exited
		if t.Failed() {
			t.Logf("the daemon's log:\n%s", d.Log())
		}
	})
	return d
}

// Log is all that the daemon has logged so far.
func (d *Daemon) Log() string {
	text, _ := os.ReadFile(d.logPath)
	return string(text)
}

// Records is all that the daemon has published so far.
func (d *Daemon) Records() []Record {
	d.t.Helper()
	text, _ := os.ReadFile(d.OutputPath)
	return Records(d.t, string(text))
}

// WaitFor polls until the condition holds.
func (d *Daemon) WaitFor(what string, holds func() bool) {
	d.t.Helper()
	for deadline := time.After(Patience); !holds(); {
		select {
		case <-deadline:
			d.t.Fatalf("gave up waiting for %s", what)
		case <-d.exited:
			if !holds() {
				d.t.Fatalf("the daemon exited before %s", what)
			}
			return
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// WaitForLog polls until the log holds the text.
func (d *Daemon) WaitForLog(text string) {
	d.t.Helper()
	d.WaitFor(strconv.Quote(text)+" in the log", func() bool { return strings.Contains(d.Log(), text) })
}

// URL is the daemon's address, without a trailing slash.
func (d *Daemon) URL() string {
	d.t.Helper()
	pattern := regexp.MustCompile(`"url":"(http://127\.0\.0\.1:\d+)`)
	d.WaitFor("the listening address", func() bool { return pattern.MatchString(d.Log()) })
	return pattern.FindStringSubmatch(d.Log())[1]
}

// Get fetches a route.
func (d *Daemon) Get(route string) (status int, body string) {
	d.t.Helper()
	client := http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(d.URL() + route)
	if err != nil {
		d.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		d.t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

// Metric sums the series of that name whose labels hold all the given texts, such as `status="ok"`.
func (d *Daemon) Metric(name string, labels ...string) (sum float64) {
	d.t.Helper()
	_, scrape := d.Get("/metrics")
	for line := range strings.Lines(scrape) {
		matches := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		for _, label := range labels {
			matches = matches && strings.Contains(line, label)
		}
		if matches {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			if err != nil {
				d.t.Fatal(err)
			}
			sum += value
		}
	}
	return sum
}

// Stop sends SIGTERM and returns the exit code.
func (d *Daemon) Stop() int {
	d.t.Helper()
	_ = d.Process.Signal(syscall.SIGTERM) // It may have exited by itself.
	return d.Wait()
}

// Wait returns the exit code once the daemon has ended.
func (d *Daemon) Wait() int {
	d.t.Helper()
	select {
	case <-d.exited:
	case <-time.After(Patience):
		d.t.Fatal("the daemon did not exit")
	}
	return d.command.ProcessState.ExitCode()
}
