package heimdall

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

// v2Feed reads the packets that the server pushes. Any bytes pass for 8-bit
// samples, so a packet counts as whole only once the next header follows it.
type v2Feed struct {
	conn                   *framing.Conn
	centerHz, sampleRateHz float64
	// ahead is the next packet's header, once there is one.
	ahead   kraken.Header
	retuned bool
}

func (f *v2Feed) next(p *packet) (err error) {
	if f.ahead.Channels == 0 {
		if f.ahead, err = kraken.ReadV2(f.conn); err != nil {
			return err
		}
	}
	p.Header, p.gap, p.SampleRateHz = f.ahead, f.retuned, f.sampleRateHz
	if float64(float32(f.centerHz)) == p.CenterHz {
		p.CenterHz = f.centerHz // The header has only 24 bits of it.
	}
	if err := p.readPayload(f.conn); err != nil {
		return err
	}
	if f.ahead, err = kraken.ReadV2(f.conn); err != nil {
		return err
	}
	f.retuned = f.ahead.Index != p.Index || f.ahead.GainsDB != p.GainsDB
	// Headers tell the state at sending, so the samples before a change may already hold it.
	if p.Unfit == "" {
		p.Unfit = f.ahead.Unfit
	}
	return nil
}

func (f *v2Feed) Close() error { return f.conn.Close() }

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
