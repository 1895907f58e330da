package neon

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestEveryFormDisassemblesToItsSpelling(t *testing.T) {
	file := NewFile("test")
	var code []byte
	var want []string
	for form := range file.opcodes {
		for _, registers := range [][]V{{0, 1, 2}, {31, 30, 29}, {5, 18, 16}} {
			word, spelling := file.encode(form, registers[:strings.Count(form, " v.")])
			code, want = binary.LittleEndian.AppendUint32(code, word), append(want, spelling)
		}
	}
	path := filepath.Join(t.TempDir(), "code.bin")
	if err := os.WriteFile(path, code, 0o600); err != nil {
		t.Fatal(err)
	}
	listing, err := exec.Command("aarch64-linux-gnu-objdump", "-D", "-b", "binary", "-m", "aarch64", path).Output()
	if err != nil {
		t.Fatalf("%v; Debian's binutils-aarch64-linux-gnu has it", err)
	}
	lines := regexp.MustCompile(`(?m):\t[0-9a-f]{8} \t(\S+)\t(.*)$`).FindAllStringSubmatch(string(listing), -1)
	if len(lines) != len(want) {
		t.Fatalf("%d instructions disassembled, want %d", len(lines), len(want))
	}
	for i, line := range lines {
		if got := line[1] + " " + line[2]; got != want[i] {
			t.Errorf("%q encodes as %q", want[i], got)
		}
	}
}
