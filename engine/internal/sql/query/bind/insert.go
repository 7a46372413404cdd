package bind

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// inserter binds the rows of one INSERT.
type inserter struct {
	*binder
	*Insert
	statement *pg.InsertStmt
	// slots lists the columns that the statement names, or all.
	slots []int
}

func (b *binder) insert(q *Query, s *pg.InsertStmt) error {
	t, e, err := b.target(s.Relation, catalog.Insert)
	if err != nil {
		return err
	}
	in := inserter{binder: b, Insert: &Insert{Table: t, Row: make([]*expr.Expr, t.Width)}, statement: s}
	if err := in.bindColumns(); err != nil {
		return err
	}
	if err := in.bindSource(s.SelectStmt.GetSelectStmt()); err != nil {
		return err
	}
	for slot := range in.Row {
		if in.Row[slot] == nil {
			if in.Row[slot], err = b.defaultOf(t, slot); err != nil {
				return err
			}
		}
	}
	q.From, b.level.visible = in.Insert, []*entry{e}
	if s.OnConflictClause != nil {
		t.access.Upserts = true
		if in.OnConflict, err = b.onConflict(t, e, s.OnConflictClause); err != nil {
			return err
		}
	}
	return b.returning(q, &s.ReturningList)
}

func (in *inserter) bindColumns() error {
	for _, node := range in.statement.Cols {
		column := node.GetResTarget()
		slot, err := in.slotOf(column)
		switch {
		case err != nil:
			return err
		case len(column.Indirection) > 0:
			return expr.Locate(sqlerr.Unsupported("inserting into a part of a column"), column.Location)
		case slices.Contains(in.slots, slot):
			return expr.ErrorAt(column.Location, pgerrcode.DuplicateColumn, `column "%s" specified more than once`, column.Name)
		}
		in.slots = append(in.slots, slot)
	}
	for slot, column := range in.Def.Columns {
		if len(in.statement.Cols) == 0 && !column.Dropped {
			in.slots = append(in.slots, slot)
		}
	}
	return nil
}

func (in *inserter) bindSource(s *pg.SelectStmt) (err error) {
	switch {
	case s == nil: // DEFAULT VALUES
		in.Source = &Query{}
	case len(s.ValuesLists) > 0 && s.WithClause == nil && len(s.SortClause)+len(s.LockingClause) == 0 && s.LimitCount == nil && s.LimitOffset == nil:
		in.Source, err = in.nested(nil, func(q *Query) error { return in.bindValues(q, s.ValuesLists) })
	default:
		if in.Source, err = in.selectQuery(s, nil); err != nil {
			return err
		}
		err = in.convert(in.Source.Outputs)
	}
	if err != nil {
		return err
	}
	for i, output := range in.Source.Outputs {
		in.Row[in.slots[i]] = output
		in.Trace.Note(expr.Resolves, "", 0, in.slots[i], nil)
	}
	return nil
}

// bindValues converts each cell on its own: the rows need no common types, and may say DEFAULT.
func (in *inserter) bindValues(q *Query, lists []*pg.Node) (err error) {
	in.Clause = expr.Clause{Name: "VALUES", Sets: len(lists) == 1}
	rows := make([][]*expr.Expr, len(lists))
	for n, list := range lists {
		cells := list.GetList().Items
		if rows[n] = make([]*expr.Expr, len(cells)); len(cells) != len(rows[0]) {
			return errRaggedValues(list)
		}
		for i, cell := range cells {
			if cell.GetSetToDefault() == nil {
				if rows[n][i], err = in.Bind(cell); err != nil {
					return err
				}
			}
		}
		if err := in.convert(rows[n]); err != nil {
			return err
		}
	}
	if len(rows) == 1 {
		q.Outputs = rows[0]
		in.extractComputed(q)
		return nil
	}
	columns := make([]Column, len(rows[0]))
	for i := range columns {
		columns[i] = Column{Name: "column" + strconv.Itoa(i+1), Type: in.Types[in.slots[i]]}
	}
	v := &Values{Span: in.newSpan("*VALUES*", len(columns)), Rows: rows}
	q.From = v
	return in.outputAll(q, v.Span, columns)
}

// convert gives a row its columns' types, in place. A nil cell is DEFAULT.
func (in *inserter) convert(row []*expr.Expr) (err error) {
	if named := in.statement.Cols; len(row) < len(named) {
		return expr.ErrorAt(named[len(row)].GetResTarget().Location, pgerrcode.SyntaxError, "INSERT has more target columns than expressions")
	}
	if len(row) > len(in.slots) {
		extra := cmp.Or(row[len(in.slots)], expr.NewConst(value.Unknown, value.Null))
		return expr.ErrorAt(extra.Start(), pgerrcode.SyntaxError, "INSERT has more expressions than target columns")
	}
	override := in.statement.Override
	for i, cell := range row {
		column := &in.Def.Columns[in.slots[i]]
		if cell != nil {
			if row[i], err = in.assign(in.Table, in.slots[i], cell); err != nil {
				return err
			}
		}
		switch {
		case cell == nil || column.Identity != "" && override == pg.OverridingKind_OVERRIDING_USER_VALUE:
			if row[i], err = in.defaultOf(in.Table, in.slots[i]); err != nil {
				return err
			}
		case column.Identity == catalog.IdentityAlways && override != pg.OverridingKind_OVERRIDING_SYSTEM_VALUE:
			return errIdentityAlways(`cannot insert a non-DEFAULT value into column "%s"`, column.Name).WithHint("Use OVERRIDING SYSTEM VALUE to override.")
		}
	}
	return nil
}
