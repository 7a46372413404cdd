package localcluster

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
)

const operatorNamespace = "tesseract-system"

// Operator is the operator's process.
type Operator struct {
	// Log is the path of its output.
	Log string

	binary, kubeconfig                   string
	healthPort, metricsPort, webhookPort int
	process                              *process
}

// newOperator logs in as the manifest's ServiceAccount and points the webhook at this machine.
func newOperator(ctx context.Context, c *Cluster, options Options) (*Operator, error) {
	o := &Operator{
		Log: filepath.Join(options.Dir, "operator.log"), binary: options.Binary, kubeconfig: filepath.Join(options.Dir, "operator.kubeconfig"),
	}
	user, err := c.controlPlane.AddUser(envtest.User{Name: "system:serviceaccount:" + operatorNamespace + ":tesseract-operator"}, nil)
	if err != nil {
		return nil, err
	}
	kubeconfig, err := user.KubeConfig()
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(o.kubeconfig, kubeconfig, 0o600); err != nil {
		return nil, err
	}
	for _, port := range []*int{&o.healthPort, &o.metricsPort, &o.webhookPort} {
		if *port, err = freePort(); err != nil {
			return nil, err
		}
	}

	configuration := &admissionv1.ValidatingWebhookConfiguration{}
	if err := c.Client.Get(ctx, client.ObjectKey{Name: "tesseract-operator"}, configuration); err != nil {
		return nil, err
	}
	for i := range configuration.Webhooks {
		webhook := &configuration.Webhooks[i]
		webhook.ClientConfig = admissionv1.WebhookClientConfig{
			URL: new(fmt.Sprintf("https://localhost:%d%s", o.webhookPort, *webhook.ClientConfig.Service.Path)),
		}
	}
	return o, c.Client.Update(ctx, configuration)
}

// Start runs the operator, with any extra flags, and waits until it is ready.
func (o *Operator) Start(ctx context.Context, flags ...string) (err error) {
	o.Kill()
	args := append([]string{
		"operator", "--kubeconfig", o.kubeconfig, "--namespace", operatorNamespace,
		"--leader-elect=false", // or each restart would wait out the Lease
		"--health-listen", loopback(o.healthPort), "--metrics-listen", loopback(o.metricsPort), "--webhook-listen", loopback(o.webhookPort),
	}, flags...)
	if o.process, err = startProcess(exec.Command(o.binary, args...), o.Log); err != nil {
		return err
	}
	return wait.PollUntilContextTimeout(ctx, pollInterval, patience, true, func(ctx context.Context) (bool, error) {
		if !o.process.running() {
			output, _ := os.ReadFile(o.Log)
			return false, fmt.Errorf("the operator exited: %s", output)
		}
		return probe(ctx, o.healthPort, "/readyz"), nil
	})
}

// Freeze stops the operator in its tracks, until it is killed.
func (o *Operator) Freeze() error { return o.process.cmd.Process.Signal(syscall.SIGSTOP) }

// Kill is kill -9.
func (o *Operator) Kill() { o.process.end(os.Kill) }

// MetricsURL is where the operator serves its metrics.
func (o *Operator) MetricsURL() string { return "http://" + loopback(o.metricsPort) + "/metrics" }
