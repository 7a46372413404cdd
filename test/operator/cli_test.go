package operator_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
)

func (f *fixture) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(f.ctx, binary, append([]string{args[0], "--namespace", f.namespace}, args[1:]...)...)
	cmd.Env = append(os.Environ(), "KUBECONFIG="+env.Kubeconfig)
	return cmd
}

func (f *fixture) succeeds(args ...string) string {
	GinkgoHelper()
	cmd := f.command(args...)
	cmd.Stderr = GinkgoWriter
	output, err := cmd.Output()
	Expect(err).NotTo(HaveOccurred())
	return string(output)
}

func (f *fixture) fails(args ...string) string {
	GinkgoHelper()
	output, err := f.command(args...).CombinedOutput()
	Expect(err).To(HaveOccurred(), "%s", output)
	return string(output)
}

var _ = Describe("The CLI", func() {
	It("watches, cancels and retries a change", func() {
		f := newShopWithOrders(100)
		watch, screen := f.command("status", "--watch"), gbytes.NewBuffer()
		watch.Stdout, watch.Stderr = screen, GinkgoWriter
		Expect(watch.Start()).To(Succeed())
		Eventually(screen).Should(gbytes.Say(`Cluster shop: Ready`))

		scanning := f.holdAt(v1alpha1.PhaseScanning)
		f.apply("scale", scaleQuantity)
		Eventually(screen).Should(gbytes.Say(`scale +Scanning +\[[#.]{20}\] +\d+% +\d+ of 100 rows`))
		Expect(f.fails("retry", "scale")).To(ContainSubstring("has not failed"))

		f.succeeds("cancel", "scale")
		f.await("scale", v1alpha1.ReasonCancelled)
		scanning.release()
		Expect(f.quantities(100)).To(ConsistOf(int64(1)))

		f.succeeds("retry", "scale")
		Eventually(screen).Should(gbytes.Say(`scale +Committed +\[#{20}\] 100%`))
		Expect(get[v1alpha1.SchemaChange](f, "scale").Generation).To(BeEquivalentTo(1))
		Expect(f.fails("cancel", "scale")).To(ContainSubstring("is committed"))
		Expect(f.fails("status", "shpo")).To(ContainSubstring("no TesseractCluster shpo"))

		Expect(watch.Process.Signal(os.Interrupt)).To(Succeed())
		Expect(watch.Wait()).To(Succeed())
	})

	It("retries a change once its rows are repaired", func() {
		f := newShopWithOrders(100)
		f.apply("small", "ALTER TABLE orders ADD CHECK (total < 100)")
		f.await("small", v1alpha1.ReasonDataViolation)
		Expect(f.succeeds("status", "shop")).To(MatchRegexp(`small +Failed .*SQLSTATE 23514`))
		Expect(f.exec("DELETE FROM orders WHERE id = 100")).To(Succeed())
		f.succeeds("retry", "small")
		f.await("small", v1alpha1.ReasonCommitted)
	})

	It("imports a folder, plans it, and has it applied", func() {
		f := newShop()
		dir := GinkgoT().TempDir()
		f.succeeds("import", root+"/internal/importer/testdata/flyway", "--cluster", "shop", "--output-dir", dir)
		Expect(f.succeeds("plan", "-f", dir)).To(And(
			MatchRegexp(`(?s)0001-create-users:.*0002-add-email:\n.*\n +1 +Metadata .*0010-drop-nickname:\n.*\n +1 +Metadata +NotNeeded +0 +0Mi +\w+ +no`),
			ContainSubstring("planned as one with those before it")))
		Expect(f.exec("SELECT * FROM users")).To(MatchError(ContainSubstring("42P01")))

		Expect(f.kubectl("", "apply", "-f", dir)).Error().NotTo(HaveOccurred())
		f.await("0010-drop-nickname", v1alpha1.ReasonCommitted)
		Expect(f.exec("SELECT id, email FROM users")).To(Succeed())
		Expect(f.succeeds("plan", "-f", dir)).To(HavePrefix("0001-create-users: already committed\n"))
	})

	It("plans a SQL file, and passes on its errors", func() {
		f := newShopWithOrders(100)
		file := filepath.Join(GinkgoT().TempDir(), "change.sql")
		Expect(os.WriteFile(file, []byte(scaleQuantity+";\nDROP TABLE orders -- at last"), 0o600)).To(Succeed())
		Expect(f.succeeds("plan", "-f", file, "--cluster", "shop")).To(MatchRegexp(`(?s)1 +Copy\w* +\w+ +100 .*\n +2 +Metadata [^\n]* yes +no\n +DROP TABLE`))
		Expect(f.fails("plan", "-f", file)).To(ContainSubstring("pass --cluster"))

		Expect(os.WriteFile(file, []byte("ALTER TABLE ordres ADD note text"), 0o600)).To(Succeed())
		Expect(f.fails("plan", "-f", file, "--cluster", "shop")).To(ContainSubstring(`"ordres" does not exist`))
	})

	It("opens psql over verified TLS, and exits as it does", func() {
		if _, err := exec.LookPath("psql"); err != nil {
			Skip("psql is not installed")
		}
		f := newShopWithOrders(7)
		Expect(f.succeeds("psql", "shop", "--", "-XAtc", "SELECT count(*) FROM orders")).To(Equal("7\n"))
		script := f.command("psql", "shop", "--", "-X", "-v", "ON_ERROR_STOP=1")
		script.Stdin = strings.NewReader("SELECT * FROM missing;")
		Expect(script.Run()).To(MatchError("exit status 3"))
	})

	It("works as a kubectl plugin", func() {
		f := newShop()
		dir := GinkgoT().TempDir()
		Expect(os.Symlink(binary, filepath.Join(dir, "kubectl-tesseract"))).To(Succeed())
		plugin := func(args ...string) ([]byte, error) {
			cmd := exec.CommandContext(f.ctx, env.KubectlPath, append([]string{"tesseract"}, args...)...)
			cmd.Env = append(os.Environ(), "KUBECONFIG="+env.Kubeconfig, "PATH="+dir)
			return cmd.CombinedOutput()
		}
		Expect(plugin("status", "-n", f.namespace)).To(ContainSubstring("Cluster shop: Ready"))
		Expect(plugin("retry", "--help")).To(ContainSubstring("kubectl tesseract retry CHANGE"))
	})
})
