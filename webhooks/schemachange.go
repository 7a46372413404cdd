// Package webhooks refuses a bad SchemaChange when it is applied. This is a courtesy, not a
// defence: the webhook fails open, and the controller repeats every check.
package webhooks

import (
	"context"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/validation/field"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/engineclient"
	"github.com/tesseract-db/tesseract/internal/sqlcheck"
)

// planTimeout is how long an apply may wait for the engine's opinion.
const planTimeout = time.Second

// +kubebuilder:webhookconfiguration:mutating=false,name=tesseract-operator
// +kubebuilder:webhook:name=schemachanges.tesseract.dev,path=/validate-tesseract-dev-v1alpha1-schemachange,mutating=false,failurePolicy=ignore,sideEffects=None,timeoutSeconds=5,groups=tesseract.dev,resources=schemachanges,verbs=create;update,versions=v1alpha1,admissionReviewVersions=v1,serviceName=tesseract-webhook,serviceNamespace=tesseract-system

// Setup adds the SchemaChange webhook to a manager.
func Setup(mgr ctrl.Manager, engines *engineclient.Pool) error {
	return ctrl.NewWebhookManagedBy(mgr, &v1alpha1.SchemaChange{}).
		WithValidator(&schemaChangeValidator{reader: mgr.GetClient(), engines: engines}).
		Complete()
}

type schemaChangeValidator struct {
	reader  client.Reader
	engines *engineclient.Pool
}

func (v *schemaChangeValidator) ValidateCreate(ctx context.Context, c *v1alpha1.SchemaChange) (admission.Warnings, error) {
	if problem := sqlcheck.Check(c.Spec.SQL, engineclient.Options(c.Spec)); problem != nil {
		return nil, apierrors.NewInvalid(v1alpha1.GroupVersion.WithKind("SchemaChange").GroupKind(), c.Name,
			field.ErrorList{field.Invalid(field.NewPath("spec", "sql"), field.OmitValueType{}, problem.Error())})
	}
	return v.warnings(ctx, c), nil
}

// ValidateUpdate judges only an edit that bears on the checks. A bad change that came in while the
// webhook was down can still be suspended, annotated or rid of a finalizer.
func (v *schemaChangeValidator) ValidateUpdate(ctx context.Context, old, c *v1alpha1.SchemaChange) (admission.Warnings, error) {
	if old.Spec.SQL == c.Spec.SQL && engineclient.Options(old.Spec) == engineclient.Options(c.Spec) {
		return nil, nil
	}
	return v.ValidateCreate(ctx, c)
}

func (*schemaChangeValidator) ValidateDelete(context.Context, *v1alpha1.SchemaChange) (admission.Warnings, error) {
	return nil, nil
}

// warnings tells of statements that hold writers. Only the engine can plan them, and only against
// today's schema, so there is no warning if it is down or an earlier change has yet to run.
func (v *schemaChangeValidator) warnings(ctx context.Context, c *v1alpha1.SchemaChange) (warnings admission.Warnings) {
	switch {
	case c.Spec.Baseline:
		return nil
	case changeapi.Strategy(c.Spec.Strategy) == changeapi.Blocking:
		return admission.Warnings{"strategy Blocking holds writers until the change commits"}
	}

	ctx, cancel := context.WithTimeout(ctx, planTimeout)
	defer cancel()
	cluster := &v1alpha1.TesseractCluster{}
	if v.reader.Get(ctx, client.ObjectKey{Namespace: c.Namespace, Name: c.Spec.ClusterRef.Name}, cluster) != nil {
		return nil
	}
	engine, err := v.engines.Client(ctx, cluster)
	if err != nil {
		return nil
	}
	plan, _ := engine.Plan(ctx, c.Spec.SQL, engineclient.Options(c.Spec))
	for _, step := range plan {
		if step.HoldsWriters {
			warnings = append(warnings, holdWarning(step))
		}
	}
	return warnings
}

func holdWarning(step changeapi.Step) string {
	because := ""
	if step.Reason != "" { // an older engine gives none
		because = " because " + step.Reason
	}
	return fmt.Sprintf("statement %d holds writers%s, and fails if that takes over 100 ms unless the strategy is Blocking", step.Statement, because)
}
