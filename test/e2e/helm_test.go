//go:build e2e

package e2e_test

import (
	"fmt"
	"os/exec"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
)

func helmSpecs() {
	release := func(verb, third string) error {
		values := fmt.Sprintf(`
cluster: {%s}
migrations:
  0001-orders: {sql: %q}
  0002-colours: {sql: "CREATE TABLE colours (name text); INSERT INTO colours VALUES ('red')"}
`, smallCluster, createOrders)
		if third != "" {
			values += fmt.Sprintf("  0003-more: {sql: %q}\n  0004-last: {sql: \"INSERT INTO colours VALUES ('blue')\"}\n", third)
		}
		return helm(values, shop.Namespace, verb, shop.Name, "charts/tesseract-cluster")
	}
	const addGreen = "INSERT INTO colours VALUES ('green')"
	phases := func() (string, error) {
		return kubectl("", "get", "schemachanges", "--namespace", shop.Namespace, "-o", "jsonpath={.items[*].status.phase}")
	}

	It("installs a database and waits for its migrations", func() {
		Expect(release("install", "")).To(Succeed())
		Expect(phases()).To(Equal("Committed Committed"))
		Expect(shop.query("SELECT name FROM colours")).To(ConsistOf("red"))
	})

	It("refuses a syntax error at admission", func() {
		Expect(kubectl(shop.change("typo", "SELECT 1;\nALTER TABEL colours", ""), "apply", "--namespace", shop.Namespace, "--dry-run=server", "-f", "-")).
			Error().To(MatchError(ContainSubstring("line 2, column 7")))
	})

	It("fails an upgrade on a failed migration, without waiting for the timeout", func() {
		Expect(release("upgrade", "ALTER TABLE colours ADD CHECK (name <> 'red')")).To(MatchError(And(
			ContainSubstring("0003-more not ready. status: Failed"), ContainSubstring("SQLSTATE 23514"), Not(ContainSubstring("deadline")))))
		Expect(release("upgrade", addGreen)).To(Succeed())
		Expect(phases()).To(Equal("Committed Committed Committed Committed"))
	})

	It("keeps the data through an uninstall, and runs nothing twice", func() {
		shop.query("INSERT INTO colours VALUES ('by hand')")
		Expect(helm("", shop.Namespace, "uninstall", shop.Name)).To(Succeed())
		Eventually(kubectl).WithArguments("", "get", "tesseract,pods,services", "--namespace", shop.Namespace, "-o", "name").Should(BeEmpty())

		Expect(release("install", addGreen)).To(Succeed())
		Expect(shop.query("SELECT name FROM colours")).To(ConsistOf("red", "green", "blue", "by hand"))
	})

	It("lets the CLI reach the engine through a forwarded port", func() {
		cli := func(stdin string, args ...string) (string, error) {
			return run(stdin, "E2E_BINARY", append([]string{"--context", kubeContext, "--namespace", shop.Namespace}, args...)...)
		}
		shop.await(v1alpha1.ReasonServing)
		Expect(cli(shop.change("planned", "ALTER TABLE colours ALTER name SET NOT NULL", ""), "plan", "-f", "-")).To(MatchRegexp(`1 +Verify +Maintained +4 `))
		if _, err := exec.LookPath("psql"); err == nil {
			Expect(cli("", "psql", shop.Name, "--", "-XAtc", "SELECT count(*) FROM colours")).To(HavePrefix("4\n"))
		}
	})
}
