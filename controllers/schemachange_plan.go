package controllers

import (
	"regexp"
	"slices"
	"strings"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// A status stays small whatever the script.
const (
	maxPlanSteps  = 100
	maxStepText   = 200
	maxStepTables = 5
)

func planOf(steps []changeapi.Step) []v1alpha1.PlanStep {
	var plan []v1alpha1.PlanStep
	for _, step := range steps[:min(len(steps), maxPlanSteps)] {
		plan = append(plan, v1alpha1.PlanStep{
			Statement: int32(step.Statement), SQL: truncate(withoutPassword(step.SQL), maxStepText), Class: string(step.Class),
			Rows: step.Rows, ExtraBytes: step.ExtraBytes, LosesData: step.LosesData, HoldsWriters: step.HoldsWriters,
			Upkeep: string(step.Upkeep), Reason: truncate(step.Reason, maxStepText),
			Reads: firstTables(step.Reads), Writes: firstTables(step.Writes),
			Carries: firstTables(step.Carries), Awaits: firstTables(step.Awaits),
		})
	}
	return plan
}

func firstTables(names []string) []string {
	if len(names) <= maxStepTables {
		return names
	}
	return slices.Concat(names[:maxStepTables], []string{"..."})
}

var rolePassword = regexp.MustCompile(`(?i)(\b(?:create|alter) (?:role|user|group)\b.*?\bpassword)\b.*`)

// withoutPassword puts a statement on one line, and ends it where a role's password would follow.
func withoutPassword(sql string) string {
	return rolePassword.ReplaceAllString(strings.Join(strings.Fields(sql), " "), "$1 ...")
}
