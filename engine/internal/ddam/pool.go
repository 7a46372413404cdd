package ddam

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Pool is an engine's allowance of migration workers.
type Pool struct {
	scanWorkers, cdcWorkers int
	cpus                    []int
	observer                atomic.Pointer[func(context.Context, Point)]

	background sync.WaitGroup
	closing    context.Context
	close      context.CancelFunc
}

// NewPool returns a pool whose workers run on cpus, or anywhere if that is empty.
func NewPool(scanWorkers, cdcWorkers int, cpus []int) *Pool {
	p := &Pool{scanWorkers: max(scanWorkers, 1), cdcWorkers: max(cdcWorkers, 1), cpus: cpus}
	p.closing, p.close = context.WithCancel(context.Background())
	return p
}

// Observe has every change call observer, which is how tests script their interleavings.
func (p *Pool) Observe(observer func(context.Context, Point)) { p.observer.Store(&observer) }

// Close stops the lazy migrations. Their rows are still moved on access.
func (p *Pool) Close() {
	p.close()
	p.background.Wait()
}

// Wait returns when the lazy migrations so far are done.
func (p *Pool) Wait() { p.background.Wait() }

func (p *Pool) withDefaults(o Options) Options {
	o.ScanWorkers, o.CDCWorkers = cmp.Or(o.ScanWorkers, p.scanWorkers), cmp.Or(o.CDCWorkers, p.cdcWorkers)
	return o
}

// run calls work on n goroutines, and stops them all at the first error.
func (p *Pool) run(ctx context.Context, n int, work func(ctx context.Context, number int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for number := range n {
		group.Go(func() (err error) {
			// A fault in an expression costs the change, as it would a statement.
			defer func() {
				if fault := recover(); fault != nil {
					err = fmt.Errorf("migration worker: %v\n%s", fault, debug.Stack())
				}
			}()
			if err := pinThread(p.cpus); err != nil {
				return fmt.Errorf("pinning a migration worker to CPUs %v: %w", p.cpus, err)
			}
			return work(ctx, number)
		})
	}
	return group.Wait()
}

// MigrateLazily fills the heaps of a committed lazy change in the background. pin dates from before
// the cut; it is closed, and done is called, once no row is left.
func (c *Pipeline) MigrateLazily(pin *mvcc.Txn, heaps []*mvcc.Heap, done func()) {
	p := c.pool
	p.background.Go(func() {
		defer done()
		for _, heap := range heaps {
			limit := heap.Rows().Limit()
			var next atomic.Uint64
			err := p.run(p.closing, c.options.ScanWorkers, func(ctx context.Context, _ int) (err error) {
				pacer := c.newPacer(true)
				for end := next.Add(mvcc.ChunkSize); end-mvcc.ChunkSize < limit && err == nil; end = next.Add(mvcc.ChunkSize) {
					pacer.start()
					heap.Migrate(end-mvcc.ChunkSize, min(end, limit))
					err = pacer.pause(ctx)
				}
				return err
			})
			if err != nil {
				// The pin stays, since the remaining rows are only in the old heap.
				return
			}
			heap.FinishMigration()
		}
		pin.Close()
	})
}
