package exec

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Feed gives a flow of a backfill its driving row, or the rows of its group. A row of a result is its
// key and then its cells.
type Feed interface {
	Rewind()
	// NextRow returns nil at the end. The slice is reused; the values last for the whole run.
	NextRow() []value.Datum
	// RID is that of the driving row or group.
	RID() mvcc.RID
	// Totals returns what is kept for a large group, and how the group has changed since the last
	// call. It returns nil for a small one.
	Totals() (*Totals, []Difference)
}

// LookupSource finds the rows that a flow reads besides its driving ones, and notes that it did.
// A lookup is given by its position in the flow's list.
type LookupSource interface {
	// Find starts on the rows whose columns equal key, which has no NULL. A result's key is one cell.
	Find(lookup int, key []value.Datum)
	// Scan starts on all rows, so that the flow depends on all of them.
	Scan(lookup int) error
	// Next is as a Feed's NextRow.
	Next(lookup int) (mvcc.RID, []value.Datum)
}

// Driven serves the run's Feed.
type Driven struct {
	// Registers has each cell's register.
	Registers []int
	// Marker, if not negative, is the register of a span's marker.
	Marker int
}

func (d *Driven) Open(r *Run) error {
	r.Feed.Rewind()
	return nil
}

func (d *Driven) Next(r *Run) (bool, error) {
	row := r.Feed.NextRow()
	if row == nil {
		return false, nil
	}
	d.load(r, row)
	return ticked(r)
}

func (d *Driven) load(r *Run, row []value.Datum) {
	for i, register := range d.Registers {
		r.Row[register] = row[i]
	}
	if d.Marker >= 0 {
		r.Row[d.Marker] = value.Int(int64(r.Feed.RID()))
	}
}

// Lookup reads a table, or a result, through the run's LookupSource.
type Lookup struct {
	Number int
	// Cells lists the cells that are wanted of each row, and Registers where they go.
	Cells, Registers []int
	// Marker is as for Driven.
	Marker int
	Kind   LookupKind
	Values []*expr.Expr

	key   []value.Datum
	bytes []byte
	none  bool
}

// LookupKind says which rows a Lookup finds.
type LookupKind uint8

const (
	// ByColumns finds the rows of a table whose key equals Values.
	ByColumns LookupKind = iota
	// ByKey does so in a result.
	ByKey
	// NullKeys finds the rows of a result whose key has a NULL.
	NullKeys
	// AllRows finds them all.
	AllRows
)

func (l *Lookup) Open(r *Run) (err error) {
	switch l.none = false; l.Kind {
	case AllRows:
		return r.Source.Scan(l.Number)
	case ByColumns:
		l.key = slices.Grow(l.key[:0], len(l.Values))[:len(l.Values)]
		err = expr.EvalAll(r.Env, r.Row, l.Values, l.key)
		l.none = slices.Contains(l.key, value.Null)
	default:
		l.bytes, l.none, err = r.appendKey(l.bytes[:0], l.Values)
		l.key = append(l.key[:0], keyCell(l.bytes))
	}
	if err == nil && !l.none {
		r.Source.Find(l.Number, l.key)
	}
	return err
}

func keyCell(key []byte) value.Datum {
	return value.Text(unsafe.String(unsafe.SliceData(key), len(key)))
}

func (l *Lookup) Next(r *Run) (bool, error) {
	if l.none {
		return false, nil
	}
	rid, row := r.Source.Next(l.Number)
	if row == nil {
		return false, nil
	}
	for i, cell := range l.Cells {
		r.Row[l.Registers[i]] = row[cell]
	}
	if l.Marker >= 0 {
		r.Row[l.Marker] = value.Int(int64(rid))
	}
	return ticked(r)
}

// Dependent is an ordinary read of a table in a flow, which then depends on all of the table.
type Dependent struct {
	Operator
	Number int
}

func (d *Dependent) Open(r *Run) error {
	if err := r.Source.Scan(d.Number); err != nil {
		return err
	}
	return d.Operator.Open(r)
}

// Position leaves in Register some bytes that sort as the rows are to come: by Order and then, if
// Counts is set, by their driver and the order in which Operator gives them.
type Position struct {
	Operator
	Order    []expr.SortKey
	Counts   bool
	Register int

	rows  uint64
	bytes []byte
}

func (p *Position) Open(r *Run) error {
	p.rows = 0
	return p.Operator.Open(r)
}

func (p *Position) Next(r *Run) (found bool, err error) {
	if found, err = p.Operator.Next(r); !found || err != nil {
		return false, err
	}
	if p.bytes, err = r.appendSortKey(p.bytes[:0], p.Order); p.Counts {
		p.bytes = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(p.bytes, r.Feed.RID()), p.rows)
	}
	r.Row[p.Register], p.rows = value.Text(string(p.bytes)), p.rows+1
	return true, err
}

// OrElse gives the first row of First or, if there is none, that of Else.
type OrElse struct {
	First, Else Operator
	done        bool
}

func (o *OrElse) Open(*Run) error {
	o.done = false
	return nil
}

func (o *OrElse) Next(r *Run) (bool, error) {
	if o.done {
		return false, nil
	}
	o.done = true
	found, err := exists(r, o.First)
	if err == nil && !found.Bool() {
		found, err = exists(r, o.Else)
	}
	return found.Bool(), err
}

// Membership is IN, against a result that is keyed by the subquery's outputs.
type Membership struct {
	*Subquery
	// Equal, WithNull and All are Lookups that leave those outputs in registers.
	Equal, WithNull, All Operator
}

// Eval implements expr.Query.
func (m *Membership) Eval(e *expr.Expr, _ *expr.Env, _ []value.Datum) (_ value.Datum, err error) {
	r := m.Run
	// Without an equal row, only a NULL on one side or the other can leave the answer open.
	m.Input = m.WithNull
	for i, operand := range m.Operands {
		if r.Row[operand.Index], err = r.eval(e.Args[i]); err != nil {
			return value.Null, err
		} else if r.Row[operand.Index].IsNull() {
			m.Input = m.All
		}
	}
	if found, err := exists(r, m.Equal); err != nil || found.Bool() || m.Filters {
		return found, err
	}
	if len(m.Operands) > 1 {
		return m.compareStream()
	}
	if open, err := exists(r, m.Input); err != nil || open.Bool() {
		return value.Null, err
	}
	return value.Bool(false), nil
}

// Key says how a flow keys the rows of its result.
type Key struct {
	// Of is for lookups, which a key with a NULL never matches, unless Groups is set.
	Of     []*expr.Expr
	Groups bool
	// Cell, if set, is a key that was computed before.
	Cell *expr.Expr

	bytes []byte
}

// Eval returns the current row's key, which is valid until the next call.
func (k *Key) Eval(r *Run) (_ value.Datum, err error) {
	if k.Cell != nil {
		return r.eval(k.Cell)
	}
	var hasNull bool
	if k.bytes, hasNull, err = r.appendKey(k.bytes[:0], k.Of); hasNull && !k.Groups {
		k.bytes = k.bytes[:0]
	}
	return keyCell(k.bytes), err
}

// Apply runs an UPDATE or DELETE for the one row that input is driven by, and writes no table.
// An UPDATE changes row in place.
func Apply(r *Run, input Operator, c *bind.Change, row []value.Datum) (matched bool, err error) {
	found, err := exists(r, input)
	if err != nil || !found.Bool() || c.Update == nil {
		return err == nil && found.Bool(), err
	}
	return true, assign(r, c.Target, c.Update, row)
}
