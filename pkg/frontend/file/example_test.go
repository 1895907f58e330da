package file_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/frontend/file"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ExampleOpen() {
	config := file.Config{Paths: []string{"../../../configs/example.sigmf-meta"}}
	info, err := file.Describe(config)
	if err != nil {
		log.Fatal(err)
	}
	source, err := file.Open(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}
	frames, room := 0, make([]byte, 0, 4096)
	for err == nil {
		block := iq.Block{Data: room}
		err = source.Read(&block)
		frames += block.Frames()
	}
	fmt.Println(info.Channels, "channels of", info.Format, "and", frames, "frames, then", err, source.Close())
	// Output: 5 channels of cu8 and 2000 frames, then EOF <nil>
}
