package operator_test

import (
	"context"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

const (
	createOrders = "CREATE TABLE orders (id bigint PRIMARY KEY, quantity integer NOT NULL, total integer NOT NULL)"
	// scaleQuantity rewrites every row, and shows in the data how often it ran.
	scaleQuantity = "ALTER TABLE orders ALTER COLUMN quantity TYPE bigint USING quantity * 100"
)

// fixture is a spec's own namespace, whose cluster is called shop.
type fixture struct {
	ctx       context.Context
	namespace string
}

// newFixture makes a namespace that admits only restricted pods.
func newFixture() *fixture {
	GinkgoHelper()
	ctx, cancel := context.WithCancel(context.Background())
	DeferCleanup(cancel)
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "spec-", Labels: map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	Expect(env.Client.Create(ctx, namespace)).To(Succeed())
	f := &fixture{ctx: ctx, namespace: namespace.Name}

	DeferCleanup(func() {
		if CurrentSpecReport().Failed() {
			output, _ := f.kubectl("", "get", "tesseract", "-o", "wide")
			GinkgoWriter.Println(output[:min(len(output), 4000)])
			reportLog(filepath.Join(f.dir(), "engine.log"))
		}
		Expect(os.RemoveAll(filepath.Join(f.dir(), "failpoints"))).To(Succeed())
		for _, kind := range []client.Object{&v1alpha1.SchemaChange{}, &v1alpha1.TesseractCluster{}} {
			Expect(env.Client.DeleteAllOf(ctx, kind, client.InNamespace(f.namespace))).To(Succeed())
		}
	})
	return f
}

// newShop adds a ready cluster.
func newShop() *fixture {
	GinkgoHelper()
	f := newFixture()
	f.createCluster()
	f.awaitCluster(v1alpha1.ReasonServing)
	return f
}

// newShopWithOrders adds the table orders, with rows.
func newShopWithOrders(rows int) *fixture {
	GinkgoHelper()
	f := newShop()
	f.commit("0001-orders", createOrders)
	conn := f.connect()
	defer conn.Close(f.ctx)
	Expect(traffic.Load(f.ctx, conn, rows)).To(Succeed())
	return f
}

func (f *fixture) key(name string) client.ObjectKey {
	return client.ObjectKey{Namespace: f.namespace, Name: name}
}

func (f *fixture) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: f.namespace, Name: name}
}

func (f *fixture) dir() string { return env.Kubelet.Dir(f.key("shop")) }

func (f *fixture) kubectl(stdin string, args ...string) (string, error) {
	return env.Kubectl(f.ctx, stdin, append([]string{"--namespace", f.namespace}, args...)...)
}

func (f *fixture) create(object client.Object) {
	GinkgoHelper()
	Expect(env.Client.Create(f.ctx, object)).To(Succeed())
}

func (f *fixture) delete(object client.Object) {
	GinkgoHelper()
	Expect(env.Client.Delete(f.ctx, object)).To(Succeed())
}

type objectPointer[T any] interface {
	*T
	client.Object
}

func get[T any, P objectPointer[T]](f *fixture, name string) P {
	GinkgoHelper()
	object := P(new(T))
	Expect(env.Client.Get(f.ctx, f.key(name), object)).To(Succeed())
	return object
}

func edit[T any, P objectPointer[T]](f *fixture, name string, mutate func(P)) error {
	GinkgoHelper()
	object := get[T, P](f, name)
	patch := client.MergeFrom(object.DeepCopyObject().(client.Object))
	mutate(object)
	return env.Client.Patch(f.ctx, object, patch)
}

func (f *fixture) createCluster(edits ...func(*v1alpha1.TesseractClusterSpec)) {
	GinkgoHelper()
	cluster := &v1alpha1.TesseractCluster{ObjectMeta: f.meta("shop"), Spec: v1alpha1.TesseractClusterSpec{
		Cores: 2, Memory: new(resource.MustParse("1Gi")),
		Storage:   v1alpha1.Storage{Size: new(resource.MustParse("1Gi"))},
		Placement: v1alpha1.Placement{Dedicated: new(false)},
	}}
	for _, edit := range edits {
		edit(&cluster.Spec)
	}
	f.create(cluster)
}

// awaitCluster waits until Ready has this reason for the present generation.
func (f *fixture) awaitCluster(reason string) (cluster *v1alpha1.TesseractCluster) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		cluster = get[v1alpha1.TesseractCluster](f, "shop")
		g.Expect(cluster.Status.ObservedGeneration).To(Equal(cluster.Generation))
		g.Expect(ready(cluster.Status.Conditions)).To(HaveField("Reason", reason))
	}).Should(Succeed())
	return cluster
}

// poke has the operator look at the cluster now, and not at its next resync.
func (f *fixture) poke() {
	GinkgoHelper()
	Expect(edit(f, "shop", func(c *v1alpha1.TesseractCluster) {
		metav1.SetMetaDataAnnotation(&c.ObjectMeta, "poke", c.ResourceVersion)
	})).To(Succeed())
}

func ready(conditions []metav1.Condition) metav1.Condition {
	return condition(conditions, v1alpha1.ConditionReady)
}

