package operator_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
)

func clusterManifest(name, spec string) string {
	return fmt.Sprintf("{apiVersion: tesseract.dev/v1alpha1, kind: TesseractCluster, metadata: {name: %q}, spec: {%s}}", name, spec)
}

func changeManifest(name, spec string) string {
	return fmt.Sprintf("{apiVersion: tesseract.dev/v1alpha1, kind: SchemaChange, metadata: {name: %q}, spec: {clusterRef: {name: shop}, %s}}", name, spec)
}

var _ = Describe("Admission", func() {
	DescribeTable("refuses",
		func(manifest, message string) {
			Expect(newFixture().kubectl("---\n"+manifest, "apply", "--dry-run=server", "-f", "-")).Error().To(MatchError(ContainSubstring(message)))
		},
		Entry("two replicas", clusterManifest("shop", "replicas: 2"), "replicas must be 1, 3 or 5"),
		Entry("no replica", clusterManifest("shop", "replicas: 0"), "replicas must be 1"),
		Entry("part of a core", clusterManifest("shop", "cores: 1.5"), "spec.cores"),
		Entry("memory without its unit", clusterManifest("shop", "memory: 300"), "memory must be at least 256Mi"),
		Entry("memory in millibytes", clusterManifest("shop", "memory: 512m"), "memory must be at least 256Mi"),
		Entry("a name that no Service can have", clusterManifest("1.shop", ""), "the name must start with a letter"),
		Entry("a syntax error", changeManifest("a", `sql: "SELECT 1;\nALTER TABLE é ADD COLUMN, x"`), `line 2, column 25: syntax error at or near ","`),
		Entry("only a comment", changeManifest("a", `sql: "-- later"`), "holds no statement"),
		Entry("an unsupported statement", changeManifest("a", `sql: "CREATE POLICY p ON t"`), "CREATE POLICY is not supported"),
		Entry("data loss", changeManifest("a", `sql: "ALTER TABLE t DROP c"`), "dropping column c of table t loses data; set allowDataLoss"),
		Entry("an unknown strategy", changeManifest("a", `sql: SELECT 1, strategy: Fast`), `Unsupported value: "Fast"`),
		Entry("a timeout in days", changeManifest("a", `sql: SELECT 1, timeout: 1d`), "timeout must be a positive duration"),
		Entry("a dry baseline", changeManifest("a", `sql: SELECT 1, dryRun: true, baseline: true`), "exclude each other"),
	)

	It("fills in a production cluster's defaults, and accepts the samples", func() {
		f := newFixture()
		const fields = "jsonpath={.spec.replicas} {.spec.cores} {.spec.memory} {.spec.storage.size} {.spec.placement.dedicated}"
		Expect(f.kubectl("---\n"+clusterManifest("shop", ""), "apply", "--dry-run=server", "-f", "-", "-o", fields)).To(Equal("1 38 300Gi 600Gi true"))
		Expect(f.kubectl("", "apply", "--dry-run=server", "-f", root+"/config/samples/production.yaml", "-o", fields)).To(Equal("1 38 300Gi 600Gi true"))
		Expect(f.kubectl("", "apply", "--dry-run=server", "-k", root+"/config/samples")).To(ContainSubstring("0002-widen-total created"))
	})

	It("refuses edits that cannot be honoured", func() {
		f := newShop()
		f.commit("done", "SELECT\n1")
		Expect(edit(f, "done", func(c *v1alpha1.SchemaChange) { c.Spec.SQL = "SELECT 2" })).To(MatchError(ContainSubstring("committed change cannot be edited")))
		Expect(edit(f, "done", func(c *v1alpha1.SchemaChange) { c.Spec.SQL = "\ufeffSELECT\r\n1\r\n" })).To(Succeed())
		f.await("done", v1alpha1.ReasonCommitted)
		Expect(edit(f, "done", func(c *v1alpha1.SchemaChange) { c.Spec.ClusterRef.Name = "other" })).To(MatchError(ContainSubstring("clusterRef cannot be changed")))
		Expect(edit(f, "shop", func(c *v1alpha1.TesseractCluster) { c.Spec.Storage.Size = new(resource.MustParse("512Mi")) })).To(MatchError(ContainSubstring("cannot shrink")))
		Expect(edit(f, "shop", func(c *v1alpha1.TesseractCluster) { c.Spec.Storage.StorageClassName = new("fast") })).To(MatchError(ContainSubstring("cannot be changed")))
	})

	It("warns of holding writers", func() {
		f := newShopWithOrders(10)
		try := func(spec string) (string, error) {
			return f.kubectl("---\n"+changeManifest("a", spec), "apply", "--dry-run=server", "-f", "-")
		}
		Expect(try(`strategy: Blocking, sql: "` + scaleQuantity + `"`)).To(ContainSubstring("Warning: strategy Blocking holds writers"))
		Expect(try(`sql: "` + scaleQuantity + `"`)).NotTo(ContainSubstring("Warning"))
		Eventually(try).WithArguments(`sql: "ALTER TABLE orders ADD COLUMN share int; UPDATE orders SET share = (SELECT count(*) FROM orders o WHERE o.total < orders.total)"`).
			Should(MatchRegexp(`Warning: statement 2 holds writers because it .*"orders".*, and fails`))
	})

	It("blocks nothing and lets nothing through when the webhook is down", func() {
		f := newShopWithOrders(10)
		stopOperator()
		f.apply("syntax", "SELECT 1;\nALTER TABEL orders")
		f.apply("loss", "TRUNCATE orders")
		f.apply("unsupported", "CREATE POLICY p ON orders")
		startOperator()

		Expect(ready(f.await("syntax", v1alpha1.ReasonInvalidSQL).Status.Conditions).Message).To(HavePrefix("line 2, column 7: syntax error"))
		f.await("loss", v1alpha1.ReasonDataLoss)
		f.await("unsupported", v1alpha1.ReasonUnsupported)
		Expect(column[int](f, "SELECT count(*) FROM orders")).To(ConsistOf(10))

		Expect(edit(f, "syntax", func(c *v1alpha1.SchemaChange) { c.Spec.Suspend = true })).To(Succeed())
		Expect(edit(f, "loss", func(c *v1alpha1.SchemaChange) { c.Spec.AllowDataLoss = true })).To(Succeed())
		f.await("loss", v1alpha1.ReasonCommitted)
		Expect(column[int](f, "SELECT count(*) FROM orders")).To(ConsistOf(0))
	})
})
