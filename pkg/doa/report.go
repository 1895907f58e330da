package doa

import "math"

// result turns the waves that were found into a Result. Its own fields take the
// strongest one that can be reported, so that an interferer outside the sector,
// or a constant at the zenith, hides no transmitter.
func (e *Estimator) result(in *Input) Result {
	result := Result{Status: NoSignal}
	for k := range e.found.count {
		wave := &e.found.waves[k]
		var source Source
		if !e.describe(in, wave, &source) {
			continue
		}
		reason := e.whyNot(wave, &source)
		switch {
		case reason != "":
			if k == 0 {
				result.setNumbers(wave, &source)
				result.Reason = reason
			}
		case result.Status == NoSignal:
			result.setNumbers(wave, &source)
			result.Status, result.Reason = OK, ""
			if wave.ambiguous {
				result.Status, result.Rival = Ambiguous, e.geometry.projection.direction(wave.rival.times(1/in.FrequencyRatio))
			}
		case result.OtherCount+1 < e.config.reported() && (!wave.ambiguous || e.geometry.isLine):
			// A Source has no room for a rival, but a line's mirror is known to all.
			result.Others[result.OtherCount] = source
			result.OtherCount++
		}
	}
	return result
}

func (r *Result) setNumbers(wave *estimate, source *Source) {
	r.Direction, r.SNRDB = source.Direction, source.SNRDB
	r.AzimuthSigmaDeg, r.ElevationSigmaDeg = source.AzimuthSigmaDeg, source.ElevationSigmaDeg
	r.Fit = max(0, 1-wave.misfit.unexplained)
}

// describe turns a wave into degrees and decibels, and reports whether it passes the squelch.
func (e *Estimator) describe(in *Input, wave *estimate, source *Source) bool {
	rim := in.FrequencyRatio
	source.SNRDB, source.Echo = 10*math.Log10(wave.snr), wave.echo
	spread := wave.noise.plus(wave.misfit.spread).times(e.studentFactor(in.EffectiveSnapshots) / (rim * rim))
	if !isFinite(source.SNRDB+spread.trace()+wave.misfit.unexplained) || (e.config.MinSNRDB != nil && source.SNRDB < *e.config.MinSNRDB) {
		return false
	}
	at := wave.at.times(1 / rim)
	source.Direction = e.geometry.projection.direction(at)
	if e.geometry.isLine {
		source.AzimuthSigmaDeg, source.ElevationSigmaDeg = lineAzimuthSigmaDeg(at.dot(e.geometry.axis), spread), unknownElevationSigmaDeg
	} else {
		source.AzimuthSigmaDeg, source.ElevationSigmaDeg = angleSigmas(e.geometry.projection, at, source.ElevationDeg, spread)
	}
	if limitDeg := e.config.MaxElevationDeg; limitDeg != nil {
		source.ElevationDeg = min(source.ElevationDeg, *limitDeg)
		source.ElevationSigmaDeg = max(minSigmaDeg, min(source.ElevationSigmaDeg, *limitDeg/intervalSigmas))
	}
	if model := e.config.Model; model != nil {
		// A clear misfit has measured the model's error in this window, and counts in place of the residual.
		sigmaDeg := source.AzimuthSigmaDeg
		source.AzimuthSigmaDeg = max(sigmaDeg, model.ResidualDeg)
		if !wave.misfit.isClear() {
			source.AzimuthSigmaDeg = math.Sqrt(sigmaDeg*sigmaDeg + model.ResidualDeg*model.ResidualDeg)
		}
	}
	return true
}

// whyNot is the reason against reporting a wave, or empty.
func (e *Estimator) whyNot(wave *estimate, source *Source) Reason {
	switch {
	case source.AzimuthSigmaDeg >= unknownAzimuthSigmaDeg:
		return UnknownAzimuth
	case !e.config.Sector.contains(wave.at):
		return OutsideSector
	}
	return ""
}
