package engine

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

type metric struct {
	*prometheus.Desc
	kind prometheus.ValueType
}

func gauge(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("tesseract_"+name, help, labels, nil), prometheus.GaugeValue}
}

func counter(name, help string, labels ...string) metric {
	return metric{prometheus.NewDesc("tesseract_"+name+"_total", help, labels, nil), prometheus.CounterValue}
}

var (
	connectionsOpen     = gauge("connections", "Clients that are connected.")
	connectionsMax      = gauge("connections_max", "The most clients that may be connected.")
	connectionsRejected = counter("connections_rejected", "Clients turned away.", "reason")
	transactionsEnded   = counter("transactions", "Transactions that have ended.", "outcome")
	statementsRun       = counter("statements", "Statements that have started.")
	errorsReported      = counter("errors", "Errors reported to clients, by the first two characters of their SQLSTATE.", "class")
	memoryUsed          = gauge("memory_used_bytes", "Memory in rows, indexes and reservations.")
	memoryLimit         = gauge("memory_limit_bytes", "The use of memory at which writes are refused.")
	logWritten          = counter("log_written_bytes", "Bytes appended to the log.")
	isPrimary           = gauge("primary", "1 on the member that takes writes.")
	memberReachable     = gauge("member_reachable", "1 if the primary can reach the member.", "address")
	memberLag           = gauge("member_lag_records", "Committed log records that the member has yet to apply, as the primary sees it.", "address")
	changesInPhase      = gauge("schema_changes", "Named schema changes.", "phase")
	changeRowsDone      = gauge("schema_change_rows_done", "Rows that a running change has scanned.", "name")
	changeRowsTotal     = gauge("schema_change_rows_total", "Rows that a running change has to scan.", "name")
	changeBacklog       = gauge("schema_change_cdc_backlog", "Written rows that a running change has yet to catch up with.", "name")
)

// Metrics returns a collector of the engine's metrics. It yields none once the database is closed.
func (db *DB) Metrics() prometheus.Collector { return collector{db} }

type collector struct{ db *DB }

// Describe sends nothing, which leaves the collector unchecked: which metrics there are varies.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	_ = c.db.use(context.Background(), func(_ context.Context, in *instance) error {
		c.db.collect(in, func(m metric, n int64, labels ...string) {
			out <- prometheus.MustNewConstMetric(m.Desc, m.kind, float64(n), labels...)
		})
		return nil
	})
}

func (db *DB) collect(in *instance, emit func(m metric, n int64, labels ...string)) {
	clients := db.server.Stats()
	emit(connectionsOpen, clients.Connections)
	emit(connectionsMax, int64(db.options.MaxConnections))
	emit(connectionsRejected, clients.OverLimit, "limit")
	emit(connectionsRejected, clients.FailedLogins, "authentication")

	work, reads := in.host.Stats(), in.readers.Stats()
	emit(transactionsEnded, work.Commits+reads.Commits, "commit")
	emit(transactionsEnded, work.Rollbacks+reads.Rollbacks, "rollback")
	emit(statementsRun, work.Statements+reads.Statements)
	for class, n := range reads.Errors {
		work.Errors[class] += n
	}
	for class, n := range work.Errors {
		emit(errorsReported, n, class)
	}

	emit(memoryUsed, in.store.Store.Budget().Used())
	emit(memoryLimit, in.store.Store.Budget().Limit())
	emit(logWritten, in.store.LogWritten())

	emit(isPrimary, count(in.primary.Load()))
	for _, member := range db.members() {
		emit(memberReachable, count(member.Reachable), member.Address)
		emit(memberLag, int64(member.Lag), member.Address)
	}

	// An alert on a rise needs the series to be there at zero.
	phases := map[changeapi.Phase]int64{changeapi.Committed: 0, changeapi.Failed: 0}
	for _, status := range in.changes.List() {
		if phases[status.Phase]++; status.Phase.Running() {
			emit(changeRowsDone, status.RowsDone, status.Name)
			emit(changeRowsTotal, status.RowsTotal, status.Name)
			emit(changeBacklog, status.Backlog, status.Name)
		}
	}
	for phase, n := range phases {
		emit(changesInPhase, n, string(phase))
	}
}

func count(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}
