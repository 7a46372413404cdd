package expr

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// StoredScope is what an expression in a table's definition may refer to.
type StoredScope struct {
	Catalog *catalog.Catalog
	// Table is nil where columns are not allowed, as in a default.
	Table      *catalog.Table
	SearchPath []string
	Params     []value.Type
	// What names the expression in messages: "check constraint", "DEFAULT expression".
	What string
	// Column, if set, names the column that the value is for.
	Column string
	// Settings reads the literals; nil is UTC.
	Settings *value.Settings
	Explains bool
}

// Stored is a default, a check, an index's key or predicate, or a USING clause. Its Eval takes a
// row of the table and is safe from many goroutines, each with its own Env.
type Stored struct {
	*Expr
	// Slots lists the columns that it reads, in order.
	Slots []int
	// Strings has the string constants as they were read, and Implied the syntax that is converted without
	// saying so. They are only set for a scope that Explains.
	Strings []*Expr
	Implied map[*pg.Node]value.Type
}

// CompileStored binds an expression over one table's row. If want is set, the result is converted
// to it as for an assignment.
func CompileStored(scope StoredScope, node *pg.Node, want *value.Type) (*Stored, error) {
	columns := &tableScope{StoredScope: scope}
	b := &Binder{
		Catalog: scope.Catalog, SearchPath: scope.SearchPath, Settings: scope.Settings, Params: scope.Params,
		Scope: columns, Clause: Clause{Name: scope.What + "s"},
	}
	var constants []*Expr
	if scope.Explains {
		b.origins, b.implied = map[*Expr]*pg.Node{}, map[*pg.Node]value.Type{}
		b.Settled = func(constant *Expr) { constants = append(constants, constant) }
	}
	e, err := b.Bind(node)
	switch {
	case err != nil:
	case want == nil:
		e, err = b.Resolved(e)
	case scope.Column != "":
		e, err = b.Assign(e, scope.Column, *want, strings.ToLower(scope.What))
	default:
		e, err = b.require(e, *want, cmp.Or(constructs[scope.What], scope.What))
	}
	if err != nil {
		return nil, err
	}
	slices.Sort(columns.slots)
	return &Stored{Expr: e, Slots: slices.Compact(columns.slots), Strings: constants, Implied: b.implied}, nil
}

var constructs = map[string]string{"check constraint": "CHECK", "index predicate": "WHERE"}

type tableScope struct {
	StoredScope
	slots []int
}

func (s *tableScope) Column(names []string, location int32) (*Expr, error) {
	if s.Table == nil {
		return nil, ErrorAt(location, pgerrcode.FeatureNotSupported, "cannot use column reference in %s", s.What)
	}
	name := names[len(names)-1]
	if len(names) > 1 && names[len(names)-2] != s.Table.Name {
		return nil, ErrorAt(location, pgerrcode.UndefinedTable, `missing FROM-clause entry for table "%s"`, names[len(names)-2])
	}
	slot := s.Table.Slot(name)
	switch {
	case slot >= 0:
		s.slots = append(s.slots, slot)
		return NewColumn(slot, name, s.Table.Columns[slot].Type, location), nil
	case name == "*" || name == s.Table.Name:
		return nil, ErrorAt(location, pgerrcode.FeatureNotSupported, "cannot use whole-row reference in %s", s.What)
	case len(names) > 1:
		return nil, ErrorAt(location, pgerrcode.UndefinedColumn, "column %s.%s does not exist", s.Table.Name, name)
	}
	return nil, ErrorAt(location, pgerrcode.UndefinedColumn, `column "%s" does not exist`, name)
}

func (s *tableScope) Subquery(link *pg.SubLink) (*Expr, error) {
	return nil, ErrorAt(link.Location, pgerrcode.FeatureNotSupported, "cannot use subquery in %s", s.What)
}

func (s *tableScope) Hoist(*Expr) (*Expr, error) { return nil, nil }

// Immutable reports whether the result depends on the row alone.
func (s *Stored) Immutable() bool { return s.Volatility == builtin.Immutable }
