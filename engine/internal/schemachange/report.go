package schemachange

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/ddam"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/table"
)

// StatementError is a failure, and the statement of the change that is to blame.
type StatementError struct {
	Statement int
	Report    *sqlerr.Error
}

func (e *StatementError) Error() string { return e.Report.Error() }
func (e *StatementError) Unwrap() error { return e.Report }

// blame says which statement, table and column or constraint a step's error is about.
func (p *pass) blame(s *step, err error) error {
	report := *sqlerr.From(err)
	if report.Column == "" && report.Constraint == "" {
		report.Column, report.Constraint = s.column, s.constraint
	}
	return blame(s.statement, &report, p.catalog, p.output)
}

// blame gives an error its statement, and its table (nil: none) unless it has one.
func blame(statement int, err error, c *catalog.Catalog, def *catalog.Table) error {
	report := *sqlerr.From(err)
	if report.Position = 0; def != nil && report.Table == "" {
		report = *table.Blame(&report, c, def, report.Constraint)
	}
	return &StatementError{statement, &report}
}

// reportFailure lists the rows that a transform failed for, if they are those of a table (nil: none).
func reportFailure(v ddam.Violation, def *catalog.Table) error {
	if def == nil {
		return v.Err
	}
	return failureIn(v, def, table.LayoutOf(def))
}

func failureIn(v ddam.Violation, def *catalog.Table, layout table.Layout) error {
	failure, ok := errors.AsType[*StatementError](v.Err)
	if !ok {
		failure = &StatementError{Report: sqlerr.From(v.Err)}
	}
	return &StatementError{failure.Statement, withKeys(new(*failure.Report), def, layout, v.Rows)}
}

// report is the stage's ddam.Stage.Report.
func (p *pass) report(v ddam.Violation) error {
	if v.Err != nil {
		// A key added by this very pass also tells the rows apart.
		named := p.input
		if named.PrimaryKey() == nil && !p.copies {
			named = p.output
		}
		return failureIn(v, named, p.inputLayout())
	}

	index, layout := p.targets[v.Target], table.LayoutOf(p.output)
	row := layout.NewRow()
	layout.Decode(v.Rows[0], row)
	report := index.UniqueViolation(p.catalog, expr.NewEnv(), row)
	_, builds := p.indexedBy[index.Def.ID]
	if !v.Guarded && !builds && p.upserted {
		return errStale("Another transaction has inserted a key that an upsert found free.")
	}
	if !v.Guarded && builds && !p.derives && len(p.steps) == 0 {
		report.Message = "could not create unique index \"" + index.Def.Name + `"`
		report.Detail = "Key " + index.DescribeKey(expr.NewEnv(), row) + " is duplicated."
	}
	if !v.Guarded {
		report = withKeys(report, p.output, layout, v.Rows)
	}
	return &StatementError{p.indexedBy[index.Def.ID], report}
}

// withKeys lists the offending rows by def's primary key, if it has one.
func withKeys(report *sqlerr.Error, def *catalog.Table, layout table.Layout, rows [][]byte) *sqlerr.Error {
	key := def.PrimaryKey()
	if key == nil {
		return report
	}
	row := layout.NewRow()
	for _, stored := range rows {
		layout.Decode(stored, row)
		report.Keys = append(report.Keys, table.DescribeSlots(def, key.Slots(), row))
	}
	report.Keys = slices.Compact(report.Keys)
	report.Detail = strings.TrimSpace(report.Detail + " Offending rows: " + strings.Join(report.Keys, ", ") + ".")
	return report.Quoting(uint32(def.ID))
}

// Redact returns an error's message without the cell values that it may quote.
func Redact(report *sqlerr.Error) string {
	message := cmp.Or(report.Redacted, report.Message)
	if quote := strings.IndexByte(message, '"'); quote >= 0 && pgerrcode.IsDataException(report.Code) {
		return strings.TrimRight(message[:quote], ": ")
	}
	return message
}
