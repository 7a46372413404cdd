package schemachange

import (
	"maps"
	"slices"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// crossing says how other transactions' work on a table gets across the cut. What is not awaited is carried.
type crossing struct {
	// awaited has the uses that must have ended by the cut.
	awaited mvcc.Use
	// refused has those that an older snapshot may not take up afterwards.
	refused mvcc.Use
	// stricter means that a row may be refused that was not before. reinterprets means that a write may be
	// carried that would have come out otherwise afterwards: a name goes, a type changes, or a rule is not checked.
	stricter, reinterprets bool
	// laxer means that a rule for columns that stay has gone.
	laxer bool
}

// orders reports whether a use that ends before the cut can only count as having come before the change.
func (c *crossing) orders() bool {
	return c != nil && (c.awaited&(mvcc.Reads|mvcc.Writes|mvcc.Deletes) != 0 || c.reinterprets)
}

func movesData(crossings map[catalog.ID]*crossing) bool {
	for _, c := range crossings {
		if c.awaited&(mvcc.Reads|mvcc.Writes|mvcc.Deletes) != 0 {
			return true
		}
	}
	return false
}

func (c *crossing) exclude(uses mvcc.Use) { c.awaited, c.refused = c.awaited|uses, c.refused|uses }

var excludedBy = [...]mvcc.Use{
	consulted: mvcc.Writes,
	filled:    mvcc.Writes | mvcc.LocksRows,
	moved:     mvcc.Writes | mvcc.LocksRows | mvcc.Reads,
}

// crossings has an entry for each committed table that the change involves or edits, and each sequence
// that it restarts. Carrying is sound only where a transaction and the change commute.
func (m *Migration) crossings() map[catalog.ID]*crossing {
	before, after := m.tx.Committed(), m.tx.Catalog()
	all := map[catalog.ID]*crossing{}
	of := func(id catalog.ID) *crossing {
		if all[id] == nil {
			all[id] = &crossing{}
		}
		return all[id]
	}
	for _, i := range m.involved {
		of(i.table).exclude(excludedBy[i.role])
	}
	for _, column := range m.newColumns {
		if !column.fillsAsItDefaults(after, m.tx.Edits()) {
			// An older snapshot's rows are all filled, as if it had come first.
			of(column.table).awaited |= mvcc.Writes
		}
	}
	for _, p := range slices.Concat(m.sealed, m.open) {
		for _, id := range p.passingChecks(m.tx.Table(p.table)) {
			of(id).exclude(excludedBy[consulted])
		}
	}
	renamesMany := false
	for id := range m.tx.Edits() {
		switch old := before.Object(id).(type) {
		case *catalog.Sequence:
			if now := catalog.Get[*catalog.Sequence](after, id); now != nil && now.Counter != old.Counter {
				of(id).exclude(mvcc.Writes)
			} else if !countsAlike(old, now) || now.Names()[0] != old.Names()[0] || after.Heir(before, id) != nil {
				of(id).awaited |= mvcc.Writes
			}
		case *catalog.Table:
			of(id).compare(before, after, old)
		case *catalog.View:
			if after.Redefines(before, id) || after.Heir(before, id) != nil {
				of(id).awaited |= mvcc.Reads
			}
		case *catalog.Enum:
			renamesMany = true
			of(id).awaited |= mvcc.Failed
		case *catalog.Schema:
			renamesMany = true
		}
		for key, dropped := range changedKeys(catalog.Get[*catalog.Table](before, id), catalog.Get[*catalog.Table](after, id)) {
			of(key.Parent).compareKey(key, dropped)
		}
	}
	if renamesMany {
		for _, old := range catalog.All[*catalog.Table](before) {
			if after.Heir(before, old.ID) != nil || after.Redefines(before, old.ID) {
				of(old.ID).compare(before, after, old)
			}
		}
	}
	maps.DeleteFunc(all, func(id catalog.ID, _ *crossing) bool { return before.Object(id) == nil })
	// A transaction that broke a new rule and mended that can only have come before, and must not miss the rest.
	moves := movesData(all)
	for _, c := range all {
		if c.stricter && moves {
			c.awaited |= mvcc.Revises | mvcc.Tried
		}
	}
	return all
}

// altersCommitted reports whether the change does more than make new objects.
func (m *Migration) altersCommitted() bool {
	committed := func(id catalog.ID) bool { return m.tx.Committed().Object(id) != nil }
	return slices.ContainsFunc(m.checks, func(c *check) bool { return len(c.tables) > 0 }) ||
		slices.ContainsFunc(slices.Collect(maps.Keys(m.tx.Edits())), committed) ||
		slices.ContainsFunc(slices.Collect(maps.Keys(m.written)), committed)
}

// passingChecks lists the tables that a pass judges by a constraint that the final version (nil: none)
// of its table does not keep. Carrying would not judge them so.
func (p *pass) passingChecks(final *catalog.Table) (ids []catalog.ID) {
	for _, s := range p.steps {
		if s.enforced != nil && (final == nil || !s.enforced(final)) {
			ids = append(ids, p.table)
			for _, l := range s.lookups {
				ids = append(ids, l.table)
			}
		}
	}
	for _, index := range p.unjudged {
		if final == nil || final.FindIndex(func(kept catalog.Index) bool { return kept.ID == index.Def.ID }) == nil {
			ids = append(ids, p.table)
		}
	}
	return ids
}

// seeds lists the committed tables whose rows a typed change writes by ordinary statements, beside altering one.
func (m *Migration) seeds(crossings map[catalog.ID]*crossing) []catalog.ID {
	if m.Named || len(crossings) == 0 {
		return nil
	}
	return slices.DeleteFunc(m.tx.WrittenTables(), func(id catalog.ID) bool { return m.tx.Committed().Object(id) == nil })
}

// altersOutcomes reports whether a transaction that comes before the change could go on to see or do otherwise after it.
func (m *Migration) altersOutcomes(crossings map[catalog.ID]*crossing) bool {
	return movesData(crossings) || len(m.seeds(crossings)) > 0 ||
		slices.ContainsFunc(slices.Collect(maps.Values(crossings)), func(c *crossing) bool { return c.laxer })
}

// awaitedBy also has the transactions with a statement that the edits give another meaning, those that would be
// carried past a seed that they have read and, if data moves, those that have read the catalogs.
func (m *Migration) awaitedBy(crossings map[catalog.ID]*crossing) mvcc.Exclusions {
	excluded := mvcc.Exclusions{mvcc.Schema: mvcc.Means}
	if movesData(crossings) {
		excluded[mvcc.Schema] |= mvcc.Reads
	}
	seeds := m.seeds(crossings)
	for _, id := range seeds {
		excluded[mvcc.Object(id)] = mvcc.Seeded
	}
	for id, c := range crossings {
		if c.awaited != 0 {
			excluded[mvcc.Object(id)] |= c.awaited
		}
		if len(seeds) > 0 {
			excluded[mvcc.Object(id)] |= mvcc.Altered
		}
	}
	return excluded
}

// judgeBy has the change's gates tell statements by their fate under these edits. One that has used a name
// which goes can only have come before. If the change alters outcomes, it is awaited too.
func (m *Migration) judgeBy(edits catalog.Edits, altersOutcomes bool) {
	var mu sync.Mutex
	type question struct {
		statement table.Meaning
		base      *catalog.Catalog
	}
	edited, altered := map[*catalog.Catalog]*catalog.Catalog{}, map[question]bool{}
	m.tx.Txn().Judge(func(declared mvcc.Meaning) bool {
		mu.Lock()
		defer mu.Unlock()
		statement, base := m.tx.DB().Standing(declared)
		q := question{statement, base}
		if _, known := altered[q]; !known {
			if edited[base] == nil {
				edited[base] = base.With(edits)
			}
			fate := statement.Under(edited[base])
			// An earlier change may have altered it, and overtaken its transaction.
			altered[q] = fate == table.Altered && statement.Under(base) != table.Altered || fate == table.Outdated && altersOutcomes
		}
		return altered[q]
	})
}

// Foresight is what a rehearsal shows of a change's later statements. A pause takes it in from the start.
type Foresight struct {
	excluded mvcc.Exclusions
	edits    catalog.Edits
}

// Foresee ends a rehearsal.
func (m *Migration) Foresee() Foresight { return Foresight{m.pauses(), m.tx.Edits()} }

// pauses returns what a pause shuts out: the writers of all tables so far, besides what the cut will.
func (m *Migration) pauses() mvcc.Exclusions {
	excluded := m.awaitedBy(m.crossings())
	for _, i := range m.involved {
		if m.tx.Committed().Object(i.table) != nil {
			excluded[mvcc.Object(i.table)] |= mvcc.Writes
		}
	}
	for object, uses := range m.Foreseen.excluded {
		excluded[object] |= uses
	}
	return excluded
}
