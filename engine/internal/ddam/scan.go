package ddam

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// cdcPause is how long CDC rests between passes during the scan, which lets it skip repeated writes.
const cdcPause = 50 * time.Millisecond

// Unscanned reports whether Scan has anything to do.
func (c *Pipeline) Unscanned() bool {
	return slices.ContainsFunc(c.stages(), func(s *stage) bool { return !s.scanned })
}

// Scan runs the stages that have not been scanned yet.
func (c *Pipeline) Scan(ctx context.Context) error {
	for i, s := range c.stages() {
		if s.scanned {
			continue
		}
		// Whatever the stage's captures missed must be in the earlier stages' results.
		if err := c.store.WaitVisible(s.capturedAfter); err != nil {
			return err
		}
		if err := c.round(ctx, c.stages()[:i], c.paced()); err != nil {
			return err
		}
		if err := s.scan(ctx); err != nil {
			return err
		}
		s.scanned = true
	}
	return nil
}

// scan covers the rows that exist as it starts; later ones are CDC's. No snapshot is held for longer
// than a chunk, so version cleanup goes on.
func (s *stage) scan(ctx context.Context) error {
	c := s.change
	chunks := (s.Input.Rows().Limit() + mvcc.ChunkSize - 1) / mvcc.ChunkSize
	// The rows that earlier stages made are only now known.
	c.rowsTotal.Add(s.Input.Rows().Count() - s.expected)
	s.expected = s.Input.Rows().Count()
	if s.Order != nil {
		for chunk := range s.dirty.Chunks() {
			s.dirty.Take(chunk, nil)
		}
	}
	for _, source := range s.sources {
		source.straddled = source.Heap.Public()
	}
	var next atomic.Uint64
	var rows, worked atomic.Int64
	scanning, stopCDC := context.WithCancel(ctx)
	defer stopCDC()

	scanner := func(ctx context.Context, w *chunkWorker) error {
		syncAll := w.syncAll
		if s.Order != nil {
			var entries index.Iterator
			entries.Seek(s.Order.Tree, nil, nil, false)
			syncAll = func(_, snapshot uint64) (int64, error) { return w.syncNext(&entries, snapshot) }
		}
		for chunk := next.Add(1) - 1; chunk < chunks; chunk = next.Add(1) - 1 {
			err := w.locked(chunk, func(snapshot uint64) error {
				began := time.Now()
				n, err := syncAll(chunk, snapshot)
				worked.Add(int64(time.Since(began)))
				rows.Add(n)
				c.rowsDone.Add(n)
				return err
			})
			if err != nil {
				return err
			}
			c.measureBacklog()
			c.observe(ctx, ChunkScanned)
			if err := w.pacer.pause(ctx); err != nil {
				return err
			}
			if err := c.pauseError(); err != nil {
				return err
			}
		}
		return nil
	}
	capturer := func(ctx context.Context, w *chunkWorker) error {
		for sleep(scanning, cdcPause) == nil {
			for chunk := uint64(w.number); chunk < s.dirty.Chunks() && scanning.Err() == nil; chunk += uint64(c.options.CDCWorkers) {
				if ahead := chunk >= next.Load() && chunk < chunks; ahead || !s.dirty.Touches(chunk) {
					continue
				}
				if err := w.locked(chunk, func(snapshot uint64) error { return w.syncDirty(chunk, snapshot) }); err != nil {
					return err
				}
				if w.pacer.pause(scanning) != nil {
					break
				}
			}
		}
		return nil
	}

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer stopCDC()
		workers := c.options.ScanWorkers
		if s.Sequential {
			workers = 1
		}
		return s.runChunkWorkers(ctx, min(workers, int(chunks)), 0, scanner)
	})
	if s.Input.Public() {
		group.Go(func() error { return s.runChunkWorkers(ctx, c.options.CDCWorkers, c.options.ScanWorkers, capturer) })
	}
	err := group.Wait()
	c.rowsTotal.Add(rows.Load() - s.expected)
	s.rowCost = time.Duration(worked.Load() / max(rows.Load(), 1))
	return err
}

// chunkWorker is a worker that takes a snapshot of its own for each chunk.
type chunkWorker struct {
	*worker
	number int
	pin    *mvcc.Txn
	pacer  *pacer
}

func (s *stage) runChunkWorkers(ctx context.Context, n, firstShard int, work func(context.Context, *chunkWorker) error) error {
	c := s.change
	return c.pool.run(ctx, n, func(ctx context.Context, number int) error {
		pin, err := c.store.NewTxn()
		if err != nil {
			return err
		}
		defer pin.Close()
		return work(ctx, &chunkWorker{s.newWorker(ctx, firstShard+number), number, pin, c.newPacer(c.paced())})
	})
}

func (w *chunkWorker) locked(chunk uint64, sync func(snapshot uint64) error) error {
	w.change.turns <- struct{}{}
	defer func() { <-w.change.turns }()
	lock := &w.chunks[chunk%uint64(len(w.chunks))]
	lock.Lock()
	defer lock.Unlock()
	// The log must have these rows before the next worker's.
	defer w.stager.Flush()
	w.pin.Refresh()
	defer w.pin.Unpin()
	w.pacer.start()
	return sync(w.pin.View().Snapshot)
}
