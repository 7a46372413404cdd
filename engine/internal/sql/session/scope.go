package session

import (
	"cmp"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/settings"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// scope is who runs a statement and where its names are found: what follows from one catalog and
// one state of the settings. A copy of it stays valid.
type scope struct {
	catalog    *catalog.Catalog
	values     *settings.Values
	role       catalog.ID
	superuser  bool
	searchPath []string
	pid        int32
}

func (s *Session) currentScope() *scope {
	c, values := s.tx.Catalog(), s.settings.current
	if s.scope.catalog == c && s.scope.values == values && s.scope.pid == s.pid {
		return &s.scope
	}
	role := cmp.Or(values.Role, values.SessionUser)
	s.scope = scope{catalog: c, values: values, role: role, superuser: isSuperuser(c, role), pid: s.pid}
	for _, name := range values.SearchPath {
		if name == "$user" {
			// The owner shares its name with schema tesseract, which must not become its default.
			if name = roleName(c, role); c.Schema(name) == nil {
				continue
			}
		}
		if schema := c.Schema(name); schema == nil || c.Allows(role, &schema.Header, catalog.Usage) {
			s.scope.searchPath = append(s.scope.searchPath, name)
		}
	}
	return &s.scope
}

func (s *Session) queryContext(params []value.Type) query.Context {
	scope := s.currentScope()
	return query.Context{Catalog: scope.catalog, SearchPath: scope.searchPath, Params: params, Extensions: s.host.extensions}
}

// Catalog implements builtin.Host.
func (s *Session) Catalog() *catalog.Catalog { return s.tx.Catalog() }

// SearchPath implements builtin.Host.
func (s *Session) SearchPath() []string { return s.currentScope().searchPath }

// Identity implements builtin.Host.
func (s *Session) Identity() builtin.Identity { return s.currentScope().Identity() }

func (sc *scope) Catalog() *catalog.Catalog { return sc.catalog }

func (sc *scope) SearchPath() []string { return sc.searchPath }

func (sc *scope) Identity() builtin.Identity {
	return builtin.Identity{
		User: roleName(sc.catalog, sc.role), SessionUser: roleName(sc.catalog, sc.values.SessionUser),
		Database: DatabaseName, PID: sc.pid,
	}
}

func (sc *scope) Setting(name string) (string, bool) {
	switch strings.ToLower(name) {
	case settings.Role:
		return cmp.Or(roleName(sc.catalog, sc.values.Role), "none"), true
	case settings.SessionAuthorization:
		return roleName(sc.catalog, sc.values.SessionUser), true
	case settings.IsSuperuser:
		return settings.FormatBool(sc.superuser), true
	}
	text, err := sc.values.Get(name)
	return text, err == nil
}

// allows is Catalog.Allows, except that not even a grant to everyone lets the operator at user data.
func (sc *scope) allows(on *catalog.Header, wanted catalog.Privilege) bool {
	return sc.superuser || sc.role != catalog.OperatorRole && sc.catalog.Allows(sc.role, on, wanted)
}

func (sc *scope) authorize(plan *query.Plan) error {
	switch {
	case sc.superuser:
		return nil
	case sc.role == catalog.OperatorRole && len(plan.Access) > 0:
		return errDenied("table", plan.Access[0].Object.Name)
	}
	return plan.Authorize(sc.catalog, sc.role)
}

// conceal takes the detail from an error that quotes cells which the role may not read.
func (sc *scope) conceal(err error) error {
	report := sqlerr.From(err)
	for _, id := range report.Quotes {
		// One that is gone was the transaction's own.
		if def := sc.catalog.Object(catalog.ID(id)); def != nil && !sc.allows(def.Head(), catalog.Select) {
			concealed := *report
			concealed.Detail, concealed.Keys = "", nil
			return &concealed
		}
	}
	return err
}

func errDenied(kind, name string) error {
	return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for %s %s", kind, name)
}

func roleName(c *catalog.Catalog, id catalog.ID) string {
	if role := catalog.Get[*catalog.Role](c, id); role != nil {
		return role.Name
	}
	return ""
}

func isSuperuser(c *catalog.Catalog, id catalog.ID) bool {
	role := catalog.Get[*catalog.Role](c, id)
	return role != nil && role.Superuser
}
