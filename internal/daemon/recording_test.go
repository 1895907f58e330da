package daemon

import (
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

func TestASlowDiskLeavesAMarkedGapAndHoldsNothingUp(t *testing.T) {
	const slotFrames = recordingSlotBytes / 2
	var r recordings
	current, queue := &recording{}, ring.New(2, recordingSlotBytes)
	current.queue.Store(queue)
	r.latest.Store(current)
	began := time.Now()
	offer := func(firstSlot, slots int) {
		block := iq.Block{Stream: iq.Stream{Format: iq.CU8, Channels: 1, SampleRateHz: slotFrames}, First: int64(firstSlot * slotFrames)}
		block.Time = began.Add(time.Duration(firstSlot) * time.Second)
		for i := range slots * recordingSlotBytes {
			block.Data = append(block.Data, byte(firstSlot+i/recordingSlotBytes))
		}
		r.offer(&block)
	}
	expect := func(slot int, lost int64) {
		t.Helper()
		got := queue.Next(t.Context())
		if got.Data[0] != byte(slot) || got.Time.Sub(began) != time.Duration(slot)*time.Second || got.Lost != lost || got.Gap != (lost > 0) {
			t.Errorf("slot %d: samples of %d at %v, gap %v of %d", slot, got.Data[0], got.Time.Sub(began), got.Gap, got.Lost)
		}
		queue.Release()
	}
	offer(0, 5)
	expect(0, 0)
	expect(1, 0)
	offer(5, 2)
	expect(5, 3*slotFrames)
	expect(6, 0)
	if lost := current.lost.Load(); lost != 3*slotFrames {
		t.Errorf("%d samples are counted as lost", lost)
	}
}
