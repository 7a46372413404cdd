package race

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tesseract-db/tesseract/test/race/scenario"
)

func replayCommand(t *testing.T) string {
	return fmt.Sprintf("go test ./test/race -run '^%s$'", strings.ReplaceAll(t.Name(), "/", "$/^"))
}

// report describes a race as SQL. All of it can be pasted into testdata/cases.sql, and its statements into psql.
func report(s scenario.Scenario, plan schedule, want expectations, got outcome, fault error) string {
	notes := []string{"schedule " + plan.String()}
	notes = append(notes, timeline(s, plan)...)
	if fault != nil {
		notes = append(notes, strings.Split(fault.Error(), "\n")...)
	}
	// Tables that are the same in all three outcomes would only hide the difference.
	agreed := func(line string) bool {
		return slices.Contains(got.tables, line) && slices.Contains(want.clientFirst.tables, line) && slices.Contains(want.changeFirst.tables, line)
	}
	describe := func(title string, o outcome) {
		notes = append(notes, title)
		for _, line := range slices.DeleteFunc(o.lines(), agreed) {
			notes = append(notes, "  "+line)
		}
	}
	describe("got", got)
	describe("PostgreSQL, client first", want.clientFirst)
	describe("PostgreSQL, change first", want.changeFirst)
	return s.String() + "-- " + strings.Join(notes, "\n-- ") + "\n"
}

// timeline lists the steps in the order in which they were sent. A blocked one ran later.
func timeline(s scenario.Scenario, plan schedule) (lines []string) {
	left := map[side][]step{clientSide: plan.clientSteps(s), changeSide: plan.changeSteps(s)}
	names := map[side]string{clientSide: "client", changeSide: "change"}
	for _, who := range []side(plan.moves) {
		lines = append(lines, fmt.Sprintf("  %s> %s", names[who], left[who][0]))
		left[who] = left[who][1:]
	}
	return lines
}

func (s step) String() string {
	statements := slices.Clone(s.silent)
	if s.statement.SQL != "" && s.row == 0 {
		statements = append(statements, s.statement.SQL)
	}
	text := ""
	for _, sql := range statements {
		text += sql + "; "
	}
	if s.statement.CopyRows != nil {
		text += s.statement.CopyRows[s.row]
	}
	return strings.TrimSpace(text)
}
