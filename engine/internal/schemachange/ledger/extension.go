package ledger

import (
	"time"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/schemachange"
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

const ledgerColumns = `name text, checksum text, phase text, attempt text,
	rows_done int8, rows_total int8, cdc_backlog int8, seconds_left float8, scan_needed bool,
	started_at timestamptz, scan_completed_at timestamptz, cdc_completed_at timestamptz, committed_at timestamptz,
	cut_microseconds int8, plan text, error_sqlstate text, error_message text, error_statement int4,
	error_table text, error_column text, error_constraint text, error_keys text[], waiting_for_pid int4`

// Extension returns schema tesseract's functions and its view of the ledger.
func (r *Runner) Extension() query.Extension {
	ledger := &query.VirtualTable{Schema: "tesseract", Name: "schema_changes", Rows: r.ledgerRows}
	for _, column := range builtin.DeclareColumns(ledgerColumns) {
		ledger.Columns = append(ledger.Columns, query.Column{Name: column.Name, Type: column.Type})
	}
	return query.Extension{
		Tables: []*query.VirtualTable{ledger},
		Functions: []*builtin.Function{
			builtin.Scalar("tesseract.submit_change(name text, sql text, options text = '{}') void volatile", r.submitChange),
			builtin.Scalar("tesseract.cancel_change(name text) bool volatile", r.cancelChange),
			builtin.SetReturning("tesseract.plan_change(sql text, options text = '{}') "+
				"table(statement int4, sql text, class text, rows int8, extra_bytes int8, loses_data bool, holds_writers bool, "+
				"upkeep text, reason text, reads text[], writes text[], carries text[], awaits text[]) volatile", r.planChange),
		},
	}
}

// HasOwnersRights reports whether the session's role is a superuser, or the operator's, whose changes run as one.
func HasOwnersRights(env *builtin.Env) bool {
	if env.Host == nil {
		return false
	}
	role := env.Host.Catalog().Role(env.Host.Identity().User)
	return role != nil && (role.Superuser || role.ID == catalog.OperatorRole)
}

func authorize(env *builtin.Env) error {
	if HasOwnersRights(env) {
		return nil
	}
	return sqlerr.New(pgerrcode.InsufficientPrivilege, "permission denied for schema tesseract")
}

func readOptions(env *builtin.Env, encoded value.Datum) (changeapi.Options, error) {
	if err := authorize(env); err != nil {
		return changeapi.Options{}, err
	}
	options, err := changeapi.ParseOptions(encoded.Text())
	if err != nil {
		return options, sqlerr.New(pgerrcode.InvalidParameterValue, "%v", err)
	}
	return options, nil
}

func (r *Runner) submitChange(env *builtin.Env, args []value.Datum) (value.Datum, error) {
	options, err := readOptions(env, args[2])
	if err != nil {
		return value.Null, err
	}
	if readOnly, _ := env.Host.Setting("transaction_read_only"); readOnly == "on" {
		return value.Null, sqlerr.New(pgerrcode.ReadOnlySQLTransaction, "cannot submit a schema change in a read-only transaction")
	}
	return value.Text(""), r.Submit(args[0].Clone().Text(), args[1].Clone().Text(), options)
}

func (r *Runner) cancelChange(env *builtin.Env, args []value.Datum) (value.Datum, error) {
	if err := authorize(env); err != nil {
		return value.Null, err
	}
	return value.Bool(r.Cancel(args[0].Text())), nil
}

func (r *Runner) planChange(env *builtin.Env, args []value.Datum) (builtin.Rows, error) {
	options, err := readOptions(env, args[1])
	if err != nil {
		return nil, err
	}
	if standby, _ := env.Host.Setting("in_hot_standby"); standby == "on" {
		return nil, sqlerr.New(pgerrcode.ReadOnlySQLTransaction, "cannot plan a schema change on the read-only port")
	}
	steps, err := r.Plan(env.Context, args[0].Text(), options)
	if err != nil {
		// Its position is in the change's SQL, not in the caller's.
		report := *sqlerr.From(err)
		report.Position = 0
		return nil, &report
	}
	return func() ([]value.Datum, error) {
		if len(steps) == 0 {
			return nil, nil
		}
		s := steps[0]
		steps = steps[1:]
		return []value.Datum{
			value.Int(int64(s.Statement)), value.Text(s.SQL), value.Text(string(s.Class)),
			value.Int(s.Rows), value.Int(s.ExtraBytes), value.Bool(s.LosesData), value.Bool(s.HoldsWriters),
			value.Text(string(s.Upkeep)), text(s.Reason),
			value.TextArray(s.Reads), value.TextArray(s.Writes), value.TextArray(s.Carries), value.TextArray(s.Awaits),
		}, nil
	}, nil
}

func (r *Runner) ledgerRows(env *expr.Env, _ *catalog.Catalog) ([][]value.Datum, error) {
	if err := authorize(&env.Env); err != nil {
		return nil, err
	}
	var rows [][]value.Datum
	for _, s := range r.List() {
		failure, keys := sqlerr.Error{}, value.Null
		if s.Failure != nil {
			failure = *s.Failure
		}
		if len(failure.Keys) > 0 {
			keys = value.TextArray(failure.Keys)
		}
		awaited := r.host.PID(s.WaitingFor)
		done := s.Phase == changeapi.Committed
		rows = append(rows, []value.Datum{
			text(s.Name), text(s.Checksum), text(string(s.Phase)), text(s.Attempt),
			value.Int(s.RowsDone), value.Int(s.RowsTotal), value.Int(s.Backlog), only(s.Left > 0, value.Float(s.Left.Seconds())), value.Bool(s.ScanNeeded),
			instant(s.StartedAt), instant(s.ScanCompletedAt), instant(s.CDCCompletedAt), only(done, instant(s.CommittedAt)),
			only(done, value.Int(s.Cut.Microseconds())), text(s.Plan),
			text(failure.Code), text(schemachange.Redact(&failure)), only(s.FailedStatement > 0, value.Int(int64(s.FailedStatement))),
			text(failure.Table), text(failure.Column), text(failure.Constraint), keys, only(awaited != 0, value.Int(int64(awaited))),
		})
	}
	return rows, nil
}

func only(known bool, d value.Datum) value.Datum {
	if !known {
		return value.Null
	}
	return d
}

func text(s string) value.Datum { return only(s != "", value.Text(s)) }

func instant(t time.Time) value.Datum { return only(!t.IsZero(), value.FromTime(t)) }
