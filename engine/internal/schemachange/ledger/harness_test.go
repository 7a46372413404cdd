package ledger

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/index"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/table"
	"github.com/tesseract-db/tesseract/engine/internal/wal/waltest"
)

// engine is a whole database on a file system in memory.
type engine struct {
	t        *testing.T
	fs       *waltest.FS
	db       *database.DB
	host     *session.Host
	runner   *Runner
	sessions map[string]*session.Session
}

func openEngine(t *testing.T, options database.Options) *engine {
	t.Helper()
	fs, ok := options.FS.(*waltest.FS)
	if !ok {
		fs = waltest.New()
	}
	options.Dir, options.FS = "data", fs
	db, err := database.Open(options)
	if err != nil {
		t.Fatal(err)
	}
	e := &engine{t: t, fs: fs, db: db, sessions: map[string]*session.Session{}}
	e.host = session.NewHost(db.DB, session.Config{Checkpoint: db.Checkpoint})
	e.runner = New(db.DB, e.host)
	e.host.Extend(e.runner.Extension())
	return e
}

func (e *engine) close() {
	e.closeSessions()
	e.runner.Close()
	if err := e.db.Close(); err != nil {
		e.t.Error(err)
	}
}

func (e *engine) closeSessions() {
	for name, s := range e.sessions {
		s.Close()
		delete(e.sessions, name)
	}
}

// afterCrash opens what a power failure would leave now.
func (e *engine) afterCrash() *engine {
	return openEngine(e.t, database.Options{FS: e.fs.Crash(rand.New(rand.NewPCG(1, 1)), 50)})
}

func (e *engine) session(name string) *session.Session {
	if e.sessions[name] == nil {
		s, err := e.host.Open(session.Login{})
		if err != nil {
			e.t.Fatal(err)
		}
		e.sessions[name] = s
	}
	return e.sessions[name]
}

func (e *engine) mustExec(sql string) string {
	e.t.Helper()
	result, err := e.session("").Exec(e.t.Context(), sql)
	if err != nil {
		e.t.Fatalf("%s: %v", sql, err)
	}
	return result.Text()
}

// clean frees all that can be freed, which takes a few passes.
func (e *engine) clean() {
	e.db.Workers.Wait()
	for range 4 {
		e.db.Store.Clean()
	}
}

// dump lists every table's columns and rows in a fixed order.
func (e *engine) dump() []string {
	var lines []string
	for _, def := range catalog.All[*catalog.Table](e.db.Catalog()) {
		for _, column := range def.Columns {
			lines = append(lines, fmt.Sprintf("%s: column %s %s %v", def.Name, column.Name, column.Type, column.NotNull))
		}
		for row := range strings.Lines(e.mustExec("SELECT * FROM "+e.db.Catalog().SchemaName(&def.Header)+"."+def.Name) + "\n") {
			lines = append(lines, def.Name+": "+row)
		}
	}
	slices.Sort(lines)
	return lines
}

func requireSameDump(t *testing.T, what string, got, want []string) {
	t.Helper()
	for i := range max(len(got), len(want)) {
		if i >= len(got) || i >= len(want) || got[i] != want[i] {
			t.Fatalf("%s differs at line %d:\n got %q\nwant %q", what, i, got[min(i, len(got)):min(i+3, len(got))], want[min(i, len(want)):min(i+3, len(want))])
		}
	}
}

// requireConsistent checks rows against indexes and constraints, and that cleanup leaves no index
// entry without a row. No transaction may be open.
func (e *engine) requireConsistent() {
	e.t.Helper()
	report, err := e.db.Check(e.t.Context())
	if err != nil || len(report.Faults) > 0 {
		e.t.Fatalf("check: %v %v", err, report.Faults)
	}
	e.clean()
	c := e.db.Catalog()
	for _, def := range catalog.All[*catalog.Table](c) {
		relation, err := table.Open(c, def)
		if err != nil {
			e.t.Fatal(err)
		}
		if attached := len(def.Heap.Indexes()); attached != len(def.Indexes) {
			e.t.Fatalf("table %s has %d indexes in storage and %d in the catalog", def.Name, attached, len(def.Indexes))
		}
		for _, ix := range relation.Indexes {
			var entries index.Iterator
			for entries.Seek(ix.Def.Tree.Tree, nil, nil, false); entries.Next(); {
				if !ix.Def.Tree.Holds(def.Heap.Committed(entries.RID()), entries.Key()) {
					e.t.Fatalf("index %s keeps a dead entry %x for record %d", ix.Def.Name, entries.Key(), entries.RID())
				}
			}
		}
	}
}
