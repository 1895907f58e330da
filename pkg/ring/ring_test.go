package ring_test

import (
	"context"
	"encoding/binary"
	"runtime"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

const framesPerBlock = 16

// fill marks every frame with the block's number.
func fill(r *ring.Ring, number int64) {
	block := r.Slot()
	block.Stream, block.First = iq.Stream{Format: iq.CF32LE, Channels: 1}, number
	for range framesPerBlock {
		block.Data = binary.LittleEndian.AppendUint64(block.Data, uint64(number))
	}
}

func TestConcurrentBlocksArriveWholeAndInOrderOrAreCounted(t *testing.T) {
	const blocks = 50_000
	for _, lossless := range []bool{true, false} {
		for _, slots := range []int{1, 3, 64} {
			r := ring.New(slots, 8*framesPerBlock)
			go func() {
				defer r.Close()
				for number := range int64(blocks) {
					if fill(r, number); lossless {
						r.PublishWait(t.Context())
					} else if !r.Publish() && number%7 == 0 {
						runtime.Gosched()
					}
				}
			}()
			received, last := uint64(0), int64(-1)
			for block := r.Next(t.Context()); block != nil; block = r.Next(t.Context()) {
				for frame := range framesPerBlock {
					if mark := int64(binary.LittleEndian.Uint64(block.Data[8*frame:])); mark != block.First || mark <= last {
						t.Fatalf("block %d after %d holds a frame of block %d", block.First, last, mark)
					}
				}
				received, last = received+1, block.First
				r.Release()
			}
			if dropped := r.OverrunFrames() / framesPerBlock; received+dropped != blocks || (lossless && dropped > 0) {
				t.Errorf("lossless %v, %d slots: %d received and %d dropped of %d", lossless, slots, received, dropped, blocks)
			}
		}
	}
}

func TestAFullRingDropsTheNewBlock(t *testing.T) {
	r := ring.New(2, 8*framesPerBlock)
	for number := range int64(3) {
		if fill(r, number); r.Publish() != (number < 2) {
			t.Fatalf("block %d", number)
		}
	}
	if r.Fill() != 1 || r.OverrunFrames() != framesPerBlock || r.Next(t.Context()).First != 0 {
		t.Errorf("fill %g, overrun %d", r.Fill(), r.OverrunFrames())
	}
}

func TestCancellingWakesBothSides(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r := ring.New(1, 8*framesPerBlock)
	if r.Next(ctx) != nil {
		t.Error("an empty ring gave a block")
	}
	fill(r, 0)
	r.Publish()
	if fill(r, 1); r.PublishWait(ctx) {
		t.Error("a full ring took a block")
	}
}
