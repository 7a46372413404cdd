package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// Relation is an item of FROM.
type Relation interface {
	// Provides returns the registers that it fills.
	Provides() Registers
	// Needs returns the registers that it reads from outside.
	Needs() Registers
}

// Span is the registers of a relation that is not a join: one for each column, and then a marker,
// which is NULL only where an outer join found no row. A table's marker is the record ID.
type Span struct {
	Alias        string
	First, Width int
	needs        Registers
}

// Marker returns the marker's register.
func (s *Span) Marker() int { return s.First + s.Width }

// Provides implements Relation.
func (s *Span) Provides() (all Registers) {
	for register := s.First; register <= s.Marker(); register++ {
		all.Add(register)
	}
	return all
}

// Needs implements Relation.
func (s *Span) Needs() Registers { return s.needs }

// Table is a stored table. Its columns are its slots.
type Table struct {
	Span
	*table.Relation
	access *Access
}

// Virtual is a table that the caller computes.
type Virtual struct {
	Span
	Table *VirtualTable
}

// Values is a list of rows.
type Values struct {
	Span
	Rows [][]*expr.Expr
}

// Functions is one or more calls, side by side. A record fills one column for each field.
type Functions struct {
	Span
	Calls      []*expr.Expr
	Ordinality bool
}

// Derived is a subquery or a view.
type Derived struct {
	Span
	Query *Query
	// view is the right to the view, if it is one.
	view *Access
}

// CTEScan reads a WITH query.
type CTEScan struct {
	Span
	CTE *CTE
}

// SetOperation is UNION, INTERSECT or EXCEPT. Both sides fill its own Span.
type SetOperation struct {
	Span
	Op          pg.SetOperation
	All         bool
	Left, Right *Derived
	// Recursion is set if Right reads the rows of the previous round.
	Recursion *WorkTable
}

// WorkTable is a recursive query's reference to itself.
type WorkTable struct {
	Span
	// Round is a register that changes whenever the rows do.
	Round int
}

// JoinKind says which sides of a join keep their unmatched rows. RIGHT JOIN is a LeftJoin turned round.
type JoinKind uint8

// The kinds of join.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	FullJoin
)

// Join combines two relations.
type Join struct {
	Kind        JoinKind
	Left, Right Relation
	On          []*expr.Expr

	provides, needs Registers
}

func newJoin(kind JoinKind, left, right Relation, on []*expr.Expr) *Join {
	provides := left.Provides().Union(right.Provides())
	needs := left.Needs().Union(right.Needs()).Union(Reads(on...)).Minus(provides)
	return &Join{Kind: kind, Left: left, Right: right, On: on, provides: provides, needs: needs}
}

// Provides implements Relation.
func (j *Join) Provides() Registers { return j.provides }

// Needs implements Relation.
func (j *Join) Needs() Registers { return j.needs }

// Insert adds the rows of Source, and leaves each in the target's registers.
type Insert struct {
	*Table
	Source *Query
	// Row computes each slot from a row of Source.
	Row        []*expr.Expr
	OnConflict *OnConflict
}

// OnConflict is what an Insert does about a key that is taken.
type OnConflict struct {
	Arbiters []*table.Index
	// Update is nil for DO NOTHING.
	Update   *Assignments
	Where    []*expr.Expr
	Excluded Span
}

// Assignments is a SET list.
type Assignments struct {
	// Shared holds the subqueries that several values come from.
	Shared []Computed
	Slots  []int
	Values []*expr.Expr
}

// Change is an UPDATE of, or a DELETE from, the target's rows that are in From and pass Where.
type Change struct {
	Target *Table
	From   Relation
	Where  []*expr.Expr
	// Update is nil for DELETE.
	Update *Assignments
}

// Provides implements Relation.
func (c *Change) Provides() Registers { return c.From.Provides() }

// Needs implements Relation.
func (c *Change) Needs() Registers { return nil }
