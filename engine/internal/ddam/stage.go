package ddam

import (
	"cmp"
	"sync"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Stage describes one pass over a table.
type Stage struct {
	Input *mvcc.Heap
	// Output is nil if the stage only verifies and indexes.
	Output *mvcc.Heap
	// Rewrites makes Output the next generation of Input: each row gives at most one, which keeps its
	// record ID. Otherwise a row adds any number.
	Rewrites bool
	// Lazy leaves Output empty, for MigrateLazily. The transform then only serves Carry.
	Lazy bool
	// Indexes are on Output, or on Input if there is none.
	Indexes []Target
	// Sources are the tables that the transform looks rows up in.
	Sources []Source
	// Budget, if set, has the memory for the stage's own structures set aside.
	Budget *arena.Budget
	// Sequential has one worker scan, so that rows come in the order of their record IDs or, if it is
	// set, of their entries in Order. Input must then be private.
	Sequential bool
	Order      *mvcc.Index
	// TakesNotes keeps each row's Reader.Note.
	TakesNotes bool
	// Coarse means that one write may call for work in proportion to a whole table.
	Coarse bool
	// Replacing, if set, hears of each row of Output that changes; nil is no row.
	Replacing func(rid mvcc.RID, old, row []byte) error
	// NewTransform returns a transform for one goroutine, which does its lookups through r.
	NewTransform func(r *Reader) Transform
	// Report turns a violation into the change's error. The rows are valid during the call.
	Report func(Violation) error
}

// Target is an index that a stage builds or, if Existing, only checks for duplicates.
type Target struct {
	Index    *mvcc.Index
	Existing bool
}

// Transform computes what a row gives and passes that to emit. An error that is not emit's own makes
// the row a violation.
type Transform func(row []byte, emit Emit) error

// Emit takes an output row, which is ignored if the stage has no Output, and its key in each Target.
type Emit func(row []byte, keys []Key) error

// Key is a row's entry in an index. Nil Bytes mean that it has none.
type Key struct {
	Bytes []byte
	// Unique means that no other row may have the key.
	Unique bool
}

// Violation is why a change cannot commit.
type Violation struct {
	// Err is the transform's error for the first of Rows, which are rows of Input. If it is nil, Rows
	// have duplicate keys in Indexes[Target], and are rows of the heap that the index is on.
	Err    error
	Target int
	Rows   [][]byte
	// Guarded means that the row is being written, and it is the write that fails.
	Guarded bool
}

type stage struct {
	Stage
	change *Pipeline
	// view has the owning transaction's writes from before the stage. Its snapshot is set at each use.
	view mvcc.View
	// capturedAfter is the last commit that dirty may have missed.
	capturedAfter uint64
	expected      int64
	scanned       bool
	closed        bool
	// rowCost is how long the scan took for a row, not counting its rests.
	rowCost time.Duration

	dirty   *mvcc.RIDSet
	sources []*source
	// chunks keeps the scan and CDC off the same rows.
	chunks [64]sync.Mutex

	// failed has the input rows whose transform failed. suspects has, for each target, the rows that
	// met another entry with their key: all but one of the rows with any one key.
	failed   *mvcc.RIDSet
	suspects []*mvcc.RIDSet
	// claims has, for each target, the keys that Guard has let through.
	claims []*index.Tree
	// keys remembers the entries that a stage with no Output made for each row.
	keys, notes *notes
	// needs has a digest of each row's dependencies.
	needs *arena.Words
	// outputs lists the rows that each input row gave, unless the stage rewrites them.
	outputs *fanOut

	// probes are for Guard and Carry.
	probes sync.Pool
}

func newStage(c *Pipeline, spec Stage, view mvcc.View) *stage {
	budget := cmp.Or(spec.Budget, c.store.Budget())
	s := &stage{
		Stage: spec, change: c, view: view,
		dirty: c.store.NewRIDSet(), failed: c.store.NewRIDSet(), needs: arena.NewWords(budget),
	}
	for range spec.Indexes {
		s.suspects, s.claims = append(s.suspects, c.store.NewRIDSet()), append(s.claims, index.New(budget))
	}
	switch {
	case spec.Output == nil && len(spec.Indexes) > 0:
		s.keys = newNotes(budget)
	case spec.Output != nil && !spec.Rewrites:
		s.outputs = &fanOut{first: arena.NewWords(budget), next: arena.NewWords(budget)}
	}
	if spec.TakesNotes {
		s.notes = newNotes(budget)
	}
	if spec.Lazy {
		s.scanned = true
		return s
	}
	s.expected = spec.Input.Rows().Count()
	s.capturedAfter = spec.Input.Capture(s.dirty)
	for _, spec := range spec.Sources {
		source := newSource(c.store, budget, spec)
		s.sources, s.capturedAfter = append(s.sources, source), spec.Heap.Capture(source.changed)
	}
	return s
}

func (s *stage) reads() []*mvcc.Heap {
	heaps := []*mvcc.Heap{s.Input}
	for _, source := range s.sources {
		heaps = append(heaps, source.Heap)
	}
	return heaps
}

// indexed returns the heap that the stage's indexes are on.
func (s *stage) indexed() *mvcc.Heap {
	if s.Output != nil {
		return s.Output
	}
	return s.Input
}

func (s *stage) viewAt(snapshot uint64) mvcc.View {
	view := s.view
	view.Snapshot = snapshot
	return view
}

// close follows the commit at ts, or a rollback if that is zero.
func (s *stage) close(ts uint64) {
	if s.closed {
		return
	}
	s.closed = true
	if !s.Lazy {
		s.Input.EndCapture(s.dirty)
	}
	for _, source := range s.sources {
		source.Heap.EndCapture(source.changed)
	}
	if ts == 0 && s.outputs != nil {
		s.returnRIDs()
	}
	// A writer may be inside Guard, and one that is carried needs the notes.
	s.change.store.Free(ts, s.release)
}

// returnRIDs gives a table back the record IDs of the rows that were to be added to it.
func (s *stage) returnRIDs() {
	var outputs []mvcc.RID
	for input := mvcc.RID(0); s.Output.Rows().Public() && input < s.Input.Rows().Limit(); input++ {
		outputs = s.outputs.of(input, outputs[:0])
		for _, rid := range outputs {
			s.Output.Rows().FreeRID(rid)
		}
	}
}

func (s *stage) release() {
	s.dirty.Release()
	s.failed.Release()
	for i := range s.Indexes {
		s.suspects[i].Release()
		s.claims[i].Release()
	}
	for _, source := range s.sources {
		source.release()
	}
	s.keys.release()
	s.notes.release()
	s.needs.Release()
	if s.outputs != nil {
		s.outputs.first.Release()
		s.outputs.next.Release()
	}
}
