//go:build e2e

package e2e_test

import (
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/specs"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

// longestStall returns the longest time for which no write was acknowledged while f ran.
func longestStall(load *traffic.Traffic, f func()) (longest time.Duration) {
	done, measured := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(measured)
		for count, since := load.Acknowledged(), time.Now(); ; {
			select {
			case <-done:
				return
			case <-time.After(10 * time.Millisecond):
			}
			longest = max(longest, time.Since(since))
			if now := load.Acknowledged(); now > count {
				count, since = now, time.Now()
			}
		}
	}()
	defer func() {
		close(done)
		<-measured
	}()
	f()
	return
}

func failoverSpecs() {
	depot := database{Namespace: "tesseract-e2e-depot", Name: "depot"}
	var load *traffic.Traffic

	scale := func(replicas int) v1alpha1.TesseractClusterStatus {
		GinkgoHelper()
		depot.apply(depot.manifest(fmt.Sprintf("replicas: %d, cores: 1, memory: 1Gi, storage: {size: 2Gi}, placement: {dedicated: false}", replicas)))
		status := depot.await(v1alpha1.ReasonServing).Status
		Expect(status.Members).To(HaveLen(replicas))
		return status
	}
	scaleOperator := func(replicas string) {
		GinkgoHelper()
		Expect(kubectl("", "scale", "deployment", "--all", "--namespace", operatorNamespace, "--replicas", replicas)).Error().NotTo(HaveOccurred())
	}
	pods := func(namespace string, flags ...string) (string, error) {
		return kubectl("", append([]string{"get", "pods", "--namespace", namespace, "-o", "jsonpath={.items[*].metadata.name}"}, flags...)...)
	}
	expectReadsOnly := func() {
		GinkgoHelper()
		Eventually(func(g Gomega) {
			conn, err := depot.dialService(ctx, "depot-ro")
			g.Expect(err).NotTo(HaveOccurred())
			defer conn.Close(ctx)
			var count int
			g.Expect(conn.QueryRow(ctx, "SELECT count(*) FROM orders WHERE id <= 1000").Scan(&count)).To(Succeed())
			Expect(count).To(Equal(1000))
			Expect(conn.Exec(ctx, "DELETE FROM orders WHERE id = 1")).Error().To(MatchError(ContainSubstring("25006")))
		}).Should(Succeed())
	}

	BeforeAll(func() {
		createNamespace(depot.Namespace)
		DeferCleanup(deleteNamespace, depot.Namespace)
		scale(1)
		depot.apply(depot.change("0001-orders", createOrders, ""))
		depot.awaitChange("0001-orders", v1alpha1.ReasonCommitted)
		depot.use(func(conn *pgx.Conn) { Expect(traffic.Load(ctx, conn, orders)).To(Succeed()) })
		load = traffic.Start(ctx, depot.dial, traffic.Options{Rows: orders, Clients: 3, Pause: 5 * time.Millisecond})
		DeferCleanup(func() { _, _ = load.Stop() })
		awaitWrites(load)
	})

	It("grows from one replica to three under traffic, with no restart", func() {
		before := depot.pod()
		primary := scale(3).Primary
		awaitWrites(load)
		Expect(depot.pod()).To(And(HaveField("UID", before.UID), HaveField("Status.ContainerStatuses", ConsistOf(HaveField("RestartCount", BeZero())))))
		Expect(pods(depot.Namespace, "--selector", specs.ReadsLabel+"=false")).To(Equal(primary))
		expectReadsOnly()
	})

	It("restarts the standbys first and the primary last", func() {
		primary := depot.await(v1alpha1.ReasonServing).Status.Primary
		Expect(kubectl("", "rollout", "restart", "statefulset", depot.Name, "--namespace", depot.Namespace)).Error().NotTo(HaveOccurred())
		Eventually(kubectl).
			WithArguments("", "get", "pods", "--namespace", depot.Namespace, "-o", `jsonpath={.items[*].metadata.annotations.kubectl\.kubernetes\.io/restartedAt}`).
			Should(WithTransform(strings.Fields, HaveLen(3)))
		depot.await(v1alpha1.ReasonServing)
		Expect(pods(depot.Namespace, "--sort-by", ".metadata.creationTimestamp")).To(HaveSuffix(primary))
		awaitWrites(load)
	})

	It("resumes writes within 5 s of losing the primary in mid-scan, without the operator, and applies the change once", func() {
		depot.apply(depot.change("0002-scale", "ALTER TABLE orders ALTER COLUMN quantity TYPE bigint USING quantity * 100, ALTER COLUMN total TYPE numeric(12,2)", "cpuPercent: 1"))
		depot.awaitChange("0002-scale", string(v1alpha1.PhaseScanning))
		primary := &corev1.Pod{}
		Expect(kube.Get(ctx, depot.key(depot.await(v1alpha1.ReasonServing).Status.Primary), primary)).To(Succeed())
		scaleOperator("0")
		DeferCleanup(scaleOperator, "1")
		Eventually(pods).WithArguments(operatorNamespace).Should(BeEmpty())

		const phase = "SELECT phase FROM tesseract.schema_changes WHERE name = '0002-scale'"
		Expect(depot.query(phase)).To(ConsistOf("Scanning"))
		stall := longestStall(load, func() {
			Expect(kubectl("", "delete", "pod", primary.Name, "--namespace", depot.Namespace)).To(ContainSubstring("deleted"))
			awaitWrites(load)
		})
		AddReportEntry("Longest time without a write", stall.String())
		Expect(stall).To(BeNumerically("<", 5*time.Second))
		Expect(depot.query("SELECT address FROM tesseract.members WHERE role = 'primary'")).To(ConsistOf(Not(HavePrefix(primary.Name + "."))))
		Expect(depot.query(phase)).To(BeEmpty(), "the change must have left no trace")
		expectReadsOnly()

		scaleOperator("1")
		depot.awaitChange("0002-scale", v1alpha1.ReasonCommitted)
		Expect(depot.query(fmt.Sprint("SELECT DISTINCT quantity FROM orders WHERE id <= ", orders))).To(ConsistOf("100"))
		Expect(depot.await(v1alpha1.ReasonServing).Status.Primary).NotTo(Equal(primary.Name))
	})

	It("shrinks back to one replica, having lost no write", func() {
		Expect(scale(1).Primary).To(Equal("depot-0"))
		Eventually(pods).WithArguments(depot.Namespace).Should(Equal("depot-0"))
		awaitWrites(load)
		_, _ = load.Stop() // the handovers broke connections
		depot.use(func(conn *pgx.Conn) { Expect(load.Verify(ctx, conn)).To(BeNumerically(">", orders)) })
		expectReadsOnly()

		By("letting a drain evict the only pod")
		const eviction = `{"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "depot-0"}}`
		Eventually(kubectl).WithArguments(eviction, "create", "--raw", "/api/v1/namespaces/"+depot.Namespace+"/pods/depot-0/eviction", "-f", "-").
			Should(ContainSubstring("Success"))
	})
}
