package ddl

import (
	"errors"
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// largeTable is the size from which a named change locks the one row that a statement writes, rather
// than copy the table.
const largeTable = 100_000

// mayJoinChange reports whether a statement is DML that sends its client no rows.
func mayJoinChange(node *pg.Node) bool {
	returning := slices.Concat(node.GetInsertStmt().GetReturningList(), node.GetUpdateStmt().GetReturningList(), node.GetDeleteStmt().GetReturningList())
	return targetOf(node) != nil && len(returning) == 0
}

func targetOf(node *pg.Node) *pg.RangeVar {
	switch n := node.Node.(type) {
	case *pg.Node_InsertStmt:
		return n.InsertStmt.Relation
	case *pg.Node_UpdateStmt:
		return n.UpdateStmt.Relation
	case *pg.Node_DeleteStmt:
		return n.DeleteStmt.Relation
	}
	return nil
}

// write runs DML in a transaction that changes the schema. Where other transactions could make its
// result out of date before the cut, it joins the change; failing that, it holds them.
func (x *executor) write(node *pg.Node) (tag string, err error) {
	x.rows.Step.Class = changeapi.Write
	plan, err := x.prepare(node)
	if err != nil {
		return "", err
	}
	name := nameOf(targetOf(node))
	target, _ := x.catalog().Find(catalog.Relations, x.Query.SearchPath, name.schema, name.name).(*catalog.Table)

	var count int64
	switch insert := node.GetInsertStmt(); {
	case target == nil:
		count, err = x.runOrdinary(node)
	case insert != nil:
		count, err = x.insert(node, target, x.sharedTables(plan, writeOnly(insert, target)))
	default:
		count, err = x.modify(node, target, x.sharedTables(plan, nil))
	}
	if plan.Command == "INSERT" {
		return fmt.Sprintf("INSERT 0 %d", count), err
	}
	return fmt.Sprintf("%s %d", plan.Command, count), err
}

func (x *executor) prepare(node *pg.Node) (*query.Plan, error) {
	plan, err := query.Prepare(x.queryContext(), x.Env, node)
	if err != nil {
		return nil, err
	}
	return plan, plan.Authorize(x.catalog(), x.Role)
}

// sharedTables lists the plan's tables that depend on other transactions, without those skipped.
func (x *executor) sharedTables(plan *query.Plan, skipped []catalog.ID) []catalog.ID {
	var ids []catalog.ID
	for _, access := range plan.Access {
		id := access.Object.ID
		if x.Tx.Table(id) != nil && x.rows.Shared(id) && !slices.Contains(ids, id) && !slices.Contains(skipped, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// writeOnly returns the target, unless the INSERT may read it too.
func writeOnly(insert *pg.InsertStmt, target *catalog.Table) []catalog.ID {
	reads := false
	if insert.SelectStmt != nil {
		parse.WalkRelations(insert.SelectStmt, func(r *pg.RangeVar) { reads = reads || r.Relname == target.Name })
	}
	if reads {
		return nil
	}
	return []catalog.ID{target.ID}
}

func (x *executor) modify(node *pg.Node, target *catalog.Table, shared []catalog.ID) (int64, error) {
	id := target.ID
	joins := x.rows.Named || x.Tx.ChangesSchema()
	lockOneRow := !x.rows.Follows(id) && target.Heap != nil && writesOneRow(node, target) &&
		(!x.rows.Named || target.Heap.Rows().Count() >= largeTable)
	if !joins || len(shared) == 0 || lockOneRow {
		return x.runOrdinary(node)
	}
	backfill, err := x.planBackfill(node, append(shared, id))
	var count func() int64
	if err == nil {
		count, err = x.rows.Backfill(x.Env, backfill)
	}
	if cannotMaintain(err) {
		if x.rows.Shared(id) {
			x.rows.WillModify(id)
		}
		return x.runHeld(node, shared)
	} else if err != nil {
		return 0, err
	}
	err = x.rows.CatchUp(x.Tx.Context())
	return count(), err
}

// planBackfill locks the tables first, so that the plan stays good.
func (x *executor) planBackfill(node *pg.Node, tables []catalog.ID) (*query.Backfill, error) {
	if err := x.lockAll(tables); err != nil {
		return nil, err
	}
	return query.PlanBackfill(x.queryContext(), x.Env, node)
}

func cannotMaintain(err error) bool {
	_, cannot := errors.AsType[*query.NotMaintainable](err)
	return cannot
}

func (x *executor) lockAll(ids []catalog.ID) error {
	for _, id := range ids {
		if err := x.Tx.LockObject(id); err != nil {
			return err
		}
	}
	return nil
}

// holdWriters makes what is read from the tables from now on what they hold at the cut.
func (x *executor) holdWriters(tables []catalog.ID) error {
	if err := x.lockAll(tables); err != nil || len(tables) == 0 {
		return err
	}
	return x.rows.HoldWriters(x.Tx.Context(), tables)
}

func (x *executor) runHeld(node *pg.Node, tables []catalog.ID) (int64, error) {
	if err := x.holdWriters(tables); err != nil {
		return 0, err
	}
	return x.runOrdinary(node)
}

// runOrdinary runs DML as any transaction does, and returns the number of rows written.
func (x *executor) runOrdinary(node *pg.Node) (int64, error) {
	rows, err := x.start(node)
	if rows == nil {
		return 0, err
	}
	defer rows.Close()
	return rows.Count(), nil
}

// start runs a statement on the results of the change so far. In a rehearsal it only binds it, and returns nil.
func (x *executor) start(node *pg.Node) (*query.Rows, error) {
	if err := x.rows.Flush(x.Tx.Context()); err != nil {
		return nil, err
	}
	x.Tx.NextCommand()
	plan, err := x.prepare(node)
	if err != nil || x.Tx.Rehearsal {
		return nil, err
	}
	return plan.Start(x.Tx, x.Env)
}

// Rehearse binds a query that Execute does not take, and enters it in the plan, without running it.
func Rehearse(c Context, node *pg.Node) error {
	x := newExecutor(c)
	plan, err := x.prepare(node)
	if err == nil && plan.Writes {
		x.rows.Step.Class = changeapi.Write
		x.rows.Step.HoldsWriters = node.GetInsertStmt() == nil && slices.ContainsFunc(x.sharedTables(plan, nil), x.rows.Follows)
	}
	return err
}

// writesOneRow reports whether an UPDATE or DELETE gives a whole unique key as constants, and reads nothing else.
func writesOneRow(node *pg.Node, target *catalog.Table) bool {
	relations := 0
	parse.WalkRelations(node, func(*pg.RangeVar) { relations++ })
	var fixed []int
	for _, where := range []*pg.Node{node.GetUpdateStmt().GetWhereClause(), node.GetDeleteStmt().GetWhereClause()} {
		for _, condition := range conjuncts(where) {
			column, constant := equality(condition)
			if column.GetColumnRef() == nil {
				column, constant = constant, column
			}
			if cast := constant.GetTypeCast(); cast != nil {
				constant = cast.Arg
			}
			if names := parse.Names(column.GetColumnRef().GetFields()); len(names) > 0 && (constant.GetAConst() != nil || constant.GetParamRef() != nil) {
				fixed = append(fixed, target.Slot(names[len(names)-1]))
			}
		}
	}
	return relations == 1 && target.FindIndex(func(index catalog.Index) bool {
		slots := index.Slots()
		return index.Unique && slots != nil && !slices.ContainsFunc(slots, func(slot int) bool { return !slices.Contains(fixed, slot) })
	}) != nil
}
