package catalog

import (
	"sync/atomic"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
)

// Version ties one committed schema of a table to the next, so that a transaction that wrote under
// it can learn that it is out of date and how to catch up.
type Version struct {
	// Next is set at the cut of the change that replaces this version.
	Next atomic.Pointer[Succession]
	// Guard is set while a change with the RejectWrites policy is coming.
	Guard atomic.Pointer[Guard]
}

// Succession leads from a Version to the one that replaced it.
type Succession struct {
	// At is the timestamp of the cut.
	At uint64
	// Version is nil if the table was dropped.
	Version *Version
	// Awaited has the uses that had ended by the cut. An older snapshot may not take up the Refused ones.
	Awaited, Refused mvcc.Use
	// Convert rewrites a row for the new schema. It is nil where rows keep their bytes.
	Convert func(rid mvcc.RID, row []byte) ([]byte, error)
}

// Successions yields those from v on.
func (v *Version) Successions(yield func(*Succession) bool) {
	for v != nil {
		next := v.Next.Load()
		if next == nil || !yield(next) {
			return
		}
		v = next.Version
	}
}

// Convert rewrites a row of v for a later version.
func (v *Version) Convert(to *Version, rid mvcc.RID, row []byte) (_ []byte, err error) {
	for v != to && err == nil {
		next := v.Next.Load()
		if next.Convert != nil {
			row, err = next.Convert(rid, row)
		}
		v = next.Version
	}
	return row, err
}

// Guard returns the error that the coming schema has for a row that txn wrote (nil: deleted).
type Guard func(txn *mvcc.Txn, rid mvcc.RID, row []byte, committing bool) error
