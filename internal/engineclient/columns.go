package engineclient

import (
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype/zeronull"
)

// These read NULL as zero.
type (
	text      = zeronull.Text
	integer   = zeronull.Int4
	bigint    = zeronull.Int8
	timestamp = zeronull.Timestamptz
)

// scanByName reads a row of SELECT * into the targets of its columns. An engine may be older or newer
// than its operator, so a target without a column is left alone, and a column without one is skipped.
func scanByName(row pgx.CollectableRow, targets map[string]any) error {
	columns := row.FieldDescriptions()
	ordered := make([]any, len(columns))
	for i, column := range columns {
		ordered[i] = targets[column.Name]
	}
	return row.Scan(ordered...)
}
