// Command compare times ucad beside its peers, and prints Markdown tables.
// bench/run.sh builds the peers, ucad and its last release into this command's folder, and runs it.
package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

type section struct {
	name string
	run  func(*bench) error
}

// bench knows where the programs are, and has a folder for samples.
type bench struct{ programs, release, scratch string }

func (b *bench) ucad() string { return filepath.Join(b.programs, "ucad") }

func main() {
	sections := []section{
		{"covariance", (*bench).covariance}, {"window", (*bench).window}, {"scaling", (*bench).scaling},
		{"replay", (*bench).replay}, {"channels", (*bench).channels}, {"massive", (*bench).massive}, {"rtlsdr", (*bench).rtlsdr},
	}
	var chosen []section
	for _, name := range os.Args[1:] {
		at := slices.IndexFunc(sections, func(s section) bool { return s.name == name })
		if at < 0 {
			fmt.Fprintf(os.Stderr, "bench: no section %q; use covariance, window, scaling, replay, channels, massive or rtlsdr\n", name)
			os.Exit(2)
		}
		chosen = append(chosen, sections[at])
	}
	if chosen == nil {
		chosen = sections
	}
	if err := run(chosen); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(sections []section) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	folder := filepath.Dir(self)
	b := &bench{programs: folder, release: filepath.Join(folder, "ucad-release"), scratch: filepath.Join(folder, "samples")}
	if err := os.MkdirAll(b.scratch, 0o750); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }() // Whatever stays is overwritten next time.
	fmt.Printf("%s, %d cores, %s\n", processor(), runtime.NumCPU(), runtime.Version())
	for _, s := range sections {
		fmt.Printf("\n### %s\n", s.name)
		if err := s.run(b); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return runtime.GOARCH
}
