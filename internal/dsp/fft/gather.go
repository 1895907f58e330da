package fft

import (
	"encoding/binary"
	"math"
)

// Pick names a row of a transform, and a row of gains for it.
type Pick struct{ row, gains uint32 }

// Picks are the 16 rows that one Gather reads. The zero value picks the first rows.
type Picks [Lanes]Pick

// Set makes a lane take the 16 neighbouring bins of an element that hold a bin.
func (p *Plan) Set(picks *Picks, lane, element, bin, gains int) {
	row, _ := p.Locate(bin)
	picks[reversed(lane, Lanes)] = Pick{uint32(element*p.elementRows + row), uint32(gains)}
}

// Gather weighs 16 rows of the spectra, and makes each a lane of the first 16
// rows of dst. The picks are trusted to stay within the gains.
func (p *Plan) Gather(w *Workspace, dst, gains []Row, picks *Picks) {
	picked := w.strip[:Lanes]
	p.kernels.pick(picked, w.spectra, gains, picks)
	p.kernels.transpose(dst[:Lanes], p.twiddles, picked, 1, &p.straight)
}

// pick fills the first 16 rows of dst with rows of src, each times a row of gains.
func (k Kernels) pick(dst, src, gains []Row, picks *Picks) {
	if k.vector == nil {
		pickPlain(dst, src, gains, picks)
		return
	}
	k.vector.pick(start(dst[:Lanes]), start(src), start(gains), &picks[0].row)
}

func pickPlain(dst, src, gains []Row, picks *Picks) {
	for i, pick := range picks {
		for lane := range Lanes {
			dst[i].Set(lane, Times(src[pick.row].At(lane), gains[pick.gains].At(lane)))
		}
	}
}

// Interleave writes a run of the lanes of each listed row as cf32_le, stride bytes apart.
// It may overwrite OverreadBytes after each, and needs a spare row after the last. The list is trusted.
func (k Kernels) Interleave(dst []byte, stride int, rows []Row, listed []int, firstLane, lanes int) {
	if k.vector != nil {
		_, _ = dst[(len(listed)-1)*stride+PaddedColumns(lanes)*complexBytes-1], rows[0].Re[firstLane+lanes-1]
		k.vector.interleave(&dst[0], stride, &rows[0].Re[firstLane], &listed[0], len(listed), lanes)
		return
	}
	for i, row := range listed {
		for lane := range lanes {
			z := rows[row].At(firstLane + lane)
			binary.LittleEndian.PutUint64(dst[i*stride+lane*complexBytes:], uint64(math.Float32bits(real(z)))|uint64(math.Float32bits(imag(z)))<<32)
		}
	}
}
