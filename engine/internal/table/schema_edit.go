package table

import (
	"context"
	"fmt"
	"maps"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/arena"
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// schemaEdits is a transaction's own catalog, and the storage that it has made for it.
type schemaEdits struct {
	// current is base with edits applied. edits is replaced, never changed, so a savepoint can share it.
	base, current *catalog.Catalog
	edits         catalog.Edits
	revision      int
	heaps         []*mvcc.Heap
	indexes       []attachedIndex
}

type attachedIndex struct {
	heap  *mvcc.Heap
	index *mvcc.Index
}

type schemaMark struct {
	edits                    catalog.Edits
	revision, heaps, indexes int
}

func (s *schemaEdits) rebase(base *catalog.Catalog) {
	if base != s.base {
		s.base = base
		s.merge()
	}
}

func (s *schemaEdits) merge() {
	if s.current = s.base; len(s.edits) > 0 {
		s.current = s.base.With(s.edits)
	}
}

func (s *schemaEdits) mark() schemaMark {
	return schemaMark{s.edits, s.revision, len(s.heaps), len(s.indexes)}
}

func (s *schemaEdits) rollbackTo(m schemaMark) {
	for _, made := range s.indexes[m.indexes:] {
		made.heap.Detach(made.index, 0)
	}
	for _, heap := range s.heaps[m.heaps:] {
		heap.Discard()
	}
	s.heaps, s.indexes = s.heaps[:m.heaps], s.indexes[:m.indexes]
	if s.revision != m.revision {
		s.edits, s.revision = m.edits, m.revision
		s.merge()
	}
}

// Catalog returns the schema that the statement sees, the transaction's own changes included.
func (tx *Tx) Catalog() *catalog.Catalog {
	if tx.schema.current == nil {
		return tx.db.Catalog()
	}
	return tx.schema.current
}

// Committed returns the schema without the transaction's own changes.
func (tx *Tx) Committed() *catalog.Catalog { return tx.schema.base }

// ChangesSchema reports whether the transaction has edited the catalog.
func (tx *Tx) ChangesSchema() bool { return len(tx.schema.edits) > 0 }

// Edits returns the transaction's changes to the catalog, which the caller must not change.
func (tx *Tx) Edits() catalog.Edits { return tx.schema.edits }

// Edited reports whether the transaction has changed, created or dropped an object.
func (tx *Tx) Edited(id catalog.ID) bool {
	_, edited := tx.schema.edits[id]
	return edited
}

// Edit changes the transaction's catalog. The caller has locked the objects and any new names.
func (tx *Tx) Edit(edits catalog.Edits) {
	s := &tx.schema
	for id, object := range edits {
		if def, ok := object.(*catalog.Table); ok {
			// Writers on the committed version must learn that it was replaced.
			if old := catalog.Get[*catalog.Table](s.base, id); def.Version == nil || old != nil && old.Version == def.Version {
				def.Version = new(catalog.Version)
			}
		}
	}
	merged := make(catalog.Edits, len(s.edits)+len(edits))
	maps.Copy(merged, s.edits)
	maps.Copy(merged, edits)
	s.edits, s.current = merged, s.current.With(edits)
	s.revision++
}

// LockObject keeps other schema changes off an object until the transaction ends. If it had to wait
// for one, Catalog shows the outcome: look the object up again.
func (tx *Tx) LockObject(id catalog.ID) error { return tx.lockSchema(tx.txn.LockName, fmt.Sprint(id)) }

// ShareObject is LockObject for an object that other changes may rely on too.
func (tx *Tx) ShareObject(id catalog.ID) error {
	return tx.lockSchema(tx.txn.ShareName, fmt.Sprint(id))
}

// LockName is LockObject for a name that the transaction means to take.
func (tx *Tx) LockName(name catalog.Name) error {
	return tx.lockSchema(tx.txn.LockName, fmt.Sprint(name))
}

func (tx *Tx) lockSchema(lock func(context.Context, string) error, key string) error {
	if tx.Rehearsal {
		return nil
	}
	if err := lock(tx.ctx, key); err != nil {
		return err
	}
	// The change that held the lock has published by now, though it may not be durable yet.
	newest, ts := tx.db.history.Newest()
	if newest == tx.schema.base {
		return nil
	}
	if tx.Isolation == RepeatableRead {
		return sqlerr.New(pgerrcode.SerializationFailure, "could not serialize access due to a concurrent schema change")
	}
	if err := tx.db.Store.WaitVisible(ts); err != nil {
		return err
	}
	return tx.RenewSnapshot()
}

// Alter edits a copy of a table's current definition, and puts that in its place.
func (tx *Tx) Alter(id catalog.ID, edit func(def *catalog.Table)) {
	def := tx.Table(id).Clone()
	edit(def)
	tx.Edit(catalog.Edits{id: def})
}

// Table returns a table's current definition, or nil.
func (tx *Tx) Table(id catalog.ID) *catalog.Table {
	return catalog.Get[*catalog.Table](tx.Catalog(), id)
}

// NewHeap returns a generation of rows that lasts if a table refers to it at the commit.
func (tx *Tx) NewHeap(rows *mvcc.Rows, budget *arena.Budget) *mvcc.Heap {
	heap := rows.NewHeap(budget)
	tx.schema.heaps = append(tx.schema.heaps, heap)
	return heap
}

// NewIndex returns an empty index on heap that lasts if a table refers to it at the commit.
func (tx *Tx) NewIndex(heap *mvcc.Heap, budget *arena.Budget, keys mvcc.KeyFunc) *mvcc.Index {
	index := heap.NewIndex(budget, keys)
	tx.schema.indexes = append(tx.schema.indexes, attachedIndex{heap, index})
	return index
}
