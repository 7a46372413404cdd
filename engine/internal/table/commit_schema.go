package table

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// schemaCommit is the mvcc.Committer of a schema change. Its Publish is the cut.
type schemaCommit struct {
	tx          *Tx
	next        *catalog.Catalog
	cut         mvcc.Cut
	successions map[*catalog.Version]*catalog.Succession
	// restarts has the counters that are replaced, each with its sequence as it now is.
	restarts map[*catalog.Counter]*catalog.Sequence
	// settled has the counters whose positions are in the record.
	settled []*catalog.Counter
	// enums leads from each one that is edited to its next version.
	enums map[*value.Enum]*value.Enum
	trim  func()
}

func (tx *Tx) commitSchema() (uint64, error) {
	tx.db.publishing.Lock()
	defer tx.db.publishing.Unlock()
	newest, _ := tx.db.history.Newest()
	commit := &schemaCommit{
		tx: tx, next: newest.With(tx.schema.edits),
		cut:         mvcc.Cut{Lazy: map[*mvcc.Heap]mvcc.Conversion{}},
		successions: map[*catalog.Version]*catalog.Succession{}, restarts: map[*catalog.Counter]*catalog.Sequence{},
		enums: map[*value.Enum]*value.Enum{},
	}
	if err := commit.next.CheckReferences(); err != nil {
		return 0, err
	}
	if err := commit.describe(newest); err != nil {
		return 0, err
	}
	ts, err := tx.txn.Commit(commit, &commit.cut)
	if err != nil {
		return 0, err
	}
	if tx.Migration != nil {
		tx.Migration.End(ts)
	}
	tx.db.Store.Defer(ts, commit.trim)
	tx.db.Store.Free(ts, commit.forgetSuccessions)
	commit.detachUnusedIndexes(ts)
	return ts, nil
}

// describe works out what the edits mean for storage, for open transactions and for the log.
func (c *schemaCommit) describe(before *catalog.Catalog) error {
	edits := c.tx.schema.edits
	record := catalog.Record{Entries: edits.Entries(), LastID: c.tx.db.LastID()}
	for id, object := range edits {
		if sequence, ok := object.(*catalog.Sequence); ok {
			if old := catalog.Get[*catalog.Sequence](before, id); old == nil || old.Counter != sequence.Counter {
				record.Positions = append(record.Positions, sequence.Counter.Settle())
				c.settled = append(c.settled, sequence.Counter)
				if old != nil {
					c.restarts[old.Counter] = sequence
				}
			}
		}
		if was, isEnum := before.EnumType(id); isEnum {
			now, _ := c.next.EnumType(id)
			c.enums[was.Enum] = now.Enum
		}
		old, def := catalog.Get[*catalog.Table](before, id), catalog.Get[*catalog.Table](c.next, id)
		if def != nil && !def.Heap.Public() {
			c.cut.Created = append(c.cut.Created, def.Heap)
		}
		if old == nil {
			continue
		}
		c.successions[old.Version] = c.succession(def, old)
		if def == nil || def.Heap != old.Heap {
			c.cut.Dropped = append(c.cut.Dropped, old.Heap)
		}
		if def != nil && def.Heap != old.Heap && !c.tx.txn.Wrote(def.Heap.Rows()) {
			for _, index := range def.Indexes {
				if old.FindIndex(func(was catalog.Index) bool { return was.Tree == index.Tree }) != nil {
					record.KeptIndexes = append(record.KeptIndexes, index.ID)
				}
			}
		}
		if def != nil && c.tx.Migration != nil && c.tx.Migration.Lazy(id) {
			convert, err := LazyConversion(old, def)
			if err != nil {
				return err
			}
			c.cut.Lazy[def.Heap] = convert
			record.Lazy = append(record.Lazy, id)
		}
	}
	for _, heap := range c.tx.schema.heaps {
		if !slices.Contains(c.cut.Created, heap) {
			c.cut.Dropped = append(c.cut.Dropped, heap)
		}
	}
	c.cut.Meta = record.Encode()
	return nil
}

func (c *schemaCommit) succession(def, old *catalog.Table) *catalog.Succession {
	succession := &catalog.Succession{}
	if c.tx.Migration != nil {
		*succession = c.tx.Migration.Succession(old.ID)
	}
	if def != nil {
		succession.Version = def.Version
	}
	return succession
}

func (c *schemaCommit) Validate() error {
	drawnFrom := func(counter *catalog.Counter) bool { return !counter.Settled() }
	if c.tx.Migration != nil && !c.tx.Migration.Intact() || slices.ContainsFunc(c.settled, drawnFrom) {
		return errOutdated
	}
	return (*dataCommit)(c.tx).Validate()
}

func (c *schemaCommit) Publish(ts uint64) {
	c.trim = c.tx.db.history.Publish(ts, c.next)
	for version, succession := range c.successions {
		succession.At = ts
		version.Next.Store(succession)
	}
	for was, now := range c.enums {
		was.Next.Store(now)
	}
	for counter, sequence := range c.restarts {
		counter.Restart.Store(&catalog.Restart{At: ts, Sequence: sequence})
	}
	if c.tx.Migration != nil {
		c.tx.Migration.Publish()
	}
}

// forgetSuccessions is for when no transaction has writes to carry across the cut. An index keeps the
// version that it was compiled for alive, and through these links would keep every later one.
func (c *schemaCommit) forgetSuccessions() {
	for version, succession := range c.successions {
		version.Next.Store(&catalog.Succession{At: succession.At})
	}
}

// detachUnusedIndexes frees the indexes that were dropped, and those made only for the change's lookups.
func (c *schemaCommit) detachUnusedIndexes(ts uint64) {
	for _, def := range catalog.All[*catalog.Table](c.next) {
		if !c.tx.Edited(def.ID) && !slices.ContainsFunc(c.tx.schema.indexes, func(made attachedIndex) bool { return made.heap == def.Heap }) {
			continue
		}
		for _, tree := range def.Heap.Indexes() {
			if def.FindIndex(func(index catalog.Index) bool { return index.Tree == tree }) == nil {
				def.Heap.Detach(tree, ts)
			}
		}
	}
}
