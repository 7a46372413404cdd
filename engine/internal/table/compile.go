package table

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// lookedUp names the extra column that stands for $1 in a check with a lookup. SQL cannot spell it.
const lookedUp = "\x00lookup"

// Compile binds an expression that is stored with a table. want may be nil.
func Compile(c *catalog.Catalog, def *catalog.Table, sql string, want *value.Type) (*expr.Stored, error) {
	node, err := parse.Expression(sql)
	if err != nil {
		return nil, err
	}
	return expr.CompileStored(StoredScope(c, def), node, want)
}

// StoredScope is where the expressions that are stored with a table are bound.
func StoredScope(c *catalog.Catalog, def *catalog.Table) expr.StoredScope {
	return expr.StoredScope{
		Catalog: c, Table: def, SearchPath: []string{c.SchemaName(&def.Header), "public"}, What: "stored expression",
	}
}

// CompileCheck binds a check. If it has a lookup, the value found goes in one more slot after the row's.
func CompileCheck(c *catalog.Catalog, def *catalog.Table, check *catalog.Check) (*expr.Stored, error) {
	if check.Lookup == nil {
		return Compile(c, def, check.Expr, &value.Boolean)
	}
	node, err := parse.Expression(check.Expr)
	if err != nil {
		return nil, err
	}
	parse.Walk(node, func(n *pg.Node) bool {
		if n.GetParamRef() != nil {
			n.Node = ColumnRef(lookedUp).Node
		}
		return true
	})
	parent := catalog.Get[*catalog.Table](c, check.Lookup.Parent)
	wider := *def
	wider.Columns = append(slices.Clone(def.Columns), catalog.Column{Name: lookedUp, Type: parent.Columns[check.LookupSlot].Type})
	return expr.CompileStored(StoredScope(c, &wider), node, &value.Boolean)
}

// ColumnRef returns the syntax tree of a column's name.
func ColumnRef(name string) *pg.Node {
	return pg.MakeColumnRefNode([]*pg.Node{pg.MakeStrNode(name)}, -1)
}

// CompileCast binds the assignment cast of a slot to another type.
func CompileCast(c *catalog.Catalog, def *catalog.Table, slot int, to value.Type) (*expr.Stored, error) {
	return expr.CompileStored(StoredScope(c, def), ColumnRef(def.Columns[slot].Name), &to)
}

// Default computes a column's default.
type Default func(env *expr.Env) (value.Datum, error)

// CompileDefault returns a column's default, which any goroutine may call.
func (db *DB) CompileDefault(c *catalog.Catalog, def *catalog.Table, slot int) (Default, error) {
	column := def.Columns[slot]
	if column.Sequence == 0 {
		if column.Default == "" {
			return func(*expr.Env) (value.Datum, error) { return value.Null, nil }, nil
		}
		compiled, err := Compile(c, def, column.Default, &column.Type)
		return func(env *expr.Env) (value.Datum, error) { return compiled.Eval(env, nil) }, err
	}
	sequence := catalog.Get[*catalog.Sequence](c, column.Sequence)
	next := &catalog.Table{Columns: []catalog.Column{{Name: "nextval", Type: value.Int8}}}
	cast, err := CompileCast(c, next, 0, column.Type)
	return func(env *expr.Env) (value.Datum, error) {
		n, err := db.NextVal(sequence)
		if err != nil {
			return value.Null, err
		}
		return cast.Eval(env, []value.Datum{value.Int(n)})
	}, err
}
