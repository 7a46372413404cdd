package ddam

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// MaxOffenders is how many rows a Violation lists.
const MaxOffenders = 10

// judge follows a round at the snapshot. It returns the first stage's violation, since a row that
// fails there is missing from the stages after it.
func (c *Pipeline) judge(ctx context.Context, snapshot uint64) error {
	for _, s := range c.scannedStages() {
		violation := s.failures(ctx, snapshot)
		for target := 0; violation.Rows == nil && target < len(s.Indexes); target++ {
			violation = s.duplicates(target, snapshot)
		}
		if violation.Rows != nil {
			return cmp.Or(context.Cause(ctx), s.Report(violation))
		}
	}
	return nil
}

// failures runs the failed rows again for their errors, and lists those that fail as the first does.
func (s *stage) failures(ctx context.Context, snapshot uint64) Violation {
	var violation Violation
	if s.failed.Len() == 0 {
		return violation
	}
	reader := s.newReader()
	transform := s.NewTransform(reader)
	reader.View, reader.Context = s.viewAt(snapshot), ctx
	tried := 0
	for rid := range s.failed.All() {
		reader.RID, reader.Note, reader.needs = rid, s.notes.get(rid), nil
		row := s.Input.Read(reader.View, rid)
		err := transform(row, func([]byte, []Key) error { return nil })
		if err == nil {
			// A volatile expression may fail only sometimes. The row is still missing from the output.
			err = errUnstable
		}
		if violation.Err == nil {
			violation.Err = err
		}
		if sameCause(violation.Err, err) {
			violation.Rows = append(violation.Rows, row)
		}
		if tried++; len(violation.Rows) == MaxOffenders || tried == 100*MaxOffenders {
			break
		}
	}
	return violation
}

// duplicates lists rows that share a key, and acquits the suspects that turn out to have theirs alone.
func (s *stage) duplicates(target int, snapshot uint64) Violation {
	violation := Violation{Target: target}
	heap, view, index := s.indexed(), s.viewAt(snapshot), s.Indexes[target].Index
	var listed []mvcc.RID
	for rid := range s.suspects[target].All() {
		key, _ := index.Key(heap.Read(view, rid))
		holders := slices.DeleteFunc(index.Lookup(key, nil), func(other mvcc.RID) bool {
			return !index.Holds(heap.Read(view, other), key)
		})
		if len(holders) < 2 {
			s.suspects[target].Remove(rid)
			continue
		}
		for _, holder := range holders {
			if !slices.Contains(listed, holder) {
				listed, violation.Rows = append(listed, holder), append(violation.Rows, heap.Read(view, holder))
			}
			if len(listed) == MaxOffenders {
				return violation
			}
		}
	}
	return violation
}

var errUnstable = sqlerr.New(pgerrcode.DataException, "a volatile expression failed for a row")

func sameCause(a, b error) bool {
	x, y := sqlerr.From(a), sqlerr.From(b)
	return x.Column == y.Column && x.Constraint == y.Constraint
}
