package controllers

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/tools/events"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/engineclient"
)

const (
	clusterIndex = "spec.clusterRef.name"

	// quickChange is how long a pass waits for the change that it started, so that a small one
	// costs a single status write.
	quickChange = 100 * time.Millisecond
	// progressInterval is the longest wait between two looks at a running change.
	progressInterval = time.Second
)

// schemaChangeReconciler runs the SchemaChanges of one cluster per request, which makes the work
// queue the lock behind "one at a time, in order".
//
// A pass reads the engine's ledger, decides, starts or cancels at most one change, and mirrors the
// ledger into every status. It remembers nothing, and the engine ignores a name that it has
// committed, so the operator may die between any two steps. Nor is there a finalizer: a running
// change carries its resource's UID, and is cancelled when no resource claims it.
type schemaChangeReconciler struct {
	client.Client
	events  events.EventRecorder
	engines *engineclient.Pool
}

// +kubebuilder:rbac:groups=tesseract.dev,resources=schemachanges,verbs=get;list;watch
// +kubebuilder:rbac:groups=tesseract.dev,resources=schemachanges/status,verbs=patch

func (r *schemaChangeReconciler) setup(ctx context.Context, mgr ctrl.Manager) error {
	clusterName := func(object client.Object) string { return object.(*v1alpha1.SchemaChange).Spec.ClusterRef.Name }
	err := mgr.GetFieldIndexer().IndexField(ctx, &v1alpha1.SchemaChange{}, clusterIndex,
		func(object client.Object) []string { return []string{clusterName(object)} })
	if err != nil {
		return err
	}
	referencedCluster := func(_ context.Context, object client.Object) []ctrl.Request {
		return []ctrl.Request{{NamespacedName: client.ObjectKey{Namespace: object.GetNamespace(), Name: clusterName(object)}}}
	}
	return ctrl.NewControllerManagedBy(mgr).
		Named("schemachange").
		Watches(&v1alpha1.SchemaChange{}, handler.EnqueueRequestsFromMapFunc(referencedCluster), builder.WithPredicates(
			predicate.Or[client.Object](predicate.GenerationChangedPredicate{}, predicate.AnnotationChangedPredicate{}))).
		Watches(&v1alpha1.TesseractCluster{}, &handler.EnqueueRequestForObject{}).
		Watches(&corev1.Pod{}, handler.EnqueueRequestsFromMapFunc(labelledCluster)).
		WithOptions(controllerOptions()).
		Complete(r)
}

func (r *schemaChangeReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	var list v1alpha1.SchemaChangeList
	if err := r.List(ctx, &list, client.InNamespace(request.Namespace), client.MatchingFields{clusterIndex: request.Name}); err != nil {
		return ctrl.Result{}, err
	}
	q := newQueue(list.Items)

	engine, err := r.readLedger(ctx, request.NamespacedName, q)
	if err != nil && !errors.As(err, &q.outage) {
		return ctrl.Result{}, err
	}
	var wait time.Duration
	var engineErr error
	if q.ledger != nil {
		wait, engineErr = r.advance(ctx, engine, q)
	} else if q.outage.reason == v1alpha1.ReasonEngineUnreachable {
		wait = retryInterval
	}

	err = r.patchStatuses(ctx, q)
	if apierrors.IsConflict(err) {
		wait, err = staleCacheInterval, nil
	}
	if err := errors.Join(engineErr, err); err != nil {
		return ctrl.Result{}, err
	}
	return ctrl.Result{RequeueAfter: wait}, nil
}

