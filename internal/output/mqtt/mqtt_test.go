package mqtt

import (
	"fmt"
	"testing"

	"github.com/eclipse/paho.golang/paho"

	"github.com/ucad-dsp/ucad/internal/config"
)

// The tests with a real broker are in e2e/locate.

func TestAFullQueueDropsItsOldest(t *testing.T) {
	p := &Publisher{counts: &Counts{}, topic: "ucad/" + topicLevel("a/b+#\x00"), queue: make(chan *paho.Publish, 2)}
	for megahertz := range int64(5) {
		p.Signal(megahertz, nil)
	}
	if oldest := <-p.queue; oldest.Topic != "ucad/a_b___/signals/3" || p.counts.Dropped.Load() != 3 || p.Queued() != 2 {
		t.Errorf("%s is the oldest, with %d dropped and %d queued", oldest.Topic, p.counts.Dropped.Load(), p.Queued())
	}
}

func TestARangeSubscribesToItsMegahertz(t *testing.T) {
	for want, s := range map[string]Subscription{
		"[state signals/144 signals/145]": {MinFrequencyHz: 144.5e6, MaxFrequencyHz: 146e6},
		"[state signals/433]":             {MinFrequencyHz: 433.05e6, MaxFrequencyHz: 433.5e6},
		"[state signals/+]":               {MinFrequencyHz: 1e9},
	} {
		if got := fmt.Sprint(s.filters()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAURLGivesItsPortAndCredentials(t *testing.T) {
	b, err := ReadBroker(config.MQTT{URL: "mqtts://car:p%40ss@[::1]"})
	if err != nil || b.url.String() != "mqtts://[::1]:8883" || b.username != "car" || string(b.password) != "p@ss" {
		t.Errorf("%+v, %v", b, err)
	}
}
