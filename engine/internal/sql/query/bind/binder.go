package bind

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// maxRegisters and maxDepth stop views of views from multiplying a short statement beyond reason.
const (
	maxRegisters = 1 << 17
	maxDepth     = 5000
)

// Context is what a statement is planned against.
type Context struct {
	Catalog *catalog.Catalog
	// SearchPath has "$user" resolved. pg_catalog comes first without being listed.
	SearchPath []string
	// Params holds the declared types. One that is missing, zero or unknown is inferred.
	Params     []value.Type
	Extensions []Extension
}

// Extension supplies tables and functions that are not in the catalog.
type Extension struct {
	Tables    []*VirtualTable
	Functions []*builtin.Function
}

// VirtualTable is a read-only table whose rows are computed once for each statement that reads it.
type VirtualTable struct {
	Schema, Name string
	// OID is set for the system catalogs. It is the value of the system column tableoid.
	OID     uint32
	Columns []Column
	Rows    func(env *expr.Env, c *catalog.Catalog) ([][]value.Datum, error)
}

// Access is a statement's use of a table, view or sequence.
type Access struct {
	Object     *catalog.Header
	Privileges catalog.Privilege
	// Locks is set by FOR UPDATE and its relatives, and Upserts by ON CONFLICT.
	Locks, Upserts bool
	// Slots lists the columns that it reads.
	Slots []int
	// Via is the view that makes the access, with its owner's rights; nil if the statement itself does.
	Via *catalog.View
}

type binder struct {
	expr.Binder
	extensions []Extension
	statement  *Statement
	registers  []register
	// spans counts the relations and computed values so far.
	spans int
	level *level
	// references logs the columns read, so that a query can tell which come from outside it.
	references []*expr.Expr
	// view is the one being expanded, if any.
	view *catalog.View
	// speller, if set, records how to write the statement out as a view's definition.
	speller *speller
}

type register struct {
	level *level
	// span and offset place it in a way that does not depend on the widths of other relations.
	span, offset int
	// access and slot are set for a column of a table or view, and table for one of a table.
	access *Access
	slot   int
	table  *Table
	// origin is the table column that a result shows for it.
	origin Column
}

// Bind binds a SELECT, VALUES, INSERT, UPDATE or DELETE. literals may be nil.
func Bind(ctx Context, settings *value.Settings, node *pg.Node, literals *expr.Literals) (*Statement, error) {
	b := newBinder(ctx, settings)
	b.Literals = literals
	return b.bindStatement(node)
}

// Trace binds a statement only for what that decides.
func Trace(ctx Context, node *pg.Node) (trace expr.Trace, err error) {
	b := newBinder(ctx, nil)
	b.Trace = &trace
	_, err = b.bindStatement(node)
	return trace, err
}

func newBinder(ctx Context, settings *value.Settings) *binder {
	b := &binder{extensions: ctx.Extensions, statement: &Statement{}}
	b.Binder = expr.Binder{
		Catalog: ctx.Catalog, SearchPath: ctx.SearchPath, Settings: settings,
		Params: slices.Clone(ctx.Params), InferParams: true, Scope: b,
	}
	for _, extension := range ctx.Extensions {
		if b.Functions == nil {
			b.Functions = slices.Clip(extension.Functions)
		} else {
			b.Functions = append(b.Functions, extension.Functions...)
		}
	}
	return b
}

func (b *binder) bindStatement(node *pg.Node) (*Statement, error) {
	q, err := b.resolvedQuery(node)
	if err != nil {
		return nil, err
	}
	s := b.statement
	s.Command = command(node)
	s.Query, s.Params, s.Registers, s.Volatile = q, b.Params, len(b.registers), b.Volatile
	s.AsksCatalog, s.Inspects, s.Size = b.AsksCatalog || len(s.Virtuals) > 0, b.Inspects, b.Size
	for register, r := range b.registers {
		if r.access != nil && s.Used.Has(register) && !slices.Contains(r.access.Slots, r.slot) {
			r.access.Slots = append(r.access.Slots, r.slot)
		}
	}
	return s, b.CheckParams()
}

func command(node *pg.Node) string {
	switch node.Node.(type) {
	case *pg.Node_InsertStmt:
		return "INSERT"
	case *pg.Node_UpdateStmt:
		return "UPDATE"
	case *pg.Node_DeleteStmt:
		return "DELETE"
	}
	return "SELECT"
}

