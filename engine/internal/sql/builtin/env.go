package builtin

import (
	"context"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Env is what functions may depend on besides their arguments. The zero Env has no session: it is
// in UTC, reads the wall clock, and refuses the functions that need a Host.
type Env struct {
	value.Settings
	// StatementTime is the timestamptz at which the statement arrived.
	StatementTime int64
	// Context, if set, interrupts functions that wait.
	Context context.Context
	Host    Host
	// Trimmed is set when trailing spaces are cut to fit a value into a column.
	Trimmed bool
}

// Host is the session, as functions see it.
type Host interface {
	// Catalog returns the schema that the running statement sees.
	Catalog() *catalog.Catalog
	// SearchPath lists the schemas in which names are looked up, with "$user" resolved.
	SearchPath() []string
	Identity() Identity

	// The sequence functions check the current role's privileges.
	NextVal(sequence catalog.ID) (int64, error)
	CurrVal(sequence catalog.ID) (int64, error)
	SetVal(sequence catalog.ID, to int64, called bool) error
	LastVal() (int64, error)

	// Setting is SHOW. ok is false for an unknown name.
	Setting(name string) (setting string, ok bool)
	// SetSetting is SET, or SET LOCAL.
	SetSetting(name, setting string, local bool) error

	// AdvisoryLock takes a lock, and reports false if it is held elsewhere and wait is not set.
	AdvisoryLock(lock AdvisoryLock, wait bool) (bool, error)
	// AdvisoryUnlock releases a session-level lock once, and reports whether it was held.
	AdvisoryUnlock(lock AdvisoryLock) bool
	AdvisoryUnlockAll()
}

// Identity says who is connected, and to what.
type Identity struct {
	// User is the role whose rights apply; SessionUser is the one that logged in.
	User, SessionUser string
	Database          string
	PID               int32
}

// AdvisoryLock is a request for an application-defined lock. Key and Pair identify the lock.
type AdvisoryLock struct {
	Key int64
	// Pair marks a key made of two integers, which never conflicts with a key of one bigint.
	Pair   bool
	Shared bool
	// Transaction makes the lock end with the transaction instead of the session.
	Transaction bool
}

// Hosted defines a function that needs a session.
func Hosted(signature string, eval func(host Host, args []value.Datum) (value.Datum, error)) *Function {
	f := declare(signature)
	f.Hosted = true
	f.Eval = func(env *Env, args []value.Datum) (value.Datum, error) {
		if env.Host == nil {
			return value.Null, sqlerr.Unsupported("%s() outside a session's own statements", f.Name)
		}
		return eval(env.Host, args)
	}
	return f
}
