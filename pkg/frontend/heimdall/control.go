package heimdall

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strings"
)

// tuneV1 makes one change on the control port. The reply does not say whether it took.
func tuneV1(conn io.ReadWriter, change change) error {
	const messageBytes = 128
	send := func(command []byte) error {
		message := make([]byte, messageBytes)
		copy(message, command)
		_, err := conn.Write(message)
		return err
	}
	command := binary.LittleEndian.AppendUint64([]byte("FREQ"), uint64(math.Round(change.centerHz)))
	if change.centerHz == 0 {
		command = []byte("GAIN")
		for range change.channels {
			command = binary.LittleEndian.AppendUint32(command, uint32(math.Round(10*change.gainDB)))
		}
	}
	for _, request := range [][]byte{[]byte("INIT"), command} {
		if err := send(request); err != nil {
			return err
		}
		reply := make([]byte, messageBytes)
		if _, err := io.ReadFull(conn, reply); err != nil {
			return err
		}
		if string(reply[:4]) != "FNSD" {
			return fmt.Errorf("the reply to %s is %q instead of FNSD", request[:4], reply[:4])
		}
	}
	return send([]byte("EXIT"))
}

// tuneV2 makes one change on the control port, whose replies come among status reports.
func tuneV2(conn io.ReadWriter, change change) error {
	// The server looks for a key and its colon side by side, so this is not left to an encoder.
	request := fmt.Sprintf(`{"command":"set_frequency","frequency":%.0f}`, change.centerHz)
	if change.centerHz == 0 {
		request = fmt.Sprintf(`{"command":"set_gain","gain":%.1f}`, change.gainDB)
	}
	if _, err := io.WriteString(conn, request+"\n"); err != nil {
		return err
	}
	return awaitV2Reply(conn)
}

func awaitV2Reply(reader io.Reader) error {
	lines := bufio.NewScanner(reader)
	for lines.Scan() {
		var reply struct{ Status, Message string }
		// A report can hold "nan", which is no JSON; only a line that is not even an object is an error.
		if json.Unmarshal(lines.Bytes(), &reply) != nil && !strings.HasPrefix(lines.Text(), "{") {
			return fmt.Errorf("the reply %.40q is not JSON", lines.Text())
		}
		switch reply.Status {
		case "":
		case "success":
			return nil
		default:
			return fmt.Errorf("refused with %.200q", reply.Message)
		}
	}
	return cmp.Or(lines.Err(), io.ErrUnexpectedEOF)
}
