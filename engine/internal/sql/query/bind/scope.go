package bind

import (
	"cmp"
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

// level is the names of one query.
type level struct {
	parent *level
	depth  int
	// view is set around a view's query, and hides the enclosing levels from it.
	view *catalog.View
	// visible is what the expression being bound may refer to, out of all so far.
	visible, all []*entry
	ctes         []*CTE
	// clause is where the query stands while one of its subqueries is bound.
	clause expr.Clause
	// inSubquery is set meanwhile if that subquery is part of an expression.
	inSubquery bool
	// hoisted holds its aggregates that were written inside subqueries.
	hoisted []Computed
}

func (l *level) outer() *level {
	if l.view != nil {
		return nil
	}
	return l.parent
}

// entry is a relation as names see it.
type entry struct {
	// name is empty for a join without an alias. schema is empty if there is an alias.
	name, schema string
	// relation is the table's own name.
	relation string
	columns  []column
	// marker is nil for a join.
	marker *expr.Expr
	oid    uint32
	table  *Table
	// scalar is set for a function whose whole row is its one value.
	scalar bool
	// qualifiedOnly is set where a join presents the columns instead.
	qualifiedOnly bool
	// forbidden marks what LATERAL can see but not use.
	forbidden bool
}

type column struct {
	name  string
	value *expr.Expr
	// owner is the named entry that it comes from; nil for a column that USING merged.
	owner *entry
}

// newEntry names the columns of a span. A column with no name is a dropped one.
func (b *binder) newEntry(span Span, columns []Column, aliases []*pg.Node) (*entry, error) {
	e := &entry{name: span.Alias, marker: expr.NewColumn(span.Marker(), span.Alias+".ctid", value.Int8, -1)}
	for i, c := range columns {
		if c.Name != "" {
			b.registers[span.First+i].origin = c
			e.columns = append(e.columns, column{c.Name, expr.NewColumn(span.First+i, span.Alias+"."+c.Name, c.Type, -1), e})
		}
	}
	b.level.all = append(b.level.all, e)
	return e, e.rename(aliases)
}

func (e *entry) rename(aliases []*pg.Node) error {
	if len(aliases) > len(e.columns) {
		return sqlerr.New(pgerrcode.InvalidColumnReference,
			`table "%s" has %d columns available but %d columns specified`, e.name, len(e.columns), len(aliases))
	}
	for i, name := range parse.Names(aliases) {
		e.columns[i].name = name
	}
	return nil
}

// seeing runs bind with only the given entries of this level visible.
func (b *binder) seeing(entries []*entry, bind func() error) error {
	defer func(visible []*entry) { b.level.visible = visible }(b.level.visible)
	b.level.visible = entries
	return bind()
}

// reference returns a column's value as read at a location, and notes the read.
func (b *binder) reference(e *expr.Expr, location int32) *expr.Expr {
	return e.Replace(func(part *expr.Expr) *expr.Expr {
		if part.Kind != expr.Column {
			return nil
		}
		read := expr.NewColumn(part.Index, part.Name, part.Type, location)
		b.references = append(b.references, read)
		b.statement.Used.Add(part.Index)
		b.traceUse(read)
		if access := b.registers[part.Index].access; access != nil {
			access.Privileges |= catalog.Select
		}
		return read
	})
}

// traceUse notes that the statement computes with the columns in e, or orders or groups by them.
func (b *binder) traceUse(e *expr.Expr) {
	if b.Trace == nil {
		return
	}
	e.Walk(func(part *expr.Expr) bool {
		if part.Kind == expr.Column {
			b.Trace.Note(expr.Uses, "", b.registers[part.Index].span, b.registers[part.Index].offset, []*expr.Expr{part})
		}
		return true
	})
}

// Column implements expr.Scope.
func (b *binder) Column(names []string, location int32) (*expr.Expr, error) {
	c, err := b.findColumn(names)
	if err != nil {
		return nil, expr.Locate(err, location)
	}
	b.speller.column(location, c)
	return b.reference(c.value, location), nil
}

func (b *binder) findColumn(names []string) (column, error) {
	qualifier, name := names[:len(names)-1], names[len(names)-1]
	if len(qualifier) == 0 {
		return b.findUnqualified(name)
	}
	e, err := b.findEntry(qualifier)
	if err != nil {
		return column{}, err
	}
	if name == "*" {
		return e.wholeRow(), nil
	}
	c, err := findIn([]*entry{e}, name)
	if c.value == nil && err == nil {
		err = sqlerr.New(pgerrcode.UndefinedColumn, "column %s.%s does not exist", e.name, name)
	}
	return c, err
}

func (b *binder) findUnqualified(name string) (column, error) {
	for l := b.level; l != nil; l = l.outer() {
		if c, err := findIn(l.unqualified(), name); c.value != nil || err != nil {
			return c, err
		}
	}
	if e, err := b.findEntry([]string{name}); err == nil {
		if e.scalar {
			return e.columns[0], nil
		}
		return e.wholeRow(), nil
	}
	return column{}, sqlerr.New(pgerrcode.UndefinedColumn, `column "%s" does not exist`, name)
}

func (l *level) unqualified() []*entry {
	return slices.DeleteFunc(slices.Clone(l.visible), func(e *entry) bool { return e.qualifiedOnly })
}

func findIn(entries []*entry, name string) (found column, err error) {
	for _, e := range entries {
		for _, c := range e.columns {
			switch {
			case c.name != name:
			case found.value != nil:
				return found, sqlerr.New(pgerrcode.AmbiguousColumn, `column reference "%s" is ambiguous`, name)
			case e.forbidden:
				return found, errForbidden(cmp.Or(c.owner, e))
			default:
				found = c
			}
		}
	}
	if found.value == nil && len(entries) == 1 {
		return entries[0].systemColumn(name)
	}
	return found, nil
}

func (e *entry) systemColumn(name string) (column, error) {
	switch {
	case name == "tableoid" && e.oid != 0:
		oid := value.Int(int64(e.oid))
		return column{name, expr.NewForm(name, value.Oid, builtin.Immutable, func(_ *builtin.Env, marker []value.Datum) (value.Datum, error) {
			if marker[0].IsNull() {
				return value.Null, nil
			}
			return oid, nil
		}, e.marker), e}, nil
	case e.table == nil:
	case name == "ctid":
		return column{name, e.marker, e}, nil
	case name == "xmin" || name == "xmax" || name == "cmin" || name == "cmax":
		return column{}, sqlerr.Unsupported("the system column %s", name)
	}
	return column{}, nil
}

func (e *entry) wholeRow() column {
	names, fields := make([]string, len(e.columns)), make([]*expr.Expr, len(e.columns))
	for i, c := range e.columns {
		names[i], fields[i] = c.name, c.value
	}
	present := cmp.Or(e.marker, expr.NewConst(value.Boolean, value.Bool(true)))
	return column{"*", expr.WholeRow(names, fields, present), e}
}

func errForbidden(e *entry) error {
	return sqlerr.New(pgerrcode.InvalidColumnReference, `invalid reference to FROM-clause entry for table "%s"`, e.name).
		WithDetail("The combining JOIN type must be INNER or LEFT for a LATERAL reference.")
}

func (b *binder) findEntry(qualifier []string) (*entry, error) {
	if len(qualifier) > 2 {
		return nil, sqlerr.New(pgerrcode.FeatureNotSupported, "cross-database references are not implemented: %s", strings.Join(qualifier, "."))
	}
	name := qualifier[len(qualifier)-1]
	matches := func(e *entry) bool { return e.name == name && (len(qualifier) == 1 || e.schema == qualifier[0]) }
	for l := b.level; l != nil; l = l.outer() {
		switch i := slices.IndexFunc(l.visible, matches); {
		case i < 0:
		case slices.ContainsFunc(l.visible[i+1:], matches):
			return nil, sqlerr.New(pgerrcode.AmbiguousAlias, `table reference "%s" is ambiguous`, name)
		case l.visible[i].forbidden:
			return nil, errForbidden(l.visible[i])
		default:
			return l.visible[i], nil
		}
	}
	for l := b.level; l != nil; l = l.outer() {
		for _, e := range l.all {
			if e.name != name && e.relation != name {
				continue
			}
			err := sqlerr.New(pgerrcode.UndefinedTable, `invalid reference to FROM-clause entry for table "%s"`, name)
			if e.name != name {
				return nil, err.WithHint(`Perhaps you meant to reference the table alias "%s".`, e.name)
			}
			return nil, err.WithHint(`There is an entry for table "%s", but it cannot be referenced from this part of the query.`, name)
		}
	}
	return nil, sqlerr.New(pgerrcode.UndefinedTable, `missing FROM-clause entry for table "%s"`, name)
}

// merge returns both lists of entries as one, in which no name may occur twice.
func merge(left, right []*entry) ([]*entry, error) {
	for _, l := range left {
		for _, r := range right {
			if l.name != "" && l.name == r.name && (l.schema == "" || r.schema == "" || l.schema == r.schema) {
				return nil, sqlerr.New(pgerrcode.DuplicateAlias, `table name "%s" specified more than once`, l.name)
			}
		}
	}
	return slices.Concat(left, right), nil
}

// edited returns changed copies of entries.
func edited(entries []*entry, edit func(*entry)) []*entry {
	copies := make([]*entry, len(entries))
	for i, e := range entries {
		copies[i] = new(*e)
		edit(copies[i])
	}
	return copies
}
