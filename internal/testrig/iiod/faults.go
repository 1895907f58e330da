package iiod

import (
	"bytes"
	"fmt"
	"io"
	"strings"
)

// Faults are the ways in which a reply goes wrong, by name.
func Faults() map[string]Fault {
	flood := bytes.Repeat([]byte{0xA5}, 4<<20)
	withLength := func(header string, length int64) string {
		_, rest, _ := strings.Cut(header, "\n")
		return fmt.Sprintf("%d\n%s", length, rest)
	}
	return map[string]Fault{
		"cut mid-frame": func(w io.Writer, header string, payload []byte) bool {
			fmt.Fprintf(w, "%s%s", header, payload[:len(payload)/2-1])
			return true
		},
		"stall mid-frame": func(w io.Writer, header string, payload []byte) bool {
			fmt.Fprintf(w, "%s%s", header, payload[:len(payload)/2-1])
			return false
		},
		"garbage": func(w io.Writer, _ string, _ []byte) bool {
			fmt.Fprintf(w, "HTTP/1.1 400 Bad Request\r\n%s", flood)
			return false
		},
		"endless line": func(w io.Writer, _ string, _ []byte) bool {
			fmt.Fprintf(w, "%s", flood)
			return false
		},
		"absurd length": func(w io.Writer, header string, _ []byte) bool {
			fmt.Fprintf(w, "%s%s", withLength(header, 1<<31-1), flood)
			return false
		},
		"negative length": func(w io.Writer, header string, _ []byte) bool {
			fmt.Fprintf(w, "%s%s", withLength(header, -1<<40), flood)
			return false
		},
		"ragged length": func(w io.Writer, header string, payload []byte) bool {
			fmt.Fprintf(w, "%s%s0\n", withLength(header, int64(len(payload)/2-1)), payload[:len(payload)/2-1])
			return true
		},
	}
}
