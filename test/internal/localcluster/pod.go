package localcluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/internal/engineclient"
	"github.com/tesseract-db/tesseract/internal/specs"
)

// pod is an engine process and the Pod object that describes it. The object has the address
// 127.0.0.1 and the ports that the process really uses, so the operator needs no special case.
type pod struct {
	name, dir, failpoints, binary string
	ports                         map[string]int
	localize                      func(string) (string, error)

	object *corev1.Pod
	// container is the engine as the template had it, with its own ports.
	container corev1.Container
	process   *process
	startedAt time.Time
}

func (p *pod) choosePorts() (err error) {
	p.ports = map[string]int{}
	for _, name := range []string{specs.SQLPortName, specs.HTTPPortName, specs.ReadPortName, specs.MemberPortName} {
		if p.ports[name], err = freePort(); err != nil {
			return err
		}
	}
	return nil
}

// sync leaves an outdated pod running until somebody deletes it, as the StatefulSet asks.
func (p *pod) sync(ctx context.Context, c client.Client, set *appsv1.StatefulSet) error {
	if p.object != nil {
		err := c.Get(ctx, client.ObjectKeyFromObject(p.object), p.object)
		if client.IgnoreNotFound(err) != nil {
			return err
		}
		if err != nil {
			return p.remove(ctx, c)
		}
	} else if err := p.create(ctx, c, set); err != nil {
		return err
	}
	if err := p.projectFiles(ctx, c); err != nil {
		return err
	}
	if !p.process.running() && time.Since(p.startedAt) > time.Second {
		if err := p.start(p.container); err != nil {
			return err
		}
	}
	// A real kubelet also forgives a slow probe.
	ready := p.process.running() && (engineclient.PodReady(p.object) ||
		probe(ctx, p.ports[specs.HTTPPortName], p.object.Spec.Containers[0].ReadinessProbe.HTTPGet.Path))
	return p.reportReady(ctx, c, ready)
}

func (p *pod) create(ctx context.Context, c client.Client, set *appsv1.StatefulSet) error {
	if err := os.MkdirAll(p.failpoints, 0o700); err != nil {
		return err
	}
	p.container = set.Spec.Template.Spec.Containers[0]
	template := set.Spec.Template.DeepCopy()
	object := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	object.Namespace, object.Name = set.Namespace, p.name
	object.Labels[appsv1.ControllerRevisionHashLabelKey] = set.Status.UpdateRevision
	for _, claim := range set.Spec.VolumeClaimTemplates {
		object.Spec.Volumes = append(object.Spec.Volumes, corev1.Volume{Name: claim.Name, VolumeSource: corev1.VolumeSource{
			PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name + "-" + object.Name},
		}})
	}
	ports := object.Spec.Containers[0].Ports
	for i := range ports {
		ports[i].ContainerPort = int32(p.ports[ports[i].Name])
	}
	if err := c.Create(ctx, object); err != nil {
		return err
	}
	p.object = object
	return nil
}

// projectFiles keeps the files of the pod's projected volumes up to date.
func (p *pod) projectFiles(ctx context.Context, c client.Client) error {
	for _, volume := range p.object.Spec.Volumes {
		if volume.Projected == nil {
			continue
		}
		for _, source := range volume.Projected.Sources {
			items, data, err := p.read(ctx, c, source)
			if err != nil {
				if p.process.running() {
					continue // the old files stay
				}
				return err
			}
			for _, item := range items {
				if err := replaceFile(filepath.Join(p.dir, volume.Name, item.Path), data[item.Key]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *pod) read(ctx context.Context, c client.Client, source corev1.VolumeProjection) ([]corev1.KeyToPath, map[string][]byte, error) {
	if source.Secret != nil {
		var secret corev1.Secret
		err := c.Get(ctx, client.ObjectKey{Namespace: p.object.Namespace, Name: source.Secret.Name}, &secret)
		return source.Secret.Items, secret.Data, err
	}
	var list corev1.ConfigMap
	if err := c.Get(ctx, client.ObjectKey{Namespace: p.object.Namespace, Name: source.ConfigMap.Name}, &list); err != nil {
		return nil, nil, err
	}
	members, err := p.localize(list.Data[specs.MembersKey])
	return source.ConfigMap.Items, map[string][]byte{specs.MembersKey: []byte(members)}, err
}

func replaceFile(path string, content []byte) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, content) {
		return nil
	}
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path+".new", content, 0o600), os.Rename(path+".new", path))
}

// start runs the container's own arguments, with its mount paths and ports swapped for local ones.
func (p *pod) start(container corev1.Container) (err error) {
	swaps := []string{specs.PodNameVariable, p.name}
	for _, mount := range container.VolumeMounts {
		swaps = append(swaps, "="+mount.MountPath, "="+filepath.Join(p.dir, mount.Name))
	}
	for _, port := range container.Ports {
		swaps = append(swaps, fmt.Sprintf("=:%d", port.ContainerPort), "="+loopback(p.ports[port.Name]))
	}
	cmd := exec.Command(p.binary)
	for _, arg := range container.Args {
		if arg, err = p.localize(strings.NewReplacer(swaps...).Replace(arg)); err != nil {
			return err
		}
		if !isMemberTLS(arg) {
			cmd.Args = append(cmd.Args, arg)
		}
	}
	cmd.Env = append(os.Environ(), "TESSERACT_FAILPOINTS="+p.failpoints)
	p.startedAt = time.Now()
	p.process, err = startProcess(cmd, filepath.Join(p.dir, "engine.log"))
	return err
}

func (p *pod) reportReady(ctx context.Context, c client.Client, ready bool) error {
	if p.object.Status.PodIP != "" && engineclient.PodReady(p.object) == ready {
		return nil
	}
	patch := client.MergeFrom(p.object.DeepCopy())
	status := map[bool]corev1.ConditionStatus{true: corev1.ConditionTrue, false: corev1.ConditionFalse}[ready]
	p.object.Status.Phase, p.object.Status.PodIP = corev1.PodRunning, "127.0.0.1"
	p.object.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: status, LastTransitionTime: metav1.Now()}}
	p.object.Status.ContainerStatuses = []corev1.ContainerStatus{{
		Name: specs.ContainerName, Ready: ready,
		State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{StartedAt: metav1.NewTime(p.startedAt)}},
	}}
	return client.IgnoreNotFound(c.Status().Patch(ctx, p.object, patch))
}

func (p *pod) remove(ctx context.Context, c client.Client) error {
	if p.object == nil {
		return nil
	}
	if err := c.Delete(ctx, p.object); client.IgnoreNotFound(err) != nil {
		return err
	}
	p.process.end(syscall.SIGTERM)
	p.object = nil
	return nil
}
