package operator_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

var _ = Describe("Under write traffic, the end", func() {
	const (
		rows = 30_000
		// The clients write total. Both the rewrite of quantity and the new row count the runs.
		sql = scaleQuantity + ", ALTER COLUMN total TYPE numeric(12,2); INSERT INTO runs VALUES (1)"
	)
	var (
		f    *fixture
		load *traffic.Traffic
	)
	awaitWrites := func() {
		GinkgoHelper()
		Eventually(load.Acknowledged).Should(BeNumerically(">", load.Acknowledged()+100))
	}
	BeforeEach(func() {
		f = newShopWithOrders(rows)
		f.commit("0002-runs", "CREATE TABLE runs (run int)")
		load = traffic.Start(f.ctx, f.dial, traffic.Options{Rows: rows, Clients: 3, Pause: time.Millisecond})
		awaitWrites()
	})
	expectOnceAndNothingLost := func() {
		GinkgoHelper()
		f.await("rewrite", v1alpha1.ReasonCommitted)
		awaitWrites()
		_, _ = load.Stop() // the crash broke connections

		for _, when := range []string{"as it runs", "recovered from its files"} {
			By("checking the database " + when)
			Expect(load.Verify(f.ctx, f.connect())).To(BeNumerically(">", rows))
			Expect(f.quantities(rows)).To(ConsistOf(int64(100)))
			Expect(column[int](f, "SELECT run FROM runs")).To(HaveLen(1))
			Expect(f.ledgerPhase("rewrite")).To(ConsistOf("Committed"))
			if when == "as it runs" {
				f.killEngine(func() {})
			}
		}
	}

	DescribeTable("of the engine loses nothing and applies the change once",
		func(phase v1alpha1.Phase) {
			held := f.holdAt(phase)
			f.apply("rewrite", sql)
			held.awaitArrival()
			if phase != v1alpha1.PhaseCommitting && phase != v1alpha1.PhaseCommitted {
				awaitWrites()
			}
			f.killEngine(held.release)
			expectOnceAndNothingLost()
		},
		EntryDescription("kill -9 at %s"),
		Entry(nil, v1alpha1.PhasePending),
		Entry(nil, v1alpha1.PhaseScanning),
		Entry(nil, v1alpha1.PhaseCatchingUp),
		Entry(nil, v1alpha1.PhaseCommitting),
		Entry("kill -9 once the commit is durable and before anybody is told", v1alpha1.PhaseCommitted),
	)

	It("of the operator, between the commit and the status write, applies the change once", func() {
		scanning := f.holdAt(v1alpha1.PhaseScanning)
		f.apply("rewrite", sql)
		f.await("rewrite", string(v1alpha1.PhaseScanning))
		DeferCleanup(startOperator)
		Expect(env.Operator.Freeze()).To(Succeed())
		scanning.release()
		Eventually(f.ledgerPhase).WithArguments("rewrite").Should(ConsistOf("Committed"))

		env.Operator.Kill()
		Expect(get[v1alpha1.SchemaChange](f, "rewrite").Status.Phase).To(Equal(v1alpha1.PhaseScanning))
		startOperator()
		expectOnceAndNothingLost()
	})

	It("of the pod, with SIGTERM in mid-scan, applies the change once", func() {
		scanning := f.holdAt(v1alpha1.PhaseScanning)
		f.apply("rewrite", sql)
		scanning.awaitArrival()
		pod := get[corev1.Pod](f, "shop-0")
		f.delete(pod)
		Eventually(func(g Gomega) {
			next := &corev1.Pod{}
			g.Expect(env.Client.Get(f.ctx, f.key("shop-0"), next)).To(Succeed())
			g.Expect(next.UID).NotTo(Equal(pod.UID))
		}).Should(Succeed())
		scanning.release()
		expectOnceAndNothingLost()
	})
})
