package session

import (
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/pgcatalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// detached stands in for a session in the expressions of a schema change, which run on other
// goroutines and may outlive it. It never changes.
type detached struct {
	scope
	db *table.DB
	// change and draws are nil outside a change.
	change *schemachange.Migration
	draws  *drawLog
}

// Detach cuts env, a copy of the session's, loose from the session.
func (s *Session) Detach(env *builtin.Env) {
	host := &detached{scope: *s.currentScope(), db: s.host.db}
	if change, ok := s.tx.Migration.(*schemachange.Migration); ok {
		host.change, host.draws = change, s.drawLog(true)
	}
	env.Host, env.Names = host, pgcatalog.Names(host)
}

// Detach lets a copy of a copy keep its host.
func (d *detached) Detach(env *builtin.Env) { env.Host, env.Names = d, pgcatalog.Names(d) }

func (d *detached) NextVal(id catalog.ID) (int64, error) {
	sequence, err := d.sequence(id, catalog.Usage, catalog.Update)
	if err != nil {
		return 0, err
	}
	return d.step(sequence)
}

func (d *detached) NextIdentity(id catalog.ID) (int64, error) {
	return d.step(catalog.Get[*catalog.Sequence](d.catalog, id))
}

func (d *detached) step(sequence *catalog.Sequence) (int64, error) {
	next, err := d.db.NextVal(sequence)
	if d.change != nil && err == nil {
		d.change.Drew(sequence)
		d.draws.note(sequence.ID, next, true)
	}
	return next, err
}

func errDetached(function string) error {
	return sqlerr.Unsupported("calling %s for each row of a schema change", function)
}

func (*detached) CurrVal(catalog.ID) (int64, error)     { return 0, errDetached("currval()") }
func (*detached) SetVal(catalog.ID, int64, bool) error  { return errDetached("setval()") }
func (*detached) LastVal() (int64, error)               { return 0, errDetached("lastval()") }
func (*detached) SetSetting(string, string, bool) error { return errDetached("set_config()") }

func (*detached) AdvisoryLock(builtin.AdvisoryLock, bool) (bool, error) {
	return false, errDetached("an advisory lock function")
}

// A detached host holds no locks, so there are none to release.
func (*detached) AdvisoryUnlock(builtin.AdvisoryLock) bool { return false }
func (*detached) AdvisoryUnlockAll()                       {}