// readLedger fills q.ledger, or returns a verdict that says why it cannot.
func (r *schemaChangeReconciler) readLedger(ctx context.Context, key client.ObjectKey, q *queue) (engine engineclient.Client, err error) {
	cluster := &v1alpha1.TesseractCluster{}
	if err = r.Get(ctx, key, cluster); apierrors.IsNotFound(err) {
		return engine, reconciling(v1alpha1.ReasonClusterNotFound, "TesseractCluster %s does not exist in namespace %s", key.Name, key.Namespace)
	} else if err != nil {
		return engine, err
	}
	if engine, err = r.engines.Client(ctx, cluster); err == nil {
		q.ledger, err = engine.Ledger(ctx)
	}
	switch {
	case errors.Is(err, engineclient.ErrNotReady):
		return engine, reconciling(v1alpha1.ReasonClusterNotReady, "Waiting for TesseractCluster %s to be ready", key.Name)
	case err != nil:
		// The error would differ from pass to pass and rewrite every status. The cluster's has it.
		ctrl.LoggerFrom(ctx).Info("Cannot read the ledger", "error", err)
		return engine, reconciling(v1alpha1.ReasonEngineUnreachable, "The engine of TesseractCluster %s does not answer", key.Name)
	}
	return engine, nil
}

// advance cancels what nobody wants any more, or starts the next change if none runs. It returns
// when to look again.
func (r *schemaChangeReconciler) advance(ctx context.Context, engine engineclient.Client, q *queue) (time.Duration, error) {
	if running := q.running(); running != nil {
		if q.abandoned(running) {
			ctrl.LoggerFrom(ctx).Info("Cancelling a change", "change", running.Name)
			return quickChange, engine.Cancel(ctx, running.Name)
		}
		return min(max(time.Since(running.StartedAt)/2, quickChange), progressInterval), nil
	}

	next := q.next()
	if next == nil {
		return resyncInterval, nil
	}
	ctrl.LoggerFrom(ctx).Info("Submitting a change", "change", next.Name)
	entry, err := submit(ctx, engine, next)
	if err != nil {
		return 0, fmt.Errorf("submitting %s: %w", next.Name, err)
	}
	q.update(entry)
	switch {
	case entry.Phase.Running():
		return quickChange, nil
	case interrupted(entry):
		return retryInterval, nil
	}
	return staleCacheInterval, nil
}

// submit starts a change and returns its entry, after a short wait for it to end.
func submit(ctx context.Context, engine engineclient.Client, c *v1alpha1.SchemaChange) (*engineclient.Entry, error) {
	options := engineclient.Options(c.Spec)
	options.Attempt = attempt(c)
	err := engine.Submit(ctx, c.Name, c.Spec.SQL, options)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && isRefusal(refusal.Code) {
		return &engineclient.Entry{
			Name: c.Name, Attempt: options.Attempt, Phase: changeapi.Failed,
			Failure: v1alpha1.Failure{SQLState: refusal.Code, Message: refusal.Message},
		}, nil
	}
	if err != nil {
		return nil, err
	}

	deadline := time.Now().Add(quickChange)
	for pause := time.Millisecond; ; pause *= 2 {
		time.Sleep(min(pause, time.Until(deadline)))
		entry, err := engine.Entry(ctx, c.Name)
		switch {
		case err != nil:
			return nil, err
		case entry == nil:
			return nil, errors.New("the engine restarted")
		case !entry.Phase.Running() || time.Now().After(deadline):
			return entry, nil
		}
	}
}

// patchStatuses writes the statuses that differ. Those that are Ready come last: Helm stops waiting
// once each resource is ready or stalled, so the dependents of a repaired change must have left
// Stalled by then.
func (r *schemaChangeReconciler) patchStatuses(ctx context.Context, q *queue) error {
	var failure error
	for _, readyOnes := range []bool{false, true} {
		for _, before := range q.changes {
			status := q.status(before)
			if isReady(status) != readyOnes || equality.Semantic.DeepEqual(before.Status, *status) {
				continue
			}
			after := before.DeepCopy()
			after.Status = *status
			err := r.Status().Patch(ctx, after, client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{}))
			if err == nil {
				announceProgress(r.events, after, before.Status.Conditions)
			} else if !apierrors.IsNotFound(err) && (failure == nil || apierrors.IsConflict(failure)) {
				failure = err
			}
		}
	}
	return failure
}
