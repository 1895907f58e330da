package pipeline

// recordQueue takes the records of one windower or scan.
type recordQueue = recordSink
