//go:build e2e

package e2e_test

import (
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

const orders = 300_000

// startTraffic fills orders afresh, and writes to it through the Service.
func startTraffic() *traffic.Traffic {
	GinkgoHelper()
	shop.query("TRUNCATE orders")
	shop.use(func(conn *pgx.Conn) { Expect(traffic.Load(ctx, conn, orders)).To(Succeed()) })
	load := traffic.Start(ctx, shop.dial, traffic.Options{Rows: orders, Clients: 3, Pause: time.Millisecond})
	DeferCleanup(func() { _, _ = load.Stop() })
	awaitWrites(load)
	return load
}

func awaitWrites(load *traffic.Traffic) {
	GinkgoHelper()
	Eventually(load.Acknowledged).Should(BeNumerically(">", load.Acknowledged()+200))
}

func trafficSpecs() {
	// rewrite multiplies each quantity by 100, so that the rows show how often it ran.
	rewrite := func(name, totalType, options string) {
		GinkgoHelper()
		shop.apply(shop.change(name, "ALTER TABLE orders ALTER COLUMN quantity TYPE bigint USING quantity * 100, ALTER COLUMN total TYPE "+totalType, options))
	}
	// finish returns the clients' errors.
	finish := func(name string, load *traffic.Traffic) error {
		GinkgoHelper()
		shop.awaitChange(name, v1alpha1.ReasonCommitted)
		awaitWrites(load)
		_, err := load.Stop()
		shop.use(func(conn *pgx.Conn) { Expect(load.Verify(ctx, conn)).To(BeNumerically(">", orders)) })
		Expect(shop.query(fmt.Sprint("SELECT DISTINCT quantity FROM orders WHERE id <= ", orders))).To(ConsistOf("100"))
		return err
	}
	// deleteMidScan needs a scan slow enough to be caught; it then makes sure that it did catch it.
	deleteMidScan := func(name, namespace, selector string) {
		GinkgoHelper()
		shop.awaitChange(name, string(v1alpha1.PhaseScanning))
		shop.use(func(watcher *pgx.Conn) {
			var phase string
			Expect(watcher.QueryRow(ctx, "SELECT phase FROM tesseract.schema_changes WHERE name = $1", name).Scan(&phase)).To(Succeed())
			Expect(phase).To(Equal("Scanning"))
			Expect(kubectl("", "delete", "pod", "--namespace", namespace, "--selector", selector)).To(ContainSubstring("deleted"))
		})
	}

	It("rewrites a table through the Service, over TLS, with no client error", func() {
		load := startTraffic()
		rewrite("widen", "numeric(12,2)", "")
		Expect(finish("widen", load)).To(Succeed())
	})

	It("applies a change once when the engine's pod is deleted in mid-scan", func() {
		load := startTraffic()
		rewrite("engine-deleted", "bigint", "cpuPercent: 1")
		deleteMidScan("engine-deleted", shop.Namespace, v1alpha1.ClusterLabel+"="+shop.Name)
		Expect(finish("engine-deleted", load)).To(HaveOccurred(), "the clients must have lost their connections")
	})

	It("applies a change once when the operator's pod is deleted in mid-scan", func() {
		load := startTraffic()
		rewrite("operator-deleted", "numeric(14,2)", "cpuPercent: 1")
		deleteMidScan("operator-deleted", operatorNamespace, "app.kubernetes.io/name=tesseract-operator")
		Expect(finish("operator-deleted", load)).To(Succeed())
	})
}
