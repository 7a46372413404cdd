// Package bind resolves a statement's names and types, and gives the planner a checked tree.
//
// A statement runs over one flat array of registers. Every column of every relation in it, and every
// computed value, has a register of its own, and expressions read registers by number. Joins
// therefore copy no rows, and a correlated subquery simply reads the outer query's registers.
package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Statement is a bound SELECT, INSERT, UPDATE or DELETE.
type Statement struct {
	Command string
	Query   *Query
	// Subqueries lists those in expressions, inner ones first.
	Subqueries []*Subquery
	// Effects lists the data-modifying CTEs, which run whether or not they are read.
	Effects []*CTE
	// Writes is set if the statement writes or locks rows.
	Writes bool
	Params []value.Type
	Access []*Access
	// Registers is their number. Used holds those that something reads.
	Registers int
	Used      Registers
	// Volatile names the function of each volatile call.
	Volatile []string
	// Virtuals lists the system tables that it reads. AsksCatalog is set by those, and by functions that may do the like.
	Virtuals    []*VirtualTable
	AsksCatalog bool
	// Inspects means that its result describes the schema.
	Inspects bool
	// Size counts its expressions.
	Size int
	// Invariants has to Begin before each run.
	Invariants expr.Invariants
}

// Column describes an output column.
type Column struct {
	Name string
	Type value.Type
	// TableOID and Attribute name the table column that it shows unchanged, if any.
	TableOID  uint32
	Attribute int16
}

// Query produces rows by applying its fields in order. A write is a Query from an Insert, Update or
// Delete, whose Outputs are the RETURNING list.
type Query struct {
	// From is nil for one row with no columns.
	From     Relation
	Where    []*expr.Expr
	Grouping *Grouping
	Having   []*expr.Expr
	Windows  []Computed
	// Sets holds the select list's set-returning calls, by depth of nesting.
	Sets [][]Computed
	// Keys holds the DISTINCT and ORDER BY expressions that must be computed only once.
	Keys []Computed
	// Distinct keeps one row for each value: with DistinctOn, the first in Order.
	Distinct      []*expr.Expr
	DistinctOn    bool
	Order         []expr.SortKey
	Locks         []Lock
	Limit, Offset *expr.Expr
	WithTies      bool
	Outputs       []*expr.Expr
	Columns       []Column

	// Outer lists the columns of enclosing queries that it reads.
	Outer    []*expr.Expr
	Volatile bool
}

// Computed is a value that an operator leaves in a register.
type Computed struct {
	*expr.Expr
	Register int
}

// Grouping is GROUP BY and the aggregates. A key that is a plain column keeps its register.
type Grouping struct {
	Keys []Computed
	// KeySets holds the set-returning calls in Keys, as Query.Sets does.
	KeySets [][]Computed
	// Sets lists the grouping sets as positions in Keys. A plain GROUP BY has one.
	Sets       [][]int
	Aggregates []Computed
	// Masks are the GROUPING calls.
	Masks []Mask
	// Dependents are registers that the keys determine, through a primary key.
	Dependents []int
}

// Mask is a GROUPING call, with its value for each grouping set.
type Mask struct {
	Register int
	BySet    []int64
}

// Lock is FOR UPDATE, or one of its relatives, on one table.
type Lock struct {
	Table  *Table
	Mode   mvcc.LockMode
	Policy table.WaitPolicy
}

// CTE is a WITH query.
type CTE struct {
	Name    string
	Query   *Query
	Columns []Column
	// References counts the scans of it.
	References int
	// Materialized is set if it has to be computed on its own.
	Materialized bool

	modifies  bool
	recursion *recursion
}

// Subquery is a query within an expression.
type Subquery struct {
	Kind  pg.SubLinkType
	Name  string
	Query *Query
	// Operators compares each operand with the output of the same position. Operands has their registers.
	Operators []*builtin.Function
	Operands  []*expr.Expr
	// Filters is set if the subquery is a condition of WHERE, for which NULL is as good as false.
	Filters bool
	// Matches holds "output = operand" for each column, if the test is IN.
	Matches []*expr.Expr
	// Evaluator is for the planner to set.
	Evaluator expr.Query
}

// Eval implements expr.Query.
func (s *Subquery) Eval(e *expr.Expr, env *expr.Env, row []value.Datum) (value.Datum, error) {
	return s.Evaluator.Eval(e, env, row)
}
