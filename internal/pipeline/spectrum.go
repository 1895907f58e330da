package pipeline

func (s *setup) newSpectrumStage() (stage, error) { return nil, nil }
