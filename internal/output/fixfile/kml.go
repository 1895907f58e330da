package fixfile

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/paulmach/orb"
)

// A colour in KML is opacity, blue, green and red. A station's balloon does not show its name, which a viewer would take for HTML.
const kmlStyles = `
<Style id="fix"><LineStyle><color>ff2040e0</color><width>2</width></LineStyle><PolyStyle><color>402040e0</color></PolyStyle></Style>
<Style id="station"><IconStyle><color>ffe08020</color></IconStyle><BalloonStyle><text>Station</text></BalloonStyle></Style>`

type placemark struct {
	Name        string `xml:"name"`
	Description string `xml:"description,omitempty"`
	Style       string `xml:"styleUrl"`
	Point       *point `xml:"Point"`
	Area        *area  `xml:"MultiGeometry"`
}

type point struct {
	Coordinates string `xml:"coordinates"`
}

type area struct {
	Polygons []polygon `xml:"Polygon"`
}

type polygon struct {
	Coordinates string `xml:"outerBoundaryIs>LinearRing>coordinates"`
}

func writeKML(w io.Writer, m *Map) error {
	var marks []placemark
	for _, f := range m.Fixes {
		if f.Ellipse == nil {
			continue
		}
		marks = append(marks, placemark{Name: f.title(), Description: f.summary(), Style: "#fix", Point: &point{coordinates(planar(f.Centre()))}})
		mark := placemark{Name: f.title() + ", 95%", Style: "#fix", Area: &area{}}
		for _, part := range f.area() {
			mark.Area.Polygons = append(mark.Area.Polygons, polygon{coordinates(part[0]...)})
		}
		marks = append(marks, mark)
	}
	for _, s := range m.Stations {
		marks = append(marks, placemark{Name: s.Name, Style: "#station", Point: &point{coordinates(planar(s.Point))}})
	}
	type document struct {
		Name   string      `xml:"name"`
		Styles string      `xml:",innerxml"`
		Marks  []placemark `xml:"Placemark"`
	}
	return writeXML(w, struct {
		XMLName  xml.Name `xml:"http://www.opengis.net/kml/2.2 kml"`
		Document document
	}{Document: document{"ucad fixes", kmlStyles, marks}})
}

func coordinates(points ...orb.Point) string {
	var text strings.Builder
	for _, p := range points {
		fmt.Fprintf(&text, "%.8f,%.8f ", p.Lon(), p.Lat())
	}
	return strings.TrimSpace(text.String())
}

func writeXML(w io.Writer, value any) error {
	text, err := xml.Marshal(value)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	return err
}
