package ddl

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

func (x *executor) addCheck(id catalog.ID, c *pg.Constraint) error {
	check := catalog.Check{ID: x.Tx.DB().NewID(), NotValid: c.SkipValidation}
	var subqueries []*pg.Node
	parse.Walk(c.RawExpr, func(n *pg.Node) bool {
		if n.GetSubLink() != nil {
			subqueries = append(subqueries, n)
		}
		return true
	})
	var params []value.Type
	if len(subqueries) > 1 {
		return errCheckSubquery()
	} else if len(subqueries) == 1 {
		found, err := x.bindLookup(id, &check, subqueries[0].GetSubLink())
		if err != nil {
			return err
		}
		params, subqueries[0].Node = []value.Type{found}, pg.MakeParamRefNode(1, -1).Node
	}

	def := x.Tx.Table(id)
	scope := x.scope(def, "check constraint")
	scope.Params = params
	bound, err := expr.CompileStored(scope, c.RawExpr, &value.Boolean)
	if err != nil {
		return err
	}
	if check.Expr, err = x.storedText(c.RawExpr, bound); err != nil {
		return err
	}
	var column []string
	if len(bound.Slots) == 1 {
		column = def.ColumnNames(bound.Slots)
	}
	if check.Name, err = x.constraintName(def, c.Conname, column, "check"); err != nil {
		return err
	}
	x.Tx.Alter(id, func(def *catalog.Table) {
		// PostgreSQL checks in order of name, which decides the error of a row that fails several.
		def.Checks = append(def.Checks, check)
		slices.SortFunc(def.Checks, func(a, b catalog.Check) int { return cmp.Compare(a.Name, b.Name) })
	})
	if check.NotValid {
		return nil
	}
	return x.rows.VerifyCheck(id, &check)
}

func errCheckSubquery() error {
	return sqlerr.Unsupported("this subquery in a check constraint").
		WithHint("A check may have one subquery, of the form (SELECT column FROM other WHERE key = own_column [AND ...]).")
}

// bindLookup reads (SELECT column FROM parent WHERE key = own [AND ...]) into check, and returns the column's type.
func (x *executor) bindLookup(id catalog.ID, check *catalog.Check, link *pg.SubLink) (value.Type, error) {
	q := link.Subselect.GetSelectStmt()
	plain := link.SubLinkType == pg.SubLinkType_EXPR_SUBLINK && len(q.TargetList) == 1 && len(q.FromClause) == 1 &&
		q.FromClause[0].GetRangeVar() != nil && q.WithClause == nil && q.HavingClause == nil && q.LimitCount == nil && q.LimitOffset == nil &&
		len(q.GroupClause)+len(q.SortClause)+len(q.DistinctClause)+len(q.LockingClause)+len(q.WindowClause) == 0
	if !plain {
		return value.Type{}, errCheckSubquery()
	}
	from := q.FromClause[0].GetRangeVar()
	parent, err := x.lockParent(from)
	if err != nil {
		return value.Type{}, err
	}
	if err := x.require(parent, catalog.Select); err != nil {
		return value.Type{}, err
	}
	child := x.Tx.Table(id)
	// A bare name is the parent's column if it has one, as in any subquery.
	column := func(node *pg.Node) (parentSlot, childSlot int) {
		names := parse.Names(node.GetColumnRef().GetFields())
		if len(names) == 0 {
			return -1, -1
		}
		name := nameFrom(names)
		if slot := parent.Slot(name.name); slot >= 0 && (name.schema == "" || name.schema == cmp.Or(from.Alias.GetAliasname(), parent.Name)) {
			return slot, -1
		}
		if name.schema == "" || name.schema == child.Name {
			return -1, child.Slot(name.name)
		}
		return -1, -1
	}

	check.Lookup = &catalog.Reference{}
	if check.LookupSlot, _ = column(q.TargetList[0].GetResTarget().Val); check.LookupSlot < 0 {
		return value.Type{}, errCheckSubquery()
	}
	for _, condition := range parse.Conjuncts(q.WhereClause) {
		left, right := parse.Equality(condition)
		leftParent, leftChild := column(left)
		rightParent, rightChild := column(right)
		parentSlot, childSlot := max(leftParent, rightParent), max(leftChild, rightChild)
		if parentSlot < 0 || childSlot < 0 {
			return value.Type{}, errCheckSubquery()
		}
		check.Lookup.Slots, check.Lookup.ParentSlots = append(check.Lookup.Slots, childSlot), append(check.Lookup.ParentSlots, parentSlot)
	}
	return parent.Columns[check.LookupSlot].Type, completeReference(child.Name+"_check", child, parent, check.Lookup)
}
