package table

import (
	"fmt"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Verify checks the rows that the statement sees against the table's indexes and validated
// constraints. It calls found for each fault, and returns the number of rows.
func (r *Relation) Verify(tx *Tx, found func(fault string)) (rows int64, err error) {
	links, _, err := r.Links()
	if err != nil {
		return 0, err
	}
	links = slices.DeleteFunc(slices.Clone(links), func(l *Link) bool { return !l.Validated() })
	validated := r.WithChecks(func(id catalog.ID, _ []int) bool {
		return !slices.ContainsFunc(r.Def.Checks, func(def catalog.Check) bool { return def.ID == id && def.NotValid })
	})
	var cursor, probe Cursor
	for cursor.Scan(tx, r); cursor.Next(); rows++ {
		faults := []error{validated.Check(tx.env, cursor.Row())}
		for _, ix := range r.Indexes {
			faults = append(faults, r.verifyEntry(tx, &probe, ix, cursor.RID(), cursor.Row()))
		}
		for _, l := range links {
			faults = append(faults, l.verify(tx, &probe, cursor.Row()))
		}
		for _, fault := range faults {
			if fault != nil {
				found(fmt.Sprintf("table %s, record %d: %s", r.Def.Name, cursor.RID(), sqlerr.From(fault).Message))
			}
		}
	}
	return rows, cursor.Err()
}

func (r *Relation) verifyEntry(tx *Tx, probe *Cursor, ix *Index, rid mvcc.RID, row []value.Datum) error {
	key, kind, err := ix.AppendKey(tx.key[:0], tx.env, row)
	if tx.key = key; err != nil || kind == Unindexed {
		return err
	}
	if !ix.Def.Tree.Has(key, rid) {
		return fmt.Errorf("index %s has no entry for it", ix.Def.Name)
	}
	if kind != UniqueKey {
		return nil
	}
	for probe.Find(tx, r, ix, key); probe.Next(); {
		if probe.RID() != rid {
			return ix.UniqueViolation(r.catalog, tx.env, row)
		}
	}
	return probe.Err()
}

func (l *Link) verify(tx *Tx, probe *Cursor, child []value.Datum) error {
	key, err := l.ParentKey(tx.env, child)
	if err != nil {
		return err
	}
	var parent []value.Datum
	if key != nil {
		if probe.Find(tx, l.Parent, l.parentIndex, l.keyOf(key)); probe.Next() {
			parent = probe.Row()
		}
	}
	return l.Judge(tx.env, child, parent)
}
