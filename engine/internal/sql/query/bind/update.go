package bind

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

func (b *binder) update(q *Query, s *pg.UpdateStmt) error {
	c, err := b.change(q, s.Relation, catalog.Update, s.FromClause, s.WhereClause)
	if err != nil {
		return err
	}
	if err := b.returning(q, &s.ReturningList); err != nil {
		return err
	}
	c.Update, err = b.assignments(c.Target, s.TargetList)
	return err
}

func (b *binder) delete(q *Query, s *pg.DeleteStmt) error {
	if _, err := b.change(q, s.Relation, catalog.Delete, s.UsingClause, s.WhereClause); err != nil {
		return err
	}
	return b.returning(q, &s.ReturningList)
}

func (b *binder) change(q *Query, name *pg.RangeVar, privilege catalog.Privilege, from []*pg.Node, where *pg.Node) (*Change, error) {
	t, e, err := b.target(name, privilege)
	if err != nil {
		return nil, err
	}
	c := &Change{Target: t}
	q.From, b.level.visible = c, []*entry{e}
	if c.From, err = b.from(t, from); err != nil {
		return nil, err
	}
	c.Where, err = b.where(where)
	return c, err
}

func (b *binder) assignments(t *Table, list []*pg.Node) (*Assignments, error) {
	a := &Assignments{}
	b.Clause = expr.Clause{Name: "UPDATE"}
	var row []*expr.Expr // of the SET (a, b) = ... in progress
	var whole []int      // the slots that are set other than by element
	for _, node := range list {
		target := node.GetResTarget()
		var e *expr.Expr
		var err error
		if multiple := target.Val.GetMultiAssignRef(); multiple == nil {
			e, err = b.valueOrDefault(target.Val)
		} else {
			if multiple.Colno == 1 {
				row, err = b.assignedRow(a, multiple)
			}
			if err == nil {
				e = row[multiple.Colno-1]
			}
		}
		if err != nil {
			return nil, err
		}
		slot, err := t.slotOf(target)
		if err != nil {
			return nil, err
		}
		if slices.Contains(whole, slot) || len(target.Indirection) == 0 && slices.Contains(a.Slots, slot) {
			return nil, sqlerr.New(pgerrcode.SyntaxError, `multiple assignments to same column "%s"`, target.Name)
		}
		if len(target.Indirection) == 0 {
			whole = append(whole, slot)
		}
		if err := b.addAssignment(a, t, slot, target, e); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// valueOrDefault returns nil for DEFAULT.
func (b *binder) valueOrDefault(node *pg.Node) (*expr.Expr, error) {
	if node.GetSetToDefault() != nil {
		return nil, nil
	}
	return b.Bind(node)
}

func (b *binder) addAssignment(a *Assignments, t *Table, slot int, target *pg.ResTarget, e *expr.Expr) (err error) {
	b.Trace.Note(expr.Resolves, "", 0, slot, nil)
	i := slices.Index(a.Slots, slot)
	if i < 0 {
		i, a.Slots, a.Values = len(a.Slots), append(a.Slots, slot), append(a.Values, t.Column(slot))
	}
	switch {
	case e == nil && len(target.Indirection) > 0:
		err = expr.ErrorAt(target.Location, pgerrcode.FeatureNotSupported, "cannot set an array element to DEFAULT")
	case e == nil:
		a.Values[i], err = b.defaultOf(t, slot)
	case t.Def.Columns[slot].Identity == catalog.IdentityAlways:
		err = errIdentityAlways(`column "%s" can only be updated to DEFAULT`, target.Name)
	case len(target.Indirection) > 0:
		b.reference(t.Column(slot), -1)
		a.Values[i], err = b.AssignElement(a.Values[i], target.Name, target.Indirection, e)
		err = expr.Locate(err, target.Location)
	default:
		a.Values[i], err = b.assign(t, slot, e)
	}
	return err
}

func (b *binder) assignedRow(a *Assignments, multiple *pg.MultiAssignRef) (row []*expr.Expr, err error) {
	source := multiple.Source
	switch link := source.GetSubLink(); {
	case link.GetSubLinkType() == pg.SubLinkType_EXPR_SUBLINK:
		record, err := b.Subquery(&pg.SubLink{SubLinkType: pg.SubLinkType_MULTIEXPR_SUBLINK, Subselect: link.Subselect, Location: link.Location})
		if err != nil {
			return nil, err
		}
		row = b.computeOnce(&a.Shared, record).Fields()
	case source.GetRowExpr() != nil:
		for _, field := range source.GetRowExpr().Args {
			expanded := []*expr.Expr{nil}
			if field.GetSetToDefault() == nil {
				if expanded, _, err = b.BindExpanded(field); err != nil {
					return nil, err
				}
			}
			row = append(row, expanded...)
		}
	default:
		return nil, expr.ErrorAt(parse.Location(source), pgerrcode.FeatureNotSupported,
			"source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression")
	}
	if len(row) != int(multiple.Ncolumns) {
		return nil, expr.ErrorAt(parse.Location(source), pgerrcode.SyntaxError, "number of columns does not match number of values")
	}
	return row, nil
}
