package localcluster

import (
	"context"

	"github.com/jackc/pgx/v5"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/engineclient"
	"github.com/tesseract-db/tesseract/internal/specs"
)

// Connect logs in to a ready cluster with its application's Secret, over verified TLS.
func (c *Cluster) Connect(ctx context.Context, key client.ObjectKey) (*pgx.Conn, error) {
	cluster := &v1alpha1.TesseractCluster{}
	if err := c.Client.Get(ctx, key, cluster); err != nil {
		return nil, err
	}
	address, err := engineclient.Locate(ctx, c.Client, cluster)
	if err != nil {
		return nil, err
	}
	login, err := engineclient.ReadCredentials(ctx, c.Client, cluster, specs.AppSecretName(cluster))
	if err != nil {
		return nil, err
	}
	config, err := login.Config(address)
	if err != nil {
		return nil, err
	}
	return pgx.ConnectConfig(ctx, config)
}
