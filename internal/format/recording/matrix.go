package recording

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// matrix is complex samples on two axes, as NumPy and MATLAB keep them.
type matrix struct {
	format      iq.Format
	shape       [2]int64
	columnMajor bool
}

func (m *matrix) shapeText() string { return fmt.Sprintf("%d × %d", m.shape[0], m.shape[1]) }

// channelAxis is the axis as long as the expected count, or else the shorter one.
func (m *matrix) channelAxis(expected int64) (int, error) {
	switch rows, columns := m.shape[0], m.shape[1]; {
	case rows == columns && rows > 1:
		return 0, fmt.Errorf("its shape %s is square, so either axis could be the channels; save a different number of samples", m.shapeText())
	case rows == 1:
		return 0, nil
	case columns == 1 || columns == expected || rows != expected && columns < rows:
		return 1, nil
	}
	return 0, nil
}

// check refuses a shape that is no array's samples, before any of them is unpacked.
func (m *matrix) check(expectedChannels int) (channelAxis int, err error) {
	axis, err := m.channelAxis(int64(expectedChannels))
	if err != nil {
		return 0, err
	}
	if err := checkChannels(m.shape[axis]); err != nil {
		return 0, fmt.Errorf("shape %s: %w", m.shapeText(), err)
	}
	return axis, nil
}

// fromMatrix lays a matrix over its samples.
func (o *opener) fromMatrix(m *matrix, data container.Extent) (*Recording, error) {
	axis, err := m.check(o.Channels)
	if err != nil {
		return nil, err
	}
	channels, frames := m.shape[axis], m.shape[1-axis]
	span := Span{Stream: iq.Stream{Format: m.format, Channels: int(channels)}, Gap: true}
	sampleBytes := int64(m.format.SampleBytes())
	samples := data.Size / sampleBytes
	if interleaved := (axis == 1) != m.columnMajor; interleaved {
		span.Frames = min(frames, samples/channels)
		span.Lanes = []Lane{{File: data.File, Offset: data.Offset, Channels: span.Channels}}
	} else {
		span.Frames = min(frames, samples-(channels-1)*frames)
		span.Lanes = planar(data.File, data.Offset, span.Channels, frames*sampleBytes)
	}
	switch {
	case span.Frames <= 0 && frames > 0:
		return nil, fmt.Errorf("it is cut short of its shape %s, and its last channel has no samples; copy or save it again", m.shapeText())
	case span.Frames < frames:
		o.warnf("%s is cut short: %d of its %d frames are whole, and are read", data.Path, span.Frames, frames)
	}
	return &Recording{Channels: span.Channels, Format: m.format, Spans: []Span{span}}, nil
}

// variable is one of the named arrays in a file.
type variable struct {
	name string
	matrix
	// unfit says why it cannot be samples; it is nil when it can.
	unfit error
	// data finds the samples, and unpacks them if need be.
	data func() (container.Extent, error)
}

// fromVariables opens the variable that the user named, or else the only one that can be an array's samples.
func (o *opener) fromVariables(all []variable) (*Recording, error) {
	chosen, err := chooseVariable(all, o.Variable)
	if err != nil {
		return nil, err
	}
	recording, err := o.fromVariable(chosen)
	if err != nil {
		return nil, fmt.Errorf("variable %.60q: %w", chosen.name, err)
	}
	return recording, nil
}

func (o *opener) fromVariable(v *variable) (*Recording, error) {
	if v.unfit != nil {
		return nil, v.unfit
	}
	if _, err := v.check(o.Channels); err != nil {
		return nil, err
	}
	data, err := v.data()
	if err != nil {
		return nil, err
	}
	return o.fromMatrix(&v.matrix, data)
}

func chooseVariable(all []variable, name string) (*variable, error) {
	if name != "" {
		if i := slices.IndexFunc(all, func(v variable) bool { return v.name == name }); i >= 0 {
			return &all[i], nil
		}
		return nil, fmt.Errorf("it has no variable %q; it holds %s", name, variableNames(all))
	}
	if len(all) == 1 {
		return &all[0], nil
	}
	// Beside the samples there may be a covariance, which is square, or a steering vector.
	var matrices, vectors []variable
	for _, v := range all {
		switch rows, columns := v.shape[0], v.shape[1]; {
		case v.unfit != nil || rows == columns:
		case min(rows, columns) > 1:
			matrices = append(matrices, v)
		default:
			vectors = append(vectors, v)
		}
	}
	switch {
	case len(matrices) == 1:
		return &matrices[0], nil
	case len(matrices) > 1:
		return nil, fmt.Errorf("it holds several complex matrices (%s); choose one with --variable", variableNames(matrices))
	case len(vectors) == 1:
		return &vectors[0], nil
	case len(vectors) > 1:
		return nil, fmt.Errorf("it holds several complex vectors (%s); if they are the channels, stack them into one matrix in the elements' order", variableNames(vectors))
	}
	return nil, fmt.Errorf("it holds no complex matrix of channels and samples, only %s; save the samples as one", variableNames(all))
}

func variableNames(variables []variable) string {
	const most = 8
	var names []string
	for _, v := range variables[:min(len(variables), most)] {
		names = append(names, fmt.Sprintf("%.60q", v.name))
	}
	switch {
	case len(variables) == 0:
		return "its header"
	case len(variables) > most:
		names = append(names, fmt.Sprintf("and %d more", len(variables)-most))
	}
	return strings.Join(names, ", ")
}
