package changeapi

// Phase is where a change stands in the engine.
type Phase string

const (
	Pending    Phase = "Pending"
	Scanning   Phase = "Scanning"
	CatchingUp Phase = "CatchingUp"
	Committing Phase = "Committing"
	Committed  Phase = "Committed"
	Failed     Phase = "Failed"
	Cancelled  Phase = "Cancelled"
	// Checked ends a dry run that would have committed.
	Checked Phase = "Checked"
)

// Running tells whether the engine is still working on the change.
func (p Phase) Running() bool {
	return p == Pending || p == Scanning || p == CatchingUp || p == Committing
}

// Class is the work that a statement needs.
type Class string

const (
	// Metadata touches no row.
	Metadata Class = "Metadata"
	// Verify reads every row.
	Verify Class = "Verify"
	// Copy writes every row again.
	Copy Class = "Copy"
	// CopyAndVerify writes every row again and may find one that does not fit.
	CopyAndVerify Class = "CopyAndVerify"
	// Write is ordinary DML.
	Write Class = "Write"
)

// Step is the plan for one statement of a change.
type Step struct {
	// Statement counts from 1.
	Statement    int    `json:"statement"`
	SQL          string `json:"sql"`
	Class        Class  `json:"class"`
	Rows         int64  `json:"rows"`
	ExtraBytes   int64  `json:"extra_bytes"`
	LosesData    bool   `json:"loses_data"`
	HoldsWriters bool   `json:"holds_writers"`
}
