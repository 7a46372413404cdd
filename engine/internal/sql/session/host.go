package session

import (
	"crypto/subtle"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/mvcc"
	"github.com/tesseract-db/tesseract/engine/internal/sql/pgcatalog"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/settings"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// DatabaseName names the only database.
const DatabaseName = "tesseract"

// Config is what sessions need besides the database.
type Config struct {
	// Checkpoint runs CHECKPOINT. Without it the statement is refused.
	Checkpoint func() error
	// MaxConnections is shown as the setting max_connections.
	MaxConnections int
	// Standby makes every session read-only, with snapshots that may lag behind the primary.
	Standby bool
}

// Host is what the sessions of one database share.
type Host struct {
	db         *table.DB
	checkpoint func() error
	standby    bool
	defaults   *settings.Values
	extensions []query.Extension
	advisory   advisoryTable

	// No statement that succeeds takes mu.
	mu struct {
		sync.Mutex
		sessions map[int32]*Session
		lastPID  int32
		// counted holds all errors, and the other counts of the sessions that have ended.
		counted Stats
	}
}

// Stats counts the work of all sessions so far.
type Stats struct {
	Statements, Commits, Rollbacks int64
	// Errors is keyed by the class of SQLSTATE, its first two characters.
	Errors map[string]int64
}

// NewHost returns a host with no sessions.
func NewHost(db *table.DB, config Config) *Host {
	h := &Host{
		db: db, checkpoint: config.Checkpoint, standby: config.Standby,
		defaults: settings.Defaults().WithFixed("max_connections", strconv.Itoa(config.MaxConnections)).
			WithFixed("in_hot_standby", settings.FormatBool(config.Standby)),
		advisory: advisoryTable{grants: map[advisoryKey][]advisoryGrant{}},
	}
	h.extensions = []query.Extension{pgcatalog.Extension, h.activityExtension()}
	h.mu.sessions, h.mu.counted.Errors = map[int32]*Session{}, map[string]int64{}
	return h
}

// Extend adds functions and virtual tables. Call it before opening any session.
func (h *Host) Extend(extension query.Extension) { h.extensions = append(h.extensions, extension) }

// Role returns the role of that name, or nil.
func (h *Host) Role(name string) *catalog.Role { return h.db.Catalog().Role(name) }

// IsOperator reports whether name is the operator's role.
func (h *Host) IsOperator(name string) bool {
	role := h.Role(name)
	return role != nil && role.ID == catalog.OperatorRole
}

// Cancel interrupts the running statement of the session with that CancelKey, if there is one.
func (h *Host) Cancel(pid uint32, secret []byte) {
	if s := h.session(int32(pid)); s != nil && subtle.ConstantTimeCompare(secret, s.secret[:]) == 1 {
		s.cancelStatement()
	}
}

// PID returns the process ID of the session that runs a transaction, or zero.
func (h *Host) PID(txn *mvcc.Txn) int32 {
	for _, s := range h.sessions() {
		if s.txn() == txn {
			return s.pid
		}
	}
	return 0
}

// Stats returns the present counts.
func (h *Host) Stats() Stats {
	h.mu.Lock()
	defer h.mu.Unlock()
	stats := h.mu.counted
	stats.Errors = maps.Clone(stats.Errors)
	for _, s := range h.mu.sessions {
		stats.add(s)
	}
	return stats
}

func (stats *Stats) add(s *Session) {
	stats.Statements += s.statementCount.Load()
	stats.Commits += s.commitCount.Load()
	stats.Rollbacks += s.rollbackCount.Load()
}

func (h *Host) countError(code string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.mu.counted.Errors[code[:2]]++
}

func (h *Host) session(pid int32) *Session {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.mu.sessions[pid]
}

func (h *Host) sessions() []*Session {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.SortedFunc(maps.Values(h.mu.sessions), func(a, b *Session) int { return int(a.pid - b.pid) })
}

func (h *Host) register(s *Session) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for s.pid == 0 || h.mu.sessions[s.pid] != nil {
		h.mu.lastPID = max(h.mu.lastPID+1, 1)
		s.pid = h.mu.lastPID
	}
	h.mu.sessions[s.pid] = s
}

func (h *Host) unregister(s *Session) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.mu.counted.add(s)
	delete(h.mu.sessions, s.pid)
}
