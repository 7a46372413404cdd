package engineclient

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Querier is a connection or a pool of them.
type Querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
}

// Client calls one engine. Names and SQL travel as parameters, never as query text.
type Client struct{ db Querier }

// New returns a Client that uses db.
func New(db Querier) Client { return Client{db} }

// Options are the engine's options for a SchemaChange.
func Options(spec v1alpha1.SchemaChangeSpec) changeapi.Options {
	options := changeapi.Options{
		Strategy:      changeapi.Strategy(spec.Strategy),
		OnConflict:    changeapi.OnConflict(spec.OnConflict),
		AllowDataLoss: spec.AllowDataLoss,
		DryRun:        spec.DryRun,
		Baseline:      spec.Baseline,
		ScanWorkers:   int(spec.Workers.Scan),
		CDCWorkers:    int(spec.Workers.CDC),
		CPUPercent:    int(spec.CPUPercent),
	}
	if spec.Timeout != nil {
		options.Timeout = spec.Timeout.Duration
	}
	return options
}

// Submit starts a change and returns at once.
func (c Client) Submit(ctx context.Context, name, sql string, options changeapi.Options) error {
	_, err := query(ctx, c, discard, "SELECT tesseract.submit_change($1, $2, $3)", name, sql, options.JSON())
	return err
}

// Cancel asks a running change to stop.
func (c Client) Cancel(ctx context.Context, name string) error {
	_, err := query(ctx, c, discard, "SELECT tesseract.cancel_change($1)", name)
	return err
}

// Resources returns the cores that the engine really has.
func (c Client) Resources(ctx context.Context) (*v1alpha1.EngineResources, error) {
	rows, err := query(ctx, c, pgx.RowToAddrOfStructByPos[v1alpha1.EngineResources],
		"SELECT cores, transaction_cores, scan_workers, cdc_workers, coalesce(cpuset, ''), exclusive FROM tesseract.resources")
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, pgx.ErrNoRows
	}
	return rows[0], nil
}

func discard(pgx.CollectableRow) (struct{}, error) { return struct{}{}, nil }

func query[T any](ctx context.Context, c Client, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	rows, err := c.db.Query(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, scan)
}
