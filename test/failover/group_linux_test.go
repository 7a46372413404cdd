package failover

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	size      = 3
	writePort = 5432
	readPort  = 5433
	// patience is how long anything may take on a busy machine.
	patience = 2 * time.Minute
)

// member is a host with two links: one to the other members, which partitions cut, and one to the clients.
type member struct {
	t      *testing.T
	number int
	dir    string
	// host runs a function on the one thread that is in the member's network namespace.
	host    chan func()
	process *exec.Cmd
}

func (m *member) peerAddress() string { return fmt.Sprintf("10.0.0.%d:7000", m.number) }

func (m *member) connect(ctx context.Context, port int) (*pgx.Conn, error) {
	return pgx.Connect(ctx, fmt.Sprintf("postgres://tesseract:secret@10.1.%d.2:%d/tesseract?sslmode=disable", m.number, port))
}

func ip(t *testing.T, format string, args ...any) {
	command := exec.Command("ip", "-batch", "-")
	command.Stdin = strings.NewReader(strings.ReplaceAll(fmt.Sprintf(format, args...), "; ", "\n"))
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("ip: %v: %s", err, output)
	}
}

func startGroup(t *testing.T) []*member {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "password"), []byte("secret"), 0o600))
	writeCertificate(t, dir)
	ip(t, "link add peers type bridge; link set peers up")
	t.Cleanup(func() { ip(t, "link del peers") })
	var group []*member
	for n := 1; n <= size; n++ {
		m := &member{t: t, number: n, dir: dir, host: make(chan func())}
		go func() {
			runtime.LockOSThread()
			for work := range m.host {
				work()
			}
		}()
		var thread int
		m.onHost(func() {
			if thread = syscall.Gettid(); syscall.Unshare(syscall.CLONE_NEWNET) != nil {
				t.Error("cannot make a network namespace")
			}
		})
		ip(t, "link add peer%d type veth peer name peer netns %d; link set peer%[1]d master peers up; "+
			"link add client%[1]d type veth peer name client netns %[2]d; addr add 10.1.%[1]d.1/24 dev client%[1]d; link set client%[1]d up", n, thread)
		m.onHost(func() {
			ip(t, "addr add 10.0.0.%d/24 dev peer; link set peer up; addr add 10.1.%[1]d.2/24 dev client; link set client up", n)
		})
		m.start()
		group = append(group, m)
		t.Cleanup(func() {
			m.kill()
			ip(t, "link del peer%d; link del client%[1]d", m.number)
			if log, _ := os.ReadFile(m.path("log")); t.Failed() {
				t.Logf("member %d:\n%s", m.number, log)
			}
		})
	}
	return group
}

func (m *member) onHost(work func()) {
	done := make(chan struct{})
	m.host <- func() {
		work()
		close(done)
	}
	<-done
}

func (m *member) path(kind string) string { return filepath.Join(m.dir, fmt.Sprint(kind, m.number)) }

func (m *member) start() {
	log, err := os.OpenFile(m.path("log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	check(m.t, err)
	defer log.Close()
	m.process = exec.Command(os.Getenv("TESSERACT_BIN"), "serve", "--data-dir", m.path("data"), "--memory-limit", "2Gi",
		"--listen", fmt.Sprint(":", writePort), "--read-listen", fmt.Sprint(":", readPort), "--password-file", "password",
		"--member-listen", m.peerAddress(), "--members", "10.0.0.1:7000,10.0.0.2:7000,10.0.0.3:7000",
		"--member-cert-file", "cert", "--member-key-file", "key", "--member-ca-file", "cert")
	m.process.Dir, m.process.Stderr = m.dir, log
	m.onHost(func() { err = m.process.Start() })
	check(m.t, err)
}

func (m *member) signal(signal syscall.Signal) { check(m.t, m.process.Process.Signal(signal)) }

func (m *member) kill() {
	_ = m.process.Process.Kill() // it may be gone already
	if _ = m.process.Wait(); m.process.ProcessState.Exited() && !m.process.ProcessState.Success() {
		m.t.Errorf("member %d ended by itself: %v", m.number, m.process.ProcessState)
	}
}

// writeCertificate makes one certificate that is its own authority and names all members.
func writeCertificate(t *testing.T, dir string) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(24 * time.Hour), IsCA: true, BasicConstraintsValid: true,
		IPAddresses: []net.IP{{10, 0, 0, 1}, {10, 0, 0, 2}, {10, 0, 0, 3}},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	check(t, os.WriteFile(filepath.Join(dir, "cert"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "key"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
}

// ask retries a query of one text value until it has an answer that accept takes.
func (m *member) ask(port int, sql string, accept func(string) bool) string {
	m.t.Helper()
	var answer string
	var err error
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		ctx, cancel := context.WithTimeout(m.t.Context(), 30*time.Second)
		var conn *pgx.Conn
		if conn, err = m.connect(ctx, port); err == nil {
			err = conn.QueryRow(ctx, sql).Scan(&answer)
			conn.Close(ctx)
		}
		if cancel(); err == nil && (accept == nil || accept(answer)) {
			return answer
		}
	}
	m.t.Fatalf("member %d: %s: the last answer was %q (%v)", m.number, sql, answer, err)
	return ""
}

// awaitWhole returns the primary once all members vote and answer.
func awaitWhole(group []*member) *member {
	primary := group[0].ask(writePort, `SELECT coalesce(max(address) FILTER (WHERE role = 'primary'), '') FROM tesseract.members
		HAVING count(*) FILTER (WHERE reachable AND role <> 'joining' AND lag_records < 1000) = 3`, nil)
	for _, m := range group {
		if m.peerAddress() == primary {
			return m
		}
	}
	group[0].t.Fatalf("the primary is %q", primary)
	return nil
}
