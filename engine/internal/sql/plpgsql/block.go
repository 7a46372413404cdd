// Package plpgsql runs the part of PL/pgSQL that migration tools put in DO blocks: SQL statements,
// IF, EXCEPTION, RAISE, PERFORM, EXECUTE and RETURN. It has no variables and no loops.
package plpgsql

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/parse"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Executor runs a block's SQL.
type Executor interface {
	// Execute runs a statement and reports whether it is of a kind that returns rows, which it discards.
	Execute(statement *pg.Node) (returnsRows bool, err error)
	// Evaluate returns, as text, the value of a SELECT of one column and at most one row.
	Evaluate(selection *pg.Node) (value.Datum, error)
	// Attempt undoes what run did if it fails. A handler may get only the first error.
	Attempt(run func() error) (catchable, err error)
	Notify(severity string, report *sqlerr.Error)
}

// Run parses a DO block's body and runs it. Only a *sqlerr.Error is caught by an EXCEPTION clause.
func Run(body string, executor Executor) error {
	outermost, err := parseBody(body)
	if err == nil {
		err = outermost.run(&frame{Executor: executor})
	}
	// A position would point into the body, and the client takes it for one in its query.
	if report, ok := errors.AsType[*sqlerr.Error](err); ok && report.Position != 0 {
		unplaced := *report
		unplaced.Position = 0
		return &unplaced
	}
	return err
}

type frame struct {
	Executor
	caught   *sqlerr.Error // in a handler
	returned bool
}

type statement interface{ run(*frame) error }

// action is a statement that needs no type of its own.
type action func(*frame) error

func (a action) run(f *frame) error { return a(f) }

type statements []statement

func (list statements) run(f *frame) error {
	for _, s := range list {
		if err := s.run(f); err != nil || f.returned {
			return err
		}
	}
	return nil
}

type block struct {
	body     statements
	handlers []handler
}

type handler struct {
	conditions []condition
	body       statements
}

func (b *block) run(f *frame) error {
	if len(b.handlers) == 0 {
		return b.body.run(f)
	}
	err, fatal := f.Attempt(func() error { return b.body.run(f) })
	report, ok := errors.AsType[*sqlerr.Error](err)
	if !ok || fatal != nil {
		return cmp.Or(fatal, err)
	}
	for _, h := range b.handlers {
		if slices.ContainsFunc(h.conditions, func(c condition) bool { return c.matches(report.Code) }) {
			outer := f.caught
			defer func() { f.caught = outer }()
			f.caught = report
			return h.body.run(f)
		}
	}
	return err
}

// A conditional's ELSE is a branch with no test.
type conditional []branch

type branch struct {
	test *pg.Node
	body statements
}

func (c conditional) run(f *frame) error {
	for _, b := range c {
		holds := value.Bool(true)
		if b.test != nil {
			text, err := f.evaluate(b.test)
			if holds = text; err == nil && !text.IsNull() {
				holds, err = value.ParseText(value.Boolean, text.Text(), nil)
			}
			if err != nil {
				return err
			}
		}
		if holds.Bool() {
			return b.body.run(f)
		}
	}
	return nil
}

func (f *frame) evaluate(selection *pg.Node) (value.Datum, error) {
	return f.Evaluate(f.bind(selection))
}

// bind puts in the values of SQLSTATE and SQLERRM. No statement runs twice, so it may edit the tree.
func (f *frame) bind(root *pg.Node) *pg.Node {
	if f.caught == nil {
		return root
	}
	variables := map[string]string{"sqlstate": f.caught.Code, "sqlerrm": f.caught.Message}
	parse.Walk(root, func(node *pg.Node) bool {
		if text, ok := variables[strings.Join(parse.Names(node.GetColumnRef().GetFields()), ".")]; ok {
			node.Node = pg.MakeAConstStrNode(text, -1).Node
		}
		return true
	})
	return root
}

func (f *frame) executePlain(node *pg.Node) error {
	returnsRows, err := f.Execute(f.bind(node))
	if err == nil && returnsRows {
		return sqlerr.New(pgerrcode.SyntaxError, "query has no destination for result data").
			WithHint("If you want to discard the results of a SELECT, use PERFORM instead.")
	}
	return err
}

func (f *frame) executeDynamic(command *pg.Node) error {
	sql, err := f.evaluate(command)
	if err != nil {
		return err
	}
	if sql.IsNull() {
		return sqlerr.New(pgerrcode.NullValueNotAllowedDataException, "query string argument of EXECUTE is null")
	}
	list, err := parse.Parse(sql.Text())
	for i := 0; err == nil && i < len(list); i++ {
		_, err = f.Execute(list[i].Node)
	}
	return err
}
