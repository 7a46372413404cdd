package race

import (
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

// A session is one connection. It uses the text format, in which both servers must agree to the letter.
type session struct{ *pgconn.PgConn }

func (s session) exec(ctx context.Context, sql string) error { return s.Exec(ctx, sql).Close() }

// A result is the answer to one statement.
type result struct {
	tag     string
	columns []string
	rows    [][]string
}

const null = "NULL"

func (s session) query(ctx context.Context, sql string) (r result, err error) {
	answers := s.Exec(ctx, sql)
	for answers.NextResult() {
		reader := answers.ResultReader()
		for _, field := range reader.FieldDescriptions() {
			r.columns = append(r.columns, field.Name)
		}
		for reader.NextRow() {
			row := slices.Repeat([]string{null}, len(r.columns))
			for i, value := range reader.Values() {
				if value != nil {
					row[i] = string(value)
				}
			}
			r.rows = append(r.rows, row)
		}
		tag, _ := reader.Close() // answers.Close gives the error
		r.tag = tag.String()
	}
	return r, answers.Close()
}

// perform runs the steps, calling between before each but the first. At an error it rolls back and stops.
func (s session) perform(ctx context.Context, steps []step, between func()) (told []string, failed failure) {
	for i, step := range steps {
		if step.row > 0 {
			continue // the COPY has taken it
		}
		if i > 0 {
			between()
		}
		answer, err := s.take(ctx, step, between)
		if err != nil {
			_ = s.exec(ctx, "ROLLBACK") // a lost connection has rolled back
			return told, failureOf(err)
		}
		if answer != "" {
			told = append(told, answer)
		}
	}
	return told, failure{}
}

func (s session) take(ctx context.Context, step step, between func()) (answer string, err error) {
	for _, sql := range step.silent {
		if err := s.exec(ctx, sql); err != nil {
			return "", err
		}
	}
	switch statement := step.statement; {
	case statement.CopyRows != nil:
		tag, err := s.CopyFrom(ctx, &copyInput{statement: statement, between: between}, statement.SQL)
		return tag.String(), err
	case statement.SQL != "":
		r, err := s.query(ctx, statement.SQL)
		return strings.TrimSpace(r.tag + " " + normalRows(r.rows)), err
	}
	return "", nil
}

// copyInput feeds a COPY one row a step.
type copyInput struct {
	statement scenario.Statement
	between   func()
	sent      int
}

func (c *copyInput) Read(buffer []byte) (int, error) {
	if c.sent == len(c.statement.CopyRows) {
		return 0, io.EOF
	}
	if c.sent > 0 {
		time.Sleep(time.Millisecond) // nothing acknowledges a row, so give the server time to take it
		c.between()
	}
	c.sent++
	return copy(buffer, c.statement.CopyRows[c.sent-1]+"\n"), nil
}
