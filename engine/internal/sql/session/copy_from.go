package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"unsafe"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/copyfmt"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

func (s *Session) copy(statement *pg.CopyStmt, out Receiver) (rows int64, err error) {
	switch {
	case statement.Filename != "":
		return 0, sqlerr.Unsupported("COPY with a file or program on the server").
			WithHint(`Use STDIN or STDOUT, as psql's \copy does.`)
	case !statement.IsFrom:
		return s.copyTo(statement, out)
	}
	var in *copyIn
	err = s.inStatement(func() (err error) {
		if in != nil {
			return errTooLateToRestart()
		}
		if in, err = s.startCopyIn(statement); err != nil {
			return err
		}
		rows, err = in.load(out)
		return err
	})
	return rows, err
}

// copyTable resolves the table and columns of a COPY.
func (s *Session) copyTable(statement *pg.CopyStmt, needed catalog.Privilege) (*catalog.Table, []int, error) {
	object, err := s.findRelation(statement.Relation)
	if err != nil {
		return nil, nil, err
	}
	def, isTable := object.(*catalog.Table)
	if !isTable {
		return nil, nil, sqlerr.New(pgerrcode.WrongObjectType, "cannot copy %q, which is not a table", object.Head().Name).
			WithHint("Try the COPY (SELECT ...) TO variant.")
	}
	if !s.currentScope().allows(&def.Header, needed) {
		return nil, nil, errDenied("table", def.Name)
	}
	slots, err := slotsOf(def, statement.Attlist)
	return def, slots, err
}

// copyIn is a COPY FROM in progress.
type copyIn struct {
	env      *expr.Env
	def      *catalog.Table
	slots    []int
	options  *copyfmt.Options
	inserter *query.Inserter
	// values parallels slots. The WHERE clause, if any, reads them from their places in row.
	values, row []value.Datum
	filter      *expr.Stored
}

func (s *Session) startCopyIn(statement *pg.CopyStmt) (*copyIn, error) {
	def, slots, err := s.copyTable(statement, catalog.Insert)
	if err != nil {
		return nil, err
	}
	if err := s.refuseIfReadOnly("COPY FROM"); err != nil {
		return nil, err
	}
	if m, changes := s.tx.Migration.(*schemachange.Migration); changes {
		if err := m.AdmitCopy(def.ID); err != nil {
			return nil, err
		}
	}
	in := &copyIn{env: s.env, def: def, slots: slots, values: make([]value.Datum, len(slots))}
	if in.options, err = copyfmt.ParseOptions(statement.Options, def.ColumnNames(slots), true); err != nil {
		return nil, err
	}
	if statement.WhereClause != nil {
		if err := in.compileFilter(s, statement.WhereClause); err != nil {
			return nil, err
		}
	}
	if in.inserter, err = query.NewInserter(s.queryContext(nil), s.tx, s.env, def, slots); err != nil {
		return nil, err
	}
	return in, nil
}

func (in *copyIn) compileFilter(s *Session, where *pg.Node) (err error) {
	scope := expr.StoredScope{
		Catalog: s.Catalog(), Table: in.def, SearchPath: s.SearchPath(), Settings: s.Formatting(), What: "COPY FROM WHERE condition",
	}
	if in.filter, err = expr.CompileStored(scope, where, &value.Boolean); err != nil {
		return err
	}
	for _, slot := range in.filter.Slots {
		if !slices.Contains(in.slots, slot) {
			return sqlerr.Unsupported("a COPY condition on column %q, which is not copied,", in.def.Columns[slot].Name)
		}
	}
	in.row = make([]value.Datum, len(in.def.Columns))
	return nil
}

func (in *copyIn) load(out Receiver) (rows int64, err error) {
	source, err := out.CopyIn(in.options.Format == copyfmt.Binary, len(in.slots))
	if err != nil {
		return 0, err
	}
	for reader := copyfmt.NewReader(source, in.options); in.env.Context.Err() == nil; {
		fields, err := reader.Next()
		if errors.Is(err, io.EOF) {
			// After an end marker the client may still go on, or take the COPY back.
			_, err = io.Copy(io.Discard, source)
			return rows, err
		} else if err != nil {
			return 0, in.locate(err, reader, "")
		}
		for i, field := range fields {
			column := &in.def.Columns[in.slots[i]]
			if in.values[i], err = in.decode(column.Type, field); err != nil {
				return 0, in.locate(err, reader, ", column "+column.Name)
			}
		}
		wanted, err := in.passesFilter()
		if wanted {
			err = in.inserter.Insert(in.values)
			rows++
		}
		if err != nil {
			return 0, in.locate(err, reader, "")
		}
	}
	return 0, context.Cause(in.env.Context)
}

// decode may return a value that points into field, which is stored before the next one is read.
func (in *copyIn) decode(t value.Type, field []byte) (value.Datum, error) {
	switch {
	case field == nil:
		return value.Null, nil
	case in.options.Format == copyfmt.Binary:
		return value.ParseBinary(t, field)
	}
	return value.ParseText(t, unsafe.String(unsafe.SliceData(field), len(field)), &in.env.Settings)
}

func (in *copyIn) passesFilter() (bool, error) {
	if in.filter == nil {
		return true, nil
	}
	for i, slot := range in.slots {
		in.row[slot] = in.values[i]
	}
	result, err := in.filter.Eval(in.env, in.row)
	return err == nil && result.Bool(), err
}

// locate says in an error where in the input it arose.
func (in *copyIn) locate(err error, reader *copyfmt.Reader, column string) error {
	report := *sqlerr.From(err)
	report.Where = fmt.Sprintf("COPY %s, line %d%s", in.def.Name, reader.Line(), column)
	report.Hint = cmp.Or(report.Hint, reader.Hint())
	return &report
}
