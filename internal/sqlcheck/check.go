package sqlcheck

import (
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// DataLossState is the SQLSTATE of a change that loses data without being allowed to.
const DataLossState = pgerrcode.ObjectNotInPrerequisiteState

// Check returns the first reason to refuse a change, or nil. A baseline is never run, so it only
// has to parse.
func Check(sql string, options changeapi.Options) *Problem {
	sql = strings.TrimPrefix(sql, "\ufeff")
	statements, problem := parse(sql)
	if problem != nil {
		return problem
	}
	if len(statements) == 0 {
		return &Problem{SQLState: pgerrcode.SyntaxError, Message: "the SQL holds no statement"}
	}
	if options.Baseline {
		return nil
	}

	var losses lossTracker
	for i, s := range statements {
		if feature := unsupported(s); feature != "" {
			problem = &Problem{SQLState: pgerrcode.FeatureNotSupported, Message: feature + " is not supported in a schema change"}
		} else if loss := losses.next(s.node); loss != "" && !options.AllowDataLoss {
			problem = &Problem{SQLState: DataLossState, Message: loss + " loses data; set allowDataLoss if that is meant"}
		}
		if problem != nil {
			problem.Statement = i + 1
			return problem.at(sql, s.offset)
		}
	}
	return nil
}

// Summary is what an importer needs to know about a script.
type Summary struct {
	Statements int
	// Loss describes the first statement that loses data; it is empty if none does.
	Loss string
}

// Summarize parses a script.
func Summarize(sql string) (Summary, *Problem) {
	statements, problem := parse(sql)
	summary := Summary{Statements: len(statements)}
	var losses lossTracker
	for _, s := range statements {
		if summary.Loss = losses.next(s.node); summary.Loss != "" {
			break
		}
	}
	return summary, problem
}
