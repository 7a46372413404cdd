// Package parse turns SQL text into PostgreSQL's own syntax trees.
//
// Every Location in a tree counts characters of the parsed text from 0, so an error's position is
// Location+1.
package parse

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"
	"github.com/pganalyze/pg_query_go/v6/parser"

	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
)

// Statement is one statement of a query string.
type Statement struct {
	Node *pg.Node
	// Text is the statement without its semicolon and outer white space.
	Text string
	// Offset is the byte at which Text starts in the query string.
	Offset int
}

// Parse splits sql into statements. Empty statements are left out.
func Parse(sql string) ([]Statement, error) {
	if err := checkLimits(sql); err != nil {
		return nil, err
	}
	tree, err := pg.Parse(sql)
	if err != nil {
		return nil, syntaxError(err)
	}
	statements := make([]Statement, len(tree.Stmts))
	for i, raw := range tree.Stmts {
		text := sql[raw.StmtLocation:]
		if raw.StmtLen > 0 {
			text = text[:raw.StmtLen]
		}
		trimmed := strings.TrimLeft(text, whiteSpace)
		statements[i] = Statement{
			Node:   raw.Stmt,
			Text:   strings.TrimRight(trimmed, whiteSpace),
			Offset: int(raw.StmtLocation) + len(text) - len(trimmed),
		}
	}
	if utf8.RuneCountInString(sql) != len(sql) {
		countCharacters(sql, statements)
	}
	return statements, nil
}

// Query parses text that must hold exactly one statement, such as a view's definition. The tree has
// no locations, as they would not point into the client's query.
func Query(sql string) (*pg.Node, error) {
	statements, err := Parse(sql)
	if err != nil {
		return nil, err
	}
	if len(statements) != 1 {
		return nil, sqlerr.New(pgerrcode.SyntaxError, "expected one statement, found %d", len(statements))
	}
	mapLocations(statements[0].Node, func(int32) int32 { return -1 })
	return statements[0].Node, nil
}

// Expression parses one scalar expression. Like Query, it leaves out locations.
func Expression(sql string) (*pg.Node, error) {
	node, err := Query("SELECT (" + sql + "\n)")
	if err != nil {
		report := sqlerr.From(err)
		report.Position = 0
		return nil, report
	}
	selection := node.GetSelectStmt()
	if len(selection.GetTargetList()) != 1 || len(selection.FromClause) > 0 || selection.WhereClause != nil {
		return nil, sqlerr.New(pgerrcode.SyntaxError, "expected one expression")
	}
	return selection.TargetList[0].GetResTarget().Val, nil
}

// The parser library drops the SQLSTATE. These are its reports that are not syntax errors.
var reportCodes = []struct{ fragment, code string }{
	{"memory exhausted", pgerrcode.StatementTooComplex},
	{"not implemented", pgerrcode.FeatureNotSupported},
	{"not yet implemented", pgerrcode.FeatureNotSupported},
	{"no longer supported", pgerrcode.FeatureNotSupported},
	{"invalid byte sequence", pgerrcode.CharacterNotInRepertoire},
	{"precision for type float", pgerrcode.InvalidParameterValue},
	{"frame start", pgerrcode.WindowingError},
	{"frame end", pgerrcode.WindowingError},
}

func syntaxError(err error) error {
	report, ok := errors.AsType[*parser.Error](err)
	if !ok {
		return errTooDeep() // Decoding the tree fails only at protobuf's recursion limit.
	}
	result := &sqlerr.Error{Code: pgerrcode.SyntaxError, Message: report.Message, Position: report.Cursorpos}
	complaint, _, _ := strings.Cut(report.Message, " at or near ")
	for _, known := range reportCodes {
		if strings.Contains(complaint, known.fragment) {
			result.Code = known.code
		}
	}
	return result
}