func condition(conditions []metav1.Condition, conditionType string) metav1.Condition {
	if found := meta.FindStatusCondition(conditions, conditionType); found != nil {
		return *found
	}
	return metav1.Condition{}
}

type changeOption func(*v1alpha1.SchemaChangeSpec)

func dependsOn(names ...string) changeOption {
	return func(spec *v1alpha1.SchemaChangeSpec) { spec.DependsOn = names }
}

func (f *fixture) newChange(name, sql string, options ...changeOption) *v1alpha1.SchemaChange {
	c := &v1alpha1.SchemaChange{ObjectMeta: f.meta(name), Spec: v1alpha1.SchemaChangeSpec{
		ClusterRef: v1alpha1.ClusterReference{Name: "shop"}, SQL: sql,
	}}
	for _, option := range options {
		option(&c.Spec)
	}
	return c
}

func (f *fixture) apply(name, sql string, options ...changeOption) {
	GinkgoHelper()
	f.create(f.newChange(name, sql, options...))
}

func (f *fixture) commit(name, sql string, options ...changeOption) *v1alpha1.SchemaChange {
	GinkgoHelper()
	f.apply(name, sql, options...)
	return f.await(name, v1alpha1.ReasonCommitted)
}

// await waits until a change's Ready has this reason for the present generation.
func (f *fixture) await(name, reason string) (c *v1alpha1.SchemaChange) {
	GinkgoHelper()
	Eventually(func(g Gomega) {
		c = get[v1alpha1.SchemaChange](f, name)
		g.Expect(c.Status.ObservedGeneration).To(Equal(c.Generation))
		g.Expect(ready(c.Status.Conditions)).To(HaveField("Reason", reason))
	}).Should(Succeed())
	return c
}

func (f *fixture) dial(ctx context.Context) (*pgx.Conn, error) {
	return env.Connect(ctx, f.key("shop"))
}

func (f *fixture) connect() (conn *pgx.Conn) {
	GinkgoHelper()
	Eventually(func() (err error) {
		conn, err = f.dial(f.ctx)
		return err
	}).Should(Succeed())
	return conn
}

func (f *fixture) exec(sql string) error {
	GinkgoHelper()
	conn := f.connect()
	defer conn.Close(f.ctx)
	_, err := conn.Exec(f.ctx, sql)
	return err
}

// column runs a query of one column.
func column[T any](f *fixture, sql string, args ...any) []T {
	GinkgoHelper()
	conn := f.connect()
	defer conn.Close(f.ctx)
	rows, _ := conn.Query(f.ctx, sql, args...) // CollectRows returns the error
	values, err := pgx.CollectRows(rows, pgx.RowTo[T])
	Expect(err).NotTo(HaveOccurred())
	return values
}

// quantities tells how often scaleQuantity has run over the first rows: 1, 100, 10000.
func (f *fixture) quantities(rows int) []int64 {
	GinkgoHelper()
	return column[int64](f, "SELECT DISTINCT quantity FROM orders WHERE id <= $1", rows)
}

func (f *fixture) ledgerPhase(name string) []string {
	GinkgoHelper()
	return column[string](f, "SELECT phase FROM tesseract.schema_changes WHERE name = $1", name)
}

// hold is a failpoint at which the engine's changes wait.
type hold string

func (f *fixture) holdAt(phase v1alpha1.Phase) hold {
	GinkgoHelper()
	path := filepath.Join(f.dir(), "failpoints", string(phase))
	Expect(os.WriteFile(path, nil, 0o600)).To(Succeed())
	return hold(path)
}

func (h hold) awaitArrival() {
	GinkgoHelper()
	Eventually(string(h) + ".reached").Should(BeAnExistingFile())
}

func (h hold) release() {
	GinkgoHelper()
	Expect(os.Remove(string(h))).To(Succeed())
}

// killEngine is kill -9. It returns when the engine is back.
func (f *fixture) killEngine(whileDown func()) {
	GinkgoHelper()
	Expect(env.Kubelet.Kill(f.ctx, f.key("shop"), whileDown)).To(Succeed())
	Expect(f.connect().Close(f.ctx)).To(Succeed())
}

func (f *fixture) eventReasons(name string) (reasons []string) {
	GinkgoHelper()
	var events corev1.EventList
	Expect(env.Client.List(f.ctx, &events, client.InNamespace(f.namespace), client.MatchingFields{"involvedObject.name": name})).To(Succeed())
	for _, event := range events.Items {
		reasons = append(reasons, event.Type+" "+event.Reason)
	}
	return reasons
}

// stopOperator is kill -9. The operator is back when the spec ends, at the latest.
func stopOperator() {
	env.Operator.Kill()
	DeferCleanup(startOperator)
}

func startOperator(flags ...string) {
	GinkgoHelper()
	Expect(env.Operator.Start(context.Background(), flags...)).To(Succeed())
	awaitWebhook()
}

func awaitWebhook() {
	GinkgoHelper()
	ctx := context.Background()
	bad := (&fixture{namespace: "default"}).newChange("probe", "not SQL")
	Eventually(func() error { return env.Client.Create(ctx, bad.DeepCopy(), client.DryRunAll) }).Should(MatchError(ContainSubstring("syntax error")))
}
