package settings

import (
	"strings"
	"time"

	"github.com/tesseract-db/tesseract/internal/changeapi"
)

// The settings that depend on the catalog or the transaction, which the session keeps itself.
const (
	Role                  = "role"
	SessionAuthorization  = "session_authorization"
	IsSuperuser           = "is_superuser"
	TransactionIsolation  = "transaction_isolation"
	TransactionReadOnly   = "transaction_read_only"
	TransactionDeferrable = "transaction_deferrable"
)

// Definition describes a setting.
type Definition struct {
	Name        string
	Default     string
	Description string
	// Reported settings are sent to the client at the start and whenever they change.
	Reported bool
	// set is nil for a setting that cannot be changed.
	set setter
}

// A setter checks text, stores what it means in v and returns its canonical spelling.
type setter func(v *Values, name, text string) (string, error)

const (
	reported   = true
	unreported = false
	noEffect   = "Accepted for compatibility; it cannot affect a result here."
)

// All lists the settings by name.
var All = []Definition{
	{"application_name", "", "Names the client.", reported, anyText},
	{"array_nulls", "on", "NULL in array input is a null element.", unreported, onlyBool(true)},
	{"backslash_quote", "safe_encoding", `Allows \' in escape strings.`, unreported, only("safe_encoding", "on")},
	{"bytea_output", "hex", "The output format of bytea.", unreported, only("hex")},
	{"check_function_bodies", "on", noEffect, unreported, boolean(nil)},
	{"client_encoding", "UTF8", "The client's character set.", reported, setEncoding},
	{"client_min_messages", "notice", "The least severe message that is sent.", unreported, oneOf(nil, messageLevels...)},
	{"DateStyle", "ISO, MDY", "The format of dates.", reported, setDateStyle},
	{"default_table_access_method", "heap", "The storage of new tables.", unreported, only("heap")},
	{"default_tablespace", "", "The tablespace of new tables.", unreported, only("", "pg_default")},
	{"default_transaction_deferrable", "off", noEffect, unreported, boolean(nil)},
	{"default_transaction_isolation", "read committed", "The isolation level of new transactions.", unreported, setDefaultIsolation},
	{"default_transaction_read_only", "off", "Makes new transactions read-only.", reported,
		boolean(func(v *Values, on bool) { v.DefaultReadOnly = on })},
	{"default_with_oids", "off", "Tables have no OID column.", unreported, onlyBool(false)},
	{"escape_string_warning", "on", noEffect, unreported, boolean(nil)},
	{"extra_float_digits", "1", "Floats print with the fewest digits that read back exactly.", unreported, only("1", "2", "3")},
	{"fsync", "on", "Commits reach the disk before they are acknowledged.", unreported, nil},
	{"idle_in_transaction_session_timeout", "0", "Ends a session that idles this long in a transaction.", unreported,
		duration(func(v *Values, d time.Duration) { v.IdleInTransactionTimeout = d })},
	{"idle_session_timeout", "0", "Ends a session that idles this long outside a transaction.", unreported,
		duration(func(v *Values, d time.Duration) { v.IdleSessionTimeout = d })},
	{"in_hot_standby", "off", "Whether the connection is to the read-only port.", reported, nil},
	{"integer_datetimes", "on", "Times are integers.", reported, nil},
	{"IntervalStyle", "postgres", "The format of intervals.", reported, only("postgres")},
	{IsSuperuser, "off", "Whether the current user is a superuser.", reported, nil},
	{"jit", "off", noEffect, unreported, boolean(nil)},
	{"lc_collate", "C.UTF-8", "Text sorts by code point.", unreported, nil},
	{"lc_ctype", "C.UTF-8", "The locale for character classes.", unreported, nil},
	{"lc_messages", "C.UTF-8", "The language of messages.", unreported, only("C.UTF-8", "C", "POSIX", "en_US.UTF-8")},
	{"lock_timeout", "0", "Fails a statement that waits this long for a lock.", unreported,
		duration(func(v *Values, d time.Duration) { v.LockTimeout = d })},
	{"maintenance_work_mem", "64MB", noEffect, unreported, memory},
	{"max_connections", "0", "The most clients that may be connected.", unreported, nil},
	{"max_identifier_length", "63", "The length that names are cut to.", unreported, nil},
	{"max_index_keys", "32", "The most columns in an index.", unreported, nil},
	{"max_parallel_maintenance_workers", "0", noEffect, unreported, integer(nil, 1024)},
	{"max_parallel_workers_per_gather", "0", noEffect, unreported, integer(nil, 1024)},
	{"max_prepared_transactions", "0", "There is no two-phase commit.", unreported, nil},
	{"password_encryption", "scram-sha-256", "How passwords are stored.", unreported, only("scram-sha-256")},
	{Role, "none", "The current role.", unreported, nil},
	{"row_security", "on", noEffect, unreported, boolean(nil)},
	{"search_path", `"$user", public`, "The schemas searched for unqualified names.", unreported, setSearchPath},
	{"server_encoding", "UTF8", "The server's character set.", reported, nil},
	{"server_version", "15.0", "The PostgreSQL version whose behaviour the server follows.", reported, nil},
	{"server_version_num", "150000", "server_version as a number.", unreported, nil},
	{SessionAuthorization, "", "The session's user.", reported, nil},
	{"session_replication_role", "origin", "Foreign keys are always checked.", unreported, only("origin", "local")},
	{"standard_conforming_strings", "on", "Backslashes in '...' are plain characters.", reported, onlyBool(true)},
	{"statement_timeout", "0", "Fails a statement that runs this long.", unreported,
		duration(func(v *Values, d time.Duration) { v.StatementTimeout = d })},
	{"synchronize_seqscans", "off", noEffect, unreported, boolean(nil)},
	{"synchronous_commit", "on", "Every level is met: a commit always waits for the disk.", unreported,
		oneOf(nil, "on", "off", "local", "remote_write", "remote_apply", "true", "false")},
	{"tesseract.cdc_workers", "0", "CDC workers for this session's schema changes; 0 lets the engine choose.", unreported,
		integer(func(v *Values, n int) { v.Change.CDCWorkers = n }, changeapi.MaxWorkers)},
	{"tesseract.cpu_percent", "0", "The share of time that a change's workers may run; 0 lets the engine pace them.", unreported,
		integer(func(v *Values, n int) { v.Change.CPUPercent = n }, 100)},
	{"tesseract.on_conflict", string(changeapi.AbortChange), "Who fails when a write does not fit the coming schema.", unreported,
		oneOf(func(v *Values, s string) { v.Change.OnConflict = changeapi.OnConflict(s) },
			string(changeapi.AbortChange), string(changeapi.RejectWrites))},
	{"tesseract.scan_workers", "0", "Scan workers for this session's schema changes; 0 lets the engine choose.", unreported,
		integer(func(v *Values, n int) { v.Change.ScanWorkers = n }, changeapi.MaxWorkers)},
	{"tesseract.strategy", string(changeapi.Online), "How this session's schema changes move rows.", unreported,
		oneOf(func(v *Values, s string) { v.Change.Strategy = changeapi.Strategy(s) },
			string(changeapi.Online), string(changeapi.Lazy), string(changeapi.Blocking))},
	{"TimeZone", "UTC", "The zone in which times are read and shown.", reported, setTimeZone},
	{TransactionDeferrable, "off", noEffect, unreported, boolean(nil)},
	{TransactionIsolation, "read committed", "The current transaction's isolation level.", unreported, nil},
	{TransactionReadOnly, "off", "Whether the current transaction is read-only.", unreported, nil},
	{"transaction_timeout", "0", "Transactions have no time limit.", unreported, only("0")},
	{"work_mem", "4MB", noEffect, unreported, memory},
	{"xmloption", "content", noEffect, unreported, oneOf(nil, "content", "document")},
}

var byName = func() map[string]*Definition {
	index := make(map[string]*Definition, len(All))
	for i := range All {
		index[strings.ToLower(All[i].Name)] = &All[i]
	}
	return index
}()

// Spelling returns a setting's name as SHOW heads its column.
func Spelling(name string) string {
	if definition := byName[strings.ToLower(name)]; definition != nil {
		return definition.Name
	}
	return name
}
