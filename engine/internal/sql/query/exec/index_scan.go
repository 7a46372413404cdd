package exec

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// The first byte of a key part lies in this range unless the part is NULL.
const (
	firstNotNull = 0x01
	pastNotNull  = 0xff
)

// IndexScan reads the rows whose keys start with given values, and perhaps go on within a range.
type IndexScan struct {
	Table *bind.Table
	Index *table.Index
	// Equal gives the leading parts of the key. A nil part IS NULL.
	Equal []*expr.Expr
	// List, if set, is an IN or = ANY whose values take turns as the part at ListAt.
	List   *expr.Expr
	ListAt int
	// Range, if set, limits the part after Equal.
	Range   *Range
	Reverse bool

	rows cursor
	// pending holds the key prefixes that are yet to be read, in order.
	pending, prefixes [][]byte
	values            []value.Datum
	keys, low, high   []byte
	from, to          rangeEnd
	reading           bool
}

// Range is a range of values that are not NULL. It is given by its bounds or by a LIKE pattern,
// which it only approximates.
type Range struct {
	Low, High Bound
	Pattern   *expr.Expr
}

// Bound is an end of a Range. It is open if Value is nil.
type Bound struct {
	Value     *expr.Expr
	Inclusive bool
}

// rangeEnd is an evaluated Bound. It is open if value is NULL.
type rangeEnd struct {
	value     value.Datum
	inclusive bool
}

func (s *IndexScan) Open(r *Run) (err error) {
	s.reading, s.pending, s.keys, s.prefixes = false, nil, s.keys[:0], s.prefixes[:0]
	if s.Range != nil {
		if possible, err := s.evalRange(r); !possible {
			return err
		}
	}
	if s.List == nil {
		err = s.addPrefix(r, value.Null)
	} else {
		err = s.addListPrefixes(r)
	}
	s.pending = s.prefixes
	return err
}

// addPrefix adds nothing if a value is NULL, as no key equals that.
func (s *IndexScan) addPrefix(r *Run, listed value.Datum) (err error) {
	start := len(s.keys)
	for i, e := range s.Equal {
		d := value.Null
		if s.List != nil && i == s.ListAt {
			if d = listed; d.IsNull() {
				return nil
			}
		} else if e != nil {
			if d, err = r.eval(e); err != nil || d.IsNull() {
				return err
			}
		}
		s.keys = s.Index.AppendPart(s.keys, i, d)
	}
	s.prefixes = append(s.prefixes, s.keys[start:])
	return nil
}

func (s *IndexScan) addListPrefixes(r *Run) (err error) {
	if s.values, err = listValues(r, s.List, s.values[:0]); err != nil {
		return err
	}
	for _, d := range s.values {
		if err := s.addPrefix(r, d); err != nil {
			return err
		}
	}
	slices.SortFunc(s.prefixes, bytes.Compare)
	if s.prefixes = slices.CompactFunc(s.prefixes, bytes.Equal); s.Reverse {
		slices.Reverse(s.prefixes)
	}
	return nil
}

func listValues(r *Run, list *expr.Expr, values []value.Datum) ([]value.Datum, error) {
	switch list.Kind {
	case expr.In:
		values = slices.Grow(values, len(list.Args)-1)[:len(list.Args)-1]
		return values, expr.EvalAll(r.Env, r.Row, list.Args[1:], values)
	case expr.Any:
		array, err := r.eval(list.Args[1])
		return slices.AppendSeq(values, array.Array().All()), err
	}
	subquery := list.Query.(*bind.Subquery).Evaluator.(*Subquery)
	err := subquery.fill()
	return subquery.rows.appendCells(values), err
}

// evalRange reports false if a bound is NULL.
func (s *IndexScan) evalRange(r *Run) (possible bool, err error) {
	eval := func(b Bound) (end rangeEnd) {
		if end.inclusive = b.Inclusive; b.Value != nil && possible {
			end.value, err = r.eval(b.Value)
			possible = err == nil && !end.value.IsNull()
		}
		return end
	}
	possible = true
	if s.Range.Pattern == nil {
		s.from, s.to = eval(s.Range.Low), eval(s.Range.High)
	} else {
		prefix := LikePrefix(eval(Bound{Value: s.Range.Pattern}).value.Text())
		// No character starts with the byte ff.
		s.from, s.to = rangeEnd{value.Text(prefix), true}, rangeEnd{value.Text(prefix + "\xff"), false}
	}
	if s.Index.Def.Keys[len(s.Equal)].Descending {
		s.from, s.to = s.to, s.from
	}
	return possible, err
}

// LikePrefix returns text that every match of a LIKE pattern starts with.
func LikePrefix(pattern string) string {
	if i := strings.IndexAny(pattern, `%_\`); i >= 0 {
		return pattern[:i]
	}
	return pattern
}

func (s *IndexScan) Next(r *Run) (bool, error) {
	for {
		if s.reading {
			if ok, err := s.rows.next(r, s.Table); ok || err != nil {
				return ok, err
			}
		}
		if len(s.pending) == 0 {
			return false, nil
		}
		s.seek(r, s.pending[0])
		s.pending, s.reading = s.pending[1:], true
	}
}

func (s *IndexScan) seek(r *Run, prefix []byte) {
	if s.Index.Def.Unique && len(s.Equal) == len(s.Index.Types) {
		s.rows.Find(r.Tx, s.Table.Relation, s.Index, prefix)
		return
	}
	low, high := prefix, table.PrefixEnd(s.high[:0], prefix)
	if s.Range != nil {
		s.low = s.rangeKey(append(s.low[:0], prefix...), s.from, firstNotNull, !s.from.inclusive)
		low, high = s.low, s.rangeKey(append(s.high[:0], prefix...), s.to, pastNotNull, s.to.inclusive)
	}
	if high != nil {
		s.high = high
	}
	s.rows.Seek(r.Tx, s.Table.Relation, s.Index, low, high, s.Reverse)
}

// rangeKey appends the end of a range to key. With after, the result follows all keys with that value.
func (s *IndexScan) rangeKey(key []byte, end rangeEnd, open byte, after bool) []byte {
	if end.value.IsNull() {
		return append(key, open)
	}
	if key = s.Index.AppendPart(key, len(s.Equal), end.value); after {
		return table.PrefixEnd(key[:0], key)
	}
	return key
}
