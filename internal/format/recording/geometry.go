package recording

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/sigmf"
)

// fitGeometry finds the one shape that every usable span describes.
func (r *Recording) fitGeometry(ring []int) {
	anyUsable := slices.ContainsFunc(r.Spans, func(span Span) bool { return span.Unfit == "" })
	var previous []sigmf.Point
	for i := range r.Spans {
		points := r.Spans[i].geometry
		if len(points) == 0 {
			points = r.geometry
		}
		if len(points) == 0 || r.Spans[i].Unfit != "" && anyUsable || samePoints(points, previous) {
			continue
		}
		if err := r.addGeometry(points, ring); err != nil {
			r.Circle, r.PositionsM, r.CircleErr = nil, nil, r.noCircle(err)
			return
		}
		previous = points
	}
}

func samePoints(a, b []sigmf.Point) bool {
	return slices.EqualFunc(a, b, func(a, b sigmf.Point) bool { return slices.Equal(a.XYZ, b.XYZ) })
}

func (r *Recording) noCircle(cause error) error {
	return fmt.Errorf("%s: spatial:element_geometry is no uniform circle: %w", r.Name, cause)
}

// addGeometry takes in one span's points. It fails for those that cannot serve as positions either.
func (r *Recording) addGeometry(points []sigmf.Point, ring []int) error {
	if len(points) != r.Channels {
		return fmt.Errorf("it places %d elements for %d channels", len(points), r.Channels)
	}
	if len(ring) > 0 && slices.Min(ring) >= 0 && slices.Max(ring) < len(points) {
		all := points
		points = make([]sigmf.Point, len(ring))
		for n, channel := range ring {
			points[n] = all[channel]
		}
	}
	positions, err := sigmf.Positions(points)
	if positions == nil {
		return err
	}
	circle, circleErr := sigmf.FitCircle(positions)
	// Positions that ucad stored are not rounded to the circle that they nearly form.
	if r.Settings[PositionsKey] != nil && circleErr == nil {
		circle, circleErr = nil, errors.New("it was recorded by its positions")
	}
	next := &Recording{Circle: circle, PositionsM: positions}
	switch {
	case r.PositionsM == nil && circleErr != nil:
		r.PositionsM, r.CircleErr = positions, r.noCircle(circleErr)
	case r.PositionsM == nil:
		r.PositionsM, r.Circle = positions, circle
	case !r.sameGeometry(next):
		return errors.New("it changes from one capture to another")
	}
	return nil
}

func (r *Recording) sameGeometry(other *Recording) bool {
	if r.Circle != nil && other.Circle != nil {
		return r.Circle.Matches(*other.Circle, len(r.PositionsM))
	}
	return reflect.DeepEqual(r.PositionsM, other.PositionsM)
}
