package expr

import (
	"github.com/tesseract-db/tesseract/engine/internal/sql/builtin"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Env is what evaluation needs besides a row. It serves one goroutine.
type Env struct {
	builtin.Env
	// Params holds the values of $1, $2 and so on.
	Params []value.Datum

	// Tape, if set, stands between expressions and the volatile functions.
	Tape *Tape

	// stack holds the arguments of the calls in progress.
	stack []value.Datum
	key   []byte
	// caseSubject is the x of the CASE x WHEN that is being tested.
	caseSubject value.Datum
	// shared has the operands of the innermost LET.
	shared []value.Datum
}

// NewEnv returns an environment with no session, which is enough for immutable expressions.
func NewEnv() *Env { return &Env{} }

// Detacher is a builtin.Host that can stand in for itself outside its session.
type Detacher interface{ Detach(fork *builtin.Env) }

// Fork returns a copy for another goroutine, which may outlive the statement. It keeps the clock, the
// time zone and the parameters. A Host that is a Detacher gives it a Host and Names of its own.
func (e *Env) Fork() *Env {
	fork := &Env{Env: e.Env, Params: make([]value.Datum, len(e.Params))}
	fork.Host, fork.Names, fork.Context = nil, nil, nil
	if host, ok := e.Host.(Detacher); ok {
		host.Detach(&fork.Env)
	}
	for i, param := range e.Params {
		fork.Params[i] = param.Clone()
	}
	return fork
}

// EvalAll evaluates each expression into the same position of dst.
func EvalAll(env *Env, row []value.Datum, exprs []*Expr, dst []value.Datum) (err error) {
	for i, e := range exprs {
		if dst[i], err = e.Eval(env, row); err != nil {
			return err
		}
	}
	return nil
}

// Holds reports whether all the conditions are true.
func Holds(env *Env, row []value.Datum, conditions []*Expr) (bool, error) {
	for _, condition := range conditions {
		if d, err := condition.Eval(env, row); err != nil || !d.Bool() {
			return false, err
		}
	}
	return true, nil
}
