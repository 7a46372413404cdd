// Package changeapi is the vocabulary that the engine, the operator and the CLI share for a named
// schema change: its checksum, its options, its plan and its phases.
package changeapi

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// Normalize removes what editors and YAML add to a script: a byte-order mark, the carriage returns
// of CRLF line ends, and outer white space.
func Normalize(sql string) string {
	sql = strings.TrimPrefix(sql, "\ufeff")
	return strings.TrimSpace(strings.ReplaceAll(sql, "\r\n", "\n"))
}

// Checksum identifies a change's SQL in the ledger: the SHA-256 of its normal form, in hex.
// Ledgers store it, so it must never change.
func Checksum(sql string) string {
	sum := sha256.Sum256([]byte(Normalize(sql)))
	return hex.EncodeToString(sum[:])
}
