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
