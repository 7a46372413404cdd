package engineclient

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// Plan says what a change would do to the present schema. What the engine does not know is zero.
func (c Client) Plan(ctx context.Context, sql string, options changeapi.Options) ([]changeapi.Step, error) {
	return query(ctx, c, scanStep, "SELECT * FROM tesseract.plan_change($1, $2)", sql, options.JSON())
}

func scanStep(row pgx.CollectableRow) (changeapi.Step, error) {
	var s changeapi.Step
	err := scanByName(row, map[string]any{
		"statement": &s.Statement, "sql": &s.SQL, "class": &s.Class,
		"rows": (*bigint)(&s.Rows), "extra_bytes": (*bigint)(&s.ExtraBytes),
		"loses_data": &s.LosesData, "holds_writers": &s.HoldsWriters,
		"upkeep": (*text)(&s.Upkeep), "reason": (*text)(&s.Reason),
		"reads": &s.Reads, "writes": &s.Writes, "carries": &s.Carries, "awaits": &s.Awaits,
	})
	return s, err
}
