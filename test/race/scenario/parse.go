package scenario

import (
	"fmt"
	"slices"
	"strings"
)

// Parse reads scenarios. Each is a line "-- case NAME" and the sections "-- setup", "-- client" and "-- change",
// with one statement a line. The rows of a COPY follow it, as in psql. Other comments are ignored.
func Parse(text string) ([]Scenario, error) {
	var (
		scenarios []Scenario
		section   *Script
	)
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		line := strings.TrimSpace(lines[i])
		if name, ok := strings.CutPrefix(line, "-- case "); ok {
			scenarios, section = append(scenarios, Scenario{Name: name}), nil
			continue
		}
		if line == "" || strings.HasPrefix(line, "--") {
			if len(scenarios) > 0 {
				section = scenarios[len(scenarios)-1].section(line, section)
			}
			continue
		}
		if section == nil {
			return nil, fmt.Errorf("line %d: a statement outside any section", i+1)
		}
		sql, typedOnly := strings.CutSuffix(line, typedOnlyMark)
		statement := Statement{SQL: strings.TrimSuffix(sql, ";"), TypedOnly: typedOnly}
		if strings.HasPrefix(sql, "COPY ") {
			rows := slices.IndexFunc(lines[i+1:], func(row string) bool { return strings.TrimSpace(row) == endOfCopy })
			if rows < 1 {
				return nil, fmt.Errorf("line %d: COPY needs rows and then %s", i+1, endOfCopy)
			}
			for _, row := range lines[i+1:][:rows] {
				statement.CopyRows = append(statement.CopyRows, strings.TrimSpace(row))
			}
			i += rows + 1
		}
		*section = append(*section, statement)
	}
	for _, s := range scenarios {
		if len(s.Setup) == 0 || len(s.Client) == 0 || len(s.Change) == 0 {
			return nil, fmt.Errorf("case %s needs a setup, a client and a change", s.Name)
		}
	}
	return scenarios, nil
}

// section returns the script that a comment opens, if it is a heading, and otherwise the current one.
func (s *Scenario) section(comment string, current *Script) *Script {
	switch comment {
	case "-- setup":
		return &s.Setup
	case "-- client":
		return &s.Client
	case "-- change":
		return &s.Change
	}
	return current
}
