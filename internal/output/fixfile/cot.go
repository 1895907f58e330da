package fixfile

import (
	"encoding/xml"
	"io"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

const (
	// cotLifetime is how long TAK shows an event that is not renewed.
	cotLifetime = time.Minute
	// cotUnknown is what stands for a height or an error that is not known.
	cotUnknown = "9999999"
)

type cotEvent struct {
	XMLName xml.Name `xml:"event"`
	Version string   `xml:"version,attr"`
	UID     string   `xml:"uid,attr"`
	Type    string   `xml:"type,attr"`
	How     string   `xml:"how,attr"`
	Time    string   `xml:"time,attr"`
	Start   string   `xml:"start,attr"`
	Stale   string   `xml:"stale,attr"`
	Point   struct {
		Latitude      string `xml:"lat,attr"`
		Longitude     string `xml:"lon,attr"`
		Height        string `xml:"hae,attr"`
		CircularError string `xml:"ce,attr"`
		LinearError   string `xml:"le,attr"`
	} `xml:"point"`
	Contact struct {
		Callsign string `xml:"callsign,attr"`
	} `xml:"detail>contact"`
	Ellipse *cotEllipse `xml:"detail>shape>ellipse"`
	Remarks string      `xml:"detail>remarks,omitempty"`
}

type cotEllipse struct {
	Major string `xml:"major,attr"`
	Minor string `xml:"minor,attr"`
	Angle string `xml:"angle,attr"`
}

// writeCoT writes one XML document for each event, in one Write each, as TAK's streams and datagrams carry them.
func writeCoT(w io.Writer, m *Map) error {
	var events []*cotEvent
	for _, f := range m.Fixes {
		if f.Ellipse == nil {
			continue
		}
		// An unknown thing on the ground, calculated by a machine.
		event := newCoTEvent("ucad-fix-"+f.ID, "a-u-G", "m-f", f.title(), f.Centre(), m.Time)
		event.Point.CircularError, event.Remarks = plain(f.SemiMajorM), f.summary()
		event.Ellipse = &cotEllipse{plain(f.SemiMajorM), plain(f.SemiMinorM), plain(f.OrientationDeg)}
		events = append(events, event)
	}
	for _, s := range m.Stations {
		// A friendly sensor on the ground.
		events = append(events, newCoTEvent("ucad-station-"+s.Name, "a-f-G-E-S", "m-g", s.Name, s.Point, m.Time))
	}
	for _, event := range events {
		if err := writeXML(w, event); err != nil {
			return err
		}
	}
	return nil
}

func newCoTEvent(uid, kind, how, callsign string, at geodesy.Point, now time.Time) *cotEvent {
	const layout = "2006-01-02T15:04:05.000Z"
	now = now.UTC()
	e := &cotEvent{Version: "2.0", UID: uid, Type: kind, How: how, Time: now.Format(layout), Start: now.Format(layout), Stale: now.Add(cotLifetime).Format(layout)}
	e.Point.Latitude, e.Point.Longitude = plain(at.LatitudeDeg), plain(at.LongitudeDeg)
	e.Point.Height, e.Point.CircularError, e.Point.LinearError = cotUnknown, cotUnknown, cotUnknown
	e.Contact.Callsign = callsign
	return e
}

// plain has no exponent, which the schema's decimals do not allow.
func plain(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
