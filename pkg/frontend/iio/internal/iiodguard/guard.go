// Package iiodguard stands between libiio and a board on the network.
//
// libiio 0.x believes the lengths that a server announces, and writes past its
// buffer if one is too large. It also cannot be interrupted while it waits for
// anything but samples. So it talks to this relay on loopback, which checks
// every reply and can hang up at any time.
package iiodguard

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// dialTimeout is shorter than libiio's own 5 s, so that the cause is known when libiio gives up.
const dialTimeout = 3 * time.Second

// Guard relays connections to one board.
type Guard struct {
	listener net.Listener
	cancel   context.CancelFunc
	running  sync.WaitGroup
	fault    atomic.Pointer[error]
}

// Start relays to the board at HOST:PORT. Cancelling ctx hangs up on both sides.
func Start(ctx context.Context, board string) (*Guard, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	g := &Guard{listener: listener}
	ctx, g.cancel = context.WithCancel(ctx)
	context.AfterFunc(ctx, g.StopListening)
	g.running.Go(func() {
		for {
			library, err := listener.Accept()
			if err != nil {
				return
			}
			g.running.Go(func() { g.relay(ctx, library, board) })
		}
	})
	return g, nil
}

// URI is what libiio connects to.
func (g *Guard) URI() string { return "ip:" + g.listener.Addr().String() }

// StopListening keeps the connections that exist, and takes no more.
func (g *Guard) StopListening() { _ = g.listener.Close() }

// Fault is why the guard first hung up on libiio, or nil.
func (g *Guard) Fault() error {
	if fault := g.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

// Close hangs up and waits for the relays to end.
func (g *Guard) Close() {
	g.cancel()
	g.running.Wait()
}

func (g *Guard) relay(ctx context.Context, library net.Conn, address string) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = library.Close() })
	board, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = board.Close() })
		c := conversation{fromLibrary: bufio.NewReader(library), fromBoard: bufio.NewReader(board), toLibrary: library, toBoard: board}
		for err == nil {
			err = c.exchange()
		}
	}
	if errors.Is(err, io.EOF) {
		err = errors.New("the board closed the connection")
	}
	if ctx.Err() == nil && !errors.Is(err, errHungUp) {
		g.fault.CompareAndSwap(nil, &err)
	}
}
