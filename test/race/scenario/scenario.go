// Package scenario says what is raced: a schema with rows, a client's transaction and a schema change.
// It reads scenarios from files and generates them from seeds, and talks to no server.
package scenario

import (
	"fmt"
	"regexp"
	"strings"
)

// The contract leaves some values open, so scenarios make them recognisable.
const (
	// GeneratedPrefix starts the name of a column whose values the change makes up. They need only be distinct.
	GeneratedPrefix = "gen_"
	// serialBase is where the sequences of a setup stand. See Drawn.
	serialBase = 1_000_000
)

// Drawn matches the values just above serialBase. Sequences are not transactional, so any of them is as good as another.
var Drawn = regexp.MustCompile(`\b100\d{4}\b`)

// OrphanRecheck matches PostgreSQL's error for a setup's orphan under a foreign key that is never validated.
var OrphanRecheck = regexp.MustCompile(fmt.Sprintf(`_(fkey|unchecked)" Key \(.*\)=\(%d\b.* is not present`, orphanID))

const (
	typedOnlyMark = " -- typed only"
	endOfCopy     = `\.`
)

// A Statement is one line of SQL.
type Statement struct {
	SQL string
	// CopyRows is the input of a COPY FROM STDIN.
	CopyRows []string
	// TypedOnly marks a statement with no visible effect, which makes the DML after it a part of a typed change.
	// A named change must do without it.
	TypedOnly bool
}

func (s Statement) String() string {
	switch {
	case s.TypedOnly:
		return s.SQL + ";" + typedOnlyMark
	case s.CopyRows != nil:
		return s.SQL + ";\n" + strings.Join(s.CopyRows, "\n") + "\n" + endOfCopy
	}
	return s.SQL + ";"
}

// A Script is the statements of one transaction, without its BEGIN and COMMIT.
type Script []Statement

func (s *Script) add(format string, args ...any) {
	*s = append(*s, Statement{SQL: fmt.Sprintf(format, args...)})
}

// Batch gives the script as one query, less what is only for typing.
func (s Script) Batch() string {
	var statements []string
	for _, statement := range s {
		if !statement.TypedOnly {
			statements = append(statements, statement.SQL)
		}
	}
	return strings.Join(statements, "; ")
}

// A Scenario is a client and a change that start from the same setup.
type Scenario struct {
	Name                  string
	Setup, Client, Change Script
}

// String gives the scenario as Parse reads it.
func (s Scenario) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "-- case %s\n", s.Name)
	section := func(name string, script Script) {
		fmt.Fprintf(&text, "-- %s\n", name)
		for _, statement := range script {
			fmt.Fprintln(&text, statement)
		}
	}
	section("setup", s.Setup)
	section("client", s.Client)
	section("change", s.Change)
	return text.String()
}
