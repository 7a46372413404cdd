package localcluster

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
)

// Kubelet stands in for the kubelet, the StatefulSet controller and the garbage collector. For each
// of the operator's StatefulSets it keeps the Pod objects, and runs each pod's command as a process.
type Kubelet struct {
	client  client.Client
	options Options
	cancel  context.CancelFunc
	done    chan struct{}

	mu struct {
		sync.Mutex
		// pods are never forgotten, because a group remembers its members' ports.
		pods map[client.ObjectKey]*pod
	}
}

func startKubelet(c client.Client, options Options) *Kubelet {
	ctx, cancel := context.WithCancel(context.Background())
	k := &Kubelet{client: c, options: options, cancel: cancel, done: make(chan struct{})}
	k.mu.pods = map[client.ObjectKey]*pod{}
	go func() {
		defer close(k.done)
		var reported string
		for ctx.Err() == nil {
			if err := k.sync(ctx); err != nil && ctx.Err() == nil && err.Error() != reported {
				reported = err.Error()
				fmt.Fprintln(os.Stderr, "kubelet stand-in:", err)
			}
			time.Sleep(4 * pollInterval)
		}
	}()
	return k
}

func (k *Kubelet) stop() {
	k.cancel()
	<-k.done
	for _, p := range k.mu.pods {
		p.process.end(os.Kill)
	}
}

func (k *Kubelet) sync(ctx context.Context) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	var sets appsv1.StatefulSetList
	if err := k.client.List(ctx, &sets, client.HasLabels{v1alpha1.ClusterLabel}); err != nil {
		return err
	}

	var problems []error
	wanted := map[client.ObjectKey]bool{}
	for i := range sets.Items {
		set := &sets.Items[i]
		collected, err := k.collect(ctx, set)
		if !collected {
			for _, name := range podNames(set) {
				wanted[client.ObjectKey{Namespace: set.Namespace, Name: name}] = true
			}
		}
		if err == nil && !collected {
			err = k.syncSet(ctx, set)
		}
		problems = append(problems, err)
	}
	for key, p := range k.mu.pods {
		if !wanted[key] {
			problems = append(problems, p.remove(ctx, k.client))
		}
	}
	return errors.Join(problems...)
}

// collect deletes a StatefulSet whose cluster is gone, its Services and its disruption budget.
func (k *Kubelet) collect(ctx context.Context, set *appsv1.StatefulSet) (bool, error) {
	cluster := &v1alpha1.TesseractCluster{}
	err := k.client.Get(ctx, client.ObjectKeyFromObject(set), cluster)
	if client.IgnoreNotFound(err) != nil || metav1.IsControlledBy(set, cluster) {
		return false, err
	}
	return true, errors.Join(
		k.client.DeleteAllOf(ctx, &corev1.Service{}, client.InNamespace(set.Namespace), client.MatchingLabels{v1alpha1.ClusterLabel: set.Name}),
		k.client.DeleteAllOf(ctx, &policyv1.PodDisruptionBudget{}, client.InNamespace(set.Namespace), client.MatchingLabels{v1alpha1.ClusterLabel: set.Name}),
		k.client.Delete(ctx, set))
}

func podNames(set *appsv1.StatefulSet) (names []string) {
	for ordinal := range *set.Spec.Replicas {
		names = append(names, fmt.Sprintf("%s-%d", set.Name, ordinal))
	}
	return names
}

func (k *Kubelet) syncSet(ctx context.Context, set *appsv1.StatefulSet) error {
	template, err := set.Spec.Template.Marshal()
	if err != nil {
		return err
	}
	if set.Status.ObservedGeneration != set.Generation {
		patch := client.MergeFrom(set.DeepCopy())
		set.Status.ObservedGeneration, set.Status.Replicas = set.Generation, *set.Spec.Replicas
		set.Status.UpdateRevision = fmt.Sprintf("%.5x", sha256.Sum256(template))
		if err := k.client.Status().Patch(ctx, set, patch); err != nil {
			return err
		}
	}
	var problems []error
	for _, name := range podNames(set) {
		p, err := k.pod(client.ObjectKeyFromObject(set), name)
		if err == nil {
			err = p.sync(ctx, k.client, set)
		}
		problems = append(problems, err)
	}
	return errors.Join(problems...)
}

func (k *Kubelet) pod(cluster client.ObjectKey, name string) (*pod, error) {
	key := client.ObjectKey{Namespace: cluster.Namespace, Name: name}
	if k.mu.pods[key] == nil {
		p := &pod{name: name, dir: k.Dir(cluster), failpoints: filepath.Join(k.Dir(cluster), "failpoints"), binary: k.options.Binary, localize: k.localize}
		if name != cluster.Name+"-0" {
			p.dir = filepath.Join(p.dir, name)
		}
		if err := p.choosePorts(); err != nil {
			return nil, err
		}
		k.mu.pods[key] = p
	}
	return k.mu.pods[key], nil
}

// Dir holds a cluster's failpoints, its first pod's engine.log and volumes, and a directory for each
// other pod. It outlives the cluster.
func (k *Kubelet) Dir(cluster client.ObjectKey) string {
	return filepath.Join(k.options.Dir, cluster.Namespace, cluster.Name)
}

// Kill ends a cluster's first engine with kill -9, calls whileDown, and lets the engine start again.
func (k *Kubelet) Kill(ctx context.Context, cluster client.ObjectKey, whileDown func()) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	p := k.mu.pods[client.ObjectKey{Namespace: cluster.Namespace, Name: cluster.Name + "-0"}]
	if p == nil || !p.process.running() {
		return fmt.Errorf("%s has no running engine", cluster)
	}
	p.process.end(os.Kill)
	if err := p.reportReady(ctx, k.client, false); err != nil {
		return err
	}
	whileDown()
	return nil
}
