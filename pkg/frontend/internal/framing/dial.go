package framing

import (
	"context"
	"net"
	"strconv"
	"sync"
	"time"
)

const dialTimeout = 5 * time.Second

// Conn is a TCP connection whose reads and writes fail once its context is cancelled.
type Conn struct {
	net.Conn
	// unbind stops watching the context.
	unbind func()
}

// Dial connects over TCP.
func Dial(ctx context.Context, address string) (*Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	expired := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = conn.SetDeadline(time.Unix(1, 0)) // It fails only on a closed connection.
		close(expired)
	})
	return &Conn{conn, sync.OnceFunc(func() {
		if !stop() {
			<-expired
		}
	})}, nil
}

// Detach makes the connection usable again, whether or not its context has been cancelled.
func (c *Conn) Detach() error {
	c.unbind()
	return c.SetDeadline(time.Time{})
}

// Close implements net.Conn.
func (c *Conn) Close() error {
	c.unbind()
	return c.Conn.Close()
}

// IsPort reports whether the text is the number of a port that can be dialled.
func IsPort(text string) bool {
	number, err := strconv.ParseUint(text, 10, 16)
	return err == nil && number > 0
}
