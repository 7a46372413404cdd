package table

import (
	"bytes"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// cancelCheckEvery is how many rows a cursor passes between looks at its context.
const cancelCheckEvery = 4096

// Cursor reads a table's rows as of the transaction's View when it was opened. The zero value is
// ready for Scan, Find or Seek; it can be opened again without allocating, and needs no closing.
type Cursor struct {
	tx       *Tx
	relation *Relation
	view     mvcc.View
	index    *Index
	ranged   bool
	entries  index.Iterator
	// found has the record IDs of a Find. A Scan or Find is at next, and ends before end.
	found     []mvcc.RID
	next, end uint64

	sought, key []byte
	rid         mvcc.RID
	row         []value.Datum
	err         error
}

// Scan opens the cursor on every row, in no particular order.
func (c *Cursor) Scan(tx *Tx, r *Relation) {
	if c.open(tx, r, nil) {
		c.end, tx.ranged = r.Def.Heap.Rows().Limit(), true
	}
}

// Find opens the cursor on the rows whose whole key in ix is key.
func (c *Cursor) Find(tx *Tx, r *Relation, ix *Index, key []byte) {
	tx.sought++
	if c.open(tx, r, ix) {
		c.sought = append(c.sought[:0], key...)
		c.found = ix.Def.Tree.Lookup(key, c.found[:0])
		c.end = uint64(len(c.found))
	}
}

// Seek opens the cursor on the rows with low <= key < high, in the index's order or its reverse.
// A nil bound is no bound.
func (c *Cursor) Seek(tx *Tx, r *Relation, ix *Index, low, high []byte, reverse bool) {
	if c.ranged = c.open(tx, r, ix); c.ranged {
		tx.ranged = true
		c.entries.Seek(ix.Def.Tree.Tree, low, high, reverse)
	}
}

func (c *Cursor) open(tx *Tx, r *Relation, ix *Index) bool {
	c.tx, c.relation, c.index, c.view = tx, r, ix, tx.viewOf(r)
	c.ranged, c.next, c.end = false, 0, 0
	if cap(c.row) < len(r.Types) {
		c.row = r.NewRow()
	}
	c.row = c.row[:len(r.Types)]
	c.err, tx.observed = r.usable(), true
	return c.err == nil
}

// Next moves to the next row. When it returns false, check Err.
func (c *Cursor) Next() bool {
	for c.advance() {
		if c.tx.visited++; c.tx.visited%cancelCheckEvery == 0 && c.tx.ctx.Err() != nil {
			c.err = c.tx.canceled()
			return false
		}
		stored := c.relation.Def.Heap.Read(c.view, c.rid)
		if stored == nil {
			continue
		}
		if c.relation.Decode(stored, c.row); c.index == nil || c.holdsEntry() {
			return true
		}
	}
	return false
}

func (c *Cursor) advance() bool {
	switch {
	case c.ranged:
		if !c.entries.Next() {
			return false
		}
		c.rid = c.entries.RID()
		return true
	case c.next == c.end:
		return false
	case c.index != nil:
		c.rid = c.found[c.next]
		c.relation.Def.Heap.Rows().PrefetchLock(c.rid)
	default:
		c.rid = c.next
	}
	c.next++
	return true
}

// holdsEntry reports whether the entry belongs to the version that the cursor sees, not to another.
func (c *Cursor) holdsEntry() bool {
	entry := c.sought
	if c.ranged {
		entry = c.entries.Key()
	}
	key, kind, err := c.index.AppendKey(c.key[:0], c.tx.env, c.row)
	c.key = key
	return err == nil && kind != Unindexed && bytes.Equal(key, entry)
}

// Row returns the current row by slot. The slice is reused by Next.
func (c *Cursor) Row() []value.Datum { return c.row }

// RID returns the current row's record ID.
func (c *Cursor) RID() mvcc.RID { return c.rid }

// Err returns what ended the cursor early.
func (c *Cursor) Err() error { return c.err }

func (tx *Tx) viewOf(r *Relation) mvcc.View {
	view := tx.View
	view.Snapshot = tx.snapshotOf(r.Def.ID)
	return view
}

// snapshotOf reads a table that the transaction is changing at the instant that its new indexes reflect.
func (tx *Tx) snapshotOf(id catalog.ID) uint64 {
	if tx.Migration != nil {
		if ts, changed := tx.Migration.Snapshot(id); changed {
			return ts
		}
	}
	return tx.View.Snapshot
}

// Visited counts the rows that the cursors of all transactions on tx have looked at.
func (tx *Tx) Visited() uint64 { return tx.visited }

// Count estimates the number of rows.
func (r *Relation) Count() int64 {
	if r.Def.Heap == nil {
		return 0
	}
	return r.Def.Heap.Rows().Count()
}

func (r *Relation) usable() error {
	if r.Def.Heap == nil {
		return sqlerr.Unsupported("using table %q in the transaction that changes it lazily", r.Def.Name).
			WithHint("Commit first, or use the Online strategy.")
	}
	return nil
}
