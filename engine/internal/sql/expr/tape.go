package expr

import (
	"hash/maphash"

	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Tape records what volatile functions gave for one row, and gives the same again when a schema change
// evaluates that row once more. So the row keeps its random values and takes one number from a
// sequence, whatever else in it has changed.
type Tape struct {
	// Each call is two cells: what was called, and the result. A replayed call is blanked in earlier.
	earlier, recorded []value.Datum
	next              int
}

// Load starts a row whose last evaluation recorded that; nil is none.
func (t *Tape) Load(recorded []byte) {
	t.earlier, t.recorded, t.next = value.DecodeCells(t.earlier[:0], recorded), t.recorded[:0], 0
}

// Append appends what Load takes, or nothing if no volatile function was called.
func (t *Tape) Append(dst []byte) []byte {
	if len(t.recorded) == 0 {
		return dst
	}
	return value.AppendCells(dst, t.recorded)
}

var tapeSeed = maphash.MakeSeed()

func (t *Tape) play(e *Expr, env *Env, args []value.Datum) (result value.Datum, err error) {
	hash := maphash.String(tapeSeed, e.Name) + uint64(e.Location) + uint64(e.Index)<<20
	for _, arg := range args {
		hash = hash*31 + maphash.Comparable(tapeSeed, arg)
	}
	call := value.Int(int64(int32(hash)))
	for range len(t.earlier) / 2 {
		at := t.next % len(t.earlier)
		if t.next += 2; t.earlier[at] == call {
			t.earlier[at], t.recorded = value.Null, append(t.recorded, call, t.earlier[at+1])
			return t.earlier[at+1], nil
		}
	}
	if result, err = e.Func.Eval(&env.Env, args); err == nil {
		t.recorded = append(t.recorded, call, result)
	}
	return result, err
}
