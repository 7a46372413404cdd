package bind

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// item binds an item of ORDER BY, GROUP BY or DISTINCT ON, which may be an output's name or position.
func (b *binder) item(q *Query, node *pg.Node, construct string) (*expr.Expr, error) {
	position, err := b.findOutput(q, node, construct)
	if err != nil {
		return nil, err
	}
	if position < 0 {
		clause := selectList
		clause.Name = construct
		e, err := b.BindIn(clause, node)
		if err != nil {
			return nil, err
		}
		if position = slices.IndexFunc(q.Outputs, e.Equal); position < 0 {
			return b.Resolved(e)
		}
	}
	b.traceUse(q.Outputs[position])
	return b.resolveOutput(q, position)
}

func (b *binder) findOutput(q *Query, node *pg.Node, construct string) (position int, err error) {
	if constant := node.GetAConst(); constant != nil {
		switch n := int(constant.GetIval().GetIval()); {
		case constant.GetIval() == nil:
			return -1, expr.ErrorAt(constant.Location, pgerrcode.SyntaxError, "non-integer constant in %s", construct)
		case n < 1 || n > len(q.Outputs):
			return -1, expr.ErrorAt(constant.Location, pgerrcode.InvalidColumnReference, "%s position %d is not in select list", construct, n)
		default:
			return n - 1, nil
		}
	}
	ref := node.GetColumnRef()
	if len(ref.GetFields()) != 1 {
		return -1, nil
	}
	name := parse.Names(ref.Fields)[0]
	if c, err := findIn(b.level.unqualified(), name); construct == "GROUP BY" && (c.value != nil || err != nil) {
		return -1, nil
	}
	position = -1
	for i, c := range q.Columns {
		switch {
		case c.Name != name:
		case position < 0:
			position = i
		case !q.Outputs[i].Equal(q.Outputs[position]):
			return -1, expr.ErrorAt(ref.Location, pgerrcode.AmbiguousColumn, `%s "%s" is ambiguous`, construct, name)
		}
	}
	if position >= 0 && construct == "GROUP BY" {
		b.speller.position(node, position)
	}
	return position, nil
}

func (b *binder) orderBy(q *Query, items []*pg.Node) error {
	for _, node := range items {
		by := node.GetSortBy()
		e, err := b.item(q, by.Node, "ORDER BY")
		if err != nil {
			return err
		}
		key, err := expr.NewSortKey(e, by)
		if err != nil {
			return err
		}
		q.Order = append(q.Order, key)
	}
	return nil
}

func (b *binder) distinct(q *Query, items []*pg.Node) error {
	if len(items) == 0 {
		return nil
	}
	if q.DistinctOn = items[0].GetNode() != nil; !q.DistinctOn {
		if err := b.resolveOutputs(q); err != nil {
			return err
		}
		q.Distinct, items = append([]*expr.Expr{}, q.Outputs...), nil
	}
	for _, node := range items {
		e, err := b.item(q, node, "DISTINCT ON")
		if err != nil {
			return err
		}
		q.Distinct = append(q.Distinct, e)
	}
	unsorted := slices.Clone(q.Distinct)
	for _, key := range q.Order {
		switch {
		case slices.ContainsFunc(q.Distinct, key.Equal):
			unsorted = slices.DeleteFunc(unsorted, key.Equal)
		case !q.DistinctOn:
			return expr.ErrorAt(key.Start(), pgerrcode.InvalidColumnReference, "for SELECT DISTINCT, ORDER BY expressions must appear in select list")
		case len(unsorted) > 0:
			return expr.ErrorAt(parse.Location(items[slices.Index(q.Distinct, unsorted[0])]), pgerrcode.InvalidColumnReference,
				"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
	}
	for _, e := range q.Distinct {
		b.traceUse(e)
		if err := expr.RequireEquality(e); err != nil {
			return err
		}
	}
	return nil
}

func (b *binder) limit(q *Query, s *pg.SelectStmt) (err error) {
	if q.Offset, err = b.rowCount(s.LimitOffset, "OFFSET"); err != nil {
		return err
	}
	if q.WithTies = s.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES; q.WithTies && s.LimitCount.GetAConst().GetIsnull() {
		return sqlerr.New(pgerrcode.InvalidRowCountInLimitClause, "row count cannot be null in FETCH FIRST ... WITH TIES clause")
	}
	q.Limit, err = b.rowCount(s.LimitCount, "LIMIT")
	return err
}

func (b *binder) rowCount(node *pg.Node, construct string) (*expr.Expr, error) {
	if node == nil {
		return nil, nil
	}
	b.Clause = expr.Clause{Name: construct}
	e, err := b.BindAs(node, value.Int8, construct)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(Reads(e).List(), b.isLocal) {
		return nil, expr.ErrorAt(e.Find(expr.Column).Location, pgerrcode.InvalidColumnReference, "argument of %s must not contain variables", construct)
	}
	return e, nil
}

func (b *binder) isLocal(register int) bool { return b.registers[register].level == b.level }
