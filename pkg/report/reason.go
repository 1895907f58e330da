package report

import "github.com/ucad-dsp/ucad/pkg/doa"

// Explain says what a record's reason means, and what the operator can do about it.
func Explain(reason doa.Reason) (meaning, remedy string) {
	switch reason {
	case doa.UnknownAzimuth:
		return "a wave arrives, but its azimuth cannot be told",
			"it may come from overhead or reach all inputs by cable; otherwise check the radius, the element order and the calibration"
	case doa.Background:
		return "the elements share noise that is no transmitter",
			"if several transmitters share the band, list channels or scan; for more range, move the array away from noisy equipment"
	case doa.Image:
		return "the receiver mirrors a strong signal about the centre frequency",
			"if the mirror falls on a wanted channel, retune"
	case doa.Clipping:
		return "an overdriven receiver makes signals that are not on the air", "lower the gain"
	case doa.DC:
		return "the receiver's DC offset passes for a wave", "set source.remove_dc = true, or tune beside the signal"
	case doa.OutsideSector:
		return "a wave arrives from outside the sector", "none is needed, unless estimator.sector_deg should hold it"
	case doa.Uncalibrated:
		return "the receivers' phases are not known", "calibrate them; the source's state says how"
	}
	return string(reason), ""
}
