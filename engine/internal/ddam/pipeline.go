// Package ddam runs the row work of a schema change beside live traffic: the scan, change data
// capture (CDC) and the cut. It takes row transforms and knows no SQL.
//
// A change is a list of stages. Each reads one heap, which is a live table or an earlier stage's
// output, and keeps a function of it up to date: a new heap, new indexes, a set of violations.
//
// Invariants:
//   - Every row whose result may be out of date is in its stage's dirty set, or is found through the
//     dirty set of a table that it looked up. Commits add to these sets before they are visible.
//   - Syncing a row replaces its result with that of its state at a snapshot. Snapshots only move
//     forward, so order and repetition do not matter, and a deleted row cannot come back.
//   - A row that is newer than the snapshot it was synced at stays dirty.
//
// Algorithm:
//  1. Scan: sync every row, a chunk at a time, each at the snapshot of that moment. CDC workers
//     sync the dirty rows behind the scan.
//  2. Rounds: sync all dirty rows of all stages, in order, at one snapshot. The results are then
//     exactly those of that snapshot, so only then are violations judged. Rounds repeat until one
//     is short.
//  3. The cut: pause new writers of the tables whose data moves, and let the open ones end. Hold the
//     commits on the other tables being read, run a last round, and commit. If a client runs out of
//     patience on the way, it goes ahead and the change returns to 2.
//
// Transactions that are not awaited, and commit after the cut, go through Carry.
package ddam

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Point is a moment in a change that an observer may watch, or hold the change at.
type Point string

// ChunkScanned comes from the scan workers, the rest from the change's own goroutine.
const (
	ChunkScanned Point = "chunk-scanned"
	ScanComplete Point = "scan-complete"
	CaughtUp     Point = "caught-up"
	// Waiting follows each attempt at a quiet instant that open transactions outlasted.
	Waiting Point = "waiting"
)

// Options tune one change. Zero values leave the choice to the Pool.
type Options struct {
	ScanWorkers, CDCWorkers int
	// CPUPercent is the share of its time that each worker may run.
	CPUPercent int
	// Blocking lets writers wait for as long as it takes.
	Blocking bool
	// Recheck, if set, follows each round that has to stand.
	Recheck func(ctx context.Context, snapshot uint64) error
	Observe func(context.Context, Point)
}

// Pipeline is the row work of one transaction. Only Progress, Guard and Carry may be called from other
// goroutines.
type Pipeline struct {
	txn     *mvcc.Txn
	store   *mvcc.Store
	pool    *Pool
	options Options
	// turns bounds the scan and CDC workers that run at once, so that together they leave a core to traffic.
	turns chan struct{}
	// published is replaced, never changed.
	published atomic.Pointer[[]*stage]

	// syncedAt is the snapshot of the last round.
	syncedAt uint64
	cut      cutState
	pause    pauseState
	throttle throttle
	// broken is a failure after which the results cannot be made right.
	broken     atomic.Pointer[error]
	waitingFor atomic.Pointer[mvcc.Txn]

	rowsDone, rowsTotal, backlog atomic.Int64
}

// Begin starts a change in txn.
func (p *Pool) Begin(txn *mvcc.Txn, options Options) *Pipeline {
	c := &Pipeline{txn: txn, store: txn.Store(), pool: p, options: p.withDefaults(options)}
	c.turns = make(chan struct{}, max(c.options.ScanWorkers, c.options.CDCWorkers, runtime.GOMAXPROCS(0)-1))
	c.published.Store(new([]*stage))
	return c
}

func (c *Pipeline) stages() []*stage { return *c.published.Load() }

// scannedStages returns the stages that rounds may sync.
func (c *Pipeline) scannedStages() []*stage {
	stages := c.stages()
	if first := slices.IndexFunc(stages, func(s *stage) bool { return !s.scanned }); first >= 0 {
		return stages[:first]
	}
	return stages
}

func (c *Pipeline) coarse() bool {
	return slices.ContainsFunc(c.stages(), func(s *stage) bool { return s.Coarse })
}

// Len returns the number of stages.
func (c *Pipeline) Len() int { return len(c.stages()) }

// Add appends a stage and starts to capture what it reads. It sees the transaction's own
// writes as view does.
func (c *Pipeline) Add(spec Stage, view mvcc.View) {
	stages := append(slices.Clone(c.stages()), newStage(c, spec, view))
	c.published.Store(&stages)
	c.rowsTotal.Add(stages[len(stages)-1].expected)
}

// Truncate drops the stages from the n-th on.
func (c *Pipeline) Truncate(n int) {
	stages := c.stages()
	kept := slices.Clone(stages[:n])
	c.published.Store(&kept)
	for _, s := range stages[n:] {
		s.close(0)
	}
}

// End follows the commit or rollback. The stages go on serving Carry.
func (c *Pipeline) End(ts uint64) {
	c.pause.lasting = false
	c.releaseCut()
	c.throttle.release()
	c.waitingFor.Store(nil)
	for _, s := range c.stages() {
		s.close(ts)
	}
	c.backlog.Store(0)
}

// SyncedAt returns the snapshot that the results reflected after the last CatchUp.
func (c *Pipeline) SyncedAt() uint64 { return c.syncedAt }

// Progress is how far a change has come.
type Progress struct {
	// Scans is false for a change that reads no rows before it commits.
	Scans               bool
	RowsDone, RowsTotal int64
	// Backlog counts the rows that CDC has yet to look at.
	Backlog int64
	// WaitingFor is an open transaction that has to end before the cut.
	WaitingFor *mvcc.Txn
}

// Progress returns the present figures.
func (c *Pipeline) Progress() Progress {
	done := c.rowsDone.Load()
	scans := slices.ContainsFunc(c.stages(), func(s *stage) bool { return !s.Lazy })
	return Progress{Scans: scans, RowsDone: done, RowsTotal: max(done, c.rowsTotal.Load()), Backlog: c.backlog.Load(), WaitingFor: c.waitingFor.Load()}
}

func (c *Pipeline) measureBacklog() int64 {
	var backlog int64
	for _, s := range c.stages() {
		backlog += s.dirty.Len()
		for _, source := range s.sources {
			backlog += source.changed.Len()
		}
	}
	c.backlog.Store(backlog)
	return backlog
}

// liveTables lists the tables that other transactions can write and the stages read.
func (c *Pipeline) liveTables() []*mvcc.Rows {
	var tables []*mvcc.Rows
	for _, s := range c.stages() {
		for _, heap := range s.reads() {
			if heap.Public() && !slices.Contains(tables, heap.Rows()) {
				tables = append(tables, heap.Rows())
			}
		}
	}
	return tables
}

func (c *Pipeline) observe(ctx context.Context, point Point) {
	if c.options.Observe != nil {
		c.options.Observe(ctx, point)
	}
	if observer := c.pool.observer.Load(); observer != nil {
		(*observer)(ctx, point)
	}
}
