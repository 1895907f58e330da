package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// daemon is a running `ucad run`, whose records are checked as they come.
type daemon struct {
	process          *os.Process
	address, logPath string
	// stop ends it. After that, all records are checked and peakMB is final.
	stop   func() error
	peakMB float64
}

// startDaemon runs it behind the prefix, which may be empty.
func (t *trial) startDaemon(ctx context.Context, source string, s *scene, prefix []string) (*daemon, error) {
	configPath := filepath.Join(t.scratch, "ucad.toml")
	config := s.config + fmt.Sprintf("driver = \"stream\"\nuri = \"tcp://%s\"\n", source)
	if err := os.WriteFile(configPath, []byte(config), 0o600); err != nil {
		return nil, err
	}
	d := &daemon{logPath: filepath.Join(t.scratch, "ucad.log")}
	log, err := os.Create(d.logPath)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }() // The daemon has its own copy.
	words := slices.Concat(prefix, []string{t.binary, "run", "--config", configPath, "--listen", "127.0.0.1:0", "--output", "-"})
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Stderr = log
	output, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	d.process = command.Process
	exited := make(chan error, 1)
	go func() { exited <- errors.Join(readRecords(output, s.check), command.Wait()) }()
	d.stop = sync.OnceValue(func() error {
		d.peakMB = d.statusMB("VmHWM")
		_ = d.process.Signal(syscall.SIGTERM) // If it has exited, Wait says why.
		return <-exited
	})

	listening := regexp.MustCompile(`"url":"http://(127\.0\.0\.1:\d+)`)
	for len(exited) == 0 && sleep(ctx, 10*time.Millisecond) == nil {
		if match := listening.FindStringSubmatch(d.logTail()); match != nil {
			d.address = match[1]
			return d, nil
		}
	}
	return nil, fmt.Errorf("the daemon did not start: %w\n%s", errors.Join(ctx.Err(), d.stop()), d.logTail())
}

func (d *daemon) logTail() string {
	text, _ := os.ReadFile(d.logPath)
	return string(text[max(0, len(text)-4000):])
}

// procFields returns the words that follow a marker in one of the daemon's files in /proc.
func (d *daemon) procFields(name, marker string) []string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", d.process.Pid, name))
	_, after, _ := strings.Cut(string(text), marker)
	return strings.Fields(after)
}

// number is NaN, which meets no target, for a field that is missing.
func number(fields []string, index int) float64 {
	if index < len(fields) {
		if value, err := strconv.ParseFloat(fields[index], 64); err == nil {
			return value
		}
	}
	return math.NaN()
}

func (d *daemon) statusMB(key string) float64 {
	return number(d.procFields("status", key+":"), 0) * 1024 / megabyte
}

// cpuSeconds is user and system time together.
func (d *daemon) cpuSeconds() float64 {
	const user, system = 11, 12
	fields := d.procFields("stat", ") ")
	return (number(fields, user) + number(fields, system)) / ticksPerSecond
}
