package kernel

import (
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func compiled(set isa.Set, format iq.Format) *Vector {
	if set != isa.NEON {
		return nil
	}
	return map[iq.Format]*Vector{
		iq.CU8: {
			Lanes: 8, Pair: pairCU8NEON, Fan: fanCU8NEON, Totals: totalsCU8NEON,
			BeamLanes: 4, Beam: beamCU8NEON, Project: projectCU8NEON, Centre: centreCU8NEON,
		},
		iq.CI8: {
			Lanes: 8, Pair: pairCI8NEON, Fan: fanCI8NEON, Totals: totalsCI8NEON,
			BeamLanes: 4, Beam: beamCI8NEON, Project: projectCI8NEON, Centre: centreCI8NEON,
		},
		iq.CI16LE: {
			Lanes: 4, Pair: pairCI16NEON, Fan: fanCI16NEON, Totals: totalsCI16NEON,
			BeamLanes: 4, Beam: beamCI16NEON, Project: projectCI16NEON, Centre: centreCI16NEON,
		},
		iq.CF32LE: {
			Lanes: 8, Pair: pairCF32NEON, Fan: fanCF32NEON, Totals: totalsCF32NEON,
			BeamLanes: 4, Beam: beamCF32NEON, Project: projectCF32NEON, Centre: centreCF32NEON,
		},
	}[format]
}
