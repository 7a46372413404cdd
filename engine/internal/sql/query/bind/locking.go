package bind

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

var lockModes = map[pg.LockClauseStrength]struct {
	name string
	mode mvcc.LockMode
}{
	pg.LockClauseStrength_LCS_FORKEYSHARE:    {"FOR KEY SHARE", mvcc.KeyShare},
	pg.LockClauseStrength_LCS_FORSHARE:       {"FOR SHARE", mvcc.Share},
	pg.LockClauseStrength_LCS_FORNOKEYUPDATE: {"FOR NO KEY UPDATE", mvcc.NoKeyUpdate},
	pg.LockClauseStrength_LCS_FORUPDATE:      {"FOR UPDATE", mvcc.Update},
}

var waitPolicies = map[pg.LockWaitPolicy]table.WaitPolicy{
	pg.LockWaitPolicy_LockWaitBlock: table.Wait,
	pg.LockWaitPolicy_LockWaitSkip:  table.SkipLocked,
	pg.LockWaitPolicy_LockWaitError: table.NoWait,
}

func (b *binder) locking(q *Query, clauses []*pg.Node) error {
	for _, node := range clauses {
		clause := node.GetLockingClause()
		if len(clause.LockedRels) == 0 {
			if _, err := b.lock(q, clause, ""); err != nil {
				return err
			}
		}
		for _, node := range clause.LockedRels {
			name, construct := node.GetRangeVar(), lockModes[clause.Strength].name
			if name.Schemaname != "" {
				return expr.ErrorAt(name.Location, pgerrcode.SyntaxError, "%s must specify unqualified relation names", construct)
			}
			if found, err := b.lock(q, clause, name.Relname); err != nil {
				return err
			} else if !found {
				return expr.ErrorAt(name.Location, pgerrcode.UndefinedTable, `relation "%s" in %s clause not found in FROM clause`, name.Relname, construct)
			}
		}
	}
	return nil
}

// lock applies a locking clause to the relation of q with that alias or, if it is empty, to all.
func (b *binder) lock(q *Query, clause *pg.LockingClause, alias string) (found bool, err error) {
	construct := lockModes[clause.Strength].name
	if obstacle := q.lockObstacle(); obstacle != "" {
		return false, sqlerr.New(pgerrcode.FeatureNotSupported, "%s is not allowed with %s", construct, obstacle)
	}
	for _, relation := range leaves(q.From) {
		span := relation.(interface{ span() *Span }).span()
		if alias != "" && span.Alias != alias {
			continue
		}
		found = true
		locked, isTable := relation.(*Table)
		derived, isDerived := relation.(*Derived)
		switch {
		case !isTable && !isDerived && alias == "":
		case !isTable && !isDerived:
			return true, sqlerr.New(pgerrcode.FeatureNotSupported, `%s cannot be applied to "%s", which is not a table`, construct, alias)
		case nullable(q.From).Has(span.First):
			return true, sqlerr.New(pgerrcode.FeatureNotSupported, "%s cannot be applied to the nullable side of an outer join", construct)
		case isTable:
			b.lockTable(q, Lock{Table: locked, Mode: lockModes[clause.Strength].mode, Policy: waitPolicies[clause.WaitPolicy]})
		default:
			if derived.view != nil {
				derived.view.Privileges |= catalog.Update
			}
			if _, err := b.lock(derived.Query, clause, ""); err != nil {
				return true, err
			}
		}
	}
	return found, nil
}

func (b *binder) lockTable(q *Query, lock Lock) {
	b.statement.Writes = true
	b.statement.Used.Add(lock.Table.Marker())
	lock.Table.access.Privileges |= catalog.Update
	lock.Table.access.Locks = true
	i := slices.IndexFunc(q.Locks, func(other Lock) bool { return other.Table == lock.Table })
	if i < 0 {
		q.Locks = append(q.Locks, lock)
		return
	}
	earlier := &q.Locks[i]
	if earlier.Mode = max(earlier.Mode, lock.Mode); earlier.Policy == table.Wait || lock.Policy == table.NoWait {
		earlier.Policy = lock.Policy
	}
}

func (q *Query) lockObstacle() string {
	_, isSetOperation := q.From.(*SetOperation)
	switch {
	case isSetOperation:
		return "UNION/INTERSECT/EXCEPT"
	case q.Distinct != nil:
		return "DISTINCT clause"
	case q.Grouping != nil && len(q.Grouping.Keys) > 0:
		return "GROUP BY clause"
	case q.Grouping != nil:
		return "aggregate functions"
	case len(q.Windows) > 0:
		return "window functions"
	case len(q.Sets) > 0:
		return "set-returning functions in the target list"
	}
	return ""
}

func (s *Span) span() *Span { return s }

// leaves lists what a relation joins.
func leaves(relation Relation) []Relation {
	switch r := relation.(type) {
	case nil:
		return nil
	case *Join:
		return append(leaves(r.Left), leaves(r.Right)...)
	}
	return []Relation{relation}
}

// nullable returns the registers that outer joins may fill with NULLs.
func nullable(relation Relation) Registers {
	join, ok := relation.(*Join)
	switch {
	case !ok:
		return nil
	case join.Kind == FullJoin:
		return join.Provides()
	case join.Kind == LeftJoin:
		return nullable(join.Left).Union(join.Right.Provides())
	}
	return nullable(join.Left).Union(nullable(join.Right))
}
