package pipeline

import (
	"reflect"

	"go.uber.org/zap"
)

// The pipeline's memory budget. The filters of the listed channels and the scan each have channel.MaxBytes too.
const (
	// maxEstimatorBytes bounds the estimators and sums of all listed channels.
	maxEstimatorBytes = 768 << 20
	// maxWindowBytes bounds the samples that refine = "full" keeps, over all channels.
	maxWindowBytes = 1 << 30
	// maxParallelBytes is for all cores but the first, and maxAheadBytes for jobs that wait for their turn.
	maxParallelBytes = 192 << 20
	maxAheadBytes    = 4 << 20
	// maxCachedBytes is for the tunings that the receiver has left.
	maxCachedBytes = 96 << 20
)

// footprint is the memory that a value holds on to, without what all stages
// share. Measuring it keeps the budget true however the stages change.
func footprint(value any) int {
	m := memoryWalk{blocks: map[uintptr]int{}}
	m.walk(reflect.ValueOf(value))
	return m.bytes
}

type memoryWalk struct {
	bytes int
	// blocks has the size of each block of memory seen, by its end, which the slices of one array share.
	blocks map[uintptr]int
}

// count reports whether a block holds anything that was not seen before.
func (m *memoryWalk) count(start uintptr, bytes int) bool {
	end := start + uintptr(bytes)
	unseen := bytes - m.blocks[end]
	if unseen <= 0 {
		return false
	}
	m.bytes, m.blocks[end] = m.bytes+unseen, bytes
	return true
}

func (m *memoryWalk) walk(value reflect.Value) {
	switch value.Kind() {
	case reflect.Pointer:
		if !value.IsNil() && !isShared(value.Type()) && m.count(value.Pointer(), int(value.Type().Elem().Size())) {
			m.walk(value.Elem())
		}
	case reflect.Slice:
		if m.count(value.Pointer(), value.Cap()*int(value.Type().Elem().Size())) {
			m.walkElements(value)
		}
	case reflect.Array:
		m.walkElements(value)
	case reflect.Struct:
		for i := range value.NumField() {
			m.walk(value.Field(i))
		}
	case reflect.Interface:
		m.walk(value.Elem())
	case reflect.Map:
		for entry := value.MapRange(); entry.Next(); {
			m.bytes += int(value.Type().Key().Size() + value.Type().Elem().Size())
			m.walk(entry.Value())
		}
	default:
	}
}

func (m *memoryWalk) walkElements(value reflect.Value) {
	if value.Len() == 0 || isPlain(value.Type().Elem()) {
		return
	}
	for i := range value.Len() {
		m.walk(value.Index(i))
	}
}

// isPlain reports whether a type is made of numbers alone.
func isPlain(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return isPlain(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if !isPlain(t.Field(i).Type) {
				return false
			}
		}
		return true
	default:
		return t.Kind() <= reflect.Complex128
	}
}

func isShared(pointer reflect.Type) bool {
	return pointer == reflect.TypeFor[*recordQueue]() || pointer == reflect.TypeFor[*Settings]() || pointer == reflect.TypeFor[*zap.Logger]()
}
