package pipeline

import "github.com/ucad-dsp/ucad/pkg/iq"

// survey watches the rest of the band on behalf of the listed channels.
type survey struct{}

func (b *builder) newSurvey() *survey { return &survey{} }

// serve sets the channels that the survey watches for.
func (s *survey) serve([]*windower) error { return nil }

// correct passes on how the receiver's channels differ; nil if they do not.
func (s *survey) correct(*iq.Response) {}

// write takes input frames before the channels do. The first has that input index.
func (s *survey) write(int64, []byte) {}

// interrupt ends the run of samples.
func (s *survey) interrupt() {}
