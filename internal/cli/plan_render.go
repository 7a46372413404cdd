package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

const (
	planWidth  = 100
	planIndent = "      "
)

// renderPlan gives each statement a row of figures, and below it what is too long for a column.
func renderPlan(steps []changeapi.Step) string {
	var figures strings.Builder
	table := tabwriter.NewWriter(&figures, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  #\tCLASS\tUPKEEP\tROWS\tEXTRA MEMORY\tLOSES DATA\tHOLDS WRITERS")
	yes := map[bool]string{true: "yes", false: "no"}
	for i, step := range steps {
		fmt.Fprintf(table, "  %d\t%s\t%s\t%d\t%s\t%s\t%s\n", i+1, step.Class, cmp.Or(step.Upkeep, "-"), step.Rows,
			mebibytes(step.ExtraBytes), yes[step.LosesData], yes[step.HoldsWriters])
	}
	table.Flush()

	// The details go in afterwards, since a line without cells would end the table's alignment.
	rows := slices.Collect(strings.Lines(figures.String()))
	for i, step := range steps {
		rows[i+1] += stepDetails(step)
	}
	return strings.Join(rows, "")
}

func stepDetails(step changeapi.Step) string {
	sql := []rune(strings.Join(strings.Fields(step.SQL), " "))
	if room := planWidth - len(planIndent); len(sql) > room {
		sql = append(sql[:room-len("...")], []rune("...")...)
	}
	return planIndent + string(sql) + "\n" +
		detail("reads", strings.Join(step.Reads, ", ")) +
		detail("writes", strings.Join(step.Writes, ", ")) +
		detail("carries open writers of", strings.Join(step.Carries, ", ")) +
		detail("awaits open writers of", strings.Join(step.Awaits, ", ")) +
		detail("holds writers because", step.Reason)
}

// detail wraps a labelled text, and is empty if the text is.
func detail(label, text string) string {
	if text == "" {
		return ""
	}
	done, line := "", planIndent+"- "+label
	for word := range strings.FieldsSeq(text) {
		if len(line)+1+len(word) > planWidth {
			done, line = done+line+"\n", planIndent+" "
		}
		line += " " + word
	}
	return done + line + "\n"
}

func mebibytes(n int64) string { return fmt.Sprintf("%dMi", (n+1<<20-1)>>20) }
