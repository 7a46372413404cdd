package controllers

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/engineclient"
	"github.com/tesseract-db/tesseract/internal/sqlcheck"
)

// attemptPrefix tells the operator's submissions from those made by hand.
const attemptPrefix = "schemachange/"

// attempt names the one run that a resource, as it stands, is entitled to.
func attempt(c *v1alpha1.SchemaChange) string {
	name := fmt.Sprintf("%s%s/%d", attemptPrefix, c.UID, c.Generation)
	if retry := c.Annotations[v1alpha1.RetryAnnotation]; retry != "" {
		name += fmt.Sprintf("/%.4x", sha256.Sum256([]byte(retry)))
	}
	return name
}

func cancelRequested(c *v1alpha1.SchemaChange) bool {
	return c.Annotations[v1alpha1.CancelAnnotation] == "true"
}

// interrupted is true of a run that ended through no fault of its own, and is simply run again.
func interrupted(entry *engineclient.Entry) bool {
	state := entry.Failure.SQLState
	// Class 08 includes a commit whose outcome a failover left open. If it did commit, the ledger will say so.
	return state == pgerrcode.AdminShutdown || state == pgerrcode.CannotConnectNow || pgerrcode.IsConnectionException(state) ||
		state == pgerrcode.SerializationFailure || state == pgerrcode.DeadlockDetected
}

// isRefusal is true of an error in submitting that lies with the change, and not with the engine.
func isRefusal(state string) bool {
	return state != pgerrcode.DuplicateObject && state != pgerrcode.InsufficientPrivilege &&
		(pgerrcode.IsSyntaxErrororAccessRuleViolation(state) || pgerrcode.IsDataException(state) ||
			pgerrcode.IsFeatureNotSupported(state) || pgerrcode.IsProgramLimitExceeded(state))
}

// queue decides, from one cluster's SchemaChanges and its ledger, what each status is and what runs
// next. It does no I/O.
type queue struct {
	changes []*v1alpha1.SchemaChange // in order of name
	byName  map[string]*v1alpha1.SchemaChange
	// ledger is nil when it cannot be read; outage then says why.
	ledger engineclient.Ledger
	outage verdict

	decided map[string]*v1alpha1.SchemaChangeStatus
	cycles  map[string][]string
}

func newQueue(changes []v1alpha1.SchemaChange) *queue {
	q := &queue{byName: map[string]*v1alpha1.SchemaChange{}, decided: map[string]*v1alpha1.SchemaChangeStatus{}}
	for i := range changes {
		if c := &changes[i]; c.DeletionTimestamp == nil {
			q.changes = append(q.changes, c)
			q.byName[c.Name] = c
		}
	}
	slices.SortFunc(q.changes, func(a, b *v1alpha1.SchemaChange) int { return strings.Compare(a.Name, b.Name) })
	return q
}

// update takes in a newer ledger entry.
func (q *queue) update(entry *engineclient.Entry) {
	q.ledger[entry.Name] = entry
	clear(q.decided)
	q.cycles = nil
}

// running returns the change that holds up the queue, preferring one that has to be cancelled.
func (q *queue) running() (found *engineclient.Entry) {
	for _, entry := range q.ledger {
		ours := strings.HasPrefix(entry.Attempt, attemptPrefix) || q.byName[entry.Name] != nil
		if ours && entry.Phase.Running() && (found == nil || q.abandoned(entry)) {
			found = entry
		}
	}
	return found
}

// abandoned is true of a run whose resource was deleted, edited or cancelled.
func (q *queue) abandoned(entry *engineclient.Entry) bool {
	c := q.byName[entry.Name]
	return strings.HasPrefix(entry.Attempt, attemptPrefix) && (c == nil || entry.Attempt != attempt(c) || cancelRequested(c))
}

// next returns the first change by name that waits for nothing but its turn.
func (q *queue) next() *v1alpha1.SchemaChange {
	for _, c := range q.changes {
		if readyReason(q.status(c).Conditions) == v1alpha1.ReasonQueued {
			return c
		}
	}
	return nil
}

func (q *queue) status(c *v1alpha1.SchemaChange) *v1alpha1.SchemaChangeStatus {
	if q.decided[c.Name] == nil {
		q.decided[c.Name] = q.decide(c)
	}
	return q.decided[c.Name]
}

// decide goes from the strongest fact to the weakest: the ledger, an outcome that only the status
// remembers, the user's wishes, the SQL, and what the change waits for.
func (q *queue) decide(c *v1alpha1.SchemaChange) *v1alpha1.SchemaChangeStatus {
	entry := q.ledger[c.Name]
	switch {
	case entry == nil:
	case entry.Phase == changeapi.Committed && entry.Checksum != changeapi.Checksum(c.Spec.SQL):
		status := idleStatus(c, v1alpha1.PhaseFailed, stalled(v1alpha1.ReasonChecksumMismatch,
			"The database has committed other SQL under this name (checksum %.12s, not %.12s). Restore that SQL and put the new SQL in a new SchemaChange",
			entry.Checksum, changeapi.Checksum(c.Spec.SQL)))
		status.Checksum = entry.Checksum
		return status
	case entry.Phase == changeapi.Committed, entry.Attempt == attempt(c) && !interrupted(entry):
		return mirrorStatus(c, entry)
	}
	if q.remembers(c) {
		return keptStatus(c)
	}

	switch {
	case cancelRequested(c):
		return idleStatus(c, v1alpha1.PhaseCancelled, cancelled(c))
	case c.Spec.Suspend:
		return idleStatus(c, v1alpha1.PhaseSuspended, reconciling(v1alpha1.ReasonSuspended, "Suspended by spec.suspend"))
	}
	if problem := sqlcheck.Check(c.Spec.SQL, engineclient.Options(c.Spec)); problem != nil {
		return refusedStatus(c, problem)
	}
	if q.ledger == nil {
		return idleStatus(c, v1alpha1.PhaseWaiting, q.outage)
	}
	if obstacle, found := q.dependencyObstacle(c); found {
		return idleStatus(c, v1alpha1.PhaseWaiting, obstacle)
	}
	return idleStatus(c, v1alpha1.PhaseWaiting, reconciling(v1alpha1.ReasonQueued, "Waiting for its turn: a cluster runs one change at a time"))
}

// remembers is true if the status holds an outcome that the ledger cannot tell now. The engine
// forgets all but commits when it restarts, and a failure must not run again unasked. A commit is
// believed only while the ledger is out of reach, for an empty database has to replay it.
func (q *queue) remembers(c *v1alpha1.SchemaChange) bool {
	switch status := c.Status; {
	case status.Phase == v1alpha1.PhaseCommitted:
		return q.ledger == nil && status.Checksum == changeapi.Checksum(c.Spec.SQL)
	case readyReason(status.Conditions) == v1alpha1.ReasonChecksumMismatch:
		return q.ledger == nil && status.ObservedGeneration == c.Generation
	case status.Phase == v1alpha1.PhaseFailed, status.Phase == v1alpha1.PhaseCancelled, status.Phase == v1alpha1.PhaseChecked:
		return status.Attempt == attempt(c)
	}
	return false
}
