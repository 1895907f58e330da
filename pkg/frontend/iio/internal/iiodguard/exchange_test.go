package iiodguard

import (
	"bufio"
	"bytes"
	"strconv"
	"strings"
	"testing"
)

const openAndRead = "OPEN iio:device0 4 0000000f\r\nREADBUF iio:device0 8\r\n"

// converse returns what each side is sent, and why the conversation ended.
func converse(commands, replies string) (toBoard, toLibrary string, err error) {
	var board, library bytes.Buffer
	c := conversation{fromLibrary: bufio.NewReader(strings.NewReader(commands)), fromBoard: bufio.NewReader(strings.NewReader(replies)),
		toBoard: &board, toLibrary: &library}
	for err == nil {
		err = c.exchange()
	}
	return board.String(), library.String(), err
}

func TestSoundExchangesPassUnchanged(t *testing.T) {
	commands := "VERSION\r\nWRITE iio:device0 mode 3\r\na\n\x00READ iio:device0 mode\r\nREAD iio:device0 none\r\n" + openAndRead + "READBUF iio:device0 8\r\nEXIT\r\n"
	replies := "0.24.v0.24  \n3\n2\na\x00\n-2\n0\n3\n0000000f\n\n\n\n5\n12345" + "4\n0000000f\nabcd0\n"
	toBoard, toLibrary, err := converse(commands, replies)
	if toBoard != commands || toLibrary != replies || !strings.Contains(err.Error(), errHungUp.Error()) {
		t.Errorf("board got %q, library got %q, ended with %v", toBoard, toLibrary, err)
	}
}

func TestOtherProtocolsAreDeclined(t *testing.T) {
	if toBoard, toLibrary, _ := converse("BINARY\r\nZPRINT\r\n", ""); toBoard != "" || toLibrary != "-22\n-22\n" {
		t.Errorf("board got %q, library got %q", toBoard, toLibrary)
	}
}

func TestBadRepliesAreNamed(t *testing.T) {
	for replies, want := range map[string]string{
		"0\n9\n0000000f\n123456789":      "9 bytes announced where at most 8 fit",
		"0\n4\n0000000f\n12345\n12345":   "5 bytes announced where at most 4 fit",
		"0\n8\n000000f0\n12345678":       "another program",
		"0\nSSH-2.0\n":                   "garbage",
		"0\n" + strings.Repeat("1", 1e4): "garbage",
	} {
		if _, _, err := converse(openAndRead, replies); !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", replies, err, want)
		}
	}
}

// Whatever the board says, a reader as trusting as libiio is never told to take more than it has room for.
func FuzzReplies(f *testing.F) {
	for _, seed := range []string{"8\n0000000f\n12345678", "4\n0000000F\n12344\n5678", "4\n0000000f\n12349\n123456789", "-110\n", "\n\n0\n", "+8\r\n", "99999999999999999999\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, replies string) {
		_, _, _ = converse("PRINT\r\nVERSION\r\nREAD d a\r\nWRITE d a 1\r\nx", replies)
		_, toLibrary, _ := converse(openAndRead, "0\n"+replies)
		library := bufio.NewReader(strings.NewReader(strings.TrimPrefix(toLibrary, "0\n")))
		for room, maskBytes := 8, 9; ; maskBytes = 0 {
			line, _ := library.ReadString('\n')
			if line == "" {
				return
			}
			size, err := strconv.Atoi(strings.TrimSuffix(line, "\n"))
			if err != nil || size > room {
				t.Fatalf("libiio, with room for %d bytes, was sent %q", room, line)
			}
			_, _ = library.Discard(maskBytes + max(size, 0))
			room -= max(size, 0)
		}
	})
}
