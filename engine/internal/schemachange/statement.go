package schemachange

import (
	"context"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Run places a statement and follows the placement. If the statement has joined the change, or this is
// a rehearsal, done is set and rows is its count. Otherwise the caller plans it again and runs it.
func (m *Migration) Run(ctx context.Context, s Statement, enums []catalog.ID) (rows int64, done bool, err error) {
	m.begin()
	p, err := m.place(s)
	if err != nil {
		return 0, false, err
	}
	m.describePlacement(s, p)
	if m.noteReads(s, p); m.draws && asksForDraws(s) {
		if err := m.Steady(ctx); err != nil {
			return 0, false, err
		}
	}
	if p.upkeep == changeapi.Maintained || p.upkeep == changeapi.Paused {
		if err := m.tx.CheckDeferredUnvalidated(p.targets); err != nil {
			return 0, false, err
		}
		if err := m.verifyOwnWrites(); err != nil {
			return 0, false, err
		}
		if p.upkeep == changeapi.Paused {
			// It takes no locks on them.
			p.sources = append(p.sources, m.unvalidatedRelatives(p.targets)...)
		}
		tables := slices.Concat(p.targets, p.sources)
		if err := m.lockPlanned(tables); err != nil {
			return 0, false, err
		}
		for _, id := range tables {
			push(m, &m.involved, involvement{table: id, role: verified, statement: m.step.Statement, atCut: true})
		}
	}
	switch p.upkeep {
	case changeapi.Maintained:
		return m.maintain(ctx, s, p, enums)
	case changeapi.Paused:
		err = m.pause(ctx, s, p)
	case changeapi.Rechecked:
		err = m.watch(ctx, s, p)
	case changeapi.Ordinary, changeapi.NotNeeded:
		err = m.prepareOrdinary(ctx, s, p)
	default:
		err = sqlerr.Unsupported("this statement in a schema change")
	}
	// A rehearsal reads no rows, but may ask the catalog.
	return 0, m.tx.Rehearsal && (len(s.Plan.Access) > 0 || len(s.Plan.Volatile) > 0 || s.Answer != Tested), err
}

// noteReads enters what a statement learns of things that no lock and no check holds still.
func (m *Migration) noteReads(s Statement, p placement) {
	for _, id := range slices.Concat(p.targets, p.sources) {
		m.noteUse(id)
	}
	if len(s.Plan.Virtuals) > 0 && len(p.targets) > 0 && (m.Named || p.upkeep == changeapi.Maintained) {
		m.presumeUnchanged()
	}
	if m.observesSequence(s) {
		for _, c := range m.checks {
			c.setsSeen = true
		}
	}
}

func (m *Migration) describePlacement(s Statement, p placement) {
	if len(p.targets) > 0 && m.step.Class == changeapi.Metadata {
		m.step.Class = changeapi.Write
	}
	if m.upkeep(p.upkeep); p.reason != "" {
		m.upkeep(changeapi.Paused)
		m.step.HoldsWriters, m.step.Reason = true, p.reason
	}
	for _, id := range p.sources {
		m.step.Reads = appendNew(m.step.Reads, m.nameOf(m.tx.Table(id)))
	}
	if def := m.tx.Table(s.Plan.Target); def != nil {
		m.step.Writes = appendNew(m.step.Writes, m.nameOf(def))
	}
}

// upkeep enters one in the plan. Of those of a DO block's statements, the one that asks most is shown.
func (m *Migration) upkeep(u changeapi.Upkeep) {
	order := []changeapi.Upkeep{changeapi.NotNeeded, changeapi.Ordinary, changeapi.Rechecked, changeapi.Maintained, changeapi.Paused}
	if slices.Index(order, u) > slices.Index(order, m.step.Upkeep) {
		m.step.Upkeep = u
	}
}

// lockPlanned keeps other changes off the tables. If one got there first, the statement is placed again.
func (m *Migration) lockPlanned(ids []catalog.ID) error {
	before := m.tx.Committed()
	for _, id := range ids {
		if err := m.tx.LockObject(id); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(ids, func(id catalog.ID) bool { return m.tx.Committed().Object(id) != before.Object(id) }) {
		return table.ErrRestart
	}
	return nil
}

// maintain makes the statement part of the change: it applies to the rows as they are at the cut.
func (m *Migration) maintain(ctx context.Context, s Statement, p placement, enums []catalog.ID) (int64, bool, error) {
	// Its flows read the tables as the statements before it leave them.
	for _, access := range s.Plan.Access {
		if id := access.Object.ID; access.Privileges == catalog.Select && m.tx.Table(id) != nil {
			if err := m.Seal(id); err != nil {
				return 0, false, err
			}
			m.involve(id, consulted)
		}
	}
	if m.draws && slices.Contains(s.Plan.Volatile, "nextval") {
		// In one pass they would take turns at a sequence.
		if err := m.sealAll(false); err != nil {
			return 0, false, err
		}
	}
	b, err := m.planBackfill(s)
	if err != nil {
		return 0, false, err
	}
	f, err := m.newFlows(b, s.Env, p.reason != "")
	if err != nil {
		return 0, false, err
	}
	join := m.derive
	if b.Rewrites() {
		join = m.rewrite
	}
	count, err := join(f)
	if err == nil {
		err = m.Finish(ctx, enums)
	}
	if err != nil || m.Named {
		return 0, true, err
	}
	return count(), true, nil
}

// pause stops the writers until the commit, so that what the statement finds is what there is at the cut.
func (m *Migration) pause(ctx context.Context, s Statement, p placement) error {
	for _, id := range p.targets {
		m.involveAtCut(id, moved)
	}
	for _, id := range p.sources {
		m.involve(id, consulted)
	}
	if err := m.consultSequences(s); err != nil {
		return err
	}
	// In a copy it needs no row locks, which would go on holding a client that has run out of patience.
	onlyAdds := s.Plan.Command == "INSERT" && !s.Plan.WritesInCTE && s.Node.GetInsertStmt().GetOnConflictClause().GetTargetList() == nil
	copies := m.options.Strategy != changeapi.Blocking && !onlyAdds && len(p.targets) > 0
	if copies {
		if err := m.makePrivate(p.targets); err != nil {
			return err
		}
	}
	// What can be done before the pause is.
	if err := m.Flush(ctx); err != nil || m.tx.Rehearsal {
		return err
	}
	if err := m.holdStill(ctx); err != nil {
		return err
	}
	for _, id := range slices.Concat(p.targets, p.sources) {
		if def := m.tx.Table(id); !m.Follows(id) && def.Heap.Rows().LastWritten() > m.tx.View.Snapshot {
			return errStale("Table " + def.Name + " has been written since this transaction's snapshot.")
		}
	}
	err := m.Flush(ctx)
	if m.tx.Txn().Lockless = copies; setsSequence(s) {
		m.ownsSetval = m.tx.View
	}
	return err
}

// makePrivate has the tables copied, unless they have been.
func (m *Migration) makePrivate(ids []catalog.ID) error {
	err := m.lockPlanned(ids)
	for i := 0; err == nil && i < len(ids); i++ {
		if heap := m.tx.Table(ids[i]).Heap; heap != nil && heap.Public() {
			err = m.add(ids[i], work{copies: true})
		}
	}
	return err
}

func (m *Migration) prepareOrdinary(ctx context.Context, s Statement, p placement) error {
	// In a copy, its keys stop nobody. They are checked at the cut.
	if m.Lockless {
		if err := m.makePrivate(p.targets); err != nil {
			return err
		}
	}
	for i := 0; m.Named && i < len(p.targets); i++ {
		m.involve(p.targets[i], moved)
	}
	// A named change puts its scans off past a statement that uses no table and no sequence.
	if len(s.Plan.Access) > 0 || m.draws && len(s.Plan.Volatile) > 0 {
		if err := m.Flush(ctx); err != nil {
			return err
		}
	}
	if p.upkeep == changeapi.Ordinary && s.Node.GetInsertStmt().GetOnConflictClause() != nil {
		m.gambled = true
	}
	if p.upkeep == changeapi.Ordinary && m.touched(s.Plan.Target) && !slices.Contains(m.revised, s.Plan.Target) {
		push(m, &m.revised, s.Plan.Target)
	}
	if p.keyed && !m.tx.Rehearsal {
		m.watchAbsence(s)
	}
	return nil
}

// writesOneRow reports whether an UPDATE or DELETE gives a whole unique key as constants, and reads nothing else.
func writesOneRow(node *pg.Node, target *catalog.Table) bool {
	relations := 0
	parse.WalkRelations(node, func(*pg.RangeVar) { relations++ })
	_, where := targetOf(node)
	var fixed []int
	for _, condition := range parse.Conjuncts(where) {
		column, constant := parse.Equality(condition)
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
	joins := len(node.GetUpdateStmt().GetFromClause())+len(node.GetDeleteStmt().GetUsingClause()) > 0
	return relations == 1 && !joins && target.FindIndex(func(index catalog.Index) bool {
		slots := index.Slots()
		return index.Unique && slots != nil && !slices.ContainsFunc(slots, func(slot int) bool { return !slices.Contains(fixed, slot) })
	}) != nil
}

// targetOf takes an UPDATE or DELETE apart.
func targetOf(node *pg.Node) (relation *pg.RangeVar, where *pg.Node) {
	if update := node.GetUpdateStmt(); update != nil {
		return update.Relation, update.WhereClause
	}
	return node.GetDeleteStmt().GetRelation(), node.GetDeleteStmt().GetWhereClause()
}
