package operator_test

import (
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/watch"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/tesseract-db/tesseract/api/v1alpha1"
	"github.com/tesseract-db/tesseract/internal/engineclient"
	"github.com/tesseract-db/tesseract/internal/pki"
	"github.com/tesseract-db/tesseract/internal/specs"
	"github.com/tesseract-db/tesseract/test/internal/traffic"
)

var _ = Describe("A replicated cluster", Label("replicas"), func() {
	const rows = 2000
	var f *fixture

	scale := func(replicas int32) v1alpha1.TesseractClusterStatus {
		GinkgoHelper()
		Expect(edit(f, "shop", func(c *v1alpha1.TesseractCluster) { c.Spec.Replicas = replicas })).To(Succeed())
		status := f.awaitCluster(v1alpha1.ReasonServing).Status
		Expect(status.Members).To(And(HaveLen(int(replicas)), HaveEach(And(HaveField("Reachable", true), HaveField("Role", Not(Equal(v1alpha1.RoleJoining)))))))
		Expect(status.Members).To(ContainElement(And(HaveField("Pod", status.Primary), HaveField("Role", v1alpha1.RolePrimary))))
		return status
	}
	behind := func(service string) []corev1.Pod {
		GinkgoHelper()
		var pods corev1.PodList
		Expect(env.Client.List(f.ctx, &pods, client.InNamespace(f.namespace), client.MatchingLabels(get[corev1.Service](f, service).Spec.Selector))).To(Succeed())
		return pods.Items
	}
	awaitWrites := func(load *traffic.Traffic) {
		GinkgoHelper()
		Eventually(load.Acknowledged).Should(BeNumerically(">", load.Acknowledged()+20))
	}
	startTraffic := func() *traffic.Traffic {
		GinkgoHelper()
		load := traffic.Start(f.ctx, f.dial, traffic.Options{Rows: rows, Clients: 2, Pause: 5 * time.Millisecond})
		awaitWrites(load)
		return load
	}
	expectNothingLost := func(load *traffic.Traffic) {
		GinkgoHelper()
		awaitWrites(load)
		_, _ = load.Stop() // a handover breaks connections
		Expect(load.Verify(f.ctx, f.connect())).To(BeNumerically(">=", rows))
	}

	BeforeEach(func() { f = newShopWithOrders(rows) })
	JustAfterEach(func() {
		if CurrentSpecReport().Failed() {
			logs, _ := filepath.Glob(filepath.Join(f.dir(), "*", "engine.log"))
			for _, log := range logs {
				reportLog(log)
			}
		}
	})

	It("goes from 1 to 3 to 5 and back under traffic, and restarts no pod", func() {
		first := get[corev1.Pod](f, "shop-0")
		load := startTraffic()
		for _, replicas := range []int32{3, 5, 3, 1, 3, 1} {
			scale(replicas)
			Expect(*get[appsv1.StatefulSet](f, "shop").Spec.Replicas).To(Equal(replicas))
			awaitWrites(load)
		}
		expectNothingLost(load)
		Expect(get[corev1.Pod](f, "shop-0").UID).To(Equal(first.UID))
		Eventually(behind).WithArguments("shop-ro").Should(ConsistOf(HaveField("Name", "shop-0")))
		Expect(get[policyv1.PodDisruptionBudget](f, "shop").Spec).To(And(
			HaveField("MaxUnavailable.IntVal", int32(1)), HaveField("UnhealthyPodEvictionPolicy", HaveValue(Equal(policyv1.AlwaysAllow)))))
	})

	It("serves reads from its standbys, and reports no lag when idle", func() {
		scale(3)
		Expect(behind("shop-rw")).To(HaveLen(3))
		Eventually(func(g Gomega) {
			f.poke()
			status := get[v1alpha1.TesseractCluster](f, "shop").Status
			g.Expect(status.Members).To(And(HaveLen(3), HaveEach(HaveField("LagRecords", HaveValue(BeZero())))))
			g.Expect(behind("shop-ro")).To(And(HaveLen(2), Not(ContainElement(HaveField("Name", status.Primary)))))
		}).WithPolling(time.Second).Should(Succeed())

		login, err := engineclient.ReadCredentials(f.ctx, env.Client, get[v1alpha1.TesseractCluster](f, "shop"), "shop-app")
		Expect(err).NotTo(HaveOccurred())
		for _, pod := range behind("shop-ro") {
			config, err := login.Config(engineclient.PodAddress(&pod, specs.ReadPortName))
			Expect(err).NotTo(HaveOccurred())
			config.TLSConfig.ServerName = "shop-ro." + f.namespace + ".svc"
			conn, err := pgx.ConnectConfig(f.ctx, config)
			Expect(err).NotTo(HaveOccurred())
			DeferCleanup(conn.Close, f.ctx)
			var count int
			Expect(conn.QueryRow(f.ctx, "SELECT count(*) FROM orders").Scan(&count)).To(Succeed())
			Expect(count).To(Equal(rows))
			Expect(conn.Exec(f.ctx, "DELETE FROM orders")).Error().To(MatchError(ContainSubstring("25006")))
		}
	})

	It("fails over in mid-scan without the operator, which then applies the change once", func() {
		scale(3)
		load := startTraffic()
		scanning := f.holdAt(v1alpha1.PhaseScanning)
		f.apply("scale", scaleQuantity)
		scanning.awaitArrival()
		primary := f.awaitCluster(v1alpha1.ReasonServing).Status.Primary
		stopOperator()

		f.delete(get[corev1.Pod](f, primary))
		Eventually(func(g Gomega) {
			conn := f.connect()
			defer conn.Close(f.ctx)
			var known int
			g.Expect(conn.QueryRow(f.ctx, "SELECT count(*) FROM tesseract.schema_changes WHERE name = 'scale'").Scan(&known)).To(Succeed())
			g.Expect(known).To(BeZero())
		}).Should(Succeed())
		awaitWrites(load)
		Expect(behind("shop-ro")).NotTo(BeEmpty())
		Expect(f.quantities(rows)).To(ConsistOf(int64(1)))

		scanning.release()
		startOperator()
		f.await("scale", v1alpha1.ReasonCommitted)
		By("shrinking to the first pod, wherever the primary is")
		Expect(scale(1).Primary).To(Equal("shop-0"))
		expectNothingLost(load)
		Expect(f.quantities(rows)).To(ConsistOf(int64(100)))
	})

	It("updates one pod at a time, even to a certificate of another CA", func() {
		ca, err := pki.EnsureCA(pki.Pair{}, "company", time.Now())
		Expect(err).NotTo(HaveOccurred())
		pair, err := pki.EnsureServer(pki.Pair{}, ca, []string{"db.example.com"}, time.Now())
		Expect(err).NotTo(HaveOccurred())
		f.create(&corev1.Secret{ObjectMeta: f.meta("own"), Data: map[string][]byte{corev1.TLSCertKey: pair.Cert, corev1.TLSPrivateKeyKey: pair.Key}})
		scale(3)
		pods, err := env.Client.Watch(f.ctx, &corev1.PodList{}, client.InNamespace(f.namespace))
		Expect(err).NotTo(HaveOccurred())
		defer pods.Stop()

		Expect(edit(f, "shop", func(c *v1alpha1.TesseractCluster) { c.Spec.TLS = &v1alpha1.TLS{SecretName: "own"} })).To(Succeed())
		var replaced []string
		down := map[string]bool{}
		for len(replaced) < 3 || len(down) > 0 {
			var event watch.Event
			Eventually(pods.ResultChan()).Should(Receive(&event))
			switch pod := event.Object.(*corev1.Pod); {
			case event.Type == watch.Deleted:
				replaced, down[pod.Name] = append(replaced, pod.Name), true
				Expect(down).To(HaveLen(1))
			case engineclient.PodReady(pod):
				delete(down, pod.Name)
			}
		}
		Expect(replaced).To(ConsistOf("shop-0", "shop-1", "shop-2"))
		f.awaitCluster(v1alpha1.ReasonServing)
		Expect(column[int](f, "SELECT count(*) FROM orders")).To(ConsistOf(rows))
	})

	It("gathers its old majority when it is created again with one replica", func() {
		scale(3)
		f.delete(get[v1alpha1.TesseractCluster](f, "shop"))
		Eventually(func() (string, error) { return f.kubectl("", "get", "pods", "-o", "name") }).Should(BeEmpty())
		f.createCluster()
		Expect(f.awaitCluster(v1alpha1.ReasonServing).Status.Members).To(ConsistOf(HaveField("Pod", "shop-0")))
		Expect(column[int](f, "SELECT count(*) FROM orders")).To(ConsistOf(rows))
	})
})

var _ = It("A new cluster can start with three replicas", Label("replicas"), func() {
	f := newFixture()
	f.createCluster(func(spec *v1alpha1.TesseractClusterSpec) { spec.Replicas = 3 })
	f.commit("0001-orders", createOrders)
	Expect(f.awaitCluster(v1alpha1.ReasonServing).Status.Members).To(HaveLen(3))
})
