package engine

import (
	"github.com/tesseract-db/tesseract/engine/internal/catalog"
	"github.com/tesseract-db/tesseract/engine/internal/database"
	"github.com/tesseract-db/tesseract/engine/internal/sql/dump"
	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query"
	"github.com/tesseract-db/tesseract/engine/internal/sql/session"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// systemTables returns tesseract.resources, tesseract.members and tesseract.dump_script.
func (db *DB) systemTables(store *database.DB) query.Extension {
	plan := db.plan
	count := func(n int) value.Datum { return value.Int(int64(n)) }
	return query.Extension{Tables: []*query.VirtualTable{{
		Schema: "tesseract", Name: "resources",
		Columns: session.DeclareColumns("cores int4, transaction_cores int4, scan_workers int4, cdc_workers int4, " +
			"cpuset text, exclusive bool, memory_used int8, memory_limit int8"),
		Rows: func(*expr.Env, *catalog.Catalog) ([][]value.Datum, error) {
			budget := store.Store.Budget()
			return [][]value.Datum{{
				count(plan.Cores), count(plan.TransactionCores), count(plan.ScanWorkers), count(plan.CDCWorkers),
				value.Text(plan.CPUSet), value.Bool(plan.Exclusive), value.Int(budget.Used()), value.Int(budget.Limit()),
			}}, nil
		},
	}, {
		Schema: "tesseract", Name: "members",
		Columns: session.DeclareColumns("address text, role text, reachable bool, lag_records int8, problem text"),
		Rows: func(*expr.Env, *catalog.Catalog) (rows [][]value.Datum, _ error) {
			for _, m := range db.members() {
				lag, problem := value.Int(int64(m.Lag)), value.Null
				if !m.Reachable {
					lag, problem = value.Null, value.Text(m.Problem)
				}
				rows = append(rows, []value.Datum{value.Text(m.Address), value.Text(string(m.Role)), value.Bool(m.Reachable), lag, problem})
			}
			return rows, nil
		},
	}, {
		Schema: "tesseract", Name: "dump_script",
		Columns: session.DeclareColumns("step int4, sql text, copy_out text"),
		Rows: func(env *expr.Env, c *catalog.Catalog) (rows [][]value.Datum, _ error) {
			if err := dump.Authorize(c, env.Host.Identity().User); err != nil {
				return nil, err
			}
			for i, step := range dump.Script(c) {
				rows = append(rows, []value.Datum{count(i + 1), value.Text(step.SQL), value.Text(step.CopyOut)})
			}
			return rows, nil
		},
	}}}
}
