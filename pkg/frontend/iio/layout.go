package iio

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// layout turns the board's frames into frames of signed I and Q, in the order
// of the receiver channels. Values keep their scale.
type layout struct {
	format libiio.Format
	// elements are I, Q, I, Q, ...; slots says where each lies in the board's frame.
	elements []libiio.ScanElement
	slots    []int
	// verbatim says that the board's bytes need no change.
	verbatim bool
}

// newLayout picks the named elements, or else every voltage in numeric order.
func newLayout(available []libiio.ScanElement, names []string) (*layout, error) {
	var elements []libiio.ScanElement
	for _, name := range names {
		at := slices.IndexFunc(available, func(e libiio.ScanElement) bool { return e.ID == name })
		if at < 0 {
			return nil, fmt.Errorf("there is no scan element %q among %v", name, idsOf(available))
		}
		elements = append(elements, available[at])
	}
	if len(names) == 0 {
		var err error
		if elements, err = pairByName(available); err != nil {
			return nil, err
		}
	}
	l := &layout{format: elements[0].Format, elements: elements}
	if err := checkFormat(l.format); err != nil {
		return nil, fmt.Errorf("%s %w", elements[0].ID, err)
	}
	indices := make([]int, len(elements))
	for i, element := range elements {
		indices[i] = element.Index
	}
	slices.Sort(indices)
	for _, element := range elements {
		slot, _ := slices.BinarySearch(indices, element.Index)
		switch {
		case element.Format != l.format:
			return nil, fmt.Errorf("%s and %s differ in format", elements[0].ID, element.ID)
		case slices.Contains(l.slots, slot):
			return nil, fmt.Errorf("%s is listed twice, or shares its place in the frame", element.ID)
		}
		l.slots = append(l.slots, slot)
	}
	f := l.format
	l.verbatim = slices.IsSorted(l.slots) && f.Signed && !f.BigEndian && f.Shift == 0 && (f.Extended || f.Bits == f.StorageBits)
	return l, nil
}

// pairByName orders voltage0, voltage1, ... (even I, odd Q) or voltage0_i, voltage0_q, ...
func pairByName(available []libiio.ScanElement) ([]libiio.ScanElement, error) {
	pattern := regexp.MustCompile(`^voltage(\d{1,6})(_[iq])?$`)
	// A place is 2·receiver for I, and one more for Q.
	places := map[string]int{}
	var elements []libiio.ScanElement
	for _, element := range available {
		match := pattern.FindStringSubmatch(element.ID)
		if match == nil {
			continue
		}
		place, _ := strconv.Atoi(match[1]) // The pattern admits only digits.
		switch match[2] {
		case "_i":
			place *= 2
		case "_q":
			place = 2*place + 1
		}
		places[element.ID], elements = place, append(elements, element)
	}
	slices.SortFunc(elements, func(a, b libiio.ScanElement) int { return cmp.Compare(places[a.ID], places[b.ID]) })
	paired := len(elements) > 0 && len(elements)%2 == 0
	for i := 0; paired && i < len(elements); i += 2 {
		place := places[elements[i].ID]
		paired = place%2 == 0 && places[elements[i+1].ID] == place+1
	}
	if !paired {
		return nil, fmt.Errorf("the scan elements %v do not pair into I and Q", idsOf(available))
	}
	return elements, nil
}

func idsOf(elements []libiio.ScanElement) []string {
	ids := make([]string, len(elements))
	for i, element := range elements {
		ids[i] = element.ID
	}
	return ids
}

func checkFormat(f libiio.Format) error {
	switch {
	case f.StorageBits != 8 && f.StorageBits != 16 && f.StorageBits != 32:
		return fmt.Errorf("is stored in %d bits, not 8, 16 or 32", f.StorageBits)
	case f.Bits < 2 || f.Shift < 0 || f.Bits > f.StorageBits || f.Shift > f.StorageBits-f.Bits:
		return fmt.Errorf("has %d bits shifted by %d, which does not fit in %d", f.Bits, f.Shift, f.StorageBits)
	case f.Repeat > 1:
		return fmt.Errorf("holds %d values in each frame, not one", f.Repeat)
	}
	return nil
}

// stream describes the converted frames, which are as large as the board's.
func (l *layout) stream() iq.Stream {
	stream := iq.Stream{Channels: len(l.slots) / 2}
	stream.Format = map[int]iq.Format{8: iq.CI8, 16: iq.CI16LE, 32: "ci32_le"}[l.format.StorageBits]
	if spare := l.format.StorageBits - l.format.Bits; spare > 0 {
		stream.ClipLevel = math.Ldexp(1, -spare)
	}
	return stream
}

// convert fills dst from as many bytes of whole frames.
func (l *layout) convert(dst, src []byte) {
	if l.verbatim {
		copy(dst, src)
		return
	}
	f := l.format
	width, spare := f.StorageBits/8, 32-f.Bits
	var midScale uint32
	if !f.Signed {
		midScale = 1 << 31
	}
	for ; len(dst) > 0; src = src[len(l.slots)*width:] {
		for _, slot := range l.slots {
			var stored uint32
			for i, b := range src[slot*width:][:width] {
				if f.BigEndian {
					i = width - 1 - i
				}
				stored |= uint32(b) << (8 * i)
			}
			var value [4]byte
			binary.LittleEndian.PutUint32(value[:], uint32(int32(stored>>f.Shift<<spare^midScale)>>spare))
			dst = dst[copy(dst, value[:width]):]
		}
	}
}
