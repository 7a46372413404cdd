package operator_test

import (
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
)

// openWriter leaves a transaction open that has set the quantity of order 1 to 7.
func (f *fixture) openWriter() (tx pgx.Tx, pid int32) {
	GinkgoHelper()
	conn := f.connect()
	DeferCleanup(func() { conn.Close(f.ctx) })
	tx, err := conn.Begin(f.ctx)
	Expect(err).NotTo(HaveOccurred())
	Expect(tx.QueryRow(f.ctx, "UPDATE orders SET quantity = 7 WHERE id = 1 RETURNING pg_backend_pid()").Scan(&pid)).To(Succeed())
	return tx, pid
}

// awaitWaitingFor waits until a change's status names this backend.
func (f *fixture) awaitWaitingFor(name string, pid int32) (c *v1alpha1.SchemaChange) {
	GinkgoHelper()
	Eventually(func() v1alpha1.SchemaChangeStatus {
		c = get[v1alpha1.SchemaChange](f, name)
		return c.Status
	}).Should(HaveField("WaitingFor", pid))
	return c
}

var _ = Describe("Beside an open writer, a SchemaChange", func() {
	It("waits if it recomputes values, and says for whom", func() {
		f := newShopWithOrders(10)
		writer, pid := f.openWriter()
		f.apply("scale", scaleQuantity)

		c := f.awaitWaitingFor("scale", pid)
		Expect(c.Status.Phase).To(Equal(v1alpha1.PhaseCommitting))
		Expect(c.Status.Plan).To(ConsistOf(And(HaveField("Awaits", ConsistOf("orders")), HaveField("Carries", BeEmpty()))))
		Expect(condition(c.Status.Conditions, v1alpha1.ConditionStalled)).To(BeZero())
		waiting := fmt.Sprintf("Waiting for the open transaction of backend %d ", pid)
		message := condition(c.Status.Conditions, v1alpha1.ConditionReconciling).Message
		Expect(message).To(HavePrefix(waiting))
		_, lookup, _ := strings.Cut(message, "SELECT * ")
		Expect(column[string](f, "SELECT state "+lookup)).To(ConsistOf("idle in transaction"))
		Expect(f.succeeds("status")).To(MatchRegexp(`scale +Committing .*` + waiting))
		Consistently(f.ledgerPhase).WithArguments("scale").Should(ConsistOf("Committing"))

		Expect(writer.Commit(f.ctx)).To(Succeed())
		Expect(f.await("scale", v1alpha1.ReasonCommitted).Status.WaitingFor).To(BeZero())
		Expect(f.quantities(1)).To(ConsistOf(int64(700)))
	})

	It("can be cancelled while it waits", func() {
		f := newShopWithOrders(10)
		writer, pid := f.openWriter()
		f.apply("scale", scaleQuantity)
		f.awaitWaitingFor("scale", pid)
		f.succeeds("cancel", "scale")
		Expect(f.await("scale", v1alpha1.ReasonCancelled).Status.WaitingFor).To(BeZero())
		Expect(writer.Commit(f.ctx)).To(Succeed())
		Expect(f.quantities(1)).To(ConsistOf(int64(7)))
	})

	It("does not wait to add a column", func() {
		f := newShopWithOrders(10)
		writer, _ := f.openWriter()
		c := f.commit("note", "ALTER TABLE orders ADD COLUMN note text DEFAULT 'none'")
		Expect(c.Status.Plan).To(ConsistOf(And(HaveField("Carries", ConsistOf("orders")), HaveField("Awaits", BeEmpty()))))

		Expect(writer.Commit(f.ctx)).To(Succeed())
		Expect(column[string](f, "SELECT note FROM orders WHERE quantity = 7")).To(ConsistOf("none"))
	})

	It("commits with SET TRANSACTION and LOCK TABLE once the writer ends", func() {
		f := newShopWithOrders(10)
		writer, pid := f.openWriter()
		f.apply("locked", `BEGIN; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;
			LOCK TABLE orders IN ACCESS EXCLUSIVE MODE; `+scaleQuantity+"; COMMIT")
		f.awaitWaitingFor("locked", pid)

		Expect(writer.Commit(f.ctx)).To(Succeed())
		f.await("locked", v1alpha1.ReasonCommitted)
		Expect(f.quantities(1)).To(ConsistOf(int64(700)))
	})
})
