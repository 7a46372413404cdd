package ddam

import (
	"cmp"
	"context"
	"time"
)

const (
	// shortBacklog and shortRound each mean that the next round is brief enough to hold writers for.
	shortBacklog = 128
	shortRound   = time.Millisecond
	// affordableRound is good enough once rounds have stopped getting shorter.
	affordableRound = 10 * time.Millisecond
	// A round with fewer rows than parallelBacklog is not worth starting workers for.
	parallelBacklog = 2048
)

// CatchUp brings the results to one snapshot, and fails if the rows then violate the change. That is pinned, which
// the caller has taken since the last round, or if that is zero a new one.
func (c *Pipeline) CatchUp(ctx context.Context, pinned uint64) error {
	if err := c.pauseError(); err != nil {
		return err
	}
	settle := func(snapshot uint64) error {
		if err := c.syncStages(ctx, c.stages(), snapshot, c.paced()); err != nil {
			return err
		}
		return c.judge(ctx, snapshot)
	}
	if pinned == 0 || pinned < max(c.syncedAt, c.cut.heldAfter) {
		return c.atSnapshot(0, settle)
	}
	c.syncedAt = pinned
	return settle(pinned)
}

// Converge runs rounds until one is short. If they stop gaining on the writers it gives up its pacing
// and, as a last resort, slows the writers until the change ends.
func (c *Pipeline) Converge(ctx context.Context) error {
	// One write to a table that is looked up can send many rows round, so the backlog alone says little.
	for last := time.Duration(0); c.measureBacklog() > shortBacklog || last > affordableRound && !c.coarse(); {
		if err := c.anticipate(ctx); err != nil {
			return err
		}
		began, paced := time.Now(), c.paced()
		if err := cmp.Or(c.pauseError(), c.round(ctx, c.stages(), paced)); err != nil {
			return err
		}
		took := time.Since(began)
		switch {
		case took < shortRound:
			return nil
		case last == 0 || took < last*2/3:
		case !paced && took < affordableRound || c.throttle.exhausted():
			return nil
		default:
			c.stall()
		}
		if last = took; paced && !c.paced() {
			last = 0
		}
	}
	return nil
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
	if broken := c.broken.Load(); broken != nil {
		return *broken
	}
	for _, s := range stages {
		for _, source := range s.sources {
			s.invalidate(source, snapshot)
		}
		if s.dirty.Empty() {
			continue
		}
		workers := c.roundWorkers()
		if s.dirty.Len() < parallelBacklog {
			workers = 1
		}
		share := func(ctx context.Context, number int) error {
			w, pacer := s.newWorker(ctx, number), c.newPacer(paced)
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
