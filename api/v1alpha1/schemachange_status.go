package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Phase sums up where a SchemaChange stands.
type Phase string

const (
	// PhaseWaiting is a change that the engine does not have. Ready's reason says why.
	PhaseWaiting   Phase = "Waiting"
	PhaseSuspended Phase = "Suspended"
	// PhasePending is a change that the engine has accepted and is planning.
	PhasePending    Phase = "Pending"
	PhaseScanning   Phase = "Scanning"
	PhaseCatchingUp Phase = "CatchingUp"
	PhaseCommitting Phase = "Committing"
	PhaseCommitted  Phase = "Committed"
	// PhaseChecked is a dry run that would have committed.
	PhaseChecked   Phase = "Checked"
	PhaseFailed    Phase = "Failed"
	PhaseCancelled Phase = "Cancelled"
)

// SchemaChangeStatus mirrors the engine's ledger.
type SchemaChangeStatus struct {
	// ObservedGeneration is the generation that this status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Conditions are Ready, Reconciling, Stalled, ScanComplete, CDCComplete and Committed.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// Phase is Waiting, Suspended, Pending, Scanning, CatchingUp, Committing, Committed, Checked,
	// Failed or Cancelled.
	// +optional
	Phase Phase `json:"phase,omitempty"`

	// Checksum is the SHA-256 of the SQL that the engine has under this name.
	// +optional
	Checksum string `json:"checksum,omitempty"`

	// Attempt identifies the run that this status describes. An edit or a retry starts another.
	// +optional
	Attempt string `json:"attempt,omitempty"`

	// Plan has an entry for each of the first 100 statements.
	// +listType=atomic
	// +optional
	Plan []PlanStep `json:"plan,omitempty"`

	// Progress is RowsDone as a percentage of RowsTotal.
	// +optional
	Progress string `json:"progress,omitempty"`

	// RowsDone counts the rows scanned.
	// +optional
	RowsDone int64 `json:"rowsDone,omitempty"`

	// RowsTotal counts the rows to scan.
	// +optional
	RowsTotal int64 `json:"rowsTotal,omitempty"`

	// CDCBacklog counts the rows written during the scan and not yet converted.
	// +optional
	CDCBacklog int64 `json:"cdcBacklog,omitempty"`

	// TimeLeft is the engine's estimate for the rest of the scan.
	// +optional
	TimeLeft *metav1.Duration `json:"timeLeft,omitempty"`

	// WaitingFor is the pid, as in pg_stat_activity, of a backend whose open transaction has to end
	// before the change can commit.
	// +optional
	WaitingFor int32 `json:"waitingFor,omitempty"`

	// StartedAt is when the engine began this attempt.
	// +optional
	StartedAt *metav1.Time `json:"startedAt,omitempty"`

	// CutDuration is how long the switch to the new schema took.
	// +optional
	CutDuration *metav1.Duration `json:"cutDuration,omitempty"`

	// Failure says why the change failed.
	// +optional
	Failure *Failure `json:"failure,omitempty"`
}

// PlanStep is the work that one statement needs. A list of over five tables ends in "..." after the fifth.
type PlanStep struct {
	// Statement counts from 1.
	Statement int32 `json:"statement"`
	// SQL is the start of the statement.
	SQL string `json:"sql"`
	// Class is Metadata, Verify, Copy, CopyAndVerify or Write.
	Class string `json:"class"`
	// Rows is the number of rows to read.
	// +optional
	Rows int64 `json:"rows,omitempty"`
	// ExtraBytes is the memory needed while the change runs.
	// +optional
	ExtraBytes int64 `json:"extraBytes,omitempty"`
	// LosesData is true if the statement drops rows or a column.
	// +optional
	LosesData bool `json:"losesData,omitempty"`
	// HoldsWriters is true if writers wait while the statement runs.
	// +optional
	HoldsWriters bool `json:"holdsWriters,omitempty"`
	// Upkeep is how the statement's result stays true until the cut: NotNeeded, Maintained, Rechecked,
	// Paused or Ordinary.
	// +optional
	Upkeep string `json:"upkeep,omitempty"`
	// Reason says why Upkeep is Paused.
	// +optional
	Reason string `json:"reason,omitempty"`
	// Reads names the tables whose rows the statement reads.
	// +listType=atomic
	// +optional
	Reads []string `json:"reads,omitempty"`
	// Writes names the tables whose rows the statement writes.
	// +listType=atomic
	// +optional
	Writes []string `json:"writes,omitempty"`
	// Carries names the statement's tables whose open writers are carried across the cut.
	// +listType=atomic
	// +optional
	Carries []string `json:"carries,omitempty"`
	// Awaits names the statement's tables whose open writers have to end before the cut.
	// +listType=atomic
	// +optional
	Awaits []string `json:"awaits,omitempty"`
}

// Failure locates an error. Apart from primary keys, it holds no cell values.
type Failure struct {
	// SQLState is PostgreSQL's five-character code.
	SQLState string `json:"sqlState"`
	// Message is the error's text.
	Message string `json:"message"`
	// Statement counts from 1.
	// +optional
	Statement int32 `json:"statement,omitempty"`
	// Table is the table at fault.
	// +optional
	Table string `json:"table,omitempty"`
	// Column is the column at fault.
	// +optional
	Column string `json:"column,omitempty"`
	// Constraint is the constraint that was violated.
	// +optional
	Constraint string `json:"constraint,omitempty"`
	// Keys are the primary keys of up to ten offending rows.
	// +listType=atomic
	// +optional
	Keys []string `json:"keys,omitempty"`
}
