// Command demo is `make demo` and, with -dev, `make dev`. It runs from the root of the checkout.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/test/internal/localcluster"
)

var shop = client.ObjectKey{Namespace: "default", Name: "shop"}

func main() {
	dev := flag.Bool("dev", false, "keep the cluster running until interrupted")
	rows := flag.Int("rows", 2_000_000, "rows to load")
	flag.Parse()
	if *rows < 1_000_000 {
		fmt.Fprintln(os.Stderr, "Error: the demo needs at least 1000000 rows")
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx, *dev, *rows)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, dev bool, rows int) (err error) {
	bin, err := filepath.Abs("bin")
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "tesseract-demo-")
	if err != nil {
		return err
	}
	defer func() {
		if err != nil && ctx.Err() == nil {
			err = fmt.Errorf("%w\nThe logs are in %s", err, dir)
		} else {
			err = errors.Join(err, os.RemoveAll(dir))
		}
	}()

	heading("Starting etcd, kube-apiserver and the operator")
	cluster, err := localcluster.Start(ctx, localcluster.Options{Root: ".", Binary: filepath.Join(bin, "tesseract"), Dir: dir})
	if err != nil {
		return err
	}
	defer func() {
		heading("Cleaning up")
		err = errors.Join(err, cluster.Stop())
	}()

	s := &stage{cluster: cluster}
	heading("Creating a database and a table")
	for _, args := range [][]string{
		{"apply", "-f", "config/samples/laptop.yaml", "-f", "config/samples/0001-create-orders.yaml"},
		{"wait", "--for=condition=Ready", "--timeout=2m", "tesseractcluster/shop", "schemachange/0001-create-orders"},
		{"get", "tesseract"},
	} {
		if err := s.kubectl(ctx, args...); err != nil {
			return err
		}
	}
	if dev {
		return s.serve(ctx, bin, dir)
	}
	return s.perform(ctx, rows)
}

// stage shows the audience what it runs.
type stage struct{ cluster *localcluster.Cluster }

func heading(text string) { fmt.Printf("\n== %s\n", text) }

func (s *stage) kubectl(ctx context.Context, args ...string) error {
	fmt.Println("$ kubectl", strings.Join(args, " "))
	output, err := s.cluster.Kubectl(ctx, "", args...)
	if err == nil {
		fmt.Print(output)
	}
	return err
}

func (s *stage) serve(ctx context.Context, bin, dir string) error {
	conn, err := s.cluster.Connect(ctx, shop)
	if err != nil {
		return err
	}
	config := conn.Config()
	if err := conn.Close(ctx); err != nil {
		return err
	}
	heading("Ready. In another terminal:")
	fmt.Printf(`
  export KUBECONFIG=%q
  export PATH="%s:%s:$PATH"
  kubectl apply -f config/samples/0002-widen-total.yaml
  kubectl tesseract status

Any PostgreSQL client can connect to
  postgresql://%s:%s@%s:%d/%s?sslmode=require

Logs and data are in %s. Ctrl-C stops everything and removes them.
`, s.cluster.Kubeconfig, bin, filepath.Dir(s.cluster.KubectlPath), config.User, config.Password, config.Host, config.Port, config.Database, dir)
	<-ctx.Done()
	return nil
}
