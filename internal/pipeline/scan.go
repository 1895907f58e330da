package pipeline

func (s *setup) newScanStage() (stage, error) { return nil, nil }
