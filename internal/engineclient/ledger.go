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
	// WaitingFor is the pid of a backend whose open transaction has to end before the cut.
	WaitingFor int32

	StartedAt, ScanCompletedAt, CDCCompletedAt, CommittedAt time.Time
	CutMicroseconds                                         int64

	Plan    []changeapi.Step
	Failure v1alpha1.Failure
}

// Ledger holds an engine's entries by name.
type Ledger map[string]*Entry

const selectEntries = "SELECT * FROM tesseract.schema_changes"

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
	var (
		e          Entry
		f          = &e.Failure
		plan       text
		scanNeeded *bool
	)
	err := scanByName(row, map[string]any{
		"name": (*text)(&e.Name), "checksum": (*text)(&e.Checksum), "attempt": (*text)(&e.Attempt), "phase": &e.Phase,
		"rows_done": (*bigint)(&e.RowsDone), "rows_total": (*bigint)(&e.RowsTotal), "cdc_backlog": (*bigint)(&e.CDCBacklog),
		"seconds_left": (*zeronull.Float8)(&e.SecondsLeft), "scan_needed": &scanNeeded, "waiting_for_pid": (*integer)(&e.WaitingFor),
		"started_at": (*timestamp)(&e.StartedAt), "scan_completed_at": (*timestamp)(&e.ScanCompletedAt),
		"cdc_completed_at": (*timestamp)(&e.CDCCompletedAt), "committed_at": (*timestamp)(&e.CommittedAt),
		"cut_microseconds": (*bigint)(&e.CutMicroseconds), "plan": &plan,
		"error_sqlstate": (*text)(&f.SQLState), "error_message": (*text)(&f.Message), "error_statement": (*integer)(&f.Statement),
		"error_table": (*text)(&f.Table), "error_column": (*text)(&f.Column), "error_constraint": (*text)(&f.Constraint),
		"error_keys": &f.Keys,
	})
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