// resolvedQuery binds any statement, and makes its untyped outputs text.
func (b *binder) resolvedQuery(node *pg.Node) (q *Query, err error) {
	switch n := node.Node.(type) {
	case *pg.Node_SelectStmt:
		q, err = b.selectQuery(n.SelectStmt, nil)
	case *pg.Node_InsertStmt:
		q, err = b.nested(n.InsertStmt.WithClause, func(q *Query) error { return b.insert(q, n.InsertStmt) })
	case *pg.Node_UpdateStmt:
		q, err = b.nested(n.UpdateStmt.WithClause, func(q *Query) error { return b.update(q, n.UpdateStmt) })
	case *pg.Node_DeleteStmt:
		q, err = b.nested(n.DeleteStmt.WithClause, func(q *Query) error { return b.delete(q, n.DeleteStmt) })
	default:
		err = sqlerr.Unsupported("%s", strings.ToUpper(strings.TrimSuffix(parse.Kind(node), "Stmt")))
	}
	if err != nil {
		return nil, err
	}
	return q, b.resolveOutputs(q)
}

func (b *binder) resolveOutputs(q *Query) error {
	for i := range q.Outputs {
		if _, err := b.resolveOutput(q, i); err != nil {
			return err
		}
	}
	return nil
}

func (b *binder) resolveOutput(q *Query, i int) (*expr.Expr, error) {
	e, err := b.Resolved(q.Outputs[i])
	if err == nil {
		q.Outputs[i], q.Columns[i].Type = e, e.Type
	}
	return e, err
}

// nested binds a query in a level of its own.
func (b *binder) nested(with *pg.WithClause, body func(q *Query) error) (*Query, error) {
	outer, clause, windows := b.level, b.Clause, b.Windows
	defer func() { b.level, b.Clause, b.Windows = outer, clause, windows }()
	b.level, b.Windows = &level{parent: outer}, nil
	if outer != nil {
		outer.clause, b.level.depth = clause, outer.depth+1
	}
	if b.level.depth > maxDepth || len(b.registers) > maxRegisters {
		return nil, sqlerr.New(pgerrcode.StatementTooComplex, "statement is too complex")
	}
	q, start, volatile := &Query{}, len(b.references), len(b.Volatile)
	if err := b.with(with); err != nil {
		return nil, err
	}
	if err := body(q); err != nil {
		return nil, err
	}
	for _, column := range b.references[start:] {
		if b.registers[column.Index].level.depth < b.level.depth {
			q.Outer = append(q.Outer, column)
		}
	}
	b.references, q.Volatile = append(b.references[:start], q.Outer...), len(b.Volatile) > volatile
	return q, nil
}

func (b *binder) newSpan(alias string, width int) Span {
	span := Span{Alias: alias, First: len(b.registers), Width: width}
	b.spans++
	for offset := range width {
		b.registers = append(b.registers, register{level: b.level, span: b.spans, offset: offset})
	}
	b.registers = append(b.registers, register{level: b.level, span: b.spans, offset: -1})
	return span
}

// compute gives e a register, and returns it with the column that reads it.
func (b *binder) compute(e *expr.Expr) (Computed, *expr.Expr) {
	computed := Computed{e, len(b.registers)}
	b.spans++
	b.registers = append(b.registers, register{level: b.level, span: b.spans})
	b.statement.Used.Add(computed.Register)
	return computed, computed.column()
}

func (c Computed) column() *expr.Expr {
	return expr.NewColumn(c.Register, c.String(), c.Type, c.Start())
}

// computeOnce is compute for a list that is to hold no expression twice.
func (b *binder) computeOnce(list *[]Computed, e *expr.Expr) *expr.Expr {
	if i := slices.IndexFunc(*list, func(c Computed) bool { return c.Equal(e) }); i >= 0 {
		return (*list)[i].column()
	}
	computed, column := b.compute(e)
	*list = append(*list, computed)
	return column
}

// condition binds WHERE, ON or HAVING into its conjuncts.
func (b *binder) condition(node *pg.Node, clause expr.Clause, construct string) ([]*expr.Expr, error) {
	if node == nil {
		return nil, nil
	}
	defer func(outer expr.Clause) { b.Clause = outer }(b.Clause)
	b.Clause = clause
	e, err := b.BindAs(node, value.Boolean, construct)
	if err != nil {
		return nil, err
	}
	conjuncts := expr.Conjuncts(e)
	for _, conjunct := range conjuncts {
		b.mark(conjunct)
		if subquery, ok := conjunct.Query.(*Subquery); ok {
			subquery.Filters = true
		}
	}
	return conjuncts, nil
}

// mark finds the invariant parts of an expression. Those of a subquery may never be needed.
func (b *binder) mark(e *expr.Expr) { b.statement.Invariants.Mark(e, b.level.depth == 0) }

func (b *binder) where(node *pg.Node) ([]*expr.Expr, error) {
	return b.condition(node, expr.Clause{Name: "WHERE"}, "WHERE")
}
