package stream_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/ucad-dsp/ucad/pkg/frontend/stream"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ExampleNewOpener() {
	reader, writer, _ := os.Pipe()
	_, _ = writer.Write(make([]byte, 100*3*2)) // 100 frames of three 8-bit channels.
	_ = writer.Close()

	open, err := stream.NewOpener(stream.Config{URI: "-", Stdin: reader, Stream: iq.Stream{Format: iq.CI8, Channels: 3}})
	if err != nil {
		log.Fatal(err)
	}
	source, err := open(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = source.Close() }()
	for err == nil {
		block := iq.Block{Data: make([]byte, 0, 4096)}
		err = source.Read(&block)
		fmt.Println(block.Frames(), err)
	}
	// Output:
	// 100 <nil>
	// 0 EOF
}
