package exec

import (
	"slices"

	"github.com/jackc/pgerrcode"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tesseract-db/tesseract/engine/internal/sql/expr"
	"github.com/tesseract-db/tesseract/engine/internal/sql/query/bind"
	"github.com/tesseract-db/tesseract/engine/internal/sqlerr"
	"github.com/tesseract-db/tesseract/engine/internal/value"
)

// Subquery evaluates a query within an expression. It runs again only when the outer columns that
// it reads have changed.
type Subquery struct {
	*bind.Subquery
	Run   *Run
	Input Operator
	// Outer lists the registers of enclosing queries that it depends on.
	Outer []int
	// Probe, if set, finds the rows that match the operands of an IN. It serves the first Probes
	// evaluations of a run; by then hashing all rows has become the cheaper way.
	Probe  Operator
	Probes int

	known, probing memo
	probed         int
	result         value.Datum
	rows           Buffer
	keys           keySet
	hasNull        bool
	key            []byte
	outputs        []value.Datum
}

func (s *Subquery) isKnown() bool {
	return s.known.holds(s.Run, s.Outer) && (len(s.Outer) == 0 || !s.Query.Volatile)
}

// Eval implements expr.Query.
func (s *Subquery) Eval(e *expr.Expr, _ *expr.Env, _ []value.Datum) (_ value.Datum, err error) {
	r := s.Run
	if len(s.Operands) == 0 {
		if !s.isKnown() {
			s.known.remember(r, s.Outer)
			s.result, err = s.compute()
		}
		return s.result, err
	}
	for i, operand := range s.Operands {
		if r.Row[operand.Index], err = r.eval(e.Args[i]); err != nil {
			return value.Null, err
		}
	}
	if !s.probing.holds(r, nil) {
		s.probing.remember(r, nil)
		s.probed = 0
	}
	switch {
	case s.Kind == pg.SubLinkType_ROWCOMPARE_SUBLINK:
		return s.compareOnlyRow()
	case s.Probe != nil && s.probed < s.Probes && !s.isKnown():
		s.probed++
		return exists(r, s.Probe)
	case len(s.Outer) > 0 && !s.isKnown():
		return s.compareStream()
	}
	return s.compareBuffered()
}

func exists(r *Run, input Operator) (value.Datum, error) {
	if err := input.Open(r); err != nil {
		return value.Null, err
	}
	found, err := input.Next(r)
	return value.Bool(found), err
}

func (s *Subquery) compute() (value.Datum, error) {
	if s.Kind == pg.SubLinkType_EXISTS_SUBLINK {
		return exists(s.Run, s.Input)
	}
	switch err := s.load(); {
	case err != nil:
		return value.Null, err
	case s.Kind == pg.SubLinkType_ARRAY_SUBLINK:
		return value.NewArray(s.Query.Outputs[0].Type, s.rows.appendCells(nil)), nil
	case s.rows.Len() == 0:
		return value.Null, nil
	}
	return s.rows.Row(0)[0], nil
}

func (s *Subquery) load() error {
	s.rows.Reset()
	single := s.Kind == pg.SubLinkType_EXPR_SUBLINK || s.Kind == pg.SubLinkType_ROWCOMPARE_SUBLINK
	return s.Run.Drain(s.Input, func() error {
		if single && s.rows.Len() == 1 {
			return sqlerr.New(pgerrcode.CardinalityViolation, "more than one row returned by a subquery used as an expression")
		}
		return s.rows.Add(s.Run, s.Query.Outputs)
	})
}

// fill buffers all rows and, for IN, hashes them.
func (s *Subquery) fill() error {
	if s.isKnown() {
		return nil
	}
	s.known.remember(s.Run, s.Outer)
	if err := s.load(); err != nil || s.Matches == nil {
		return err
	}
	s.keys.reset()
	s.hasNull = false
	for i := range s.rows.Len() {
		s.key = s.key[:0]
		for n, d := range s.rows.Row(i) {
			s.key, s.hasNull = value.AppendKey(s.key, s.Query.Outputs[n].Type, d, false, false), s.hasNull || d.IsNull()
		}
		if _, _, err := s.keys.insert(s.Run, s.key); err != nil {
			return err
		}
	}
	return nil
}

func (s *Subquery) compareOnlyRow() (value.Datum, error) {
	if err := s.fill(); err != nil || s.rows.Len() == 0 {
		return value.Null, err
	}
	return s.compare(s.rows.Row(0))
}

func (s *Subquery) compareBuffered() (_ value.Datum, err error) {
	if err := s.fill(); err != nil {
		return value.Null, err
	}
	if s.Matches != nil && s.rows.Len() > 0 {
		var operandIsNull bool
		if s.key, operandIsNull, err = s.Run.appendKey(s.key[:0], s.Operands); err != nil {
			return value.Null, err
		}
		switch found := !operandIsNull && s.keys.find(s.key) >= 0; {
		case found || !operandIsNull && !s.hasNull || s.Filters:
			return value.Bool(found), nil
		case len(s.Operands) == 1:
			return value.Null, nil
		}
	}
	next := 0
	return s.quantify(func() ([]value.Datum, error) {
		if next++; next > s.rows.Len() {
			return nil, nil
		}
		return s.rows.Row(next - 1), s.Run.tick()
	})
}

func (s *Subquery) compareStream() (value.Datum, error) {
	r := s.Run
	if err := s.Input.Open(r); err != nil {
		return value.Null, err
	}
	s.outputs = slices.Grow(s.outputs[:0], len(s.Operands))[:len(s.Operands)]
	return s.quantify(func() ([]value.Datum, error) {
		if ok, err := s.Input.Next(r); !ok {
			return nil, err
		}
		return s.outputs, expr.EvalAll(r.Env, r.Row, s.Query.Outputs, s.outputs)
	})
}

// quantify is ANY or ALL over the rows that next gives.
func (s *Subquery) quantify(next func() ([]value.Datum, error)) (value.Datum, error) {
	isAny := s.Kind == pg.SubLinkType_ANY_SUBLINK
	result := value.Bool(!isAny)
	for {
		row, err := next()
		if row == nil || err != nil {
			return result, err
		}
		outcome, err := s.compare(row)
		if err != nil || outcome == value.Bool(isAny) {
			return outcome, err
		}
		if outcome.IsNull() {
			result = value.Null
		}
	}
}

// compare compares the operands with one row, as row constructors are compared.
func (s *Subquery) compare(row []value.Datum) (value.Datum, error) {
	name := s.Operators[0].Name
	result := value.Bool(name == "=")
	for i, operator := range s.Operators {
		operand := s.Run.Row[s.Operands[i].Index]
		outcome, err := expr.Apply(s.Run.Env, operator, operand, row[i])
		switch {
		case err != nil:
			return value.Null, err
		case name != "=" && name != "<>":
			if outcome.IsNull() || i == len(row)-1 || value.Compare(s.Operands[i].Type, operand, row[i]) != 0 {
				return outcome, nil
			}
		case outcome.IsNull():
			result = value.Null
		case outcome.Bool() == (name == "<>"):
			return outcome, nil
		}
	}
	return result, nil
}
