package mqtt

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/url"
	"time"

	"github.com/eclipse/paho.golang/autopaho"
	"github.com/eclipse/paho.golang/paho"
	"go.uber.org/zap"
)

const (
	// A range of more than maxFilters megahertz is subscribed to as a whole.
	maxFilters = 1000
	// The broker withholds what is larger than maxPacketBytes.
	maxPacketBytes = 256 << 10
	// With Mosquitto's default of 20, messages would pile up at the broker while a locator on one core computes.
	maxUnacknowledged = 4096
	leaveTime         = 300 * time.Millisecond
)

// Subscription is what a locator asks of the broker.
type Subscription struct {
	// While the client is away, the broker keeps its messages for KeepFor, under its ClientID.
	ClientID string
	KeepFor  time.Duration
	// MaxFrequencyHz is 0 for no upper limit.
	MinFrequencyHz, MaxFrequencyHz float64
	// Receive gets each signal's and each state's message, one at a time.
	Receive func(payload []byte)
}

// Subscriber is a locator's client.
type Subscriber struct {
	link
	config  autopaho.ClientConfig
	filters []paho.SubscribeOptions
}

// Subscribe prepares a client, for Run.
func (b *Broker) Subscribe(wanted Subscription, log *zap.Logger) *Subscriber {
	s := &Subscriber{}
	for _, filter := range wanted.filters() {
		s.filters = append(s.filters, paho.SubscribeOptions{Topic: b.settings.Topic + "/+/" + filter, QoS: atLeastOnce})
	}
	s.config = b.clientConfig(wanted.ClientID, &s.link, log)
	s.config.SessionExpiryInterval = uint32(wanted.KeepFor.Seconds())
	s.config.ConnectPacketBuilder = func(c *paho.Connect, _ *url.URL) (*paho.Connect, error) {
		c.Properties = &paho.ConnectProperties{
			SessionExpiryInterval: &s.config.SessionExpiryInterval, MaximumPacketSize: new(uint32(maxPacketBytes)), RequestProblemInfo: true,
			ReceiveMaximum: new(uint16(maxUnacknowledged)),
		}
		return c, nil
	}
	s.config.OnPublishReceived = []func(paho.PublishReceived) (bool, error){func(m paho.PublishReceived) (bool, error) {
		wanted.Receive(m.Packet.Payload)
		return true, nil
	}}
	return s
}

func (s *Subscription) filters() []string {
	lowest, beyond := math.Floor(s.MinFrequencyHz/1e6), math.Ceil(s.MaxFrequencyHz/1e6)
	if s.MaxFrequencyHz == 0 || beyond-lowest > maxFilters {
		return []string{"state", "signals/+"}
	}
	filters := []string{"state"}
	for megahertz := int64(lowest); megahertz < int64(beyond); megahertz++ {
		filters = append(filters, fmt.Sprintf("signals/%d", megahertz))
	}
	return filters
}

// Run keeps connecting until ctx ends.
func (s *Subscriber) Run(ctx context.Context) {
	s.config.OnConnectionUp = func(connection *autopaho.ConnectionManager, _ *paho.Connack) { go s.subscribe(ctx, connection) }
	connection, _ := autopaho.NewConnection(ctx, s.config) // It fails only without a URL.
	<-ctx.Done()
	select {
	case <-connection.Done():
	case <-time.After(leaveTime):
	}
}

func (s *Subscriber) subscribe(ctx context.Context, connection *autopaho.ConnectionManager) {
	for ctx.Err() == nil && !s.Connected() {
		answer, err := connection.Subscribe(ctx, &paho.Subscribe{Subscriptions: s.filters})
		switch {
		case err == nil:
			s.up()
		case errors.Is(err, autopaho.ConnectionDownError):
			return // The next connection subscribes.
		case answer != nil:
			s.down(fmt.Errorf("%w: %w", errDenied, err))
			pause(ctx, slowRetryDelay)
		default:
			pause(ctx, retryDelay)
		}
	}
}
