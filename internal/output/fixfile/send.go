package fixfile

import (
	"context"
	"io"
	"net"
	"net/url"
	"time"
)

const sendTimeout = 3 * time.Second

// Sender sends Cursor on Target to TAK, and keeps its connection between calls. The zero value is ready.
type Sender struct {
	url        string
	connection net.Conn
}

// Send takes a udp:// or tcp:// URL. After a failure, the next call connects again.
func (s *Sender) Send(ctx context.Context, to string, m *Map) error {
	if to != s.url {
		s.Close()
	}
	if s.connection == nil {
		target, err := url.Parse(to)
		if err != nil {
			return err
		}
		s.connection, err = (&net.Dialer{Timeout: sendTimeout}).DialContext(ctx, target.Scheme, target.Host)
		if err != nil {
			return err
		}
		s.url = to
		// A TAK server sends its other clients' events, and drops a client that does not take them.
		if target.Scheme == "tcp" {
			go func(from net.Conn) { _, _ = io.Copy(io.Discard, from) }(s.connection)
		}
	}
	err := s.connection.SetWriteDeadline(time.Now().Add(sendTimeout))
	if err == nil {
		err = writeCoT(s.connection, m)
	}
	if err != nil {
		s.Close()
	}
	return err
}

// Close drops the connection, if there is one.
func (s *Sender) Close() {
	if s.connection != nil {
		_ = s.connection.Close() // Nothing is left to lose.
		s.connection = nil
	}
}
