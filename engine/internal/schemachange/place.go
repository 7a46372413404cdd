package schemachange

import (
	"errors"
	"fmt"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

const (
	// From largeTable rows on, a named change locks the one row that a statement writes, rather than copy
	// the table, and a transaction keeps few copies of it up to date.
	largeTable                     = 100_000
	maxLargeCopies, maxSmallCopies = 8, 64
)

// Statement is a SELECT, INSERT, UPDATE or DELETE in a transaction that changes the schema.
type Statement struct {
	Node *pg.Node
	// Context is what it is planned against, but for the catalog, which is always the transaction's.
	Context query.Context
	Env     *expr.Env
	// Plan is the ordinary one, which the caller has authorized.
	Plan *query.Plan
	// Answer says who gets its rows.
	Answer Answer
}

// Answer is what becomes of a statement's rows.
type Answer uint8

const (
	// Discarded rows matter only by their side effects and errors.
	Discarded Answer = iota
	// Sent rows go to a client, which may decide by them what to do next.
	Sent
	// Tested rows decide what a DO block does.
	Tested
)

// placement is a statement's part of the plan.
type placement struct {
	upkeep changeapi.Upkeep
	// reason is for Paused, and for a Maintained statement that the cut may have to compute again.
	reason string
	// targets lists the tables that it writes or locks, referential actions included, and sources the
	// shared tables that it reads besides.
	targets, sources []catalog.ID
	// keyed marks an Ordinary statement that depends on the absence of its row, if it finds none.
	keyed bool
}

func paused(p placement, reason string) placement {
	p.upkeep, p.reason = changeapi.Paused, reason
	return p
}

// place decides how a statement stays true until the cut. It changes nothing.
func (m *Migration) place(s Statement) (placement, error) {
	p := placement{upkeep: changeapi.NotNeeded}
	target := m.tx.Table(s.Plan.Target)
	readsSequence := false
	for _, access := range s.Plan.Access {
		id := access.Object.ID
		switch {
		case m.tx.Table(id) == nil:
			readsSequence = readsSequence || catalog.Get[*catalog.Sequence](m.tx.Committed(), id) != nil
		case access.Privileges&^catalog.Select != 0 && !access.Locks:
			p.targets = m.reach(p.targets, id, access.Privileges)
		case m.Shared(id):
			p.sources = appendNew(p.sources, id)
		}
	}
	exposed, err := m.exposedKey(p.targets, s.Plan.Command == "INSERT" && !s.Plan.WritesInCTE)
	switch {
	case err != nil:
		return p, err
	case s.Plan.Command == "EXPLAIN" && !s.Plan.Writes:
		return placement{upkeep: changeapi.NotNeeded}, nil
	case setsSequence(s) && readsAnyCounter(s) && (m.Named || m.draws || m.altersCommitted()):
		// Rows that come later still draw values, which setval would have had to go past.
		return paused(p, "it reads a sequence"), nil
	case len(p.sources) == 0 && !readsSequence && exposed == "" && !slices.ContainsFunc(p.targets, m.Shared):
		if s.Answer == Tested && s.Plan.AsksCatalog && !s.Plan.Writes && len(s.Plan.Volatile) == 0 {
			p.upkeep = changeapi.Rechecked
		}
		return p, nil
	case len(p.targets) == 0:
		return m.placeRead(s, p), nil
	case !m.Named && exposed == "" && !slices.ContainsFunc(slices.Concat(p.targets, p.sources), m.touched):
		// The transaction's DDL has nothing to do with it.
		p.upkeep = changeapi.Ordinary
		return p, nil
	case s.Plan.Command == "EXPLAIN":
		return paused(p, "it is explained"), nil
	case readsSequence:
		return paused(p, "it reads a sequence"), nil
	case target != nil && !s.Plan.WritesInCTE && len(p.sources) == 0 && exposed == "" && m.protectedByLocks(s, target, p.targets):
		p.upkeep, p.keyed = changeapi.Ordinary, s.Plan.Command != "INSERT"
		return p, nil
	case s.Plan.ReturnsRows && s.Answer != Discarded:
		return paused(p, "it returns rows"), nil
	}
	return m.placeWrite(s, p)
}

func (m *Migration) placeRead(s Statement, p placement) placement {
	volatile := slices.ContainsFunc(s.Plan.Volatile, func(name string) bool { return name != "setval" })
	switch matters := m.Named || s.Answer != Sent || slices.ContainsFunc(p.sources, m.touched) || setsSequence(s) && m.tx.ChangesSchema(); {
	case !matters, s.Plan.Writes && s.Answer == Discarded && !volatile && !setsSequence(s):
		p.upkeep = changeapi.Ordinary
	case !m.Named && !setsSequence(s):
		p.upkeep = changeapi.Rechecked
	case s.Plan.Writes:
		return paused(p, "it locks rows")
	case volatile:
		return paused(p, "it calls a volatile function")
	case m.PausesReads:
		return paused(p, "what it read kept changing")
	default:
		p.upkeep = changeapi.Rechecked
	}
	return p
}

// protectedByLocks reports whether a write that reads no other table is kept true by its row and key locks.
func (m *Migration) protectedByLocks(s Statement, target *catalog.Table, targets []catalog.ID) bool {
	conflict := s.Node.GetInsertStmt().GetOnConflictClause()
	switch {
	case s.Plan.Command == "INSERT" && conflict == nil:
		return true
	case m.Lockless || m.derives(target.ID) || slices.ContainsFunc(targets[1:], m.Follows) || m.Follows(target.ID) && actsOnItself(target):
		// A referential action would miss the children that CDC has yet to bring.
		return false
	case s.Plan.Command == "INSERT":
		// It may pass over a row that it does not write, and that a backfill takes away later.
		skips := conflict.TargetList == nil || conflict.WhereClause != nil
		return !skips || !m.recomputes(target.ID)
	case m.Named && (m.size(target) < largeTable || target.Heap == nil):
		return false
	}
	return writesOneRow(s.Node, target)
}

func actsOnItself(def *catalog.Table) bool {
	return slices.ContainsFunc(def.ForeignKeys, func(key catalog.ForeignKey) bool {
		return key.Parent == def.ID && (acts(key.OnDelete) || acts(key.OnUpdate))
	})
}

func (m *Migration) placeWrite(s Statement, p placement) (placement, error) {
	b, err := m.planBackfill(s)
	if reason, cannot := errors.AsType[*query.NotMaintainable](err); cannot {
		return paused(p, reason.Reason), nil
	} else if err != nil {
		return p, err
	}
	reason, err := m.obstacle(b, s.Plan.Command)
	if reason != "" || err != nil {
		return paused(p, reason), err
	}
	for _, id := range p.targets {
		def, limit := m.tx.Table(id), maxSmallCopies
		if m.size(def) >= largeTable {
			limit = maxLargeCopies
		}
		if m.copies(id) >= limit {
			return paused(p, fmt.Sprintf("the transaction has copied table %q %d times", def.Name, limit)), nil
		}
		// Rows may be added in place to a table that there is no room to copy.
		if budget := m.tx.DB().Store.Budget(); s.Plan.Command == "INSERT" && budget.Limit() > 0 && m.copyBytes(def) > budget.Limit()-budget.Used() {
			return paused(p, fmt.Sprintf("there is no memory for a copy of table %q", def.Name)), nil
		}
	}
	p.upkeep, p.reason = changeapi.Maintained, m.coarseness(b)
	return p, nil
}

func (m *Migration) planBackfill(s Statement) (*query.Backfill, error) {
	s.Context.Catalog = m.tx.Catalog()
	return query.PlanBackfill(s.Context, s.Env, s.Node)
}

// reach adds a written table to ids, and those that its referential actions may write.
func (m *Migration) reach(ids []catalog.ID, id catalog.ID, how catalog.Privilege) []catalog.ID {
	type visit struct {
		id  catalog.ID
		how catalog.Privilege
	}
	for queue, i := []visit{{id, how &^ (catalog.Select | catalog.Insert)}}, 0; i < len(queue); i++ {
		parent := queue[i]
		if ids = appendNew(ids, parent.id); parent.how == 0 {
			continue
		}
		for _, child := range catalog.All[*catalog.Table](m.tx.Catalog()) {
			for _, key := range child.ForeignKeys {
				switch deletes := parent.how&catalog.Delete != 0; {
				case key.Parent != parent.id:
				case deletes && key.OnDelete == catalog.Cascade:
					queue = appendNew(queue, visit{child.ID, parent.how})
				case deletes && acts(key.OnDelete), parent.how&catalog.Update != 0 && acts(key.OnUpdate):
					queue = appendNew(queue, visit{child.ID, catalog.Update})
				}
			}
		}
	}
	return ids
}
