// Package race overlaps a client's transaction with a schema change on a real engine process, and requires
// the outcome that PostgreSQL gives when the two run one after the other, in either order.
package race

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tesseract-db/tesseract/test/internal/postgres"
)

var (
	binary   = flag.String("binary", "", "absolute path of a tesseract built with -tags failpoints; by default one is built")
	seed     = flag.Uint64("seed", 0, "run this seed alone or, with -for, start from it")
	duration = flag.Duration("for", 0, "keep taking new seeds for this long")
)

func TestMain(m *testing.M) {
	flag.Parse()
	os.Exit(buildAndRun(m))
}

func buildAndRun(m *testing.M) int {
	if *binary != "" {
		return postgres.Run(m)
	}
	dir, err := os.MkdirTemp("", "race")
	if err != nil {
		fmt.Println(err)
		return 1
	}
	defer os.RemoveAll(dir)
	*binary = filepath.Join(dir, "tesseract")
	if output, err := exec.Command("go", "build", "-tags", "failpoints", "-o", *binary, "../..").CombinedOutput(); err != nil {
		fmt.Printf("go build: %v\n%s", err, output)
		return 1
	}
	return postgres.Run(m)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
