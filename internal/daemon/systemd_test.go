package daemon

import (
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"testing"
	"time"
)

func TestAStuckPipelineStarvesTheWatchdog(t *testing.T) {
	address := fmt.Sprint("@ucad-test-", os.Getpid())
	socket, err := net.ListenPacket("unixgram", address)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = socket.Close() }()
	t.Setenv("NOTIFY_SOCKET", address)
	t.Setenv("WATCHDOG_USEC", "3000")

	ctx, stop := context.WithCancel(t.Context())
	checks := 0
	go TellSystemd(ctx, func() bool {
		if checks++; checks == 10 {
			stop()
		}
		return checks <= 2
	}, func() string { return "source streaming" })

	var heard []string
	_ = socket.SetDeadline(time.Now().Add(time.Minute))
	for message := make([]byte, 100); !slices.Contains(heard, "STOPPING=1"); {
		size, _, err := socket.ReadFrom(message)
		if err != nil {
			t.Fatal(err)
		}
		heard = append(heard, string(message[:size]))
	}
	if want := []string{"READY=1", "STATUS=source streaming", "WATCHDOG=1", "WATCHDOG=1", "STOPPING=1"}; !slices.Equal(heard, want) {
		t.Errorf("heard %q, want %q", heard, want)
	}
}
