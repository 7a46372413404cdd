package race

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// A state is what a run leaves in the database, less what the contract leaves open.
type state struct {
	// tables has a line for each table and view, with its columns and rows.
	tables []string
	// collisions lists the serial columns in which the next insert would repeat a value.
	collisions []string
}

func (s state) explains(got state) bool {
	unexplained := func(column string) bool { return !slices.Contains(s.collisions, column) }
	return slices.Equal(s.tables, got.tables) && !slices.ContainsFunc(got.collisions, unexplained)
}

const (
	listTables = `SELECT c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE n.nspname = 'public' AND c.relkind IN ('r', 'v') ORDER BY 1`
	listSerials = `SELECT c.relname, a.attname, pg_get_expr(d.adbin, d.adrelid)
		FROM pg_attrdef d JOIN pg_class c ON c.oid = d.adrelid JOIN pg_attribute a ON a.attrelid = d.adrelid AND a.attnum = d.adnum
		WHERE pg_get_expr(d.adbin, d.adrelid) LIKE 'nextval(%' ORDER BY 1, 2`
)

func (s session) readState(ctx context.Context) (found state, err error) {
	tables, err := s.query(ctx, listTables)
	if err != nil {
		return found, err
	}
	for _, row := range tables.rows {
		contents, err := s.query(ctx, "SELECT * FROM "+row[0])
		if err != nil {
			return found, err
		}
		maskGenerated(contents)
		found.tables = append(found.tables, fmt.Sprintf("%s (%s): %s", row[0], strings.Join(contents.columns, ", "), normalRows(contents.rows)))
	}
	found.collisions, err = s.findCollisions(ctx)
	return found, err
}

// findCollisions draws from each serial column's default. A real insert could fail on any other column first.
func (s session) findCollisions(ctx context.Context) (collisions []string, err error) {
	serials, err := s.query(ctx, listSerials)
	if err != nil {
		return nil, err
	}
	for _, row := range serials.rows {
		table, column, next := row[0], row[1], row[2]
		taken, err := s.query(ctx, fmt.Sprintf("SELECT 1 FROM %s WHERE %s = (SELECT %s)", table, column, next))
		if err != nil {
			return nil, err
		}
		if len(taken.rows) > 0 {
			collisions = append(collisions, table+"."+column)
		}
	}
	return collisions, nil
}

// maskGenerated reduces each value that the change made up to whether it is null, unique or repeated.
func maskGenerated(table result) {
	for i, column := range table.columns {
		if !strings.HasPrefix(column, scenario.GeneratedPrefix) {
			continue
		}
		count := map[string]int{}
		for _, row := range table.rows {
			count[row[i]]++
		}
		for _, row := range table.rows {
			switch {
			case row[i] == null:
			case count[row[i]] > 1:
				row[i] = "repeated"
			default:
				row[i] = "unique"
			}
		}
	}
}

// normalRows hides the order of rows, and which values were drawn from a sequence.
func normalRows(rows [][]string) string {
	texts := make([]string, len(rows))
	for i, row := range rows {
		texts[i] = "(" + scenario.Drawn.ReplaceAllString(strings.Join(row, ","), "drawn") + ")"
	}
	slices.Sort(texts)
	return strings.Join(texts, " ")
}
