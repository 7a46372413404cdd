package schemachange

import (
	"maps"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// role is what a statement does with a table's rows, in the order of how much that asks of others.
type role uint8

const (
	// verified rows are checked, indexed or encoded again, and keep their meaning.
	verified role = iota
	// consulted rows decide something.
	consulted
	// filled rows get values that depend on them, in columns that nobody else knows yet.
	filled
	// moved rows are changed, added or removed.
	moved
)

// involvement is one statement's role for one table.
type involvement struct {
	table     catalog.ID
	role      role
	statement int
}

// involve enters a table in the plan.
func (m *Migration) involve(id catalog.ID, r role) {
	entry := involvement{id, r, m.step.Statement}
	if def := m.tx.Table(id); def != nil && r >= filled {
		m.step.Writes = appendNew(m.step.Writes, m.nameOf(def))
	} else if def != nil && (r == consulted || !slices.Contains(m.step.Writes, m.nameOf(def))) {
		m.step.Reads = appendNew(m.step.Reads, m.nameOf(def))
	}
	if !slices.Contains(m.involved[m.since.involved:], entry) {
		push(m, &m.involved, entry)
	}
}

// involveColumns enters that values in these slots are computed anew or, with none, that rows go.
func (m *Migration) involveColumns(id catalog.ID, slots []int) {
	r := moved
	if old := catalog.Get[*catalog.Table](m.tx.Committed(), id); old != nil && slots != nil && slices.Min(slots) >= len(old.Columns) {
		r = filled
	}
	m.involve(id, r)
	push(m, &m.atCut, involvement{table: id, role: r})
}

// Redefaults enters that a column of the table, perhaps one that the change has added, gets another default.
func (m *Migration) Redefaults(id catalog.ID) { push(m, &m.redefaulted, id) }

func (m *Migration) nameOf(def *catalog.Table) string {
	if schema := m.tx.Catalog().SchemaName(&def.Header); def.Schema != catalog.PublicSchema && schema != "" {
		return schema + "." + def.Name
	}
	return def.Name
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// touched reports whether the transaction's DDL has changed a table, or read it into another.
func (m *Migration) touched(id catalog.ID) bool {
	return m.tx.Edited(id) || slices.ContainsFunc(m.involved, func(i involvement) bool { return i.table == id })
}

// crossing says how other transactions' work on a table gets across the cut. What is not awaited is carried.
type crossing struct {
	// awaited has the uses that must have ended by the cut.
	awaited mvcc.Use
	// refused has those that an older snapshot may not take up afterwards.
	refused mvcc.Use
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
	for _, p := range slices.Concat(m.sealed, m.open) {
		for _, id := range p.passingChecks(m.tx.Table(p.table)) {
			of(id).exclude(excludedBy[consulted])
		}
	}
	for _, id := range m.redefaulted {
		// An older snapshot goes on with the old default throughout, as if it had come first.
		of(id).awaited |= mvcc.Writes
	}
	renamesMany := false
	for id := range m.tx.Edits() {
		switch old := before.Object(id).(type) {
		case *catalog.Sequence:
			if now := catalog.Get[*catalog.Sequence](after, id); now != nil && now.Counter != old.Counter {
				of(id).exclude(mvcc.Writes)
			} else if now == nil || now.Increment != old.Increment || after.Heir(before, id) != nil {
				of(id).awaited |= mvcc.Writes
			}
		case *catalog.Table:
			of(id).compare(before, after, old)
		case *catalog.View:
			if after.Redefines(before, id) || after.Heir(before, id) != nil {
				of(id).awaited |= mvcc.Reads
			}
		case *catalog.Schema, *catalog.Enum:
			renamesMany = true
		}
		for _, key := range changedActions(catalog.Get[*catalog.Table](before, id), catalog.Get[*catalog.Table](after, id)) {
			if acts(key.OnUpdate) {
				of(key.Parent).exclude(mvcc.Writes)
			} else {
				of(key.Parent).exclude(mvcc.Deletes)
			}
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
	return all
}

// altersCommitted reports whether the change does more than make new objects.
func (m *Migration) altersCommitted() bool {
	committed := func(id catalog.ID) bool { return m.tx.Committed().Object(id) != nil }
	return len(m.checks) > 0 ||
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

// compare finds what a transaction's next statement would mean otherwise than its last.
func (c *crossing) compare(before, after *catalog.Catalog, old *catalog.Table) {
	def := catalog.Get[*catalog.Table](after, old.ID)
	if def == nil || def.Heap != nil && def.Heap.Rows() != old.Heap.Rows() || after.Heir(before, old.ID) != nil || def.ReusesColumnName(old) {
		c.exclude(excludedBy[moved])
		return
	}
	if after.Redefines(before, old.ID) {
		c.awaited |= excludedBy[moved]
	}
	if len(def.Columns) > len(old.Columns) {
		c.awaited |= mvcc.Expands
	}
	for slot, was := range old.Columns {
		column := def.Columns[slot]
		if column.Name != was.Name {
			c.awaited |= mvcc.Expands
		}
		if !column.Dropped && (column.Default != was.Default || column.Sequence != was.Sequence) {
			c.awaited |= mvcc.Writes
		}
		if !column.Dropped && was.Sequence != 0 && column.Sequence != 0 && column.Sequence != was.Sequence {
			// An older snapshot would draw numbers that the new sequence gives out too.
			c.exclude(mvcc.Writes)
		}
		switch {
		case was.Dropped:
		case column.Dropped && len(def.Columns) > len(old.Columns):
			c.awaited |= mvcc.ByPosition
		case column.Dropped:
			c.awaited |= mvcc.StopsShort | mvcc.Expands
		case column.Type.OID == value.TimestampTZ.OID && was.Type.OID != column.Type.OID:
			// A client's time zone need not be the change's.
			c.awaited |= excludedBy[moved]
		case column.Type.IsInteger() && (column.Type.OID == value.Int8.OID) != (was.Type.OID == value.Int8.OID):
			c.awaited |= mvcc.Sums
		case column.Type.IsInteger(), textual(was.Type) && textual(column.Type):
		case textual(column.Type):
			c.awaited |= mvcc.Rounds | mvcc.Spells
		case column.Type.OID != was.Type.OID || column.Type.Mod != was.Type.Mod:
			c.awaited |= mvcc.Rounds
		}
	}
	if relaxes(old, def) && relaxes(def, old) {
		// A transaction could write first what only the old rules allow, and then what only the new ones do.
		c.awaited |= mvcc.Writes
	}
	if !slices.Equal(uniqueTrees(old), uniqueTrees(def)) {
		c.awaited |= mvcc.Upserts
	}
	for _, index := range def.Indexes {
		rebuilt := func(was catalog.Index) bool { return was.ID == index.ID && was.Tree != index.Tree }
		if index.Unique && old.FindIndex(rebuilt) != nil {
			// The keys that open transactions have taken would be free in the new one.
			c.awaited |= mvcc.Writes
		}
	}
}

// relaxes reports whether one version of a table lacks a CHECK or a NOT NULL that another has.
func relaxes(strict, other *catalog.Table) bool {
	for slot := range min(len(strict.Columns), len(other.Columns)) {
		if column := other.Columns[slot]; strict.Columns[slot].NotNull && !column.NotNull && !column.Dropped {
			return true
		}
	}
	return slices.ContainsFunc(strict.Checks, func(check catalog.Check) bool { return !hasConstraint(check.ID)(other) })
}

func uniqueTrees(def *catalog.Table) (trees []*mvcc.Index) {
	for _, index := range def.Indexes {
		if index.Unique {
			trees = append(trees, index.Tree)
		}
	}
	return trees
}

func acts(action catalog.Action) bool {
	return action != catalog.NoAction && action != catalog.Restrict
}

// changedActions lists the foreign keys with an action that only one version of a table (nil: none) has.
func changedActions(old, def *catalog.Table) (keys []catalog.ForeignKey) {
	for _, pair := range [][2]*catalog.Table{{old, def}, {def, old}} {
		own, other := pair[0], pair[1]
		for i := 0; own != nil && i < len(own.ForeignKeys); i++ {
			key := own.ForeignKeys[i]
			kept := other != nil && slices.ContainsFunc(other.ForeignKeys, func(k catalog.ForeignKey) bool { return k.ID == key.ID })
			if !kept && (acts(key.OnDelete) || acts(key.OnUpdate)) {
				keys = append(keys, key)
			}
		}
	}
	return keys
}

func awaitedBy(crossings map[catalog.ID]*crossing) mvcc.Exclusions {
	excluded := mvcc.Exclusions{}
	for id, c := range crossings {
		if c.awaited != 0 {
			excluded[mvcc.Object(id)] = c.awaited
		}
	}
	return excluded
}

// Pauses returns what a pause shuts out: the writers of all tables so far, besides what the cut will.
func (m *Migration) Pauses() mvcc.Exclusions {
	excluded := awaitedBy(m.crossings())
	for _, i := range m.involved {
		if m.tx.Committed().Object(i.table) != nil {
			excluded[mvcc.Object(i.table)] |= mvcc.Writes
		}
	}
	for object, uses := range m.Foreseen {
		excluded[object] |= uses
	}
	return excluded
}

func (m *Migration) isInvolved(id catalog.ID) bool {
	return slices.ContainsFunc(m.involved, func(i involvement) bool { return i.table == id })
}

// Plan returns the steps so far, each with what the whole change does about its tables' open writers.
func (m *Migration) Plan() []changeapi.Step {
	steps, crossings := slices.Clone(m.steps), m.crossings()
	for i := range steps {
		step := &steps[i]
		for _, id := range m.stepTables[i] {
			old := catalog.Get[*catalog.Table](m.tx.Committed(), id)
			switch {
			case old == nil || crossings[id] == nil:
			case crossings[id].awaited&mvcc.Writes != 0 || m.options.Strategy == changeapi.Blocking && m.isInvolved(id):
				step.Awaits = appendNew(step.Awaits, m.nameOf(old))
			default:
				step.Carries = appendNew(step.Carries, m.nameOf(old))
			}
		}
	}
	return steps
}

func textual(t value.Type) bool { return t.OID == value.TextType.OID || t.OID == value.Varchar.OID }

// keepsMeaning reports whether a cast loses nothing of the values that it takes.
func keepsMeaning(from, to value.Type) bool {
	switch {
	case from.IsArray() && to.IsArray():
		return keepsMeaning(from.Elem(), to.Elem())
	case textual(to):
		// What is too long fails, and a client may not rely on trailing spaces being cut.
		return true
	case from.IsInteger() && to.OID == value.Numeric.OID && to.Mod >= 0:
		_, scale := to.PrecisionAndScale()
		return scale >= 0
	case from.IsInteger():
		return to.OID != value.Float4.OID && (to.OID != value.Float8.OID || from.OID != value.Int8.OID) && to.OID != value.BoolOID
	case from.OID == value.Numeric.OID && to.OID == from.OID:
		_, had := from.PrecisionAndScale()
		_, has := to.PrecisionAndScale()
		return to.Mod < 0 || from.Mod >= 0 && has >= had
	case from.OID == to.OID:
		return to.Mod < 0 || from.Mod >= 0 && to.Mod >= from.Mod
	case from.OID == value.Float4.OID:
		return to.OID == value.Float8.OID
	case from.OID == value.Date.OID, from.OID == value.Timestamp.OID:
		return to.Mod < 0 && (to.OID == value.Timestamp.OID || to.OID == value.TimestampTZ.OID)
	}
	// Text spells a label, a UUID and a document in full.
	return textual(from) && (to.Enum != nil || to.OID == value.UUID.OID || to.OID == value.JSON.OID)
}
