package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/changeapi"
	"github.com/tesseract-db/tesseract/internal/engineclient"
	"github.com/tesseract-db/tesseract/internal/sqlcheck"
)

func newPlanCommand() *cobra.Command {
	var (
		target        kubeFlags
		path, cluster string
	)
	cmd := &cobra.Command{
		Use:   "plan -f FILE",
		Short: "Show what schema changes would do, without running them",
		Long: "Show what schema changes would do, without running them. Each is planned on top of the\n" +
			"uncommitted ones that come before it.",
		Example: "  tesseract plan -f deploy/migrations\n  tesseract plan -f widen.sql --cluster shop",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			changes, err := readChanges(path, cmd.InOrStdin(), cluster)
			if err != nil {
				return err
			}
			k, err := target.connect()
			if err != nil {
				return err
			}
			for _, group := range byCluster(changes) {
				k := k
				k.namespace = cmp.Or(target.namespace, group[0].Namespace, k.namespace)
				if err := planGroup(cmd.Context(), k, group, cmd.OutOrStdout()); err != nil {
					return err
				}
			}
			return nil
		},
	}
	target.bind(cmd.Flags(), "the cluster's namespace")
	cmd.Flags().StringVarP(&path, "filename", "f", "", "manifests, a folder of them, a .sql file, or - for standard input")
	cmd.Flags().StringVar(&cluster, "cluster", "", "the cluster to plan on (default each change's clusterRef)")
	cobra.CheckErr(cmd.MarkFlagRequired("filename"))
	return cmd
}

// planGroup plans the changes of one cluster.
func planGroup(ctx context.Context, k kube, changes []v1alpha1.SchemaChange, out io.Writer) error {
	ctx, closeTunnel := context.WithCancel(ctx)
	defer closeTunnel()
	address, login, err := k.reach(ctx, changes[0].Spec.ClusterRef.Name)
	if err != nil {
		return err
	}
	config, err := login.Config(address)
	if err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)

	p := planner{engine: engineclient.New(conn), out: out}
	if p.ledger, err = p.engine.Ledger(ctx); err != nil {
		return err
	}
	for _, c := range changes {
		if err := p.plan(ctx, c); err != nil {
			return fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	if p.changes > 1 {
		fmt.Fprintln(out, "\nEach change was planned as one with those before it. Run alone, it may differ in its upkeep and in\n"+
			"the writers that it carries, awaits or holds.")
	}
	return nil
}

type planner struct {
	engine engineclient.Client
	ledger engineclient.Ledger
	out    io.Writer
	// script joins the changes planned so far, which have steps statements.
	script         string
	changes, steps int
}

func (p *planner) plan(ctx context.Context, c v1alpha1.SchemaChange) error {
	options := engineclient.Options(c.Spec)
	if entry := p.ledger[c.Name]; entry != nil && entry.Phase == changeapi.Committed {
		if entry.Checksum != changeapi.Checksum(c.Spec.SQL) {
			return errors.New("the database has committed other SQL under this name")
		}
		fmt.Fprintf(p.out, "%s: already committed\n", c.Name)
		return nil
	}
	if problem := sqlcheck.Check(c.Spec.SQL, options); problem != nil {
		return problem
	}
	if options.Baseline {
		fmt.Fprintf(p.out, "%s: a baseline, recorded without running\n", c.Name)
		return nil
	}

	options.AllowDataLoss = true // an earlier change in the script may be allowed to
	p.script += changeapi.Normalize(c.Spec.SQL) + "\n;\n"
	steps, err := p.engine.Plan(ctx, p.script, options)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(p.out, "%s:\n%s", c.Name, renderPlan(steps[p.steps:]))
	p.steps = len(steps)
	p.changes++
	return err
}
