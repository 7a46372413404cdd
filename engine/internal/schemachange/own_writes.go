package schemachange

import (
	"context"
	"slices"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// The rows that ordinary statements write are checked against the rows of the time, but other transactions
// neither see them nor know the new constraints. So stages check them too, before a later statement can
// take away a row or a constraint.

func (m *Migration) verifyOwnWrites() error {
	ids := m.unverified
	if len(ids) == 0 {
		return nil
	}
	set(m, &m.unverified, nil)
	defer func(step changeapi.Step) { m.step = step }(m.step)
	m.step = changeapi.Step{Statement: m.lastWriter}
	for _, id := range ids {
		if err := m.verifyWritesTo(id); err != nil {
			return err
		}
	}
	return m.sealAll(false)
}

func (m *Migration) verifyWritesTo(id catalog.ID) error {
	def := m.tx.Table(id)
	if def == nil {
		return nil
	}
	if m.Follows(id) && def.FindIndex(func(index catalog.Index) bool { return index.Unique }) != nil {
		if err := m.add(id, work{rechecksKeys: true}); err != nil {
			return err
		}
	}
	relation, err := table.Open(m.tx.Catalog(), def)
	if err != nil {
		return err
	}
	parents, children, err := relation.Links()
	if err != nil {
		return err
	}
	for _, link := range slices.Concat(parents, children) {
		child, parent := link.Child.Def.ID, link.Parent.Def.ID
		known, err := table.OpenLink(m.tx.Committed(), child, link.ID())
		if err != nil {
			return err
		}
		unguarded := known == nil && (m.Shared(child) || m.Shared(parent)) || m.Follows(child) || m.Follows(parent)
		switch {
		case !link.Validated():
		case unguarded:
			if _, err := m.verifying(link)(); err != nil {
				return err
			}
		case m.tx.Defers(link):
			// Its check is still to come, and by then either table may have been copied.
			set(m, &m.unverified, appendNew(slices.Clip(m.unverified), id))
		}
	}
	return nil
}

// CheckImmediate implements table.Migration.
func (m *Migration) CheckImmediate(ctx context.Context) error {
	m.begin()
	for _, id := range m.deferredLinks {
		link, err := table.OpenLink(m.tx.Catalog(), id.child, id.constraint)
		if link != nil && !m.tx.Defers(link) {
			err = m.VerifyLink(id.child, id.constraint)
		}
		if err != nil {
			return err
		}
	}
	if err := m.verifyOwnWrites(); err != nil {
		return err
	}
	if err := m.sealAll(false); err != nil {
		return err
	}
	return m.CatchUp(ctx)
}
