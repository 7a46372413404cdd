package operator_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

// milestones lists ScanComplete, CDCComplete and Committed as "status reason".
func milestones(c *v1alpha1.SchemaChange) (states []string) {
	for _, conditionType := range []string{v1alpha1.ConditionScanComplete, v1alpha1.ConditionCDCComplete, v1alpha1.ConditionCommitted} {
		found := condition(c.Status.Conditions, conditionType)
		states = append(states, string(found.Status)+" "+found.Reason)
	}
	return states
}

var _ = Describe("A SchemaChange", func() {
	It("rewrites a table under traffic and shows each phase", func() {
		const rows = 20_000
		f := newShopWithOrders(rows)
		load := traffic.Start(f.ctx, f.dial, traffic.Options{Rows: rows, Clients: 2, Pause: time.Millisecond})
		scanning, catchingUp := f.holdAt(v1alpha1.PhaseScanning), f.holdAt(v1alpha1.PhaseCatchingUp)
		const sql = "ALTER TABLE orders ALTER COLUMN total TYPE numeric(12,2)"
		f.apply("widen", sql)

		scanning.awaitArrival()
		c := f.await("widen", string(v1alpha1.PhaseScanning))
		Expect(milestones(c)).To(Equal([]string{"False Scanning", "False Scanning", "False Scanning"}))
		Eventually(func() int64 { return get[v1alpha1.SchemaChange](f, "widen").Status.RowsTotal }).Should(BeNumerically(">=", rows))
		Expect(f.kubectl("", "get", "schemachange", "widen")).To(MatchRegexp(`widen +shop +Scanning +\d+% +False`))
		Eventually(load.Acknowledged).Should(BeNumerically(">", load.Acknowledged()+50))
		scanning.release()

		catchingUp.awaitArrival()
		Expect(milestones(f.await("widen", string(v1alpha1.PhaseCatchingUp)))).To(Equal([]string{"True Completed", "False CatchingUp", "False CatchingUp"}))
		catchingUp.release()

		c = f.await("widen", v1alpha1.ReasonCommitted)
		Expect(milestones(c)).To(Equal([]string{"True Completed", "True Completed", "True Committed"}))
		Expect(c.Status).To(And(
			HaveField("Progress", "100%"), HaveField("Checksum", changeapi.Checksum(sql)), HaveField("CutDuration", Not(BeNil())),
			HaveField("Plan", ConsistOf(And(HaveField("SQL", sql), HaveField("Class", HavePrefix("Copy")))))))
		committedAt := column[time.Time](f, "SELECT committed_at FROM tesseract.schema_changes WHERE name = 'widen'")[0]
		Expect(condition(c.Status.Conditions, v1alpha1.ConditionCommitted).LastTransitionTime.Unix()).To(Equal(committedAt.Unix()))
		Eventually(f.eventReasons).WithArguments("widen").Should(ContainElements(
			"Normal Scanning", "Normal ScanComplete", "Normal CDCComplete", "Normal Committed"))

		Eventually(load.Acknowledged).Should(BeNumerically(">", load.Acknowledged()+50))
		Expect(load.Stop()).Error().NotTo(HaveOccurred())
		Expect(load.Verify(f.ctx, f.connect())).To(BeNumerically(">", rows))
	})

	It("shows the phases that it does not need as complete", func() {
		f := newShopWithOrders(10)
		c := f.commit("note", "ALTER TABLE orders ADD COLUMN note text")
		Expect(milestones(c)).To(Equal([]string{"True NotNeeded", "True NotNeeded", "True Committed"}))
		Expect(c.Status.Plan).To(ConsistOf(HaveField("Class", "Metadata")))
	})

	It("takes a file's own BEGIN and COMMIT, and keeps quotes as text", func() {
		f := newShop()
		f.commit("quoted.name", "\ufeffBEGIN;\r\nCREATE TABLE notes (body text);\r\nINSERT INTO notes VALUES ('''); -- $1 %s');\r\nCOMMIT;\r\n")
		Expect(column[string](f, "SELECT body FROM notes")).To(ConsistOf("'); -- $1 %s"))
	})

	It("commits nothing as a dry run, and commits once that is removed", func() {
		f := newShopWithOrders(10)
		f.apply("scale", scaleQuantity, func(spec *v1alpha1.SchemaChangeSpec) { spec.DryRun = true })
		c := f.await("scale", v1alpha1.ReasonDryRunPassed)
		Expect(milestones(c)).To(Equal([]string{"True Completed", "True Completed", "False Checked"}))
		Expect(f.quantities(10)).To(ConsistOf(int64(1)))

		Expect(edit(f, "scale", func(c *v1alpha1.SchemaChange) { c.Spec.DryRun = false })).To(Succeed())
		f.await("scale", v1alpha1.ReasonCommitted)
		Expect(f.quantities(10)).To(ConsistOf(int64(100)))
	})

	It("is recorded without running as a baseline", func() {
		f := newShopWithOrders(10)
		f.commit("scale", scaleQuantity, func(spec *v1alpha1.SchemaChangeSpec) { spec.Baseline = true })
		Expect(f.quantities(10)).To(ConsistOf(int64(1)))
		Expect(f.ledgerPhase("scale")).To(ConsistOf("Committed"))
	})

	Describe("that cannot commit", func() {
		It("names a missing cluster, and runs when it appears", func() {
			f := newFixture()
			f.apply("early", createOrders)
			c := f.await("early", v1alpha1.ReasonClusterNotFound)
			Expect(condition(c.Status.Conditions, v1alpha1.ConditionReconciling).Message).To(ContainSubstring("TesseractCluster shop does not exist"))
			f.createCluster()
			f.await("early", v1alpha1.ReasonCommitted)
		})

		It("names bad SQL, leaves no trace, and runs again when edited", func() {
			f := newShop()
			f.apply("bad", createOrders+"; ALTER TABLE ordres ADD COLUMN note text")
			c := f.await("bad", v1alpha1.ReasonInvalidSQL)
			Expect(c.Status.Failure).To(And(HaveField("SQLState", "42P01"), HaveField("Statement", int32(2))))
			Expect(condition(c.Status.Conditions, v1alpha1.ConditionStalled).Message).To(ContainSubstring(`"ordres" does not exist`))
			Expect(f.exec("SELECT * FROM orders")).To(MatchError(ContainSubstring("42P01")))
			Eventually(f.eventReasons).WithArguments("bad").Should(ContainElement("Warning InvalidSQL"))

			Expect(edit(f, "bad", func(c *v1alpha1.SchemaChange) { c.Spec.SQL = createOrders })).To(Succeed())
			Expect(f.await("bad", v1alpha1.ReasonCommitted).Status.Failure).To(BeNil())
		})

		DescribeTable("names the violating rows by key alone, and leaves the table intact",
			func(sql, state, culprit string) {
				f := newShop()
				f.commit("people", `CREATE TABLE people (id int PRIMARY KEY, age text, email text);
					INSERT INTO people VALUES (1, '30', 'a'), (4711, 'private', NULL), (3, '50', 'c')`)
				f.apply("strict", sql)
				c := f.await("strict", v1alpha1.ReasonDataViolation)
				Expect(c.Status.Failure).To(And(
					HaveField("SQLState", state), HaveField("Statement", int32(1)), HaveField("Keys", ConsistOf(ContainSubstring("4711")))))
				Expect(ready(c.Status.Conditions).Message).To(And(ContainSubstring(culprit), ContainSubstring("4711")))
				Expect(f.kubectl("", "get", "schemachange/strict", "-o", "yaml")).NotTo(ContainSubstring("private"))
				Expect(column[string](f, "SELECT age FROM people ORDER BY id")).To(Equal([]string{"30", "50", "private"}))
			},
			Entry("NOT NULL", "ALTER TABLE people ALTER COLUMN email SET NOT NULL", "23502", "column email"),
			Entry("CHECK", "ALTER TABLE people ADD CONSTRAINT short CHECK (length(age) < 4)", "23514", "constraint short"),
			Entry("a type", "ALTER TABLE people ALTER COLUMN age TYPE int USING age::int", "22P02", "column age"),
		)

		It("fails at its timeout", func() {
			f := newShopWithOrders(10)
			f.holdAt(v1alpha1.PhaseScanning)
			f.apply("slow", scaleQuantity, func(spec *v1alpha1.SchemaChangeSpec) {
				spec.Timeout = &metav1.Duration{Duration: 200 * time.Millisecond}
			})
			f.await("slow", v1alpha1.ReasonTimedOut)
		})

		It("does not run again unasked, even when the engine has forgotten it", func() {
			f := newShop()
			f.apply("early", "INSERT INTO later VALUES (1)")
			failed := f.await("early", v1alpha1.ReasonInvalidSQL)
			f.killEngine(func() {})
			f.commit("later", "CREATE TABLE later (id int)")
			f.commit("sentinel", "SELECT 1")
			Expect(get[v1alpha1.SchemaChange](f, "early").Status).To(Equal(failed.Status))
			Expect(column[int](f, "SELECT id FROM later")).To(BeEmpty())
		})
	})
})
