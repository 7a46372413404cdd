package schemachange

import (
	"cmp"
	"context"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/pgcatalog"
)

// Locks hold still what a change alters, but not what it only learns of the catalog: that IF EXISTS finds
// nothing, why a statement that it goes round has failed, what a condition says. The cut looks again.

// Premise reports whether something that was found is the same in a newer committed catalog.
type Premise func(newest *catalog.Catalog) bool

type premises struct {
	// found has the lookups so far, and relied those that decided something. No savepoint undoes either.
	found, relied []Premise
	// heldIn is the committed catalog of the last recheck, if the change depends on it.
	heldIn *catalog.Catalog
}

// Found hears of each lookup of a name by DDL.
func (m *Migration) Found(p Premise) { m.premises.found = append(m.premises.found, p) }

// Skips says that the last lookup has made a statement do nothing.
func (m *Migration) Skips() { m.relyOnFound(max(len(m.premises.found)-1, 0)) }

func (m *Migration) relyOnFound(from int) {
	m.premises.relied = append(m.premises.relied, m.premises.found[from:]...)
}

func (m *Migration) presumeUnchanged() {
	seen := m.tx.Committed()
	m.premises.relied = append(m.premises.relied, func(newest *catalog.Catalog) bool { return newest == seen })
}

func (m *Migration) recheckPremises(newest *catalog.Catalog) error {
	for _, holds := range m.premises.relied {
		if m.premises.heldIn = newest; !holds(newest) {
			return errStale("Another change has altered what it found in the catalog.")
		}
	}
	return nil
}

// askAgain runs a condition against the catalog that it would find now.
func (m *Migration) askAgain(ctx context.Context, c *check, snapshot uint64, newest *catalog.Catalog) error {
	if m.premises.heldIn = newest; c.askedIn == newest {
		return nil
	}
	if !c.known || !c.cheap {
		return c.stale()
	}
	c.Context.Catalog, c.askedIn = newest.With(c.edits), newest
	host := rebased{c.Env.Host, c.Context.Catalog}
	c.Env.Host, c.Env.Names = host, pgcatalog.Names(host)
	if digest, _, err := m.evaluateAt(ctx, c, snapshot); err != nil || digest != c.digest {
		return cmp.Or(context.Cause(ctx), c.stale())
	}
	return nil
}

// rebased is a session with another catalog.
type rebased struct {
	builtin.Host
	catalog *catalog.Catalog
}

func (r rebased) Catalog() *catalog.Catalog { return r.catalog }

func (r rebased) Detach(env *builtin.Env) { env.Host, env.Names = r, pgcatalog.Names(r) }
