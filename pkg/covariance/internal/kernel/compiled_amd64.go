package kernel

import (
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func compiled(set isa.Set, format iq.Format) *Vector {
	switch set {
	case isa.AVX2:
		return map[iq.Format]*Vector{
			iq.CU8: {
				Lanes: 8, Pair: pairCU8AVX2, Group: groupCU8AVX2, GroupTiles: 2,
				Fan: fanCU8AVX2, Totals: totalsCU8AVX2,
				BeamLanes: 8, Beam: beamCU8AVX2, Project: projectCU8AVX2, Centre: centreCU8AVX2,
			},
			iq.CI8: {
				Lanes: 8, Pair: pairCI8AVX2, Group: groupCI8AVX2, GroupTiles: 2,
				Fan: fanCI8AVX2, Totals: totalsCI8AVX2,
				BeamLanes: 8, Beam: beamCI8AVX2, Project: projectCI8AVX2, Centre: centreCI8AVX2,
			},
			iq.CI16LE: {
				Lanes: 8, Pair: pairCI16AVX2, Group: groupCI16AVX2, GroupTiles: 2,
				LoudPair: loudPairCI16AVX2, Totals: totalsCI16AVX2,
				BeamLanes: 8, Beam: beamCI16AVX2, Project: projectCI16AVX2, Centre: centreCI16AVX2,
			},
			iq.CF32LE: {
				Lanes: 8, Pair: pairCF32AVX2, Group: groupCF32AVX2, GroupTiles: 2,
				Fan: fanCF32AVX2, Totals: totalsCF32AVX2,
				BeamLanes: 8, Beam: beamCF32AVX2, Project: projectCF32AVX2, Centre: centreCF32AVX2,
			},
		}[format]
	case isa.AVX512:
		return map[iq.Format]*Vector{
			iq.CU8: {
				Lanes: 16, Pair: pairCU8AVX512, Group: groupCU8AVX512, GroupTiles: 4,
				Fan: fanCU8AVX512, Totals: totalsCU8AVX512,
				BeamLanes: 16, Beam: beamCU8AVX512, Project: projectCU8AVX512, Centre: centreCU8AVX2,
			},
			iq.CI8: {
				Lanes: 16, Pair: pairCI8AVX512, Group: groupCI8AVX512, GroupTiles: 4,
				Fan: fanCI8AVX512, Totals: totalsCI8AVX512,
				BeamLanes: 16, Beam: beamCI8AVX512, Project: projectCI8AVX512, Centre: centreCI8AVX2,
			},
			iq.CI16LE: {
				Lanes: 16, Pair: pairCI16AVX512, Group: groupCI16AVX512, GroupTiles: 4,
				LoudPair: loudPairCI16AVX512, Totals: totalsCI16AVX512,
				BeamLanes: 16, Beam: beamCI16AVX512, Project: projectCI16AVX512, Centre: centreCI16AVX2,
			},
			iq.CF32LE: {
				Lanes: 16, Pair: pairCF32AVX512, Group: groupCF32AVX512, GroupTiles: 4,
				Fan: fanCF32AVX512, Totals: totalsCF32AVX512,
				BeamLanes: 16, Beam: beamCF32AVX512, Project: projectCF32AVX512, Centre: centreCF32AVX2,
			},
		}[format]
	}
	return nil
}
