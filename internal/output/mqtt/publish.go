package mqtt

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/eclipse/paho.golang/autopaho"
	"github.com/eclipse/paho.golang/paho"
	"go.uber.org/zap"
)

const (
	// inFlight messages wait for their acknowledgements together, so that a slow link still carries a busy band.
	inFlight = 16
	// A broker that has restarted has forgotten its subscribers. They get rejoinTime to come back before the queue is sent.
	rejoinTime = 3 * retryDelay
)

// Counts are what became of the signals' messages.
type Counts struct {
	// Dropped found the queue full, and Refused were turned down by the broker.
	Sent, Dropped, Refused atomic.Uint64
}

// Publisher is a station's client. Its methods never wait for the broker, but for Close.
type Publisher struct {
	link
	counts  *Counts
	topic   string
	offline []byte
	// queue drops its oldest message when it is full, and state keeps only the latest.
	queue, state chan *paho.Publish
	unsent       atomic.Int64
	// sendFrom is the time, in Unix nanoseconds, from which messages may go.
	sendFrom atomic.Int64
	refusal  sync.Once

	connection *autopaho.ConnectionManager
	stop       context.CancelFunc
}

// Publish connects in the background, and keeps connecting.
func (b *Broker) Publish(station string, counts *Counts, log *zap.Logger) *Publisher {
	p := &Publisher{
		counts: counts, topic: b.settings.Topic + "/" + topicLevel(station),
		queue: make(chan *paho.Publish, b.settings.QueueMessages), state: make(chan *paho.Publish, 1),
	}
	p.offline, _ = json.Marshal(map[string]string{"station": station, "state": "offline"}) // Strings cannot fail.
	c := b.clientConfig("ucad-"+rand.Text()[:16], &p.link, log)
	c.CleanStartOnInitialConnection = true
	c.WillMessage = &paho.WillMessage{Topic: p.topic + "/state", Payload: p.offline, QoS: atLeastOnce, Retain: true}
	began := time.Now()
	c.OnConnectionUp = func(*autopaho.ConnectionManager, *paho.Connack) {
		if time.Since(began) > retryDelay/2 {
			p.sendFrom.Store(time.Now().Add(rejoinTime).UnixNano())
		}
		p.up()
	}
	var ctx context.Context
	ctx, p.stop = context.WithCancel(context.Background())
	p.connection, _ = autopaho.NewConnection(ctx, c) // It fails only without a URL.
	go p.sendState(ctx)
	for range inFlight {
		go p.sendSignals(ctx)
	}
	return p
}

// topicLevel replaces what MQTT gives a meaning to, or forbids.
func topicLevel(name string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("/+#", r) || !unicode.IsGraphic(r) {
			return '_'
		}
		return r
	}, name)
}

// Signal queues a signal's message. Only one goroutine may call it.
func (p *Publisher) Signal(megahertz int64, payload []byte) {
	p.unsent.Add(1)
	if replaceOldest(p.queue, &paho.Publish{Topic: p.topic + "/signals/" + strconv.FormatInt(megahertz, 10), QoS: atLeastOnce, Payload: payload}) {
		p.counts.Dropped.Add(1)
		p.unsent.Add(-1)
	}
}

// State replaces the station's retained state. Only one goroutine may call it.
func (p *Publisher) State(payload []byte) { replaceOldest(p.state, p.stateMessage(payload)) }

func (p *Publisher) stateMessage(payload []byte) *paho.Publish {
	return &paho.Publish{Topic: p.topic + "/state", QoS: atLeastOnce, Retain: true, Payload: payload}
}

// Queued counts the messages that the broker has yet to take.
func (p *Publisher) Queued() int64 { return p.unsent.Load() }

func replaceOldest(queue chan *paho.Publish, message *paho.Publish) (dropped bool) {
	for {
		select {
		case queue <- message:
			return dropped
		default:
		}
		select {
		case <-queue:
			dropped = true
		default:
		}
	}
}

func (p *Publisher) sendState(ctx context.Context) {
	for p.await(ctx) {
		select {
		case message := <-p.state:
			_, _ = p.connection.Publish(ctx, message) // A newer state follows.
		case <-ctx.Done():
		}
	}
}

func (p *Publisher) sendSignals(ctx context.Context) {
	for p.await(ctx) {
		select {
		case message := <-p.queue:
			p.deliver(ctx, message)
		case <-ctx.Done():
		}
	}
}

// deliver tries until the broker answers. A message may then arrive twice, which its number shows.
func (p *Publisher) deliver(ctx context.Context, message *paho.Publish) {
	for p.await(ctx) {
		answer, err := p.connection.Publish(ctx, message)
		switch {
		case err == nil:
			p.counts.Sent.Add(1)
		case answer != nil && answer.ReasonCode >= failedCode:
			p.counts.Refused.Add(1)
			p.refusal.Do(func() {
				p.log.Warn("the broker refuses signals", zap.Error(err), zap.String("remedy", "let this user write to "+p.topic+"/#"))
			})
		default:
			pause(ctx, retryDelay)
			continue
		}
		p.unsent.Add(-1)
		return
	}
}

// await is false once ctx has ended.
func (p *Publisher) await(ctx context.Context) bool {
	if p.connection.AwaitConnection(ctx) == nil {
		pause(ctx, min(rejoinTime, time.Until(time.Unix(0, p.sendFrom.Load()))))
	}
	return ctx.Err() == nil
}

func pause(ctx context.Context, duration time.Duration) {
	if duration > 0 {
		select {
		case <-time.After(duration):
		case <-ctx.Done():
		}
	}
}

// Close sends what it can until ctx ends, says that the station is offline, and counts the rest as dropped.
func (p *Publisher) Close(ctx context.Context) {
	for p.Connected() && p.Queued() > 0 && ctx.Err() == nil {
		pause(ctx, 5*time.Millisecond)
	}
	// Writing to a stuck link does not heed ctx.
	go func() {
		_, _ = p.connection.Publish(ctx, p.stateMessage(p.offline)) // Failing this, the broker sends the will.
		p.stop()
	}()
	select {
	case <-p.connection.Done():
	case <-ctx.Done():
		p.stop()
	}
	if unsent := p.Queued(); unsent > 0 {
		p.counts.Dropped.Add(uint64(unsent))
		p.log.Warn("signals were left unsent", zap.Int64("messages", unsent))
	}
}
