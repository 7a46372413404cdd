package ddam

import (
	"context"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

const (
	// shortBacklog and shortRound each mean that the next round is brief enough to hold writers for.
	shortBacklog = 128
	shortRound   = time.Millisecond
	// A round with fewer rows than parallelBacklog is not worth starting workers for.
	parallelBacklog = 2048
	// After slowAfter rounds that gained nothing, writers are slowed: by firstDelay, then twice that.
	slowAfter            = 3
	firstDelay, maxDelay = 100 * time.Microsecond, 100 * time.Millisecond
	// An unpaced round that takes longRound, and not half as long as the last, slows them at once and by
	// much more. One write to a table that is looked up can send many rows round, so the backlog says little.
	longRound       = 250 * time.Millisecond
	longRoundFactor = 16
)

// CatchUp brings the results to one recent snapshot, and fails if the rows then violate the change.
func (c *Pipeline) CatchUp(ctx context.Context) error {
	if err := c.holdError(); err != nil {
		return err
	}
	return c.atSnapshot(0, func(snapshot uint64) error {
		if err := c.syncStages(ctx, c.stages(), snapshot, c.paced()); err != nil {
			return err
		}
		return c.judge(snapshot)
	})
}

// Converge runs rounds until one is short. If they stop gaining on the writers it gives up its pacing
// and, as a last resort, slows the writers until the change ends.
func (c *Pipeline) Converge(ctx context.Context) error {
	var lastUnpaced time.Duration
	for backlog := c.measureBacklog(); backlog > shortBacklog; {
		began, paced := time.Now(), c.paced()
		if err := c.round(ctx, c.stages(), paced); err != nil {
			return err
		}
		before, took := backlog, time.Since(began)
		if backlog = c.measureBacklog(); took < shortRound {
			break
		}
		switch stalled := backlog > before*3/4; {
		case !paced && took > longRound && (stalled || lastUnpaced > 0 && took > lastUnpaced/2):
			c.slowWriters(longRoundFactor)
		case stalled:
			if c.cut.stalls++; c.cut.stalls > slowAfter {
				c.slowWriters(2)
			}
		}
		if !paced {
			lastUnpaced = took
		}
	}
	return nil
}

func (c *Pipeline) slowWriters(factor int) {
	c.cut.delay = min(time.Duration(factor)*max(c.cut.delay, firstDelay/2), maxDelay)
	for _, rows := range c.liveTables() {
		rows.Slow(c.cut.delay)
		c.cut.slowed = append(c.cut.slowed, rows)
	}
}

func (c *Pipeline) round(ctx context.Context, stages []*stage, paced bool) error {
	if len(stages) == 0 {
		return nil
	}
	return c.atSnapshot(0, func(snapshot uint64) error { return c.syncStages(ctx, stages, snapshot, paced) })
}

// atSnapshot runs fn with the newest snapshot pinned, or with one that includes the commit atLeast.
func (c *Pipeline) atSnapshot(atLeast uint64, fn func(snapshot uint64) error) error {
	// An earlier round may have run ahead of the durable log, and snapshots must not go back.
	if atLeast == 0 {
		if err := c.store.WaitVisible(max(c.syncedAt, c.cut.heldAfter)); err != nil {
			return err
		}
	}
	pin, err := c.store.NewTxn()
	if err != nil {
		return err
	}
	defer pin.Close()
	pin.Refresh()
	c.syncedAt = max(atLeast, pin.View().Snapshot)
	return fn(c.syncedAt)
}

func (c *Pipeline) syncStages(ctx context.Context, stages []*stage, snapshot uint64, paced bool) error {
	for _, s := range stages {
		for _, source := range s.sources {
			s.invalidate(source, snapshot)
		}
		if s.dirty.Empty() {
			continue
		}
		workers := c.options.CDCWorkers
		if s.dirty.Len() < parallelBacklog {
			workers = 1
		}
		share := func(ctx context.Context, number int) error {
			w, pacer := s.newWorker(number), c.newPacer(paced)
			defer w.stager.Flush()
			for chunk := uint64(number); chunk < s.dirty.Chunks(); chunk += uint64(workers) {
				if !s.dirty.Touches(chunk) {
					continue
				}
				pacer.start()
				if err := w.syncDirty(chunk, snapshot); err != nil {
					return err
				}
				if err := pacer.pause(ctx); err != nil {
					return err
				}
			}
			return nil
		}
		run := func() error { return c.pool.run(ctx, workers, share) }
		if s.dirty.Len() < parallelBacklog {
			run = func() error { return share(ctx, 0) }
		}
		if err := run(); err != nil {
			return err
		}
	}
	return nil
}

// invalidate marks the rows whose lookups would now find something else.
func (s *stage) invalidate(source *source, snapshot uint64) {
	var rids []mvcc.RID
	for chunk := range source.changed.Chunks() {
		rids = source.changed.Take(chunk, rids[:0])
		for _, rid := range rids {
			row, latest := source.Heap.ReadFresh(s.viewAt(snapshot), rid)
			if !latest {
				source.changed.Add(rid)
			}
			for d := range source.dependents(rid, row) {
				s.dirty.Add(d.rid)
				d.tree.Delete(d.entry, d.rid)
			}
		}
	}
}
