package report

import (
	"slices"
	"strconv"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// CSVHeader names the columns of AppendCSV.
const CSVHeader = "window,sample,time,origin,frequency_hz,bandwidth_hz,status,azimuth_deg,elevation_deg,zenith_deg,bearing_deg," +
	"azimuth_sigma_deg,elevation_sigma_deg,snr_db,fit,rival_azimuth_deg,rival_elevation_deg,rival_bearing_deg,power_dbfs," +
	"reason,station,latitude_deg,longitude_deg,heading_deg,heading_sigma_deg,bearing_sigma_deg,position_stale,heading_unknown," +
	"other_azimuth_deg,other_elevation_deg,other_bearing_deg,other_azimuth_sigma_deg,other_elevation_sigma_deg,other_snr_db,other_echo\n"

// AppendJSON appends the record as one line of JSON, without allocating.
func (r *Record) AppendJSON(dst []byte) []byte {
	l := line{text: append(dst, `{"window":`...), json: true}
	r.write(&l)
	return append(l.text, '}', '\n')
}

// AppendCSV appends the record as one row, with empty cells for what it lacks.
func (r *Record) AppendCSV(dst []byte) []byte {
	l := line{text: dst}
	r.write(&l)
	return append(l.text, '\n')
}

func (r *Record) write(l *line) {
	l.text = strconv.AppendInt(l.text, r.Window, 10)
	l.integer(`,"sample":`, r.Sample)
	l.time(`,"time":"`, r.Time)
	l.word(`,"origin":"`, string(r.Origin))
	l.number(`,"frequency_hz":`, r.FrequencyHz != 0, r.FrequencyHz, perHertz)
	l.number(`,"bandwidth_hz":`, r.BandwidthHz != 0, r.BandwidthHz, perHertz)
	l.word(`,"status":"`, string(r.Status))
	found, rivalled := r.Status.HasDirection(), r.Status == doa.Ambiguous
	l.azimuth(`,"azimuth_deg":`, found, r.AzimuthDeg)
	l.number(`,"elevation_deg":`, found, r.ElevationDeg, perDegree)
	l.number(`,"zenith_deg":`, found, 90-r.ElevationDeg, perDegree)
	l.azimuth(`,"bearing_deg":`, found, r.BearingDeg())
	l.number(`,"azimuth_sigma_deg":`, found, r.AzimuthSigmaDeg, perDegree)
	l.number(`,"elevation_sigma_deg":`, found, r.ElevationSigmaDeg, perDegree)
	l.number(`,"snr_db":`, found, r.SNRDB, perDecibel)
	l.number(`,"fit":`, found, r.Fit, perRatio)
	if rivalled || !l.json {
		l.azimuth(`,"rival_azimuth_deg":`, rivalled, r.Rival.AzimuthDeg)
		l.number(`,"rival_elevation_deg":`, rivalled, r.Rival.ElevationDeg, perDegree)
		l.azimuth(`,"rival_bearing_deg":`, rivalled, r.Mount.BearingDeg(r.Rival.AzimuthDeg))
	}
	l.number(`,"power_dbfs":`, r.Status != doa.BadInput, r.PowerDBFS, perDecibel)
	l.word(`,"reason":"`, string(r.Reason))
	r.writePosition(l)
	r.writeOthers(l)
}

func (r *Record) writePosition(l *line) {
	at := &r.Position
	if l.json && *at == (iq.Position{}) {
		return
	}
	l.name(`,"station":"`, at.Known, r.Station)
	l.number(`,"latitude_deg":`, at.Known, at.LatitudeDeg, perCoordinate)
	l.number(`,"longitude_deg":`, at.Known, at.LongitudeDeg, perCoordinate)
	l.azimuth(`,"heading_deg":`, at.Known, array.WrapDeg(r.Mount.HeadingDeg))
	doubtful := at.HeadingSigmaDeg > 0
	l.number(`,"heading_sigma_deg":`, doubtful, at.HeadingSigmaDeg, perDegree)
	l.number(`,"bearing_sigma_deg":`, doubtful && r.Status.HasDirection(), r.BearingSigmaDeg(), perDegree)
	l.flag(`,"position_stale":`, at.Stale, true)
	l.flag(`,"heading_unknown":`, at.HeadingUnknown, true)
}

// writeOthers gives a row of CSV only the strongest of them.
func (r *Record) writeOthers(l *line) {
	found := r.Status.HasDirection() && r.OtherCount > 0
	if !l.json {
		r.writeOther(l, &r.Others[0], found)
		return
	}
	if !found {
		return
	}
	l.text = append(l.text, `,"others":[`...)
	for i := range r.OtherCount {
		start := len(l.text)
		r.writeOther(l, &r.Others[i], true)
		l.text[start] = '{' // In place of the first field's comma.
		l.text = append(l.text, "},"...)
	}
	l.text[len(l.text)-1] = ']'
}

func (r *Record) writeOther(l *line, other *doa.Source, present bool) {
	l.azimuth(`,"azimuth_deg":`, present, other.AzimuthDeg)
	l.number(`,"elevation_deg":`, present, other.ElevationDeg, perDegree)
	if l.json {
		l.number(`,"zenith_deg":`, present, 90-other.ElevationDeg, perDegree)
	}
	l.azimuth(`,"bearing_deg":`, present, r.Mount.BearingDeg(other.AzimuthDeg))
	l.number(`,"azimuth_sigma_deg":`, present, other.AzimuthSigmaDeg, perDegree)
	l.number(`,"elevation_sigma_deg":`, present, other.ElevationSigmaDeg, perDegree)
	l.number(`,"snr_db":`, present, other.SNRDB, perDecibel)
	l.flag(`,"echo":`, present, other.Echo)
}

// SignalCSVHeader names the columns of a Signal's AppendCSV.
const SignalCSVHeader = "id,origin,frequency_hz,bandwidth_hz,first_sample,last_sample,windows,azimuth_deg,bearing_deg,azimuth_sigma_deg,snr_db," +
	"time,status,elevation_deg,fit,rival_azimuth_deg,rival_bearing_deg," +
	"station,latitude_deg,longitude_deg,heading_deg,heading_sigma_deg,bearing_sigma_deg,position_stale,heading_unknown\n"

// AppendJSON appends the signal, with its pooled bearing, as one line of JSON.
func (s *Signal) AppendJSON(dst []byte) []byte {
	l := line{text: dst, json: true}
	s.write(&l)
	l.text[len(dst)] = '{' // In place of the first field's comma.
	return append(l.text, '}', '\n')
}

// AppendCSV appends the signal as one row.
func (s *Signal) AppendCSV(dst []byte) []byte {
	l := line{text: dst}
	s.write(&l)
	return append(slices.Delete(l.text, len(dst), len(dst)+1), '\n')
}

func (s *Signal) write(l *line) {
	r := &s.Pooled
	l.word(`,"id":"`, s.ID)
	l.word(`,"origin":"`, string(s.Origin))
	l.number(`,"frequency_hz":`, s.FrequencyHz != 0, s.FrequencyHz, perHertz)
	l.number(`,"bandwidth_hz":`, s.BandwidthHz != 0, s.BandwidthHz, perHertz)
	l.integer(`,"first_sample":`, s.FirstSample)
	l.integer(`,"last_sample":`, s.LastSample)
	l.integer(`,"windows":`, s.Windows)
	l.azimuth(`,"azimuth_deg":`, true, r.AzimuthDeg)
	l.azimuth(`,"bearing_deg":`, true, r.BearingDeg())
	l.number(`,"azimuth_sigma_deg":`, true, r.AzimuthSigmaDeg, perDegree)
	l.number(`,"snr_db":`, true, r.SNRDB, perDecibel)
	l.time(`,"time":"`, r.Time)
	l.word(`,"status":"`, string(r.Status))
	l.number(`,"elevation_deg":`, true, r.ElevationDeg, perDegree)
	l.number(`,"fit":`, true, r.Fit, perRatio)
	l.azimuth(`,"rival_azimuth_deg":`, r.Status == doa.Ambiguous, r.Rival.AzimuthDeg)
	l.azimuth(`,"rival_bearing_deg":`, r.Status == doa.Ambiguous, r.Mount.BearingDeg(r.Rival.AzimuthDeg))
	r.writePosition(l)
}
