package operator_test

import (
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("A plan", func() {
	It("gives upkeep, tables and reasons, in the CLI and in the status", func() {
		const sql = `ALTER TABLE notes ADD COLUMN body text;
			INSERT INTO totals SELECT id, total FROM orders;
			INSERT INTO totals SELECT id, 0 FROM orders ON CONFLICT (id) DO UPDATE SET total = 0`
		f := newShopWithOrders(10)
		f.commit("tables", "CREATE TABLE notes (id int); CREATE TABLE totals (id bigint PRIMARY KEY, total int)")
		file := filepath.Join(GinkgoT().TempDir(), "change.sql")
		Expect(os.WriteFile(file, []byte(sql), 0o600)).To(Succeed())

		output := f.succeeds("plan", "-f", file, "--cluster", "shop")
		GinkgoWriter.Println(output)
		Expect(output).To(And(
			MatchRegexp(`1 +Metadata +NotNeeded .*\n +ALTER TABLE notes .*\n +- carries open writers of notes\n`),
			MatchRegexp(`2 +\w+ +Maintained .* no\n +INSERT .*\n +- reads orders.*\n +- writes totals\n +- awaits open writers of .*totals`),
			MatchRegexp(`(?s)3 +\w+ +Paused .* yes\n.* - holds writers because it has ON CONFLICT DO UPDATE\n$`)))

		Expect(f.commit("fill", sql).Status.Plan).To(HaveExactElements(
			And(HaveField("Upkeep", "NotNeeded"), HaveField("Carries", ConsistOf("notes"))),
			And(HaveField("Upkeep", "Maintained"), HaveField("Reads", ContainElement("orders")), HaveField("Writes", ConsistOf("totals")),
				HaveField("Awaits", ConsistOf("orders", "totals"))),
			And(HaveField("Upkeep", "Paused"), HaveField("HoldsWriters", true), HaveField("Reason", "it has ON CONFLICT DO UPDATE"))))
	})
})
