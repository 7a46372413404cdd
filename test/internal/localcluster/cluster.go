// Package localcluster runs Tesseract on Kubernetes without root or containers: a real etcd and API
// server, the real operator with only the rights that its manifest grants, and real engines, which
// a stand-in for the kubelet runs as local processes.
package localcluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-logr/logr"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/tesseract-db/tesseract/internal/operator"
)

// patience bounds each wait for a program. It is long because test machines are busy.
const patience = 2 * time.Minute

// Options say where things are.
type Options struct {
	// Root is the checkout.
	Root string
	// Binary is the tesseract binary.
	Binary string
	// Dir takes the kubeconfig, the logs and the engines' data.
	Dir string
}

// Cluster is a running control plane with Tesseract installed.
type Cluster struct {
	Client     client.WithWatch
	Kubeconfig string
	// KubectlPath is the kubectl that came with the API server.
	KubectlPath string
	Operator    *Operator
	Kubelet     *Kubelet

	controlPlane *envtest.Environment
}

// Start builds the Kubernetes programs if it has to, and starts everything. Call Stop afterwards.
func Start(ctx context.Context, options Options) (_ *Cluster, err error) {
	log.SetLogger(logr.Discard())
	build := exec.CommandContext(ctx, filepath.Join(options.Root, "hack", "kube", "build.sh"))
	build.Stderr = os.Stderr
	output, err := build.Output()
	if err != nil {
		return nil, fmt.Errorf("getting etcd, kube-apiserver and kubectl: %w", err)
	}
	assets := strings.TrimSpace(string(output))

	c := &Cluster{Kubeconfig: filepath.Join(options.Dir, "kubeconfig"), KubectlPath: filepath.Join(assets, "kubectl")}
	defer func() {
		if err != nil {
			err = errors.Join(err, c.Stop())
		}
	}()
	if err := c.startControlPlane(assets); err != nil {
		return nil, fmt.Errorf("starting the control plane: %w", err)
	}
	if _, err := c.Kubectl(ctx, "", "apply", "--server-side", "-f", filepath.Join(options.Root, "config", "install.yaml")); err != nil {
		return nil, err
	}
	if _, err := c.Kubectl(ctx, "", "wait", "--for=condition=Established", "crd", "--all", "--timeout", patience.String()); err != nil {
		return nil, err
	}
	if c.Client, err = client.NewWithWatch(c.controlPlane.Config, client.Options{Scheme: operator.Scheme()}); err != nil {
		return nil, err
	}
	if c.Operator, err = newOperator(ctx, c, options); err != nil {
		return nil, err
	}
	if err := c.Operator.Start(ctx); err != nil {
		return nil, err
	}
	c.Kubelet = startKubelet(c.Client, options)
	return c, nil
}

func (c *Cluster) startControlPlane(assets string) error {
	c.controlPlane = &envtest.Environment{
		// Explicit, so that no environment variable can point this at somebody's real cluster.
		UseExistingCluster:       new(false),
		ControlPlaneStartTimeout: patience,
		ControlPlaneStopTimeout:  patience,
		ControlPlane: envtest.ControlPlane{
			Etcd:        &envtest.Etcd{Path: filepath.Join(assets, "etcd")},
			APIServer:   &envtest.APIServer{Path: filepath.Join(assets, "kube-apiserver")},
			KubectlPath: c.KubectlPath,
		},
	}
	// Without an address to advertise, the API server will not start on a machine that is offline.
	c.controlPlane.ControlPlane.APIServer.Configure().
		Set("advertise-address", "127.0.0.1").
		Set("endpoint-reconciler-type", "none").
		Set("service-cluster-ip-range", "10.0.0.0/16").
		Set("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	if _, err := c.controlPlane.Start(); err != nil {
		return err
	}
	return os.WriteFile(c.Kubeconfig, c.controlPlane.KubeConfig, 0o600)
}

// Kubectl runs kubectl as the administrator and returns all that it printed.
func (c *Cluster) Kubectl(ctx context.Context, stdin string, args ...string) (string, error) {
	cache := filepath.Join(filepath.Dir(c.Kubeconfig), "kubectl-cache")
	cmd := exec.CommandContext(ctx, c.KubectlPath, append([]string{"--kubeconfig", c.Kubeconfig, "--cache-dir", cache}, args...)...)
	cmd.Stdin = strings.NewReader(stdin)
	output, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("kubectl %s: %w: %s", strings.Join(args, " "), err, output)
	}
	return string(output), nil
}

// Stop ends every process that Start began.
func (c *Cluster) Stop() error {
	if c.Kubelet != nil {
		c.Kubelet.stop()
	}
	if c.Operator != nil {
		c.Operator.Kill()
	}
	if c.controlPlane == nil {
		return nil
	}
	return c.controlPlane.Stop()
}
