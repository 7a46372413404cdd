package durability

import (
	"net"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

func freeAddresses(t *testing.T, n int) (addresses []string) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

// Only the founder restores. Its backup precedes the log, and must reach the standbys all the same.
func TestGroupStartsFromABackup(t *testing.T) {
	addresses := freeAddresses(t, 6)
	members, readers := addresses[:3], addresses[3:]
	for i, member := range members {
		dir := t.TempDir()
		launch(t, dir, exec.Command(binary, serveArgs(dir, "--restore-from", "testdata/format-1.backup",
			"--members", strings.Join(members, ","), "--member-listen", member, "--read-listen", readers[i])...))
	}
	for _, reader := range readers {
		url, rows := "postgres://tesseract@"+reader+"/tesseract", 0
		eventually(t, reader+" has the orders", func() bool {
			conn, err := pgx.Connect(t.Context(), url)
			if err != nil {
				return false
			}
			defer conn.Close(t.Context())
			return conn.QueryRow(t.Context(), "SELECT count(*) FROM orders").Scan(&rows) == nil && rows == 3
		})
		content := tesseract(t, nil, "backup", url, "--to", "-")
		if report := string(tesseract(t, content, "check", "--backup", "-")); !strings.Contains(report, "No faults in 5 rows") {
			t.Errorf("a backup from %s: %s", reader, report)
		}
	}
}

func TestPrimaryWithAStalledDiskGivesWay(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("strace stalls the disk")
	}
	addresses := freeAddresses(t, 3)
	var group []*server
	for _, member := range addresses {
		group = append(group, start(t, t.TempDir(), "--members", strings.Join(addresses, ","), "--member-listen", member))
	}
	holds := func(through *server, sql string) {
		eventually(t, sql, func() (yes bool) {
			conn, err := pgx.Connect(t.Context(), through.url)
			if err != nil {
				return false
			}
			defer conn.Close(t.Context())
			return conn.QueryRow(t.Context(), sql).Scan(&yes) == nil && yes
		})
	}
	holds(group[1], "SELECT count(*) = 3 FROM tesseract.members WHERE reachable AND role <> 'joining'")
	_, err := group[1].connect().Exec(t.Context(), "CREATE TABLE t (id int)")
	check(t, err)
	stall := exec.CommandContext(t.Context(), "strace", "-f", "-qq", "-o", os.DevNull, "-p", strconv.Itoa(group[0].process.Pid),
		"-e", "trace=fdatasync", "-e", "inject=fdatasync:delay_enter=600s")
	stall.Stderr = os.Stderr
	check(t, stall.Start())
	holds(group[1], "SELECT address <> '"+addresses[0]+"' FROM tesseract.members WHERE role = 'primary'")
	holds(group[1], "INSERT INTO t VALUES (1) RETURNING true")
	check(t, stall.Process.Signal(syscall.SIGTERM))
	_ = stall.Wait() // it reports the signal
	holds(group[0], "SELECT count(*) > 0 FROM t")
}
