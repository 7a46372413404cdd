package schemachange

import (
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// The cut checks the transaction's own writes against a foreign key by checking all rows. That does not
// work for a key that is NOT VALID, since no scan can tell the new offenders from the old.

// unvalidatedKeys yields the NOT VALID foreign keys, each after its table.
func (m *Migration) unvalidatedKeys(yield func(catalog.ID, catalog.ForeignKey) bool) {
	for _, child := range catalog.All[*catalog.Table](m.tx.Catalog()) {
		for _, key := range child.ForeignKeys {
			if key.NotValid && !yield(child.ID, key) {
				return
			}
		}
	}
}

// exposedKey returns the name of such a key, if there is one, that the locks of an ordinary write to these
// tables do not keep.
func (m *Migration) exposedKey(targets []catalog.ID, onlyInserts bool) (string, error) {
	if len(targets) == 0 {
		return "", nil
	}
	unstable := func(id catalog.ID) bool {
		return m.Lockless && m.Shared(id) || m.recomputes(id) || m.dependsOnOthers(id)
	}
	for child, key := range m.unvalidatedKeys {
		asChild, asParent := slices.Contains(targets, child), slices.Contains(targets, key.Parent) && !onlyInserts
		known, err := table.OpenLink(m.tx.Committed(), child, key.ID)
		if err != nil || asChild && unstable(key.Parent) || asParent && (unstable(child) || known == nil && m.Shared(child)) {
			return key.Name, err
		}
	}
	return "", nil
}

// unvalidatedRelatives lists the tables at the other end of such keys.
func (m *Migration) unvalidatedRelatives(targets []catalog.ID) (ids []catalog.ID) {
	for child, key := range m.unvalidatedKeys {
		if slices.Contains(targets, child) {
			ids = appendNew(ids, key.Parent)
		}
		if slices.Contains(targets, key.Parent) {
			ids = appendNew(ids, child)
		}
	}
	return ids
}

// AdmitCopy refuses a COPY into a table unless it can run as ordinary DML.
func (m *Migration) AdmitCopy(id catalog.ID) error {
	exposed, err := m.exposedKey([]catalog.ID{id}, true)
	if exposed == "" || err != nil {
		return err
	}
	return sqlerr.Unsupported("COPY under the NOT VALID constraint %q, after a backfill of the table that it refers to", exposed).
		WithHint("Use INSERT, or copy the rows in a transaction of their own.")
}
