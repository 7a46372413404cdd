package controllers

import (
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/events"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/engineclient"
)

var milestones = []string{v1alpha1.ConditionScanComplete, v1alpha1.ConditionCDCComplete, v1alpha1.ConditionCommitted}

func isReady(status *v1alpha1.SchemaChangeStatus) bool {
	return meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady)
}

// newStatus starts afresh, keeping only the conditions, for their transition times.
func newStatus(c *v1alpha1.SchemaChange, phase v1alpha1.Phase, outcome verdict) *v1alpha1.SchemaChangeStatus {
	status := &v1alpha1.SchemaChangeStatus{ObservedGeneration: c.Generation, Phase: phase, Conditions: slices.Clone(c.Status.Conditions)}
	outcome.record(&status.Conditions, c.Generation)
	return status
}

// idleStatus describes a change that the engine is not running.
func idleStatus(c *v1alpha1.SchemaChange, phase v1alpha1.Phase, outcome verdict) *v1alpha1.SchemaChangeStatus {
	status := newStatus(c, phase, outcome)
	for _, milestone := range milestones {
		setCondition(&status.Conditions, c.Generation, milestone, false, v1alpha1.ReasonNotStarted, "")
	}
	return status
}

// keptStatus is the present status, confirmed for the present generation.
func keptStatus(c *v1alpha1.SchemaChange) *v1alpha1.SchemaChangeStatus {
	status := c.Status.DeepCopy()
	status.ObservedGeneration = c.Generation
	for i := range status.Conditions {
		status.Conditions[i].ObservedGeneration = c.Generation
	}
	return status
}

// mirrorStatus describes a ledger entry.
func mirrorStatus(c *v1alpha1.SchemaChange, entry *engineclient.Entry) *v1alpha1.SchemaChangeStatus {
	// An entry read back from the log may have lost details, such as the length of the cut.
	if entry.Phase == changeapi.Committed && c.Status.Phase == v1alpha1.PhaseCommitted && c.Status.Checksum == entry.Checksum {
		committed := meta.FindStatusCondition(c.Status.Conditions, v1alpha1.ConditionCommitted)
		if committed != nil && committed.LastTransitionTime.Unix() == entry.CommittedAt.Unix() {
			return keptStatus(c)
		}
	}

	status := newStatus(c, v1alpha1.Phase(entry.Phase), verdictOf(c, entry))
	status.Checksum, status.Attempt = entry.Checksum, entry.Attempt
	status.Plan = planOf(entry.Plan)
	status.RowsDone, status.RowsTotal, status.CDCBacklog = entry.RowsDone, entry.RowsTotal, entry.CDCBacklog
	status.Progress = progressOf(entry)
	if !entry.StartedAt.IsZero() {
		status.StartedAt = new(apiTime(entry.StartedAt))
	}
	if entry.Phase.Running() && entry.SecondsLeft > 0 {
		status.TimeLeft = &metav1.Duration{Duration: time.Duration(entry.SecondsLeft+1) * time.Second}
	}
	if entry.Phase.Running() {
		status.WaitingFor = entry.WaitingFor
	}
	if entry.CutMicroseconds > 0 {
		status.CutDuration = &metav1.Duration{Duration: time.Duration(entry.CutMicroseconds) * time.Microsecond}
	}
	if entry.Phase == changeapi.Failed {
		status.Failure = entry.Failure.DeepCopy()
		status.Failure.Message = truncate(entry.Failure.Message, maxMessage)
	}
	recordMilestones(status, entry)
	return status
}

func verdictOf(c *v1alpha1.SchemaChange, entry *engineclient.Entry) verdict {
	// Not Stalled: the change goes on by itself when the transaction ends.
	if entry.Phase.Running() && entry.WaitingFor != 0 {
		return reconciling(string(entry.Phase),
			"Waiting for the open transaction of backend %[1]d to end. To find it: SELECT * FROM pg_stat_activity WHERE pid = %[1]d", entry.WaitingFor)
	}
	switch entry.Phase {
	case changeapi.Committed:
		return ready(v1alpha1.ReasonCommitted, "The change is committed")
	case changeapi.Checked:
		return ready(v1alpha1.ReasonDryRunPassed, "The dry run passed and changed nothing. Remove spec.dryRun to commit")
	case changeapi.Failed:
		return failed(entry.Failure)
	case changeapi.Cancelled:
		return cancelled(c)
	case changeapi.Scanning:
		return reconciling(string(entry.Phase), "Scanned %d of %d rows", entry.RowsDone, entry.RowsTotal)
	case changeapi.CatchingUp:
		return reconciling(string(entry.Phase), "Catching up with %d rows written during the scan", entry.CDCBacklog)
	case changeapi.Committing:
		return reconciling(string(entry.Phase), "Switching to the new schema")
	}
	return reconciling(string(entry.Phase), "The engine has accepted the change")
}

// recordMilestones uses the engine's own times, so that a change too fast to watch shows them too.
func recordMilestones(status *v1alpha1.SchemaChangeStatus, entry *engineclient.Entry) {
	for i, at := range []time.Time{entry.ScanCompletedAt, entry.CDCCompletedAt, entry.CommittedAt} {
		milestone := milestones[i]
		reason, message := v1alpha1.ReasonCompleted, fmt.Sprintf("Scanned %d rows", entry.RowsDone)
		switch {
		case milestone == v1alpha1.ConditionCommitted:
			reason, message = v1alpha1.ReasonCommitted, "The new schema is in use"
		case !entry.ScanNeeded:
			reason, message = v1alpha1.ReasonNotNeeded, "No existing row has to be read"
		case milestone == v1alpha1.ConditionCDCComplete:
			message = "Caught up with the rows written during the scan"
		}
		if at.IsZero() {
			at = entry.CommittedAt
		}
		passedDryRun := entry.Phase == changeapi.Checked && milestone != v1alpha1.ConditionCommitted
		if at.IsZero() && !passedDryRun {
			setCondition(&status.Conditions, status.ObservedGeneration, milestone, false, string(entry.Phase), "")
			continue
		}
		setCondition(&status.Conditions, status.ObservedGeneration, milestone, true, reason, message)
		if !at.IsZero() {
			meta.FindStatusCondition(status.Conditions, milestone).LastTransitionTime = apiTime(at)
		}
	}
}

// apiTime drops what the API would, or every comparison with the stored status would differ.
func apiTime(t time.Time) metav1.Time { return metav1.NewTime(t.Truncate(time.Second)) }

func progressOf(entry *engineclient.Entry) string {
	switch {
	case entry.Phase == changeapi.Committed || entry.Phase == changeapi.Checked:
		return "100%"
	case entry.RowsTotal > 0:
		return fmt.Sprintf("%d%%", min(100, 100*entry.RowsDone/entry.RowsTotal))
	}
	return ""
}

// announceProgress emits an Event for the end of the scan and of CDC, and for Ready's new reason.
func announceProgress(recorder events.EventRecorder, c *v1alpha1.SchemaChange, before []metav1.Condition) {
	for _, milestone := range milestones {
		condition := meta.FindStatusCondition(c.Status.Conditions, milestone)
		if condition != nil && condition.Reason == v1alpha1.ReasonCompleted && !meta.IsStatusConditionTrue(before, milestone) {
			recorder.Eventf(c, nil, corev1.EventTypeNormal, milestone, "Migrate", "%s", condition.Message)
		}
	}
	announce(recorder, c, before, c.Status.Conditions)
}
