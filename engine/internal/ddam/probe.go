package ddam

import (
	"bytes"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// probe is a stage's transform as another transaction runs it, with no effect on the stage.
type probe struct {
	reader    *Reader
	transform Transform
}

// probe gives no rows and no error if the transform asked what has no current answer.
func (s *stage) probe(purpose Purpose, view mvcc.View, rid mvcc.RID, row, note []byte, emit Emit) error {
	p, _ := s.probes.Get().(*probe)
	if p == nil {
		p = &probe{reader: s.newReader()}
		p.transform = s.NewTransform(p.reader)
	}
	defer s.probes.Put(p)
	r := p.reader
	r.Purpose, r.View, r.RID, r.Note, r.needs, r.unsure = purpose, view, rid, note, r.needs[:0], false
	err := p.transform(row, func(out []byte, keys []Key) error {
		if r.unsure {
			return errUnsure
		}
		return emit(out, keys)
	})
	if r.unsure {
		return nil
	}
	if purpose == Carrying && err == nil && s.notes != nil && len(r.Note) > 0 && !bytes.Equal(r.Note, note) {
		// After ROLLBACK TO the row is carried again.
		return s.notes.set(0, rid, r.Note)
	}
	return err
}

// Carry puts a row that was written before the cut through the stages that are given by number. They
// must look nothing up and keep every row.
func (c *Pipeline) Carry(through []int, rid mvcc.RID, row []byte) ([]byte, error) {
	for _, n := range through {
		s := c.stages()[n]
		err := s.probe(Carrying, mvcc.View{}, rid, row, s.notes.get(rid), func(out []byte, _ []Key) error {
			row = slices.Clone(out)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

// Guard returns the violation that a row written to a live heap (nil: deleted) would cause. It never
// refuses a harmless write. It can miss a conflict with a row that the scan has yet to reach; the
// change then loses, as it does without Guard.
func (c *Pipeline) Guard(writer *mvcc.Txn, heap *mvcc.Heap, rid mvcc.RID, row []byte) error {
	g := guard{stages: c.stages(), view: writer.Latest()}
	if err := g.checkDependents(heap, rid, row); err != nil || row == nil {
		return err
	}
	return g.check(heap, rid, row)
}

type guard struct {
	stages []*stage
	view   mvcc.View
}

func (g guard) try(s *stage, rid mvcc.RID, row []byte, emit Emit) error {
	return s.probe(Guarding, g.view, rid, row, nil, emit)
}

// check follows a row through all the stages that it would reach.
func (g guard) check(heap *mvcc.Heap, rid mvcc.RID, row []byte) error {
	for _, s := range g.stages {
		if s.Input != heap {
			continue
		}
		err := g.try(s, rid, row, func(out []byte, keys []Key) error {
			if s.outputs != nil {
				return nil
			}
			if s.Output == nil {
				return g.claimKeys(s, rid, row, keys)
			}
			if err := g.claimKeys(s, rid, out, keys); err != nil {
				return err
			}
			return g.check(s.Output, rid, out)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (g guard) claimKeys(s *stage, rid mvcc.RID, row []byte, keys []Key) error {
	for i, key := range keys {
		if !key.Unique {
			continue
		}
		target := s.Indexes[i].Index
		// CDC may not have got to the writes that passed here lately.
		if err := s.claims[i].Insert(key.Bytes, rid); err != nil {
			return err
		}
		for _, rival := range s.claims[i].Lookup(key.Bytes, target.Lookup(key.Bytes, nil)) {
			if rival != rid && target.Holds(g.rowIn(s.indexed(), rival), key.Bytes) {
				return s.Report(Violation{Target: i, Rows: [][]byte{row}, Guarded: true})
			}
		}
	}
	return nil
}

// rowIn computes what a heap would hold for rid if CDC had caught up, or nil if that is unknown.
func (g guard) rowIn(heap *mvcc.Heap, rid mvcc.RID) (row []byte) {
	i := slices.IndexFunc(g.stages, func(s *stage) bool { return s.Output == heap && s.outputs == nil })
	switch {
	case heap.Public():
		return heap.Read(g.view, rid)
	case i < 0:
		return nil
	}
	if input := g.rowIn(g.stages[i].Input, rid); input != nil {
		// A row that fails has no keys.
		_ = g.try(g.stages[i], rid, input, func(out []byte, _ []Key) error {
			row = bytes.Clone(out)
			return nil
		})
	}
	return row
}

// checkDependents tries the rows that looked the written one up.
func (g guard) checkDependents(heap *mvcc.Heap, rid mvcc.RID, row []byte) error {
	for _, s := range g.stages {
		for _, source := range s.sources {
			if source.Heap != heap || !source.Current || source.asSeen(rid, row) {
				continue
			}
			for dependent := range source.dependents(source.affected(rid, row, nil)) {
				input := g.rowIn(s.Input, dependent)
				if input == nil || s.failed.Has(dependent) {
					continue
				}
				if err := g.try(s, dependent, input, func([]byte, []Key) error { return nil }); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
