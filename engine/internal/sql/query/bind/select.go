package bind

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// maxOutputs is PostgreSQL's limit.
const maxOutputs = 1664

var selectList = expr.Clause{Name: "SELECT", Aggregates: true, Windows: true, Sets: true}

// selectQuery leaves an output that is a literal or a parameter untyped, for UNION or INSERT to
// settle. If the query is the body of a WITH RECURSIVE, cte is set.
func (b *binder) selectQuery(s *pg.SelectStmt, cte *CTE) (*Query, error) {
	if s.IntoClause != nil {
		return nil, expr.ErrorAt(s.IntoClause.Rel.Location, pgerrcode.SyntaxError, "SELECT ... INTO is not allowed here")
	}
	return b.nested(s.WithClause, func(q *Query) (err error) {
		switch {
		case s.Op != pg.SetOperation_SETOP_NONE:
			err = b.setOperation(q, s, cte)
		case len(s.ValuesLists) > 0:
			err = b.values(q, s)
		default:
			err = b.plainSelect(q, s)
		}
		if err == nil {
			err = b.limit(q, s)
		}
		if err == nil {
			b.extractComputed(q)
			err = b.locking(q, s.LockingClause)
		}
		return err
	})
}

func (b *binder) plainSelect(q *Query, s *pg.SelectStmt) (err error) {
	if q.From, err = b.from(nil, s.FromClause); err != nil {
		return err
	}
	b.Windows = s.WindowClause
	if err := b.targets(q, &s.TargetList, selectList); err != nil {
		return err
	}
	if q.Where, err = b.where(s.WhereClause); err != nil {
		return err
	}
	if q.Having, err = b.condition(s.HavingClause, expr.Clause{Name: "HAVING", Aggregates: true}, "HAVING"); err != nil {
		return err
	}
	if err := b.orderBy(q, s.SortClause); err != nil {
		return err
	}
	groups, err := b.groupBy(q, s)
	if err != nil {
		return err
	}
	if err := b.distinct(q, s.DistinctClause); err != nil {
		return err
	}
	if err := b.CheckWindows(); err != nil {
		return err
	}
	return b.aggregate(q, groups)
}

// targets binds a select list or a RETURNING list.
func (b *binder) targets(q *Query, list *[]*pg.Node, clause expr.Clause) error {
	b.Clause = clause
	for _, node := range *list {
		target, traced := node.GetResTarget(), b.traced()
		if ref := target.Val.GetColumnRef(); ref != nil && ref.Fields[len(ref.Fields)-1].GetAStar() != nil {
			columns, err := b.star(parse.Names(ref.Fields[:len(ref.Fields)-1]))
			if err != nil {
				return expr.Locate(err, ref.Location)
			}
			b.speller.star(list, node, columns)
			for _, c := range columns {
				b.output(q, c.name, b.reference(c.value, ref.Location))
			}
			for i := traced; i >= 0 && i < len(*b.Trace); i++ {
				(*b.Trace)[i].Kind = expr.Shows
			}
			continue
		}
		exprs, names, err := b.BindExpanded(target.Val)
		if err != nil {
			return err
		}
		if traced >= 0 && target.Val.GetColumnRef() != nil && len(*b.Trace) == traced+1 {
			*b.Trace = append(*b.Trace, (*b.Trace)[traced])
			(*b.Trace)[traced].Kind, (*b.Trace)[traced+1].Kind = expr.Resolves, expr.Shows
		}
		if names == nil {
			names = []string{cmp.Or(target.Name, expr.ColumnName(target.Val))}
			if s, ok := exprs[0].Query.(*Subquery); ok && target.Name == "" && target.Val.GetSubLink().GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK {
				names[0] = s.Query.Columns[0].Name // which a star hides from ColumnName
			}
			b.speller.target(target, names[0])
		}
		for i, e := range exprs {
			b.output(q, names[i], e)
		}
	}
	if len(q.Outputs) > maxOutputs {
		return sqlerr.New(pgerrcode.TooManyColumns, "target lists can have at most %d entries", maxOutputs)
	}
	return nil
}

// traced returns the length of the trace if outputs go straight to the client, and otherwise -1. Which columns
// a star shows it, and with which types, is no part of a statement's meaning.
func (b *binder) traced() int {
	if b.Trace == nil || b.level.depth > 0 {
		return -1
	}
	return len(*b.Trace)
}

func (b *binder) star(qualifier []string) (columns []column, err error) {
	entries := b.level.unqualified()
	if len(qualifier) > 0 {
		e, err := b.findEntry(qualifier)
		if err != nil {
			return nil, err
		}
		entries = []*entry{e}
	}
	if len(entries) == 0 {
		return nil, sqlerr.New(pgerrcode.SyntaxError, "SELECT * with no tables specified is not valid")
	}
	for _, e := range entries {
		columns = append(columns, e.columns...)
	}
	return columns, nil
}

func (b *binder) output(q *Query, name string, e *expr.Expr) {
	b.mark(e)
	var described Column
	if e.Kind == expr.Column {
		described = b.registers[e.Index].origin
	}
	described.Name, described.Type = name, e.Type
	q.Outputs, q.Columns = append(q.Outputs, e), append(q.Columns, described)
}

// outputAll makes q show the columns of its only relation.
func (b *binder) outputAll(q *Query, span Span, columns []Column) error {
	e, err := b.newEntry(span, columns, nil)
	b.level.visible = []*entry{e}
	for _, c := range e.columns {
		b.output(q, c.name, b.reference(c.value, -1))
	}
	return err
}

func (b *binder) values(q *Query, s *pg.SelectStmt) (err error) {
	v := &Values{Rows: make([][]*expr.Expr, len(s.ValuesLists))}
	b.Clause = expr.Clause{Name: "VALUES"}
	for i, list := range s.ValuesLists {
		if v.Rows[i], err = b.BindAll(list.GetList().Items); err != nil {
			return err
		}
		if len(v.Rows[i]) != len(v.Rows[0]) {
			return errRaggedValues(list)
		}
	}
	columns, cells := make([]Column, len(v.Rows[0])), make([]*expr.Expr, len(v.Rows))
	for i := range columns {
		for n, row := range v.Rows {
			cells[n] = row[i]
		}
		columns[i].Name = "column" + strconv.Itoa(i+1)
		if columns[i].Type, err = b.Unify("VALUES", cells); err != nil {
			return err
		}
		for n, row := range v.Rows {
			row[i] = cells[n]
		}
	}
	v.Span, q.From = b.newSpan("*VALUES*", len(columns)), v
	v.needs = Reads(slices.Concat(v.Rows...)...)
	if err := b.outputAll(q, v.Span, columns); err != nil {
		return err
	}
	return b.orderBy(q, s.SortClause)
}

func errRaggedValues(list *pg.Node) error {
	return expr.ErrorAt(parse.Location(list), pgerrcode.SyntaxError, "VALUES lists must all be the same length")
}
