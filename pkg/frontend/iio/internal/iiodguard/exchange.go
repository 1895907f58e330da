package iiodguard

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const (
	maxDescriptionBytes = 16 << 20
	maxAttributeBytes   = 1 << 20
	// unsupported is −EINVAL, which makes libiio fall back to the plain text protocol.
	unsupported = "-22\n"
)

// errHungUp is the regular end of a conversation.
var errHungUp = errors.New("libiio closed its connection")

// conversation is one connection. libiio sends a command and then waits for its whole reply.
type conversation struct {
	fromLibrary, fromBoard *bufio.Reader
	toLibrary, toBoard     io.Writer
	// mask names the channels of the open buffer.
	mask string
}

// exchange passes on one command and its reply.
func (c *conversation) exchange() error {
	line, err := c.fromLibrary.ReadSlice('\n')
	if err != nil {
		return errHungUp
	}
	words := strings.Fields(string(line))
	if len(words) == 0 {
		return nil
	}
	reply := c.replyTo(words)
	if reply == nil {
		_, err := io.WriteString(c.toLibrary, unsupported)
		return err
	}
	if _, err := c.toBoard.Write(line); err != nil {
		return err
	}
	if err := reply(); err != nil {
		return fmt.Errorf("answer to %s: %w", words[0], err)
	}
	return nil
}

// replyTo returns the step that follows a command, or nil for a command whose reply cannot be checked.
func (c *conversation) replyTo(words []string) func() error {
	size, _ := strconv.Atoi(words[len(words)-1]) // Only WRITE and READBUF end in one.
	switch words[0] {
	case "EXIT":
		return func() error { return errHungUp }
	case "VERSION":
		return c.passLine
	case "PRINT":
		return func() error { return c.passText(maxDescriptionBytes) }
	case "READ":
		return func() error { return c.passText(maxAttributeBytes) }
	case "READBUF":
		return func() error { return c.passSamples(size) }
	case "OPEN":
		c.mask = words[len(words)-1]
		fallthrough
	case "TIMEOUT", "SET", "CLOSE":
		return func() error {
			_, err := c.passNumber(0)
			return err
		}
	case "WRITE":
		return func() error {
			if _, err := io.CopyN(c.toBoard, c.fromLibrary, int64(size)); err != nil {
				return err
			}
			_, err := c.passNumber(size)
			return err
		}
	}
	return nil
}

// line returns the board's next line that is not blank.
func (c *conversation) line() (string, error) {
	for {
		line, err := c.fromBoard.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			return "", fmt.Errorf("garbage where a line belongs: %.20q", line)
		}
		if text := strings.TrimRight(string(line), "\r\n"); text != "" || err != nil {
			return text, err
		}
	}
}

func (c *conversation) passLine() error {
	line, err := c.line()
	if err == nil {
		_, err = fmt.Fprintln(c.toLibrary, line)
	}
	return err
}

// passNumber passes on a length of at most limit, or a negative errno.
func (c *conversation) passNumber(limit int) (int, error) {
	const lowestErrno = -4095
	line, err := c.line()
	if err != nil {
		return 0, err
	}
	number, err := strconv.Atoi(line)
	switch {
	case err != nil || number < lowestErrno:
		return 0, fmt.Errorf("garbage where a length belongs: %.20q", line)
	case number > limit:
		return 0, fmt.Errorf("%d bytes announced where at most %d fit", number, limit)
	}
	_, err = fmt.Fprintln(c.toLibrary, number)
	return number, err
}

func (c *conversation) passText(limit int) error {
	size, err := c.passNumber(limit)
	if err == nil && size >= 0 {
		_, err = io.CopyN(c.toLibrary, c.fromBoard, int64(size)+1) // A newline follows.
	}
	return err
}

// passSamples passes on chunks of at most `room` bytes in all. The first carries the channel mask.
func (c *conversation) passSamples(room int) error {
	for first := true; room > 0; first = false {
		size, err := c.passNumber(room)
		if err != nil || size <= 0 {
			return err
		}
		if first {
			if err := c.passMask(); err != nil {
				return err
			}
		}
		if _, err := io.CopyN(c.toLibrary, c.fromBoard, int64(size)); err != nil {
			return err
		}
		room -= size
	}
	return nil
}

func (c *conversation) passMask() error {
	mask, err := c.line()
	if err != nil {
		return err
	}
	if !strings.EqualFold(mask, c.mask) {
		return fmt.Errorf("channels %.20q sent where %q were asked for; another program may be capturing", mask, c.mask)
	}
	_, err = fmt.Fprintln(c.toLibrary, c.mask)
	return err
}
