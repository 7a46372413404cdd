package changeapi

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

// Upkeep is how a statement's result stays true until the cut.
type Upkeep string

const (
	// NotNeeded marks a statement that depends on no row that others can write.
	NotNeeded Upkeep = "NotNeeded"
	// Maintained results follow other transactions' writes through CDC.
	Maintained Upkeep = "Maintained"
	// Rechecked reads must give the same answer at the cut.
	Rechecked Upkeep = "Rechecked"
	// Paused statements are run, or run again, while the tables' writers wait.
	Paused Upkeep = "Paused"
	// Ordinary DML locks its rows, as in any transaction.
	Ordinary Upkeep = "Ordinary"
)

// Step is the plan for one statement of a change. Ledgers store its JSON, so fields may only be added.
type Step struct {
	// Statement counts from 1.
	Statement    int    `json:"statement"`
	SQL          string `json:"sql"`
	Class        Class  `json:"class"`
	Rows         int64  `json:"rows"`
	ExtraBytes   int64  `json:"extra_bytes"`
	LosesData    bool   `json:"loses_data"`
	HoldsWriters bool   `json:"holds_writers"`

	// Upkeep is empty in the plans of an older engine. Reason says why it is Paused.
	Upkeep Upkeep `json:"upkeep,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Reads and Writes name the tables whose rows the statement reads and writes.
	Reads  []string `json:"reads,omitempty"`
	Writes []string `json:"writes,omitempty"`
	// Carries and Awaits sort the statement's tables by what the whole change does about a transaction
	// that has written there and is open at the cut: it carries its rows across, or lets it end first.
	Carries []string `json:"carries,omitempty"`
	Awaits  []string `json:"awaits,omitempty"`
}
