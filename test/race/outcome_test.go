package race

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

// A failure is why a side did not commit. It is zero if the side did.
type failure struct{ code, message string }

// Codes that are no SQLSTATE.
const (
	lost   = "lost"   // the connection broke, or no answer came
	absent = "absent" // the schedule left the side out
)

func failureOf(err error) failure {
	if err == nil {
		return failure{}
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Severity == "ERROR" {
		return failure{refusal.Code, refusal.Message + " " + refusal.Detail}
	}
	return failure{lost, err.Error()}
}

func (f failure) none() bool { return f.code == "" }

func (f failure) internal() bool { return f.code == lost || pgerrcode.IsInternalError(f.code) }

// aboutRows reports whether the statement was sound, and only the data stood in its way.
func (f failure) aboutRows() bool {
	return pgerrcode.IsIntegrityConstraintViolation(f.code) || f.code == pgerrcode.RaiseException ||
		f.code == pgerrcode.NumericValueOutOfRange || f.code == pgerrcode.StringDataRightTruncationDataException
}

func (f failure) String() string {
	if f.none() {
		return "committed"
	}
	return strings.TrimSpace(f.code + " " + f.message)
}

// An outcome is all that can be seen of a run.
type outcome struct {
	client, change failure
	// told holds the client's answers.
	told []string
	state
	// paused is set if a named change reached its pause, and holdsWriters if its plan excuses its 55P03.
	paused, holdsWriters bool
}

// explains reports whether got is as good as the oracle's outcome o. Why a side failed is not compared:
// of two violations, either may be met first.
func (o outcome) explains(got outcome) bool {
	return o.client.none() == got.client.none() && o.change.none() == got.change.none() &&
		(!o.client.none() || slices.Equal(o.told, got.told)) && o.state.explains(got.state)
}

func (o outcome) bothCommitted() bool { return o.client.none() && o.change.none() }

func (o outcome) lines() []string {
	lines := []string{fmt.Sprintf("client: %s, told %q", o.client, o.told), fmt.Sprint("change: ", o.change)}
	lines = append(lines, o.tables...)
	for _, column := range o.collisions {
		lines = append(lines, "the next value of "+column+" is taken")
	}
	return lines
}
