package source

import (
	"cmp"
	"context"
	"fmt"
	"reflect"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	emittersKey       = "source.sim.emitter"
	defaultEchoDB     = -6
	defaultSpeedMPerS = 14
)

// prepareSim completes the paper's array, at a rate that any machine can simulate.
func prepareSim(c *config.Config) error {
	c.Source.Traits = config.Traits{Synthetic: true}
	if !c.Given("array.elements") {
		c.Array.Elements = cmp.Or(len(c.Array.PositionsM), c.Array.Elements, 120)
	}
	if !c.Given("array.radius_m") && !c.Given("array.radius_wavelengths") && c.Array.PositionsM == nil {
		c.Array.RadiusWavelengths = 0.25
	}
	c.Source.CenterHz = cmp.Or(c.Source.CenterHz, 2.4e9)
	if !c.Given("source.sample_rate_hz") {
		c.Source.SampleRateHz = 20e3
	}
	c.Source.Format = cmp.Or(c.Source.Format, iq.CI16LE)
	return nil
}

// Simulation is the configured scene, paced in real time.
func Simulation(c *config.Config) sim.Config {
	s := &c.Source.Sim
	simulation := sim.Config{
		Stream:            c.Stream(),
		RadiusWavelengths: c.Antennas().Circle(c.Source.CenterHz).RadiusWavelengths,
		Antennas:          SimulatedAntennas(c),
		Route:             simulatedRoute(c),
		GainDB:            s.GainDB,
		NoiseDB:           s.NoiseDB,
		Conjugate:         c.Source.Conjugate,
		Seed:              s.Seed,
		Paced:             true,
	}
	if s.DCSpikeDB != nil {
		simulation.DCSpike, simulation.DCSpikeDB = true, *s.DCSpikeDB
	}
	if s.IQImageDB != nil {
		simulation.IQImage, simulation.IQImageDB = true, *s.IQImageDB
	}
	for _, background := range s.Background {
		simulation.Background = append(simulation.Background, sim.Background(background))
	}
	for i, e := range sceneEmitters(c) {
		simulation.Emitters = append(simulation.Emitters, simulatedEmitter(c, e))
		for _, echo := range e.Echoes {
			simulation.Echoes = append(simulation.Echoes, simulatedEcho(i, echo))
		}
	}
	return simulation
}

// SimulatedAntennas is how the configured array differs from an ideal circle.
func SimulatedAntennas(c *config.Config) sim.Antennas {
	s := &c.Source.Sim
	antennas := sim.Antennas{Coupling: sim.Coupling(s.Coupling), Pattern: sim.Pattern(s.Pattern), GainDB: s.GainErrorsDB, PhaseDeg: s.PhaseErrorsDeg}
	if shape := c.Antennas(); !shape.IsCircle() {
		antennas.Positions = shape.Positions(c.Source.CenterHz)
	}
	return antennas
}

func sceneEmitters(c *config.Config) []config.Emitter {
	if c.Given(emittersKey) {
		return c.Source.Sim.Emitters
	}
	lone := c.Source.Sim.Emitter
	// The default direction is that of the paper, not of a place on the map.
	if lone.LatitudeDeg != nil && !c.Given("source.sim.azimuth_deg") {
		lone.AzimuthDeg = 0
	}
	if lone.LatitudeDeg != nil && !c.Given("source.sim.elevation_deg") {
		lone.ElevationDeg = 0
	}
	return []config.Emitter{lone}
}

// simulatedEmitter picks the simplest modulation that has the emitter's bandwidth and offset, unless it names one.
func simulatedEmitter(c *config.Config, e config.Emitter) sim.Emitter {
	implied := sim.Constant
	if e.BandwidthHz != 0 {
		implied = sim.FM
	} else if e.OffsetHz != 0 || e.FrequencyHz != 0 {
		implied = sim.Tone
	}
	// An offset stays where it was when the receiver starts on another frequency.
	if c.ReferenceHz != 0 && c.ReferenceHz != c.Source.CenterHz && e.FrequencyHz == 0 {
		e.FrequencyHz, e.OffsetHz = c.ReferenceHz+e.OffsetHz, 0
	}
	return sim.Emitter{
		Modulation: cmp.Or(sim.Modulation(e.Modulation), implied), SNRDB: e.SNRDB,
		FrequencyHz: e.FrequencyHz, OffsetHz: e.OffsetHz, BandwidthHz: e.BandwidthHz,
		Direction: direction(e.Arrival), Place: place(e.Arrival),
		AzimuthDegPerS: e.AzimuthDegPerS, ElevationDegPerS: e.ElevationDegPerS,
		StartS: e.StartS, OnS: e.OnS, OffS: e.OffS,
	}
}

func simulatedEcho(emitter int, e config.Echo) sim.Echo {
	echo := sim.Echo{Emitter: emitter, Direction: direction(e.Arrival), Place: place(e.Arrival), LevelDB: defaultEchoDB, PhaseDeg: e.PhaseDeg, DelayS: e.DelayS}
	if e.LevelDB != nil {
		echo.LevelDB = *e.LevelDB
	}
	return echo
}

func direction(from config.Arrival) array.Direction {
	return array.Direction{AzimuthDeg: from.AzimuthDeg, ElevationDeg: from.ElevationDeg}
}

func place(from config.Arrival) *sim.Place {
	if from.LatitudeDeg == nil || from.LongitudeDeg == nil {
		return nil
	}
	return &sim.Place{LatitudeDeg: *from.LatitudeDeg, LongitudeDeg: *from.LongitudeDeg}
}

// simulatedRoute is the scene's route, or else the station's fixed position.
func simulatedRoute(c *config.Config) sim.Route {
	route := sim.Route{Mount: c.Mount()}
	if given := c.Source.Sim.Route; given != nil {
		route.SpeedMPerS, route.Loop = cmp.Or(given.SpeedMPerS, defaultSpeedMPerS), given.Loop
		for _, pair := range given.Waypoints {
			route.Waypoints = append(route.Waypoints, sim.Place{LatitudeDeg: pair[0], LongitudeDeg: pair[1]})
		}
	} else if fixed := c.Station.Position(); fixed.Known {
		route.Waypoints = []sim.Place{{LatitudeDeg: fixed.LatitudeDeg, LongitudeDeg: fixed.LongitudeDeg}}
	}
	return route
}

func validateSim(c *config.Config) error {
	for _, key := range tomlkeys.Keys(reflect.TypeFor[config.Emitter]()) {
		if c.Given(emittersKey) && c.Given("source.sim."+key) {
			return fmt.Errorf("source.sim.%s has no effect on a scene that lists its emitters; set it in a [[%s]] table", key, emittersKey)
		}
	}
	if err := c.Source.Sim.CheckPlaces(); err != nil {
		return err
	}
	simulation := Simulation(c)
	if err := simulation.Validate(); err != nil {
		return fmt.Errorf("[source.sim]: %w", err)
	}
	return nil
}

func simTuning(c *config.Config) frontend.Tuning {
	return frontend.Tuning{CenterHz: c.Source.CenterHz, GainDB: new(c.Source.Sim.GainDB)}
}

func simOpener(c *config.Config, _ hooks) frontend.Opener {
	return func(ctx context.Context) (frontend.Source, error) { return sim.Open(ctx, Simulation(c)) }
}
