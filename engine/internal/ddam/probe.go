package ddam

import (
	"bytes"
	"errors"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// probe is a stage's transform as another transaction runs it, with no effect on the stage.
type probe struct {
	reader    *Reader
	transform Transform
}

func (s *stage) probe(purpose Purpose, writer *mvcc.Txn, view mvcc.View, rid mvcc.RID, row, previous []byte, emit Emit) error {
	p, _ := s.probes.Get().(*probe)
	if p == nil {
		p = &probe{reader: s.newReader()}
		p.transform = s.NewTransform(p.reader)
	}
	defer s.probes.Put(p)
	p.reader.Purpose, p.reader.writer, p.reader.view, p.reader.RID = purpose, writer, view, rid
	return p.transform(row, previous, emit)
}

// Carry puts a row that writer wrote before the cut through the stages that are given by number, as
// if it had been there at the cut. It returns nil if they delete the row.
func (c *Pipeline) Carry(writer *mvcc.Txn, through []int, rid mvcc.RID, row []byte) ([]byte, error) {
	view := writer.ViewAt(c.cut.at.Load())
	for _, n := range through {
		s := c.stages()[n]
		var previous, converted []byte
		if writer.Wrote(s.Output.Rows()) {
			previous = s.Output.Read(mvcc.View{Snapshot: view.Snapshot}, rid)
		}
		err := s.probe(Carrying, writer, view, rid, row, previous, func(out []byte, _ []Key) error {
			converted = slices.Clone(out)
			return nil
		})
		if row = converted; row == nil || err != nil {
			return nil, err
		}
	}
	return row, nil
}

// Guard returns the violation that a row written to a live heap (nil: deleted) would cause. It never
// refuses a harmless write. It can miss a conflict with a row that the scan has yet to reach; the
// change then loses, as it does without Guard.
func (c *Pipeline) Guard(writer *mvcc.Txn, heap *mvcc.Heap, rid mvcc.RID, row []byte) error {
	g := guard{stages: c.stages(), writer: writer, view: writer.Latest()}
	if err := g.checkDependents(heap, rid, row); err != nil || row == nil {
		return err
	}
	return g.check(heap, rid, row)
}

type guard struct {
	stages []*stage
	writer *mvcc.Txn
	view   mvcc.View
}

func (g guard) try(s *stage, rid mvcc.RID, row []byte, emit Emit) error {
	if err := s.probe(Guarding, g.writer, g.view, rid, row, nil, emit); !errors.Is(err, ErrUnknown) {
		return err
	}
	return nil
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
	if i < 0 {
		return heap.Read(g.view, rid)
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
			if source.Heap != heap || !source.Current {
				continue
			}
			for d := range source.dependents(rid, row) {
				input := g.rowIn(s.Input, d.rid)
				if input == nil || s.failed.Has(d.rid) {
					continue
				}
				if err := g.try(s, d.rid, input, func([]byte, []Key) error { return nil }); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
