// Package operator_test drives the operator from outside, with a real API server and real engines.
package operator_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/tesseract-db/tesseract/test/internal/localcluster"
)

const root = "../.."

var (
	env      *localcluster.Cluster
	binary   string
	statuses *statusRecorder
)

func TestOperator(t *testing.T) {
	RegisterFailHandler(Fail)
	if os.Getenv("GOMEGA_DEFAULT_EVENTUALLY_TIMEOUT") == "" {
		SetDefaultEventuallyTimeout(90 * time.Second)
	}
	SetDefaultEventuallyPollingInterval(50 * time.Millisecond)
	SetDefaultConsistentlyDuration(time.Second)
	SetDefaultConsistentlyPollingInterval(100 * time.Millisecond)
	EnforceDefaultTimeoutsWhenUsingContexts()
	RunSpecs(t, "Operator")
}

var _ = BeforeSuite(func(ctx SpecContext) {
	dir := GinkgoT().TempDir()
	binary = filepath.Join(dir, "tesseract")
	output, err := exec.CommandContext(ctx, "go", "build", "-C", root, "-tags", "failpoints", "-o", binary, ".").CombinedOutput()
	Expect(err).NotTo(HaveOccurred(), "%s", output)

	env, err = localcluster.Start(ctx, localcluster.Options{Root: root, Binary: binary, Dir: dir})
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(env.Stop)
	awaitWebhook()
	statuses = recordStatuses()
})

// Every status that any spec provokes must mean the same to kstatus, to Argo CD and to us.
var _ = AfterEach(func() {
	for _, object := range statuses.drain() {
		expectConsistentHealth(object)
	}
})

var _ = JustAfterEach(func() {
	if CurrentSpecReport().Failed() {
		reportLog(env.Operator.Log)
	}
})

func reportLog(path string) {
	text, _ := os.ReadFile(path)
	GinkgoWriter.Printf("--- end of %s\n%s\n", path, text[max(0, len(text)-3000):])
}
