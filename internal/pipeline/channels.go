package pipeline

func (s *setup) newChannelStage() (stage, error) { return nil, nil }
