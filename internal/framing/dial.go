package framing

import (
	"context"
	"net"
	"strconv"
	"time"
)

const dialTimeout = 5 * time.Second

// Dial connects over TCP. Cancelling ctx closes the connection.
func Dial(ctx context.Context, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return &boundConn{conn, context.AfterFunc(ctx, func() { _ = conn.Close() })}, nil
}

type boundConn struct {
	net.Conn
	stop func() bool
}

func (c *boundConn) Close() error {
	if !c.stop() {
		return nil // Cancelling has closed it.
	}
	return c.Conn.Close()
}

// IsPort reports whether the text is the number of a port that can be dialled.
func IsPort(text string) bool {
	number, err := strconv.ParseUint(text, 10, 16)
	return err == nil && number > 0
}
