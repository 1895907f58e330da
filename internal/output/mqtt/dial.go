package mqtt

import (
	"bufio"
	"context"
	"crypto/tls"
	"net"
	"net/url"
	"sync"
	"time"

	"github.com/eclipse/paho.golang/autopaho"
	"github.com/eclipse/paho.golang/packets"
)

const (
	// batchDelay is how long a packet may wait for others.
	batchDelay = 2 * time.Millisecond
	// lastWriteTime is what the bytes still buffered get at closing.
	lastWriteTime = 100 * time.Millisecond
)

// dial connects over TCP or TLS. The client library writes each part of each packet
// by itself, and those system calls would take a quarter of a busy locator's time.
func (b *Broker) dial(ctx context.Context, config autopaho.ClientConfig, to *url.URL) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout)
	defer cancel()
	connect := new(net.Dialer).DialContext
	if b.settings.Encrypted() {
		connect = (&tls.Dialer{Config: b.tls}).DialContext
	}
	conn, err := connect(ctx, "tcp", to.Host)
	if err != nil {
		return nil, err
	}
	return packets.NewThreadSafeConn(&batchedConn{Conn: conn, buffer: bufio.NewWriter(conn)}), nil
}

// batchedConn joins writes that follow each other closely. A failure shows at the next one.
type batchedConn struct {
	net.Conn
	mutex    sync.Mutex
	buffer   *bufio.Writer
	flushDue bool
}

func (c *batchedConn) Write(data []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if !c.flushDue {
		c.flushDue = true
		time.AfterFunc(batchDelay, c.flush)
	}
	return c.buffer.Write(data)
}

func (c *batchedConn) flush() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.flushDue = false
	_ = c.buffer.Flush() // The buffer keeps the error.
}

func (c *batchedConn) Close() error {
	// This also frees a write that is stuck.
	_ = c.SetWriteDeadline(time.Now().Add(lastWriteTime))
	c.flush()
	return c.Conn.Close()
}
