// Package settings holds a session's run-time parameters: what SET changes and SHOW prints.
package settings

import (
	"maps"
	"strings"
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Values is one state of all settings. It never changes, so rolling back is keeping a pointer.
type Values struct {
	// SessionUser and Role are the roles behind session_authorization and role. A zero Role is none.
	SessionUser, Role catalog.ID

	Zone       *time.Location
	SearchPath []string

	StatementTimeout         time.Duration
	LockTimeout              time.Duration
	IdleInTransactionTimeout time.Duration
	IdleSessionTimeout       time.Duration

	DefaultRepeatableRead bool
	DefaultReadOnly       bool

	// Change tunes the schema changes that the session commits.
	Change changeapi.Options

	// text holds what differs from the defaults, by lower-case name.
	text map[string]string
}

// Defaults returns the settings of a client that asked for none.
func Defaults() *Values {
	return &Values{
		Zone:       time.UTC,
		SearchPath: []string{"$user", "public"},
		Change:     changeapi.Options{Strategy: changeapi.Online, OnConflict: changeapi.AbortChange, AllowDataLoss: true},
	}
}

// With returns a copy of v in which the named setting has the given value.
func (v *Values) With(name, text string) (*Values, error) {
	name = strings.ToLower(name)
	next := v.clone()
	definition := byName[name]
	switch {
	case definition == nil && !IsCustom(name):
		return nil, errUnknown(name)
	case definition == nil:
	case definition.set == nil:
		return nil, sqlerr.New(pgerrcode.CantChangeRuntimeParam, "parameter %q cannot be changed", name)
	default:
		var err error
		if text, err = definition.set(next, definition.Name, text); err != nil {
			return nil, err
		}
	}
	next.text[name] = strings.Clone(text)
	return next, nil
}

// WithFixed returns a copy of v with a value that the server has decided on, unchecked.
func (v *Values) WithFixed(name, text string) *Values {
	next := v.clone()
	next.text[name] = text
	return next
}

// WithRoles returns a copy of v for other roles.
func (v *Values) WithRoles(sessionUser, role catalog.ID) *Values {
	next := *v
	next.SessionUser, next.Role = sessionUser, role
	return &next
}

// WithChange returns a copy of v with other options for schema changes.
func (v *Values) WithChange(options changeapi.Options) *Values {
	next := *v
	next.Change = options
	return &next
}

func (v *Values) clone() *Values {
	next := *v
	next.text = make(map[string]string, len(v.text)+1)
	maps.Copy(next.text, v.text)
	return &next
}

// Get returns a setting as SHOW prints it.
func (v *Values) Get(name string) (string, error) {
	name = strings.ToLower(name)
	if text, ok := v.text[name]; ok {
		return text, nil
	}
	if definition := byName[name]; definition != nil {
		return definition.Default, nil
	}
	return "", errUnknown(name)
}

// messageLevels are the values of client_min_messages, from the least severe.
var messageLevels = []string{"debug5", "debug4", "debug3", "debug2", "debug1", "debug", "log", "notice", "warning", "error"}

// Sends reports whether client_min_messages lets a message through. INFO always passes.
func (v *Values) Sends(severity string) bool {
	least, _ := v.Get("client_min_messages")
	return severity == "INFO" || find(messageLevels, severity) >= find(messageLevels, least)
}

// IsCustom tells whether an application may define the setting for itself.
func IsCustom(name string) bool {
	prefix, rest, _ := strings.Cut(name, ".")
	return prefix != "" && rest != "" && prefix != "tesseract"
}

func errUnknown(name string) error {
	return sqlerr.New(pgerrcode.UndefinedObject, "unrecognized configuration parameter %q", name)
}
