package database_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange/ledger"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// engine is a database with its sessions and named changes.
type engine struct {
	*database.DB
	host     *session.Host
	runner   *ledger.Runner
	sessions map[string]*session.Session
}

func open(fs wal.FS, dir string) (*engine, error) {
	db, err := database.Open(database.Options{FS: fs, Dir: dir, ScanWorkers: 2})
	if err != nil {
		return nil, err
	}
	e := &engine{DB: db, host: session.NewHost(db.DB, session.Config{Checkpoint: db.Checkpoint}), sessions: map[string]*session.Session{}}
	e.runner = ledger.New(db.DB, e.host)
	e.host.Extend(e.runner.Extension())
	return e, nil
}

func (e *engine) close() error {
	for _, s := range e.sessions {
		s.Close()
	}
	e.runner.Close()
	return e.Close()
}

// exec runs SQL in the named session, which it opens if need be.
func (e *engine) exec(name, sql string) (rows string, err error) {
	if e.sessions[name] == nil {
		s, err := e.host.Open(session.Login{})
		if err != nil {
			return "", err
		}
		e.sessions[name] = s
	}
	result, err := e.sessions[name].Exec(context.Background(), sql)
	if err != nil {
		return "", err
	}
	return result.Text(), nil
}

// apply runs a named change to its end.
func (e *engine) apply(name, sql string, strategy changeapi.Strategy) error {
	if err := e.runner.Submit(name, sql, changeapi.Options{Strategy: strategy, AllowDataLoss: true}); err != nil {
		return err
	}
	for ; ; time.Sleep(200 * time.Microsecond) {
		outcome, err := e.exec("observer", "SELECT phase, error_sqlstate, error_message FROM tesseract.schema_changes WHERE name = "+value.QuoteLiteral(name))
		if err != nil {
			return err
		}
		switch fields := strings.SplitN(outcome, "|", 3); changeapi.Phase(fields[0]) {
		case changeapi.Committed:
			return nil
		case changeapi.Failed:
			return sqlerr.New(fields[1], "%s", fields[2])
		}
	}
}

// schemaQueries show the schema as clients see it.
var schemaQueries = []string{
	`SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint`,
	`SELECT indexdef FROM pg_indexes`,
	`SELECT name, checksum FROM tesseract.schema_changes WHERE phase = 'Committed'`,
}

// contents lists, in a fixed order, all that is committed: objects, the ledger and rows.
func (e *engine) contents() ([]string, error) {
	var lines []string
	c, queries := e.Catalog(), slices.Clone(schemaQueries)
	for _, object := range catalog.All[catalog.Object](c) {
		head := object.Head()
		line := fmt.Sprintf("%T %s, comment %q, %d grants", object, head.Name, head.Comment, len(head.Grants))
		allRows := fmt.Sprintf("SELECT '%s', * FROM %s.%[1]s", head.Name, c.SchemaName(head))
		switch object := object.(type) {
		case *catalog.Enum:
			line += fmt.Sprint(object.Labels)
		case *catalog.View:
			queries = append(queries, allRows)
		case *catalog.Table:
			queries = append(queries, allRows)
			for _, column := range object.Columns {
				lines = append(lines, fmt.Sprintln(head.Name, column.Name, column.Type.OID, column.Type.Mod, column.NotNull, column.Default))
			}
		}
		lines = append(lines, line)
	}
	for _, query := range queries {
		rows, err := e.exec("observer", query)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", query, err)
		}
		if rows != "" {
			lines = append(lines, strings.Split(rows, "\n")...)
		}
	}
	slices.Sort(lines)
	return lines, nil
}

// check compares the rows with their indexes and constraints.
func (e *engine) check() error {
	report, err := e.Check(context.Background())
	if err == nil && report.Faults != nil {
		return errors.New(strings.Join(report.Faults, "; "))
	}
	return err
}

// expectOneOf fails unless the contents are one of the allowed and pass the check.
func (e *engine) expectOneOf(allowed ...[]string) error {
	got, err := e.contents()
	if err != nil {
		return err
	}
	if err := e.check(); err != nil {
		return err
	}
	var differences []error
	for _, want := range allowed {
		if slices.Equal(got, want) {
			return nil
		}
		differences = append(differences, fmt.Errorf("missing %.120q, unexpected %.120q", firstNotIn(want, got), firstNotIn(got, want)))
	}
	return errors.Join(differences...)
}

func firstNotIn(lines, sorted []string) string {
	for _, line := range lines {
		if _, found := slices.BinarySearch(sorted, line); !found {
			return line
		}
	}
	return ""
}
