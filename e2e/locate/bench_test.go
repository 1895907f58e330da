package locate_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output/mqtt"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

// BenchmarkFleetThroughMosquitto sends 100 stations × 100 signals each second, over TLS, to a locator on one core.
// An iteration is one second. A fifth of the bearings are reflections.
func BenchmarkFleetThroughMosquitto(b *testing.B) {
	const stations, signals, minSeconds = 100, 100, 15
	b.Setenv("GOMAXPROCS", "1")
	mosquitto := newBroker(b)
	locator := testrig.StartLocator(b, mosquitto.config())
	locator.WaitForLog("broker connected")
	broker, err := mqtt.ReadBroker(config.MQTT{
		URL: "mqtts://" + mosquitto.address, Topic: "ucad", Username: "fleet", PasswordFile: mosquitto.passwordFile, CAFile: mosquitto.caFile, QueueMessages: 1e6,
	})
	check(b, err)
	publisher := broker.Publish("fleet", &mqtt.Counts{}, zap.NewNop())
	defer publisher.Close(context.Background())

	random := testrig.Rand(1)
	var places [stations + signals]place
	for i := range places {
		places[i] = fox().moved(360*random.Float64(), 30e3*random.Float64())
	}
	var bearingsDeg [stations][signals]float64
	for i := range stations * signals {
		bearingDeg, _ := places[i/signals].to(places[stations+i%signals])
		if random.IntN(5) == 0 {
			bearingDeg = 360 * random.Float64()
		}
		bearingsDeg[i/signals][i%signals] = math.Mod(bearingDeg+5*random.NormFloat64(), 360)
	}

	seconds, began := max(b.N, minSeconds), time.Now()
	var oldest time.Duration
	for turn := range seconds * stations {
		time.Sleep(time.Until(began.Add(time.Duration(turn) * time.Second / stations)))
		station, now := turn%stations, time.Now().UTC().Format(time.RFC3339Nano)
		for signal, bearingDeg := range bearingsDeg[station] {
			publisher.Signal(int64(400+signal), fmt.Appendf(nil, `{"station":"%d","session":"s%[1]d","sequence":%d,"heard_at":%q,"time":%[3]q,"status":"ok",`+
				`"frequency_hz":%de6,"latitude_deg":%f,"longitude_deg":%f,"bearing_deg":%f,"azimuth_sigma_deg":1}`,
				station, turn/stations, now, 400+signal, places[station][0], places[station][1], math.Mod(bearingDeg+random.NormFloat64()/10, 360)))
		}
		if turn > 3*stations && turn%37 == 0 {
			stalest := slices.MinFunc(served(b, locator), func(a, b fix) int { return a.Time.Compare(b.Time) })
			oldest = max(oldest, time.Since(stalest.Time))
		}
	}
	locator.WaitFor("every message", func() bool { return results(locator, "used") == float64(seconds*stations*signals) })
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(oldest.Seconds(), "oldest-fix-s")
	b.ReportMetric(locator.Metric("process_cpu_seconds_total")/float64(seconds), "cores")
	b.ReportMetric(locator.Metric("process_resident_memory_bytes")/1e6, "MB")
}

// BenchmarkALongerLog compares the CPU time for a drive of 400,000 bearings with that for its first tenth.
func BenchmarkALongerLog(b *testing.B) {
	random := testrig.Rand(1)
	log := func(rows int) string {
		text := bytes.NewBufferString("frequency_hz,latitude_deg,longitude_deg,bearing_deg\n")
		for i := range rows {
			at := fox().moved(float64(i)/100, 2000+float64(i)/200)
			bearingDeg, _ := at.to(fox())
			fmt.Fprintf(text, "%d,%.7f,%.7f,%.2f\n", 145_000_000+i%4*25_000, at[0], at[1], math.Mod(bearingDeg+5*random.NormFloat64(), 360))
		}
		return testrig.WriteFile(b, "drive.csv", text.Bytes())
	}
	binary, logs := testrig.Binary(b), [2]string{log(40_000), log(400_000)}
	var cpu [2]time.Duration
	for b.Loop() {
		for i, path := range logs {
			command := exec.Command(binary, "locate", path)
			check(b, command.Run())
			cpu[i] += command.ProcessState.UserTime() + command.ProcessState.SystemTime()
		}
	}
	b.ReportMetric(cpu[1].Seconds()/cpu[0].Seconds(), "times-as-long")
	b.ReportMetric(400_000*float64(b.N)/cpu[1].Seconds(), "bearings/cpu-s")
}
