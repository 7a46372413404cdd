package failover

import (
	"os"
	"testing"
)

func (m *member) exec(sql string) {
	m.ask(writePort, "SELECT 'serving'", nil)
	conn, err := m.connect(m.t.Context(), writePort)
	check(m.t, err)
	defer conn.Close(m.t.Context())
	_, err = conn.Exec(m.t.Context(), sql)
	check(m.t, err)
}

func TestFirstCommitOutlivesTheFounder(t *testing.T) {
	group := startGroup(t)
	founder := group[0]
	founder.exec("CREATE TABLE t AS SELECT 'kept' AS v")
	founder.kill()
	check(t, os.RemoveAll(founder.path("data")))
	founder.start()
	for _, m := range group {
		m.ask(readPort, "SELECT v FROM t", equals("kept"))
	}
}
