package session

import (
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/settings"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// settingsState holds the settings in force, and those that will be once SET LOCAL has run out.
type settingsState struct{ current, lasting *settings.Values }

// Setting is a setting's name and its value as SHOW prints it.
type Setting struct{ Name, Value string }

func (s *Session) useSettings(state settingsState) {
	s.settings = state
	s.env.Zone, s.txn().LockTimeout = state.current.Zone, state.current.LockTimeout
}

func (s *Session) changeSettings(local bool, change func(*settings.Values) (*settings.Values, error)) (err error) {
	next := s.settings
	if next.current, err = change(next.current); err != nil {
		return err
	}
	if !local {
		if next.lasting, err = change(next.lasting); err != nil {
			return err
		}
	}
	s.tx.Resettle(s.env)
	s.useSettings(next)
	return nil
}

// SetSetting implements builtin.Host.
func (s *Session) SetSetting(name, text string, local bool) error {
	switch name = strings.ToLower(name); name {
	case settings.TransactionIsolation:
		return s.setIsolation(text)
	case settings.TransactionReadOnly:
		return s.setReadOnly(text)
	case settings.TransactionDeferrable:
		local = true
	case settings.Role:
		return s.setRole(text, local)
	case settings.SessionAuthorization:
		return s.setSessionUser(text, local)
	}
	if settings.IsCustom(name) {
		s.customSettings[strings.Clone(name)] = true
	}
	return s.changeSettings(local, func(v *settings.Values) (*settings.Values, error) { return v.With(name, text) })
}

func (s *Session) resetSetting(name string, local bool) error {
	text, err := s.initial.Get(name)
	if strings.EqualFold(name, settings.SessionAuthorization) {
		text = roleName(s.Catalog(), s.user)
	} else if err != nil {
		text = "" // either an application's own setting, or one that SetSetting refuses too
	}
	return s.SetSetting(name, text, local)
}

func (s *Session) resetAllSettings() error {
	return s.changeSettings(false, func(v *settings.Values) (*settings.Values, error) {
		return s.initial.WithRoles(v.SessionUser, v.Role), nil
	})
}

func (s *Session) setRole(name string, local bool) error {
	var id catalog.ID
	if name != "none" {
		role := s.Catalog().Role(name)
		if role == nil {
			return sqlerr.New(pgerrcode.InvalidParameterValue, "role %q does not exist", name)
		}
		if id = role.ID; !s.Catalog().ActsAs(s.settings.current.SessionUser, id) {
			return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied to set role %q", name)
		}
	}
	return s.changeSettings(local, func(v *settings.Values) (*settings.Values, error) { return v.WithRoles(v.SessionUser, id), nil })
}

func (s *Session) setSessionUser(name string, local bool) error {
	role := s.Catalog().Role(name)
	if role == nil {
		return sqlerr.New(pgerrcode.InvalidParameterValue, "role %q does not exist", name)
	}
	if role.ID != s.user && !isSuperuser(s.Catalog(), s.user) {
		return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied to set session authorization %q", name)
	}
	return s.changeSettings(local, func(v *settings.Values) (*settings.Values, error) { return v.WithRoles(role.ID, 0), nil })
}

// Setting implements builtin.Host.
func (s *Session) Setting(name string) (string, bool) {
	switch strings.ToLower(name) {
	case settings.TransactionIsolation:
		if s.tx.Isolation == table.RepeatableRead {
			return "repeatable read", true
		}
	case settings.TransactionReadOnly:
		return settings.FormatBool(s.block.readOnly || s.tx.Standby), true
	}
	text, ok := s.currentScope().Setting(name)
	return text, ok || s.customSettings[strings.ToLower(name)]
}

// Settings returns every built-in setting, for pg_settings.
func (s *Session) Settings() map[string]string {
	all := make(map[string]string, len(settings.All))
	for _, definition := range settings.All {
		all[definition.Name], _ = s.Setting(definition.Name)
	}
	return all
}

// SettingsToReport returns the settings that clients follow, or nothing if none can have changed since the last call.
func (s *Session) SettingsToReport() (report []Setting) {
	if s.reported == s.settings.current {
		return nil
	}
	s.reported = s.settings.current
	for _, definition := range settings.All {
		if definition.Reported {
			text, _ := s.Setting(definition.Name)
			report = append(report, Setting{definition.Name, text})
		}
	}
	return report
}
