package ddam

import (
	"context"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

const (
	// A round of less than longRound is cheaper to run than to forecast.
	longRound = 10 * affordableRound
	// trend is how many samples in a row must show that the change is outrun, since one may have caught a rare write.
	trend = 3
)

// anticipate stalls as far as it takes if writes to rows that were looked up make work faster than it can
// be done. One such write can send thousands of rows round, so every round would be nearly a scan, and
// finding the right delay by rounds would slow the writers for many of them.
func (c *Pipeline) anticipate(ctx context.Context) error {
	backlog, err := c.workFor(func(s *source) *mvcc.RIDSet { return s.changed }, longRound)
	if err != nil || backlog < longRound || c.coarse() {
		return err
	}
	for samples := 1; c.throttle.delay < maxDelay; samples++ {
		if outrun, err := c.outrun(ctx, affordableRound+4*c.throttle.delay); err != nil || !outrun {
			return err
		}
		if samples >= trend {
			c.stall()
		}
	}
	return nil
}

// outrun reports whether what is written to the sources in a span of time would take longer than that to follow.
func (c *Pipeline) outrun(ctx context.Context, span time.Duration) (bool, error) {
	began, samples := time.Now(), map[*source]*mvcc.RIDSet{}
	for _, s := range c.stages() {
		for _, source := range s.sources {
			sample := c.store.NewRIDSet()
			samples[source] = sample
			source.Heap.Capture(sample)
			defer c.store.Free(0, sample.Release)
			defer source.Heap.EndCapture(sample)
		}
	}
	if err := sleep(ctx, span); err != nil {
		return false, err
	}
	span = time.Since(began)
	work, err := c.workFor(func(s *source) *mvcc.RIDSet { return samples[s] }, span)
	return work >= span, err
}

// workFor estimates how long a round would take over the dependents of some rows of each source. It stops at enough.
func (c *Pipeline) workFor(written func(*source) *mvcc.RIDSet, enough time.Duration) (work time.Duration, err error) {
	pin, err := c.store.NewTxn()
	if err != nil {
		return 0, err
	}
	defer pin.Close()
	pin.Refresh()
	for _, s := range c.stages() {
		view, cost := s.viewAt(pin.View().Snapshot), s.rowCost/time.Duration(c.roundWorkers())
		for _, source := range s.sources {
			for rid := range written(source).All() {
				row := source.Heap.Read(view, rid)
				if source.asSeen(rid, row) {
					continue
				}
				for range source.dependents(source.affected(rid, row, nil)) {
					if work += cost; work >= enough {
						return work, nil
					}
				}
			}
		}
	}
	return work, nil
}
