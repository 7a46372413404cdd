package bind

import (
	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// target binds the table that a statement writes.
func (b *binder) target(name *pg.RangeVar, privilege catalog.Privilege) (*Table, *entry, error) {
	virtual, object, err := b.findRelation(name)
	if err != nil {
		return nil, nil, expr.Locate(err, name.Location)
	}
	switch def := object.(type) {
	case *catalog.Table:
		b.statement.Writes = true
		t, e, err := b.storedTable(def, name, privilege)
		if err == nil {
			b.statement.Used.Add(t.Marker())
		}
		return t, e, err
	case *catalog.View:
		return nil, nil, sqlerr.Unsupported(`writing through view "%s"`, def.Name)
	case *catalog.Sequence:
		return nil, nil, sqlerr.New(pgerrcode.WrongObjectType, `cannot change sequence "%s"`, def.Name)
	}
	return nil, nil, sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for table %s", virtual.Name).
		WithDetail("System tables are read-only.")
}

func (t *Table) slotOf(column *pg.ResTarget) (int, error) {
	slot := t.Def.Slot(column.Name)
	if slot < 0 {
		return 0, expr.ErrorAt(column.Location, pgerrcode.UndefinedColumn, `column "%s" of relation "%s" does not exist`, column.Name, t.Def.Name)
	}
	return slot, nil
}

func (b *binder) returning(q *Query, list *[]*pg.Node) error {
	return b.targets(q, list, expr.Clause{Name: "RETURNING"})
}

// IdentityHost is a builtin.Host that can advance an identity column's sequence, which takes no
// privilege on the sequence.
type IdentityHost interface {
	NextIdentity(sequence catalog.ID) (int64, error)
}

// Default returns the expression for a column's default.
func Default(c *catalog.Catalog, def *catalog.Table, slot int) (*expr.Expr, error) {
	column := &def.Columns[slot]
	return derive(c, column, func() (*expr.Expr, error) {
		switch {
		case column.Dropped || column.Sequence == 0 && column.Default == "":
			return expr.NewConst(column.Type, value.Null), nil
		case column.Sequence != 0:
			return new(expr.Binder).Convert(nextValue(column), column.Type, builtin.Assignment)
		}
		compiled, err := table.Compile(c, def, column.Default, &column.Type)
		if err != nil {
			return nil, err
		}
		return compiled.Expr, nil
	})
}

func nextValue(column *catalog.Column) *expr.Expr {
	e := expr.NewForm("nextval", value.Int8, builtin.Volatile, func(env *builtin.Env, _ []value.Datum) (value.Datum, error) {
		if env.Host == nil {
			return value.Null, sqlerr.Unsupported("a serial default outside a session's own statements")
		}
		if host, ok := env.Host.(IdentityHost); ok && column.Identity != "" {
			next, err := host.NextIdentity(column.Sequence)
			return value.Int(next), err
		}
		next, err := env.Host.NextVal(column.Sequence)
		return value.Int(next), err
	})
	e.Index = int(column.Sequence)
	return e
}

func (b *binder) defaultOf(t *Table, slot int) (*expr.Expr, error) {
	e, err := Default(b.Catalog, t.Def, slot)
	if err == nil && e.Volatility == builtin.Volatile {
		b.Volatile = append(b.Volatile, "nextval")
	}
	return e, err
}

func (b *binder) assign(t *Table, slot int, e *expr.Expr) (*expr.Expr, error) {
	column := &t.Def.Columns[slot]
	e, err := b.Assign(e, column.Name, column.Type, "expression")
	if err == nil {
		b.statement.Invariants.Mark(e, true)
	}
	return e, err
}

func errIdentityAlways(format, column string) *sqlerr.Error {
	return sqlerr.New(pgerrcode.GeneratedAlways, format, column).
		WithDetail(`Column "%s" is an identity column defined as GENERATED ALWAYS.`, column)
}
