package engineclient

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype/zeronull"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Entry is a row of tesseract.schema_changes. What the engine does not know is zero.
type Entry struct {
	Name, Checksum, Attempt string
	Phase                   changeapi.Phase

	RowsDone, RowsTotal, CDCBacklog int64
	SecondsLeft                     float64
	ScanNeeded                      bool

	StartedAt, ScanCompletedAt, CDCCompletedAt, CommittedAt time.Time
	CutMicroseconds                                         int64

	Plan    []changeapi.Step
	Failure v1alpha1.Failure
}

// Ledger holds an engine's entries by name.
type Ledger map[string]*Entry

const selectEntries = `SELECT name, checksum, attempt, phase, rows_done, rows_total, cdc_backlog, seconds_left,
	scan_needed, started_at, scan_completed_at, cdc_completed_at, committed_at, cut_microseconds, plan,
	error_sqlstate, error_message, error_statement, error_table, error_column, error_constraint, error_keys
	FROM tesseract.schema_changes`

// Ledger reads every committed change, and the others since the engine started.
func (c Client) Ledger(ctx context.Context) (Ledger, error) {
	entries, err := query(ctx, c, scanEntry, selectEntries)
	if err != nil {
		return nil, err
	}
	ledger := make(Ledger, len(entries))
	for _, entry := range entries {
		ledger[entry.Name] = entry
	}
	return ledger, nil
}

// Entry reads one change; it is nil if the engine does not know the name.
func (c Client) Entry(ctx context.Context, name string) (*Entry, error) {
	entries, err := query(ctx, c, scanEntry, selectEntries+" WHERE name = $1", name)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	return entries[0], nil
}

func scanEntry(row pgx.CollectableRow) (*Entry, error) {
	type (
		text      = zeronull.Text
		bigint    = zeronull.Int8
		timestamp = zeronull.Timestamptz
	)
	var (
		e          Entry
		f          = &e.Failure
		plan       text
		scanNeeded *bool
	)
	err := row.Scan((*text)(&e.Name), (*text)(&e.Checksum), (*text)(&e.Attempt), &e.Phase,
		(*bigint)(&e.RowsDone), (*bigint)(&e.RowsTotal), (*bigint)(&e.CDCBacklog), (*zeronull.Float8)(&e.SecondsLeft),
		&scanNeeded, (*timestamp)(&e.StartedAt), (*timestamp)(&e.ScanCompletedAt), (*timestamp)(&e.CDCCompletedAt),
		(*timestamp)(&e.CommittedAt), (*bigint)(&e.CutMicroseconds), &plan,
		(*text)(&f.SQLState), (*text)(&f.Message), (*zeronull.Int4)(&f.Statement),
		(*text)(&f.Table), (*text)(&f.Column), (*text)(&f.Constraint), &f.Keys)
	if err != nil {
		return nil, err
	}
	e.ScanNeeded = scanNeeded != nil && *scanNeeded
	if plan != "" {
		if err := json.Unmarshal([]byte(plan), &e.Plan); err != nil {
			return nil, fmt.Errorf("the plan of change %s: %w", e.Name, err)
		}
	}
	return &e, nil
}
