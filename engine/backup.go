package engine

import (
	"context"
	"io"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange/ledger"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/engine/internal/wal"
)

// Restore fills an empty data directory with a backup, wholly or not at all, and reports whether it
// did. If the directory holds a database, open is not called. It may return nil for no backup.
func Restore(dataDir string, open func() (io.ReadCloser, error)) (restored bool, err error) {
	return database.Restore(wal.OS, dataDir, open)
}

// backupFunctions returns tesseract.backup and tesseract.check_database.
func backupFunctions(store *database.DB) query.Extension {
	backup := func(env *builtin.Env, _ []value.Datum) (builtin.Rows, error) {
		if err := mayReadEverything(env); err != nil {
			return nil, err
		}
		next := store.Backup() // the calling statement's pin covers it
		return func() ([]value.Datum, error) {
			if piece := next(); piece != nil {
				return []value.Datum{value.Text(string(piece))}, context.Cause(env.Context)
			}
			return nil, nil
		}, nil
	}
	check := func(env *builtin.Env, _ []value.Datum) (builtin.Rows, error) {
		if err := mayReadEverything(env); err != nil {
			return nil, err
		}
		report, err := store.Check(env.Context)
		return builtin.RowsOf([][]value.Datum{{value.Int(int64(report.Tables)), value.Int(report.Rows), value.TextArray(report.Faults)}}), err
	}
	return query.Extension{Functions: []*builtin.Function{
		builtin.SetReturning("tesseract.backup() table(piece bytea) volatile", backup),
		builtin.SetReturning("tesseract.check_database() table(tables int4, rows int8, faults text[]) volatile", check),
	}}
}

func mayReadEverything(env *builtin.Env) error {
	if ledger.HasOwnersRights(env) {
		return nil
	}
	return sqlerr.New(pgerrcode.InsufficientPrivilege, "only a superuser or the operator's role may back up or check the database")
}
