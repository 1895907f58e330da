package fft

import "github.com/ucad-dsp/ucad/pkg/iq"

// Times stays in float32, where Go's own product would widen to float64.
func Times(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

func loadPlain(format iq.Format, dst []Row, src []byte, stride int) {
	var samples [Lanes]complex64
	for r := range dst {
		format.Decode(samples[:], src[r*stride:])
		for lane := range samples {
			dst[r].Set(lane, samples[lane])
		}
	}
}

func foldPlain(format iq.Format, dst []Row, src []byte, stride int, window []weights, apart int) {
	var samples [Lanes]complex64
	clear(dst)
	for r := range dst {
		for stretch := range Stretches {
			format.Decode(samples[:], src[stretch*apart+r*stride:])
			for lane, weight := range &window[r][stretch] {
				dst[r].Re[lane] += real(samples[lane]) * weight
				dst[r].Im[lane] += imag(samples[lane]) * weight
			}
		}
	}
}

func radix4Plain(rows []Row, twiddles []complex64) {
	quarter := len(twiddles) / 3
	for ; len(rows) > 0; rows = rows[4*quarter:] {
		for j := range quarter {
			factors := twiddles[3*j:][:3]
			a, b, c, d := &rows[j], &rows[j+quarter], &rows[j+2*quarter], &rows[j+3*quarter]
			for lane := range Lanes {
				evenSum, evenDifference := a.At(lane)+c.At(lane), a.At(lane)-c.At(lane)
				oddSum, oddDifference := b.At(lane)+d.At(lane), b.At(lane)-d.At(lane)
				turned := complex(imag(oddDifference), -real(oddDifference))
				a.Set(lane, evenSum+oddSum)
				b.Set(lane, Times(evenSum-oddSum, factors[0]))
				c.Set(lane, Times(evenDifference+turned, factors[1]))
				d.Set(lane, Times(evenDifference-turned, factors[2]))
			}
		}
	}
}

func radix2Plain(rows []Row) {
	for ; len(rows) > 0; rows = rows[2:] {
		for lane := range Lanes {
			a, b := rows[0].At(lane), rows[1].At(lane)
			rows[0].Set(lane, a+b)
			rows[1].Set(lane, a-b)
		}
	}
}

func transposePlain(dst, twiddles, src []Row, stride int, routes *[Lanes]route) {
	for i := range Lanes {
		row := &src[reversed(i, Lanes)*stride]
		for lane, way := range routes {
			dst[way.to].Set(i, Times(row.At(lane), twiddles[way.twiddle].At(i)))
		}
	}
}

func accumulatePlain(sums, src []Row, terms []term) {
	for r, t := range terms {
		for lane := range Lanes {
			sums[r].Set(lane, sums[r].At(lane)+Times(src[t.row].At(lane), t.twiddle))
		}
	}
}

func correlatePlain(sums, x, y []Row) {
	for r := range sums {
		for lane := range Lanes {
			sums[r].Set(lane, sums[r].At(lane)+Times(x[r].At(lane), complex(y[r].Re[lane], -y[r].Im[lane])))
		}
	}
}

func powersPlain(sums, x, y []Row) {
	for r := range sums {
		for lane := range Lanes {
			sums[r].Re[lane] += x[r].Re[lane]*x[r].Re[lane] + x[r].Im[lane]*x[r].Im[lane]
			sums[r].Im[lane] += y[r].Re[lane]*y[r].Re[lane] + y[r].Im[lane]*y[r].Im[lane]
		}
	}
}

func addPlain(sums, x, y []Row) {
	for r := range sums {
		for lane := range Lanes {
			sums[r].Set(lane, x[r].At(lane)+y[r].At(lane))
		}
	}
}
